"""The kernel's `Scalar`."""

from gpirs.arrays.program import MOST_HEADROOM, Op
from gpirs.base.jit import borrowing
from gpirs.fixed.arithmetic import exp2, log_add, log_limit, log_subtract
from gpirs.fixed.code import Column, Form
from gpirs.fixed.machine import EXACT, HEADROOM, ROUNDED, Array, Machine, clip, field, note, operand
from gpirs.fixed.vectors import Vector, choose, get, max32, min32, put, row, saturate_halves


@borrowing
def scalar(m: Machine, n: int, op: int, simple: bool, record: Array) -> None:
    """A `simple` one stores logarithms, and has no shift and no guard."""
    (to, to_i, to_j, _), (x, x_i, x_j, _) = operand(m, n, Column.TARGET), operand(m, n, Column.X)
    (y, y_i, y_j, _), (z, z_i, z_j, _) = operand(m, n, Column.Y), operand(m, n, Column.Z)
    flip, shift = -field(m, n, Column.SUBTRACT), field(m, n, Column.SHIFT)
    columns, limit = field(m, n, Column.COLUMNS), log_limit(m.code.log_fraction)
    for i in range(field(m, n, Column.ROWS)):
        for j in range(columns):
            t, other = get(m.memory, x + i * x_i + j * x_j), get(m.memory, y + i * y_i + j * y_j)
            t = t + ((other ^ flip) - flip)
            t = t if simple else t >> shift
            result = _combine(m, op, t, get(m.memory, z + i * z_i + j * z_j))
            result = saturate_halves(result, limit)  # its high half holds only the sign
            place = to + i * to_i + j * to_j
            put(m.memory, place, result if simple else _converted(m, n, result, place, record))


@borrowing
def _combine(m: Machine, op: int, t: Vector, z: Vector) -> Vector:
    if op == Op.ADD.value:
        return t + z
    if op == Op.LOG_ADD.value:
        return log_add(t, z, m.code.log_fraction, m.code.softplus)
    if op == Op.SUBTRACT.value:
        return t - z
    if op == Op.SUBTRACT_FROM.value:
        return z - t
    if op == Op.MAXIMUM.value:
        return max32(t, z)
    if op == Op.MINIMUM.value:
        return min32(t, z)
    if op == Op.LOG_SUBTRACT.value:
        return log_subtract(t, z, m.code.log_fraction, m.code.softminus)
    return choose(t - z, -log_limit(m.code.log_fraction), 0)


@borrowing
def _converted(m: Machine, n: int, log: Vector, place: int, record: Array) -> Vector:
    """The word that `place` is to hold."""
    form, guard, fraction = field(m, n, Column.FORM), field(m, n, Column.GUARD), m.code.log_fraction
    held, word = get(m.memory, guard) if guard >= 0 else row(0), log
    if form == Form.LIFT.value:
        put(m.state, HEADROOM, min(max(log >> fraction, 0), MOST_HEADROOM))
    elif form != Form.SCALAR.value:
        point = field(m, n, Column.POINT)
        if form == Form.EXP.value:
            wide = exp2(log, point, fraction, m.code.exp)
        else:
            wide = max(log, 0) << point >> fraction
        word = min(wide, field(m, n, Column.LIMIT))
        clip(m, choose(held, 0, word ^ wide))
        if record is not None:  # settled at compile time
            _record(m, n, record, log, word)
    return choose(held, get(m.memory, place), word)


@borrowing
def _record(m: Machine, n: int, record: Array, log: Vector, rounded: Vector) -> None:
    put(m.state, EXACT, log)
    put(m.state, ROUNDED, rounded)
    for p in range(m.problems if field(m, n, Column.SIGNAL) >= 0 else 0):  # an antilog has none
        number = m.state[EXACT, p] * 2.0**-m.code.log_fraction
        exact = 2.0**number if field(m, n, Column.FORM) == Form.EXP.value else max(number, 0.0)
        note(m, n, record, exact * 2.0 ** field(m, n, Column.POINT), m.state[ROUNDED, p])
