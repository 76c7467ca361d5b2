"""Run a lowered program on integers, a tile of problems at a time.

Problems are the innermost axis and never meet, so no split of a batch changes a bit. A slot is one
int64 per problem: a logarithm, or a packed complex word.
"""

from typing import Any

import numpy as np
from numba import int64, uint64

from gpirs.base.jit import inline, kernel
from gpirs.fixed import arithmetic
from gpirs.fixed.arithmetic import FLOOR, saturate, shorten
from gpirs.fixed.vectors import PARTS, TILE, Vector, load, saturate_halves, store, vector
from gpirs.frozen.revision1.lowering import Integers
from gpirs.frozen.revision1.plan import QUICK_END
from gpirs.frozen.revision1.sums import accumulate, pack, unpack
from gpirs.frozen.revision1.trace.program import Op

Array = Any
INT32 = (1 << 31) - 1
CACHE_LINE = 8  # int64

# The columns of `record`, which has a row for each slot. Values are in units of its last bit.
PEAK, ENERGY, ERROR_ENERGY, SATURATIONS, SAMPLES = range(5)
# The rows of `scratch`: the last exact sum, and nonzero for the problems that have saturated.
REAL, IMAG, CLIPPED = range(3)


@kernel
def run(
    code: Integers, iterations: int, words: Array, results: Array, saturated: Array, record: Array
) -> None:
    """From `words` (problems, inputs, 2), fill `results` (problems, outputs, 2) and `saturated`.

    `code` comes from `plan`. `record` gathers statistics unless it is None; nothing flows back.
    """
    memory, scratch = _rows(len(code.constants)), _rows(3)
    for slot, constant in enumerate(code.constants):
        if constant:
            memory[slot] = pack(constant, 0)

    for start in range(0, len(words), TILE):
        count = min(TILE, len(words) - start)
        scratch[CLIPPED] = 0
        for index in range(len(code.inputs)):
            slot, limit = uint64(code.inputs[index, 0]), code.inputs[index, 1]
            for p in range(count):
                real, imag = words[uint64(start + p), index, 0], words[uint64(start + p), index, 1]
                memory[slot, p] = pack(saturate(real, limit), saturate(imag, limit))
                scratch[CLIPPED, p] |= memory[slot, p] ^ pack(real, imag)

        for turn in range(iterations + 2):
            first = 0 if turn == 0 else code.loop if turn <= iterations else code.finish
            last = code.loop if turn == 0 else code.finish if turn <= iterations else len(code.ops)
            _execute(code, first, last, memory, scratch, count, record)

        for p in range(count):
            saturated[start + p] = scratch[CLIPPED, p] != 0
            for index, slot in enumerate(code.outputs):
                results[start + p, index, 0], results[start + p, index, 1] = unpack(memory[slot, p])


@inline
def _rows(count: int) -> Array:
    """Zeros (count, TILE), aligned: a vector that straddles two cache lines takes twice as long."""
    padded = np.zeros(count * TILE + CACHE_LINE, np.int64)
    skip = -int64(padded.ctypes.data) // padded.itemsize % CACHE_LINE
    return padded[skip : skip + count * TILE].reshape(count, TILE)


@inline
def _execute(
    code: Integers, first: int, last: int, memory: Array, scratch: Array, count: int, record: Array
) -> None:
    ops, terms, fraction, tables = code.ops, code.terms, code.log_fraction, code.tables
    i = uint64(first)
    while i < uint64(last):
        op, to, x, y = ops[i, 0], uint64(ops[i, 1]), uint64(ops[i, 2]), uint64(ops[i, 3])
        point, limit = int64(ops[i, 4]), int64(ops[i, 5])
        if ops[i, QUICK_END] and record is None:
            if op == Op.DOT.value:  # two calls, so that each is compiled for its constant
                i = _quick_sums(True, ops, i, terms, code.rounding, memory, scratch)
            else:
                i = _quick_sums(False, ops, i, terms, code.rounding, memory, scratch)
            continue

        if op < Op.LOG.value:
            for part, (real, imag) in enumerate(accumulate(terms, x, y, memory)):
                imag = imag if op == Op.DOT.value else vector(0)
                store(scratch, REAL, part, real)
                store(scratch, IMAG, part, imag)
                real = saturate(shorten(real, point, code.rounding), INT32)
                imag = saturate(shorten(imag, point, code.rounding), INT32)
                _keep(memory, to, part, pack(real, imag), limit, scratch)
        elif op == Op.LOG.value:
            for part, (real, _) in enumerate(accumulate(terms, x, y, memory)):
                store(scratch, REAL, part, real)
            for p in range(count):
                log = arithmetic.log2(scratch[REAL, p], point, fraction, tables.log)
                memory[to, p] = pack(log, 0)
        elif op == Op.EXP.value:
            for part in range(PARTS):
                left, right = _log(load(memory, x, part)), _log(load(memory, y, part))
                power = arithmetic.exp2(left - right, point, fraction, tables.exp)
                _keep(memory, to, part, min(power, INT32), limit, scratch)
        elif op == Op.SHIFT.value:
            for part in range(PARTS):
                store(memory, to, part, pack(_log(load(memory, x, part)) >> y, 0))
        elif op == Op.ADD.value:  # the two commonest get code of their own
            _on_logs(Op.ADD.value, to, x, y, limit, fraction, tables.softplus, memory)
        elif op == Op.SUBTRACT.value:
            _on_logs(Op.SUBTRACT.value, to, x, y, limit, fraction, tables.softplus, memory)
        else:
            _on_logs(op, to, x, y, limit, fraction, tables.softplus, memory)

        if record is not None:  # settled at compile time
            _record(record, ops[i], fraction, memory, scratch, count)
        i += uint64(1)


@inline
def _quick_sums(
    both: bool, ops: Array, i: Any, terms: Array, rounding: int, memory: Array, scratch: Array
) -> Any:
    """Run the sums from `i` that `plan` found alike, and return the operation after them.

    This is `shorten` at a constant 32 bits, which leaves the codes ready to pack.
    """
    up, limit, end = 32 - int64(ops[i, 4]), int64(ops[i, 5]), uint64(ops[i, QUICK_END])
    half = 0 if rounding == FLOOR else 1 << 31
    for j in range(i, end):
        sums = accumulate(terms, uint64(ops[j, 2]), uint64(ops[j, 3]), memory)
        for part, (real, imag) in enumerate(sums):
            real, imag = (real << up) + half >> 32, (imag << up) + half >> 32
            word = pack(real, imag) if both else pack(real, 0)
            _keep(memory, ops[j, 1], part, word, limit, scratch)
    return end


@inline
def _keep(memory: Array, to: int, part: int, word: Vector, limit: int, scratch: Array) -> None:
    """Store a word, saturated, and flag the problems in which that changed it."""
    held = saturate_halves(word, limit)
    store(memory, to, part, held)
    store(scratch, CLIPPED, part, load(scratch, CLIPPED, part) | held ^ word)


@inline
def _log(word: Vector) -> Vector:
    return unpack(word)[0]


@inline
def _on_logs(
    op: int, to: Any, x: Any, y: Any, limit: int, fraction: int, softplus: Array, memory: Array
) -> None:
    for part in range(PARTS):
        left, right = _log(load(memory, x, part)), _log(load(memory, y, part))
        log = _combine(op, left, right, limit, fraction, softplus)
        store(memory, to, part, saturate_halves(pack(log, 0), limit))


@inline
def _combine(op: int, x: Vector, y: Vector, limit: int, fraction: int, softplus: Array) -> Vector:
    if op == Op.LOG_ADD.value:
        return arithmetic.log_add(x, y, fraction, softplus)
    if op == Op.ADD.value:
        return x + y
    if op == Op.SUBTRACT.value:
        return x - y
    if op == Op.MINIMUM.value:
        return min(x, y)
    if op == Op.MAXIMUM.value:
        return max(x, y)
    negative_if_false = x - y if op == Op.AT_LEAST.value else y - x - 1
    return negative_if_false >> 63 & -limit


@inline
def _record(
    record: Array, row: Array, fraction: int, memory: Array, scratch: Array, count: int
) -> None:
    """Compare what the operation in `row` has just stored with its exact value."""
    op, to, x, y, point, limit = row[:QUICK_END]
    for p in range(count):
        real, imag = unpack(memory[to, p])
        if op <= Op.DOT_REAL.value:
            _note(record, to, scratch[REAL, p] / 2.0**point, real, limit)
        if op == Op.DOT.value:
            _note(record, to, scratch[IMAG, p] / 2.0**point, imag, limit)
        if op == Op.EXP.value:
            exponent = (_log(memory[x, p]) - _log(memory[y, p])) / 2**fraction + point
            _note(record, to, 2.0**exponent, real, limit)


@inline
def _note(record: Array, slot: int, exact: float, code: int, limit: int) -> None:
    record[slot, PEAK] = max(record[slot, PEAK], abs(exact))
    record[slot, ENERGY] += exact**2
    record[slot, ERROR_ENERGY] += (exact - code) ** 2
    record[slot, SATURATIONS] += abs(exact) > limit + 0.5
    record[slot, SAMPLES] += 1
