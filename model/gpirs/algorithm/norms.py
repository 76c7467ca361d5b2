"""Factors that keep arrays within their formats, whatever the channel."""

from gpirs.arrays.logs import Logs, minimum
from gpirs.arrays.values import Values, exp2, log_power, narrow

MARGIN = 1 / 16  # of a logarithm: room for the errors of its tables
SHORT_OF_ONE = 8  # steps of the coarsest format; an entry of exactly 1 would saturate


def root_reciprocal(signal: str, power: Logs, aim: float = 0) -> Values:
    """√(2**aim / power), or the most that the signal can hold."""
    return exp2(signal, minimum((aim - power) >> 1, power.m.signals[signal].range - MARGIN))


def boost(power: Logs) -> Values:
    """A coarse factor that brings this power to just under 1."""
    return root_reciprocal("boost", power, -MARGIN)


def unit(vectors: Values) -> Values:
    """Rows of unit norm: a coarse factor first, as a fine one has too little range."""
    m = vectors.m
    near = narrow("precoder", vectors * boost(log_power(vectors, 1))[:, None])
    fraction = min(m.logarithm.fraction, m.signals["scale"].fraction, m.signals["unit"].fraction)
    factor = root_reciprocal("scale", log_power(near, 1), -SHORT_OF_ONE * 2.0**-fraction)
    return narrow("unit", near * factor[:, None])
