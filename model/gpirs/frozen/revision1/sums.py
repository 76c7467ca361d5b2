"""Exact sums of complex products for a tile of problems. The model spends most of its time here."""

from typing import Any

from numba import uint64

from gpirs.base.jit import inline
from gpirs.fixed.vectors import Vector, load, vector
from gpirs.frozen.revision1.plan import END, SHIFT, SIGNS, A, B

Array = Any
Pair = tuple[Vector, Vector]  # real, imaginary
Signs = tuple[int, int, int]  # the factors of Re a, Im a and Im b
Sums = tuple[Pair, Pair, Pair, Pair]  # for each part of a tile


@inline
def pack(real: Vector, imag: Vector) -> Vector:
    """The real part goes in the low half, where the CPU's 32 × 32 → 64 multiply finds it."""
    return imag << 32 | real & 0xFFFFFFFF


@inline
def unpack(word: Vector) -> Pair:
    return word << 32 >> 32, word >> 32


@inline
def accumulate(terms: Array, first: Any, last: Any, memory: Array) -> Sums:
    """Add up planned terms. Imaginary parts that go unused are never computed."""
    zero = vector(0), vector(0)
    t, s = first, (zero, zero, zero, zero)
    while t < last:
        # Signs that are constant at compile time cost nothing.
        match terms[t, SIGNS]:
            case 0b0000:
                s = _add_run(s, (+1, +1, +1), terms, t, memory)
            case 0b0001:
                s = _add_run(s, (+1, +1, -1), terms, t, memory)
            case 0b0010:
                s = _add_run(s, (+1, -1, +1), terms, t, memory)
            case 0b0011:
                s = _add_run(s, (+1, -1, -1), terms, t, memory)
            case 0b0100:
                s = _add_run(s, (-1, +1, +1), terms, t, memory)
            case 0b0101:
                s = _add_run(s, (-1, +1, -1), terms, t, memory)
            case 0b0110:
                s = _add_run(s, (-1, -1, +1), terms, t, memory)
            case 0b0111:
                s = _add_run(s, (-1, -1, -1), terms, t, memory)
            case 0b1000:
                s = _add_run(s, (+1, +1, 0), terms, t, memory)
            case 0b1010:
                s = _add_run(s, (+1, -1, 0), terms, t, memory)
            case 0b1100:
                s = _add_run(s, (-1, +1, 0), terms, t, memory)
            case _:
                s = _add_run(s, (-1, -1, 0), terms, t, memory)
        by = terms[t, SHIFT]
        if by:
            s = _shift(s[0], by), _shift(s[1], by), _shift(s[2], by), _shift(s[3], by)
        t = uint64(terms[t, END])
    return s


@inline
def _add_run(s: Sums, signs: Signs, terms: Array, t: Any, memory: Array) -> Sums:
    """The hot loop."""
    end = uint64(terms[t, END])
    while True:
        a, b = terms[t, A], terms[t, B]
        s = (
            _add_product(s[0], signs, load(memory, a, 0), load(memory, b, 0)),
            _add_product(s[1], signs, load(memory, a, 1), load(memory, b, 1)),
            _add_product(s[2], signs, load(memory, a, 2), load(memory, b, 2)),
            _add_product(s[3], signs, load(memory, a, 3), load(memory, b, 3)),
        )
        t += uint64(1)
        if t == end:
            return s


@inline
def _add_product(total: Pair, signs: Signs, a: Vector, b: Vector) -> Pair:
    (real, imag), (sign_ar, sign_ai, sign_bi) = total, signs
    (ar, ai), (br, bi) = unpack(a), unpack(b)
    return (
        real + (sign_ar * (ar * br) - sign_ai * sign_bi * (ai * bi)),
        imag + (sign_ar * sign_bi * (ar * bi) + sign_ai * (ai * br)),
    )


@inline
def _shift(total: Pair, by: int) -> Pair:
    return total[0] << by, total[1] << by
