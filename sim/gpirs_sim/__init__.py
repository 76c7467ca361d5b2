"""What runs the model and the hardware: co-simulation, studies and the command line."""
