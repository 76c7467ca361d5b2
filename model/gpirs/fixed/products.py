"""The kernel's `Product` and `Complement`. The model spends most of its time here."""

from gpirs.arrays.program import MOST_HEADROOM
from gpirs.base.jit import borrowing
from gpirs.fixed.arithmetic import FLOOR, log2, saturate, shorten
from gpirs.fixed.code import Column
from gpirs.fixed.machine import (
    DOUBLINGS,
    EXACT,
    HEADROOM,
    HIGH,
    LOW,
    ROUNDED,
    Array,
    Machine,
    clip,
    field,
    note,
    operand,
    pack,
    unpack,
)
from gpirs.fixed.vectors import Vector, choose, get, put, row, saturate_halves


@borrowing
def product(m: Machine, n: int, logarithm: bool, opposed: bool, record: Array) -> None:
    """a b, or with `opposed` a b*. The other two cases are the conjugates of these."""
    to, to_i, to_j, _ = operand(m, n, Column.TARGET)
    (a, a_i, a_j, a_k), (b, b_i, b_j, b_k) = operand(m, n, Column.X), operand(m, n, Column.Y)
    columns, depth = field(m, n, Column.COLUMNS), field(m, n, Column.DEPTH)
    upper, whole = field(m, n, Column.UPPER), field(m, n, Column.WHOLE)
    shift, limit = field(m, n, Column.SHIFT), field(m, n, Column.LIMIT)
    diagonal, flip = field(m, n, Column.DIAGONAL), -(field(m, n, Column.OP) & 1)
    guard, lift = field(m, n, Column.GUARD), _headroom(m, n) + field(m, n, Column.LIFT)
    floating = field(m, n, Column.FLOATING)
    held, clipped, peak = get(m.memory, guard) if guard >= 0 else row(0), row(0), row(0)

    for i in range(field(m, n, Column.ROWS)):
        real, imag = row(0), row(0)
        for j in range(i * upper, columns):
            terms = _dot(m, opposed, a + i * a_i + j * a_j, a_k, b + i * b_i + j * b_j, b_k, depth)
            real, imag = (real + terms[0], imag + terms[1]) if whole else terms
            place = to + i * to_i + j * to_j
            if whole and j < columns - 1:
                continue
            if logarithm:
                put(m.memory, place, log2(real, shift, m.code.log_fraction, m.code.log))
                continue

            if floating:  # what the headroom would take beyond int64 saturates in any case
                most = row(1 << 61) >> lift
                real, imag = min(max(real, 0 - most), most), min(max(imag, 0 - most), most)
            exact_real, exact_imag = real << lift, ((imag ^ flip) - flip) << lift
            on_diagonal = diagonal or (upper and i == j)
            if on_diagonal:
                exact_real, exact_imag = max(exact_real, 0), row(0)
            wide_real = shorten(exact_real, shift, m.code.rounding)
            wide_imag = shorten(exact_imag, shift, m.code.rounding)
            re, im = saturate(wide_real, limit), saturate(wide_imag, limit)
            clipped = clipped | re ^ wide_real | im ^ wide_imag
            if record is not None:  # settled at compile time
                _record(m, n, record, exact_real, re)
                _record(m, n, record, exact_imag, im)
            put(m.memory, place, choose(held, get(m.memory, place), pack(re, im)))
            if on_diagonal:
                peak = peak | re
            elif upper:
                put(m.memory, to + j * to_i + i * to_j, pack(re, 0 - im))
    _finish(m, n, choose(held, 0, clipped), peak)


@borrowing
def quick_product(m: Machine, n: int, opposed: bool) -> None:
    """`product` with its shift at a constant 32 bits, which leaves the codes ready to pack."""
    to, to_i, to_j, _ = operand(m, n, Column.TARGET)
    (a, a_i, a_j, a_k), (b, b_i, b_j, b_k) = operand(m, n, Column.X), operand(m, n, Column.Y)
    columns, depth = field(m, n, Column.COLUMNS), field(m, n, Column.DEPTH)
    upper, diagonal = field(m, n, Column.UPPER), field(m, n, Column.DIAGONAL)
    up = _headroom(m, n) + (32 + field(m, n, Column.LIFT) - field(m, n, Column.SHIFT))
    half, limit = 0 if m.code.rounding == FLOOR else 1 << 31, field(m, n, Column.LIMIT)
    clipped, peak = row(0), row(0)

    for i in range(field(m, n, Column.ROWS)):
        first = i * upper
        x, y = a + i * a_i + first * a_j, b + i * b_i + first * b_j
        place = mirror = to + i * to_i + first * to_j
        reals = columns if diagonal else upper  # the line's first cells, on a diagonal
        for _ in range(reals):
            real = (_dot(m, opposed, x, a_k, y, b_k, depth)[0] << up) + half
            wide = choose(real, 0, real >> 32 & LOW)
            word = saturate_halves(wide, limit)
            put(m.memory, place, word)
            clipped, peak = clipped | word ^ wide, peak | word
            x, y, place, mirror = x + a_j, y + b_j, place + to_j, mirror + to_i
        for _ in range(first + reals, columns):
            real, imag = _dot(m, opposed, x, a_k, y, b_k, depth)
            wide = (imag << up) + half & HIGH | (real << up) + half >> 32 & LOW
            word = saturate_halves(wide, limit)
            put(m.memory, place, word)
            if upper:
                put(m.memory, mirror, (word & LOW) - (word & HIGH))
            clipped = clipped | word ^ wide
            x, y, place, mirror = x + a_j, y + b_j, place + to_j, mirror + to_i
    _finish(m, n, clipped, peak)


@borrowing
def complement(m: Machine, n: int) -> None:
    """Both matrices are whole buffers."""
    to, x = field(m, n, Column.TARGET), field(m, n, Column.X)
    size, sigma = field(m, n, Column.ROWS), field(m, n, Column.POINT)
    for place in range(size * size):
        word = get(m.memory, x + place)
        put(m.memory, to + place, (0 - word & LOW) - (word & HIGH))
    for place in range(0, size * size, size + 1):
        put(m.memory, to + place, get(m.memory, to + place) + sigma & LOW)


@borrowing
def _dot(m: Machine, opposed: bool, x: int, x_k: int, y: int, y_k: int, depth: int) -> Vector:
    """The hot loop."""
    real, imag = _term(m, opposed, x, y)
    while depth > 1:
        x, y, depth = x + x_k, y + y_k, depth - 1
        term = _term(m, opposed, x, y)
        real, imag = real + term[0], imag + term[1]
    return real, imag


@borrowing
def _term(m: Machine, opposed: bool, x: int, y: int) -> Vector:
    (ar, ai), (br, bi) = unpack(get(m.memory, x)), unpack(get(m.memory, y))
    if opposed:
        return ar * br + ai * bi, ai * br - ar * bi
    return ar * br - ai * bi, ai * br + ar * bi


@borrowing
def _headroom(m: Machine, n: int) -> Vector:
    return get(m.state, HEADROOM) if field(m, n, Column.FLOATING) else row(0)


@borrowing
def _finish(m: Machine, n: int, clipped: Vector, peak: Vector) -> None:
    clip(m, clipped)
    if field(m, n, Column.FLOATING):
        put(m.state, DOUBLINGS, get(m.state, DOUBLINGS) + get(m.state, HEADROOM))
        limit, headroom = field(m, n, Column.LIMIT), row(0)
        for doublings in range(1, MOST_HEADROOM + 1):
            headroom = choose((limit >> doublings) - (peak | 1), headroom, doublings)
        put(m.state, HEADROOM, headroom)


@borrowing
def _record(m: Machine, n: int, record: Array, exact: Vector, rounded: Vector) -> None:
    put(m.state, EXACT, exact)
    put(m.state, ROUNDED, rounded)
    for p in range(m.problems):
        number = m.state[EXACT, p] * 2.0 ** -field(m, n, Column.SHIFT)
        note(m, n, record, number, m.state[ROUNDED, p])
