"""Run a lowered program on integers, a tile of problems at a time.

Problems are the innermost axis and never meet, so every inner loop vectorises and no split of a
batch changes a bit. A slot is one int64 per problem: a logarithm, or two int32 with the real part
in the low half, where the CPU's 32 × 32 → 64 vector multiply finds it.
"""

from typing import Any

import numpy as np
from numba import int32, int64, uint64

from gpirs.fixed import arithmetic
from gpirs.fixed.arithmetic import saturate, shorten
from gpirs.fixed.lowering import Integers
from gpirs.jit import inline, kernel
from gpirs.trace.program import Op

Array = Any
TILE = 64
CACHE_LINE = 8  # int64

# The columns of `record`, which has a row for each slot. Values are in units of its last bit.
PEAK, ENERGY, ERROR_ENERGY, SATURATIONS, SAMPLES = range(5)


@kernel
def run(
    code: Integers, iterations: int, words: Array, results: Array, saturated: Array, record: Array
) -> None:
    """From `words` (problems, inputs, 2), fill `results` (problems, outputs, 2) and `saturated`.

    `record` gathers statistics, unless it is empty. Nothing flows back from it.
    """
    memory, sums, clipped = _rows(len(code.constants)), _rows(2), _rows(1)[0]
    for slot, constant in enumerate(code.constants):
        if constant:
            memory[slot] = _pack(constant, 0)

    for start in range(0, len(words), TILE):
        count = min(TILE, len(words) - start)
        clipped[:] = 0
        for index in range(len(code.inputs)):
            slot, limit = uint64(code.inputs[index, 0]), code.inputs[index, 1]
            for p in range(count):
                real, imag = words[uint64(start + p), index, 0], words[uint64(start + p), index, 1]
                memory[slot, p] = _pack(saturate(real, limit), saturate(imag, limit))
                clipped[p] |= memory[slot, p] ^ _pack(real, imag)

        for turn in range(iterations + 2):
            first = 0 if turn == 0 else code.loop if turn <= iterations else code.finish
            last = code.loop if turn == 0 else code.finish if turn <= iterations else len(code.ops)
            _execute(code, code.ops[first:last], memory, sums, clipped, count, record)

        for p in range(count):
            saturated[start + p] = clipped[p] != 0
            for index, slot in enumerate(code.outputs):
                results[start + p, index, 0] = _real(memory[slot, p])
                results[start + p, index, 1] = _imag(memory[slot, p])


@inline
def _rows(count: int) -> Array:
    """Zeros (count, TILE), aligned: a vector that straddles two cache lines takes twice as long."""
    padded = np.zeros(count * TILE + CACHE_LINE, np.int64)
    skip = -int64(padded.ctypes.data) // padded.itemsize % CACHE_LINE
    return padded[skip : skip + count * TILE].reshape(count, TILE)


@inline
def _pack(real: int, imag: int) -> Any:
    return int64(imag) << 32 | int64(real) & 0xFFFFFFFF


@inline
def _real(word: int) -> Any:
    return int64(int32(word))


@inline
def _imag(word: int) -> int:
    return word >> 32


@inline
def _execute(
    code: Integers,
    ops: Array,
    memory: Array,
    sums: Array,
    clipped: Array,
    count: int,
    record: Array,
) -> None:
    terms, fraction, tables = code.terms, code.log_fraction, code.tables
    recorded = count if len(record) else 0
    for i in range(len(ops)):
        op, to, x, y = ops[i, 0], uint64(ops[i, 1]), uint64(ops[i, 2]), uint64(ops[i, 3])
        point, limit = int64(ops[i, 4]), int64(ops[i, 5])
        if op == Op.DOT.value:
            accumulate(terms, x, y, memory, sums, True)
        elif op <= Op.LOG.value:
            accumulate(terms, x, y, memory, sums, False)

        if op < Op.LOG.value:
            for p in range(TILE):
                real = shorten(sums[0, p], point, code.rounding)
                imag = shorten(sums[1, p], point, code.rounding)
                memory[to, p] = _pack(saturate(real, limit), saturate(imag, limit))
                clipped[p] |= saturate(real, limit) ^ real | saturate(imag, limit) ^ imag
            for p in range(recorded):
                _note(record, to, sums[0, p] / 2.0**point, _real(memory[to, p]), limit)
                if op == Op.DOT.value:
                    _note(record, to, sums[1, p] / 2.0**point, _imag(memory[to, p]), limit)
        elif op == Op.LOG.value:
            for p in range(count):
                memory[to, p] = _pack(arithmetic.log2(sums[0, p], point, fraction, tables.log), 0)
        elif op == Op.EXP.value:
            for p in range(count):
                log = _real(memory[x, p]) - _real(memory[y, p])
                power = arithmetic.exp2(log, point, fraction, tables.exp)
                memory[to, p] = min(power, limit)
                clipped[p] |= power > limit
            for p in range(recorded):
                log = _real(memory[x, p]) - _real(memory[y, p])
                _note(record, to, 2.0 ** (log / 2**fraction + point), memory[to, p], limit)
        elif op == Op.LOG_ADD.value:
            for p in range(count):
                a, b = _real(memory[x, p]), _real(memory[y, p])
                memory[to, p] = _pack(
                    min(arithmetic.log_add(a, b, fraction, tables.softplus), limit), 0
                )
        elif op == Op.SHIFT.value:
            for p in range(TILE):
                memory[to, p] = _pack(_real(memory[x, p]) >> int64(y), 0)
        else:
            for p in range(TILE):
                memory[to, p] = _pack(
                    _quick(op, _real(memory[x, p]), _real(memory[y, p]), limit), 0
                )


@inline
def accumulate(terms: Array, first: int, last: int, memory: Array, sums: Array, both: bool) -> None:
    """The exact sum of products: its real part, or `both`."""
    for p in range(TILE):
        sums[0, p] = sums[1, p] = 0
    for t in range(first, last):
        a, b, shift = uint64(terms[t, 0]), uint64(terms[t, 1]), terms[t, 3]
        # With constant signs, each of these compiles to a loop that only adds and subtracts.
        match terms[t, 2]:
            case 0b000:
                _multiply_add(+1, +1, +1, memory, a, b, shift, sums, both)
            case 0b001:
                _multiply_add(+1, +1, -1, memory, a, b, shift, sums, both)
            case 0b010:
                _multiply_add(+1, -1, +1, memory, a, b, shift, sums, both)
            case 0b011:
                _multiply_add(+1, -1, -1, memory, a, b, shift, sums, both)
            case 0b100:
                _multiply_add(-1, +1, +1, memory, a, b, shift, sums, both)
            case 0b101:
                _multiply_add(-1, +1, -1, memory, a, b, shift, sums, both)
            case 0b110:
                _multiply_add(-1, -1, +1, memory, a, b, shift, sums, both)
            case _:
                _multiply_add(-1, -1, -1, memory, a, b, shift, sums, both)


@inline
def _multiply_add(
    sign_ar: int,
    sign_ai: int,
    sign_bi: int,
    memory: Array,
    a: int,
    b: int,
    shift: int,
    sums: Array,
    both: bool,
) -> None:
    """The hot loop."""
    for p in range(TILE):
        ar, ai = _real(memory[a, p]), _imag(memory[a, p])
        br, bi = _real(memory[b, p]), _imag(memory[b, p])
        sums[0, p] += sign_ar * (ar * br) - sign_ai * sign_bi * (ai * bi) << shift
        if both:
            sums[1, p] += sign_ar * sign_bi * (ar * bi) + sign_ai * (ai * br) << shift


@inline
def _quick(op: int, x: int, y: int, limit: int) -> int:
    """Selections rather than branches, so that the loop around this vectorises."""
    result = 0 if (x >= y) == (op == Op.AT_LEAST.value) else -limit
    result = x + y if op == Op.ADD.value else result
    result = x - y if op == Op.SUBTRACT.value else result
    result = min(x, y) if op == Op.MINIMUM.value else result
    result = max(x, y) if op == Op.MAXIMUM.value else result
    return saturate(result, limit)


@inline
def _note(record: Array, slot: int, exact: float, code: int, limit: int) -> None:
    record[slot, PEAK] = max(record[slot, PEAK], abs(exact))
    record[slot, ENERGY] += exact**2
    record[slot, ERROR_ENERGY] += (exact - code) ** 2
    record[slot, SATURATIONS] += abs(exact) > limit + 0.5
    record[slot, SAMPLES] += 1
