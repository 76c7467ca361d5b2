"""The processor's pipelines, in cycles from the one in which a track steps.

A read is the cycle whose end samples the address, and a write the one whose end changes the word.
Nothing stalls, so the schedule rests on these numbers alone. Each is the sum of the components'
own `cycles` and of the registers between them.
"""

from gpirs_hw.datapath.logarithms import Exp2, Log2, Operation
from gpirs_hw.datapath.narrowing import Narrowing
from gpirs_hw.datapath.products import Lanes

REGISTER = MEMORY = 1

ENGINE_READ = 2 * REGISTER  # a cell's address, and then its chunk's
ENGINE_WORDS = ENGINE_READ + MEMORY

SCALAR_READ = REGISTER
SCALAR_OPERANDS = SCALAR_READ + MEMORY + REGISTER  # an `Exponent` is read then too
SCALAR_WRITE = SCALAR_OPERANDS + Operation.cycles + REGISTER
CONVERTED = SCALAR_WRITE + Exp2.cycles + REGISTER  # a scalar's result, as a value for the writer

# From an exact sum to its result for the writer, and from there to the write.
NARROWED = Narrowing.cycles + REGISTER
LOGARITHM = Log2.cycles + REGISTER
WRITE = REGISTER

# Before its first sum, a floating product's headroom becomes a shift, and that a rounding half.
HEADROOM_LEAD = 3 * REGISTER

# A track reads a row, takes it in, and holds it with its form. So it fetches so many rows ahead.
PREFETCH = MEMORY + 2 * REGISTER


def summed(lanes: Lanes) -> int:
    """When the accumulator holds a chunk."""
    return ENGINE_WORDS + lanes.cycles + REGISTER
