"""How a number is stored, and how arrays of them lie in a frame."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from gpirs.problem.layout import Layout

Indices = NDArray[np.int32]

LOG_RANGE = 7  # logarithms saturate at ±2**LOG_RANGE, and the lower end stands for log 0
CONSTANT_FRACTION = 8  # fraction bits of the constants that are added to sums


@dataclass(frozen=True)
class Format:
    """Two's complement codes of `width` bits, for values of magnitude below 2**`range`."""

    width: int
    range: int

    @property
    def fraction(self) -> int:
        """value = code / 2**fraction"""
        return self.width - 1 - self.range

    @property
    def limit(self) -> int:
        """Codes saturate at ±limit, so that negating one never overflows."""
        return (1 << self.width - 1) - 1


@dataclass(frozen=True)
class Field:
    """An array that goes in or comes out. A Hermitian one travels as its upper triangle."""

    name: str
    shape: tuple[int, ...]
    hermitian: bool
    format: Format
    logarithmic: bool
    slots: Indices


def backoff(layout: Layout, output: Format, logarithm: Format, rounding: str) -> float:
    """By how much to aim below log2(power) = 0, so that no rounding can take it above.

    The logarithm of the power is at most 1.25 steps too low, the shift and the exponential round
    down, and narrowing moves each real part of the output by at most half a step, or a whole one.
    """
    log_step = 2.0**-logarithm.fraction
    moved = 2.0**-output.fraction * (1 if rounding == "floor" else 0.5)
    norm = 1 - moved * math.sqrt(2 * layout.antennas * layout.streams)
    if norm < 0.5:
        raise ValueError(
            f"{output.width} bits cannot hold {layout.antennas}×{layout.streams} "
            "precoders of unit power; raise the width"
        )
    return math.ceil(1.25 - 2 * math.log2(norm) / log_step) * log_step
