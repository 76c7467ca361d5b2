"""Co-simulation of what comes after the core: the beamformer, and a board on its serial port."""
