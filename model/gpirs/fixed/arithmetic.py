"""Every rule by which the model loses a bit. Integers only; docs/formats.md states the same."""

from typing import Any

from gpirs.arrays.formats import LOG_RANGE
from gpirs.base.jit import borrowing
from gpirs.fixed.tables import EXP_GUARD, SOFTPLUS_RANGE
from gpirs.fixed.vectors import choose, count_zeros, look_up, max32, min32

Table = Any
NEAREST, EVEN, FLOOR = range(3)
ROUNDINGS = {"nearest": NEAREST, "even": EVEN, "floor": FLOOR}


@borrowing
def shorten(exact: int, drop: int, rounding: int) -> int:
    """exact / 2**drop as a whole number, for drop ≥ 1."""
    half = 0 if rounding == FLOOR else 1 << drop - 1
    tie_goes_down = (exact >> drop ^ 1) & (1 if rounding == EVEN else 0)
    return exact + half - tie_goes_down >> drop


@borrowing
def saturate(code: int, limit: int) -> int:
    return min(max(code, -limit), limit)


@borrowing
def log_limit(fraction: int) -> int:
    """The largest logarithm. Its negative stands for log 0."""
    return (1 << LOG_RANGE + fraction) - 1


@borrowing
def log2(exact: int, point: int, fraction: int, table: Table) -> int:
    """log2(exact / 2**point): the place of the leading one, and a look-up of the bits after it."""
    zeros: int = count_zeros(exact | 1)
    mantissa = (exact << zeros >> 63 - fraction) & (1 << fraction) - 1
    result = (63 - zeros - point << fraction) + look_up(table, mantissa)
    return choose(0 - max(exact, 0), result, -log_limit(fraction))


@borrowing
def exp2(log: int, point: int, fraction: int, table: Table) -> int:
    """2**log · 2**point, rounded down. Anything from 2**31 up comes out as at least that."""
    mantissa = look_up(table, log & (1 << fraction) - 1)
    exponent = saturate((log >> fraction) + point, 31)
    return mantissa << 31 >> 31 - exponent >> fraction + EXP_GUARD


@borrowing
def log_add(x: int, y: int, fraction: int, table: Table) -> int:
    """log2(2**x + 2**y)"""
    larger = max32(x, y)
    apart = (larger - min32(x, y) & 0xFFFFFFFF) >> SOFTPLUS_RANGE
    return larger + look_up(table, min32(apart, (1 << fraction) - 1))


@borrowing
def log_subtract(x: int, y: int, fraction: int, table: Table) -> int:
    """log2(2**x − 2**y), or log 0 unless x > y."""
    apart = min(max(x - y, 0) >> SOFTPLUS_RANGE, (1 << fraction) - 1)
    return choose(y - x, x - look_up(table, apart), -log_limit(fraction))
