"""The GPI-RS precoder in Amaranth: the core, the block update, export and synthesis."""
