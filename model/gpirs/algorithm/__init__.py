"""GPI-RS with bounded iterations, written once for the model, its float twin and the hardware."""
