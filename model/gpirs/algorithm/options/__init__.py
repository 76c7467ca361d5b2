"""The choices of a configuration. Each file has a few classes that answer the same questions."""
