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


def unit(vectors: Values, signal: str = "unit") -> Values:
    """Rows of unit norm: a coarse factor first, as a fine one has too little range."""
    m, format = vectors.m, vectors.m.signals[signal]
    near = narrow("precoder", vectors * boost(log_power(vectors, 1))[:, None])
    step = 2.0 ** -min(m.logarithm.fraction, m.signals["scale"].fraction, format.fraction)
    aim = 0 if format.range else -SHORT_OF_ONE * step
    return narrow(signal, near * root_reciprocal("scale", log_power(near, 1), aim)[:, None])
