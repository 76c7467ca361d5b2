"""A traced algorithm: straight-line operations on numbered slots, with one counted loop.

A slot holds either a complex number in the format of a named signal, or a base-2 logarithm. The
bit-accurate model, its float twin and the hardware all execute the same `Program`.
"""

from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from gpirs.arrays.formats import CONSTANT_FRACTION as CONSTANT_FRACTION
from gpirs.arrays.formats import LOG_RANGE as LOG_RANGE
from gpirs.arrays.formats import Field, Format, Indices

# A reference is slot << 2 with these flags, so that negating and conjugating cost no operation.
NEGATE_REAL, NEGATE_IMAG = 2, 1
FLAG_BITS = 2

ZERO, ONE = 0, 1  # the first two slots

# What `Program.signal_of` holds for the slots that belong to no named signal.
CONSTANT, LOGARITHM = -1, -2


class Op(IntEnum):
    """The first three take the exact sum of the products `terms[x:y]`; the rest, slots x and y."""

    DOT = 0  # round and saturate the sum
    DOT_REAL = 1  # the same, of its real part
    LOG = 2  # log2 of its real part
    EXP = 3  # 2**(x − y), as a value of a signal
    ADD = 4
    SUBTRACT = 5
    MINIMUM = 6
    MAXIMUM = 7
    LOG_ADD = 8  # log2(2**x + 2**y)
    AT_LEAST = 9  # log2 of the truth of x ≥ y: 0 or log 0
    BELOW = 10  # the same, of x < y
    SHIFT = 11  # x / 2**y, where y is a count and not a slot


@dataclass(frozen=True, eq=False)
class Program:
    """Run `ops[:loop]` once, `ops[loop:finish]` once per iteration, then `ops[finish:]`.

    ops:       rows of (Op, destination slot, x, y)
    terms:     rows of (reference a, reference b, s), for the product a·b·2**s
    signal_of: for each slot, an index into `signals`, or CONSTANT, or LOGARITHM
    constants: the values of the slots that nothing writes
    """

    ops: Indices
    terms: Indices
    loop: int
    finish: int
    iterations: int
    signals: dict[str, Format]
    logarithm: Format
    rounding: str
    signal_of: Indices
    constants: dict[int, float]
    inputs: tuple[Field, ...]
    outputs: tuple[Field, ...]
    revision = 1  # for `revisions.running`

    @property
    def width(self) -> int:
        """The widest operand of a multiplier."""
        formats = list(self.signals.values())
        return max(formats[signal].width for signal in set(self.signal_of.tolist()) if signal >= 0)

    @property
    def input_slots(self) -> Indices:
        return np.concatenate([field.slots for field in self.inputs])

    @property
    def output_slots(self) -> Indices:
        return np.concatenate([field.slots for field in self.outputs])
