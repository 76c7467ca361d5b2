"""Floating-point references: the paper's Algorithm 1 and the baselines it is compared with."""
