"""The float twin: the model's own program in float64, with no rounding and no saturation."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from gpirs.base.jit import inline, kernel
from gpirs.frozen.revision1.trace.program import (
    FLAG_BITS,
    LOG_RANGE,
    NEGATE_IMAG,
    NEGATE_REAL,
    Op,
    Program,
)

Array = Any
TILE = 32
LOG_LIMIT = 2.0**LOG_RANGE


def run(program: Program, words: NDArray[np.float64]) -> NDArray[np.float64]:
    """From input values (problems, inputs, 2) to output values (problems, outputs, 2)."""
    memory = np.zeros((len(program.signal_of), 2, TILE))
    for slot, value in program.constants.items():
        memory[slot, 0] = value
    setup, loop, finish = np.split(program.ops, [program.loop, program.finish])
    inputs, outputs = program.input_slots, program.output_slots
    results = np.empty((len(words), len(outputs), 2))
    for start in range(0, len(words), TILE):
        tile = words[start : start + TILE]
        memory[inputs, :, : len(tile)] = tile.transpose(1, 2, 0)
        for ops, repeats in (setup, 1), (loop, program.iterations), (finish, 1):
            _execute(ops, repeats, program.terms, memory)
        results[start : start + TILE] = memory[outputs, :, : len(tile)].transpose(2, 0, 1)
    return results


@kernel
def _execute(ops: Array, repeats: int, terms: Array, memory: Array) -> None:
    sums = np.zeros((2, TILE))
    for i in range(repeats * len(ops)):
        op, to, x, y = ops[i % len(ops)]
        if op <= Op.LOG.value:
            _dot(terms, x, y, memory, sums)
        for p in range(TILE):
            if op < Op.LOG.value:
                memory[to, 0, p] = sums[0, p]
                memory[to, 1, p] = sums[1, p] if op == Op.DOT.value else 0
            elif op == Op.LOG.value:
                memory[to, 0, p] = _clamp(np.log2(sums[0, p]) if sums[0, p] > 0 else -np.inf)
            elif op == Op.SHIFT.value:
                memory[to, 0, p] = memory[x, 0, p] / (1 << y)
            else:
                memory[to, 0, p] = _scalar(op, memory[x, 0, p], memory[y, 0, p])


@inline
def _dot(terms: Array, first: int, last: int, memory: Array, sums: Array) -> None:
    sums[:] = 0
    for t in range(first, last):
        a, b = np.uint64(terms[t, 0] >> FLAG_BITS), np.uint64(terms[t, 1] >> FLAG_BITS)
        scale = 1 << terms[t, 2] if terms[t, 2] >= 0 else 1 / (1 << -terms[t, 2])
        ar_by, ai_by = _signs(terms[t, 0], scale)
        br_by, bi_by = _signs(terms[t, 1], 1.0)
        for p in range(TILE):
            ar, ai = memory[a, 0, p] * ar_by, memory[a, 1, p] * ai_by
            br, bi = memory[b, 0, p] * br_by, memory[b, 1, p] * bi_by
            sums[0, p] += ar * br - ai * bi
            sums[1, p] += ar * bi + ai * br


@inline
def _signs(reference: int, scale: float) -> tuple[float, float]:
    real = -scale if reference & NEGATE_REAL else scale
    return real, -scale if reference & NEGATE_IMAG else scale


@inline
def _scalar(op: int, x: float, y: float) -> float:
    if op == Op.EXP.value:
        return 0.0 if x - y < -LOG_LIMIT / 2 else 2.0 ** (x - y)
    if op == Op.LOG_ADD.value:
        return _clamp(np.logaddexp2(x, y))
    if op in (Op.ADD.value, Op.SUBTRACT.value):
        return _clamp(x + y if op == Op.ADD.value else x - y)
    if op in (Op.MINIMUM.value, Op.MAXIMUM.value):
        return min(x, y) if op == Op.MINIMUM.value else max(x, y)
    return 0.0 if (x >= y) == (op == Op.AT_LEAST.value) else -LOG_LIMIT


@inline
def _clamp(log: float) -> float:
    return min(max(log, -LOG_LIMIT), LOG_LIMIT)
