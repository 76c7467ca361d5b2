"""The bit-accurate model: a traced program, run on integers."""
