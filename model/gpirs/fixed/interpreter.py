"""Run a lowered program on integers, a tile of problems at a time.

Problems are the innermost axis and never meet, so every inner loop vectorises and no split of a
batch changes a bit. Operands are int32 and sums int64.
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
CACHE_LINE = 64

# The columns of `record`, which has a row for each slot. Values are in units of its last bit.
PEAK, ENERGY, ERROR_ENERGY, SATURATIONS, SAMPLES = range(5)


@kernel
def run(
    code: Integers, iterations: int, words: Array, results: Array, saturated: Array, record: Array
) -> None:
    """From `words` (problems, inputs, 2), fill `results` (problems, outputs, 2) and `saturated`.

    `record` gathers statistics, unless it is empty. Nothing flows back from it.
    """
    slots = len(code.constants)
    memory = _aligned_zeros(slots * 2 * TILE, np.int32).reshape(slots, 2, TILE)
    sums = _aligned_zeros(2 * TILE, np.int64).reshape(2, TILE)
    clipped = _aligned_zeros(TILE, np.int64)
    for slot, constant in enumerate(code.constants):
        if constant:
            memory[slot, 0] = constant

    for start in range(0, len(words), TILE):
        count = min(TILE, len(words) - start)
        for p in range(count):
            clipped[p] = 0
            for index in range(len(code.inputs)):
                slot, limit = code.inputs[index, 0], code.inputs[index, 1]
                for part in range(2):
                    word = words[start + p, index, part]
                    memory[slot, part, p] = saturate(word, limit)
                    clipped[p] |= saturate(word, limit) ^ word

        for turn in range(iterations + 2):
            first = 0 if turn == 0 else code.loop if turn <= iterations else code.finish
            last = code.loop if turn == 0 else code.finish if turn <= iterations else len(code.ops)
            _execute(code, first, last, memory, sums, clipped, count, record)

        for p in range(count):
            saturated[start + p] = clipped[p] != 0
            for index, slot in enumerate(code.outputs):
                for part in range(2):
                    results[start + p, index, part] = memory[slot, part, p]


@inline
def _aligned_zeros(size: int, dtype: type) -> Array:
    """A vector access that straddles two cache lines takes twice as long."""
    padded: Array = np.zeros(size + CACHE_LINE, dtype)
    skip = -int64(padded.ctypes.data) % CACHE_LINE // padded.itemsize
    return padded[skip : skip + size]


@inline
def _execute(
    code: Integers,
    first: int,
    last: int,
    memory: Array,
    sums: Array,
    clipped: Array,
    count: int,
    record: Array,
) -> None:
    ops, terms, fraction, tables = code.ops, code.terms, code.log_fraction, code.tables
    for i in range(first, last):
        op, to, x, y = ops[i, 0], uint64(ops[i, 1]), uint64(ops[i, 2]), uint64(ops[i, 3])
        point, limit = int64(ops[i, 4]), int64(ops[i, 5])
        if op == Op.DOT.value:
            _accumulate(terms, x, y, memory, sums, True)
        elif op <= Op.LOG.value:
            _accumulate(terms, x, y, memory, sums, False)

        if op == Op.LOG.value:
            for p in range(count):
                memory[to, 0, p] = arithmetic.log2(sums[0, p], point, fraction, tables.log)
        elif op < Op.LOG.value:
            for part in range(2 if op == Op.DOT.value else 1):
                for p in range(TILE):
                    rounded = shorten(sums[part, p], point, code.rounding)
                    memory[to, part, p] = saturate(rounded, limit)
                    clipped[p] |= saturate(rounded, limit) ^ rounded
                for p in range(count if len(record) else 0):
                    _note(record, to, sums[part, p] / 2.0**point, memory[to, part, p], limit)
        elif op == Op.EXP.value:
            for p in range(count):
                power = arithmetic.exp2(
                    memory[x, 0, p] - memory[y, 0, p], point, fraction, tables.exp
                )
                memory[to, 0, p] = min(power, limit)
                clipped[p] |= power > limit
            for p in range(count if len(record) else 0):
                log = (memory[x, 0, p] - memory[y, 0, p]) / 2**fraction
                _note(record, to, 2.0 ** (log + point), memory[to, 0, p], limit)
        else:
            _scalar(op, to, x, y, limit, memory, fraction, tables.softplus, count)


@inline
def _accumulate(
    terms: Array, first: int, last: int, memory: Array, sums: Array, imaginary: bool
) -> None:
    """The hot loop: exact complex multiply-accumulate."""
    for p in range(TILE):
        sums[0, p] = sums[1, p] = 0
    for t in range(first, last):
        a, b, signs, shift = uint64(terms[t, 0]), uint64(terms[t, 1]), terms[t, 2], terms[t, 3]
        flip_ar, flip_ai, flip_bi = -(signs >> 2 & 1), -(signs >> 1 & 1), -(signs & 1)
        for p in range(TILE):
            ar, ai = _negate(memory[a, 0, p], flip_ar), _negate(memory[a, 1, p], flip_ai)
            br, bi = int64(memory[b, 0, p]), _negate(memory[b, 1, p], flip_bi)
            sums[0, p] += ar * br - ai * bi << shift
            if imaginary:
                sums[1, p] += ar * bi + ai * br << shift


@inline
def _negate(code: int, flip: int) -> int:
    """−code if flip is −1, and code if it is 0. In 32 bits, so that the product is 32 × 32."""
    return int64(int32((code ^ flip) - flip))


@inline
def _scalar(
    op: int,
    to: int,
    x: int,
    y: int,
    limit: int,
    memory: Array,
    fraction: int,
    softplus: Array,
    count: int,
) -> None:
    if op == Op.LOG_ADD.value:
        for p in range(count):
            total = arithmetic.log_add(memory[x, 0, p], memory[y, 0, p], fraction, softplus)
            memory[to, 0, p] = min(total, limit)
    elif op == Op.SHIFT.value:
        for p in range(TILE):
            memory[to, 0, p] = memory[x, 0, p] >> int64(y)
    else:
        for p in range(TILE):
            a, b = memory[x, 0, p], memory[y, 0, p]
            result = 0 if (a >= b) == (op == Op.AT_LEAST.value) else -limit
            result = a + b if op == Op.ADD.value else result
            result = a - b if op == Op.SUBTRACT.value else result
            result = min(a, b) if op == Op.MINIMUM.value else result
            result = max(a, b) if op == Op.MAXIMUM.value else result
            memory[to, 0, p] = saturate(result, limit)


@inline
def _note(record: Array, slot: int, exact: float, code: int, limit: int) -> None:
    record[slot, PEAK] = max(record[slot, PEAK], abs(exact))
    record[slot, ENERGY] += exact**2
    record[slot, ERROR_ENERGY] += (exact - code) ** 2
    record[slot, SATURATIONS] += abs(exact) > limit + 0.5
    record[slot, SAMPLES] += 1
