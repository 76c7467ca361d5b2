"""Inverses without division: the Neumann series, and the blocks that it is applied to."""
