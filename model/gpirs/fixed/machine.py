"""What the kernel's parts share: its memory, and how they read an instruction's row.

A word of memory holds a value's real code in its low half and its imaginary code in its high half,
or a logarithm in all of it.
"""

from typing import Any, NamedTuple

from gpirs.base.jit import borrowing
from gpirs.fixed.code import Column
from gpirs.fixed.vectors import Vector, get, put

Array = Any
LOW, HIGH = (1 << 32) - 1, -1 << 32  # the halves of a word

# The words of `state`. CLIPPED is nonzero for a problem that has saturated.
CLIPPED, HEADROOM, DOUBLINGS, EXACT, ROUNDED = range(5)
# The columns of `record`, which has a row for each signal. Values are in units of its last bit.
PEAK, ENERGY, ERROR_ENERGY, SATURATIONS, SAMPLES = range(5)


class Machine(NamedTuple):
    """The first `problems` lanes of `memory` and `state` are in use."""

    code: Any
    memory: Array
    state: Array
    problems: int


@borrowing
def field(m: Machine, n: int, column: Column) -> int:
    return m.code.instructions[n, column.value]


@borrowing
def operand(m: Machine, n: int, column: Column) -> tuple[int, int, int, int]:
    """An address, and its strides over i, j and, for a product's operand, k."""
    rows, first = m.code.instructions, column.value
    return rows[n, first], rows[n, first + 1], rows[n, first + 2], rows[n, first + 3]


@borrowing
def pack(real: Vector, imag: Vector) -> Vector:
    """The real part goes in the low half, where the CPU's 32 × 32 → 64 multiply finds it."""
    return imag << 32 | real & LOW


@borrowing
def unpack(word: Vector) -> tuple[Vector, Vector]:
    return word << 32 >> 32, word >> 32


@borrowing
def clip(m: Machine, clipped: Vector) -> None:
    put(m.state, CLIPPED, get(m.state, CLIPPED) | clipped)


@borrowing
def note(m: Machine, n: int, record: Array, exact: float, rounded: int) -> None:
    """Add one number to its signal's statistics. Only they use floating point."""
    totals = record[field(m, n, Column.SIGNAL)]
    totals[PEAK] = max(totals[PEAK], abs(exact))
    totals[ENERGY] += exact**2
    totals[ERROR_ENERGY] += (exact - rounded) ** 2
    totals[SATURATIONS] += abs(exact) >= field(m, n, Column.LIMIT) + 1
    totals[SAMPLES] += 1
