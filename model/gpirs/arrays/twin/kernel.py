"""The twin's interpreter, on LANES problems at a time.

Element n of the memory has its real part in row 2n, and its imaginary part in row 2n + 1.
"""

from enum import IntEnum
from typing import Any, NamedTuple

import numpy as np

from gpirs.arrays.formats import LOG_RANGE
from gpirs.arrays.logs import FAINTEST
from gpirs.arrays.program import MOST_HEADROOM, Op
from gpirs.arrays.twin.lanes import (
    LANES,
    Lanes,
    clip,
    exp2,
    exponent,
    get,
    if_less,
    lanes,
    log2,
    nearest,
    power,
    put,
)
from gpirs.base.jit import borrowing, kernel

Array = Any
Step = Any
LIMIT = 2.0**LOG_RANGE  # of logarithms
MASKED = 2 * FAINTEST  # what is below this comes out as zero, and not merely tiny.
HEADROOM, DOUBLINGS = range(2)  # the rows of `state`

# An operand is an address and its strides over i, j and k. A sign of −1 conjugates a product's
# operand, and subtracts a scalar's. `factor` is 2**power, 2**−shift or a complement's σ.
STEP = np.dtype(
    [(name, np.int64, 4) for name in ("target", "x", "y", "z")]
    + [(name, np.int64) for name in ("form", "op", "rows", "columns", "depth", "guard")]
    + [(name, np.int64) for name in ("upper", "diagonal", "whole", "floating")]
    + [(name, np.float64) for name in ("x_sign", "y_sign", "factor", "range")],
    align=True,
)


class Form(IntEnum):
    """What a step stores. The first two are products."""

    PRODUCT = 0
    LOG = 1
    COMPLEMENT = 2
    EXPONENT = 3
    SCALAR = 4
    EXP = 5
    LINEAR = 6
    LIFT = 7


class Code(NamedTuple):
    """`order` counts through `steps`. The inputs, outputs and constants are given by address."""

    steps: Array
    order: Array
    inputs: Array
    outputs: Array
    constants: Array
    values: Array
    memory: int


@kernel
def run(code: Code, given: Array, results: Array) -> None:
    """From `given` (problems, inputs), fill `results` (problems, outputs). Both are complex."""
    room = np.empty((2 * code.memory + 3) * LANES)
    skip = -np.int64(room.ctypes.data) // room.itemsize % LANES  # to the start of a cache line
    rows = room[skip : skip + (2 * code.memory + 2) * LANES].reshape(-1, LANES)
    for start in range(0, len(given), LANES):
        _solve(code, rows, rows[2:], given[start : start + LANES], results[start : start + LANES])


@borrowing
def _solve(code: Code, state: Array, memory: Array, given: Array, results: Array) -> None:
    for row in range(len(state)):  # the memory too: no problem may see what another left
        put(state, row, lanes(0))
    for n, address in enumerate(code.constants):
        put(memory, 2 * address, lanes(code.values[n]))
    for n, address in enumerate(code.inputs):
        for p in range(len(given)):
            memory[2 * address, p], memory[2 * address + 1, p] = given[p, n].real, given[p, n].imag
    for n in code.order:
        step = code.steps[n]
        if step.form <= Form.LOG.value:
            _product(memory, state, step)
        elif step.form == Form.COMPLEMENT.value:
            _complement(memory, step)
        elif step.form == Form.EXPONENT.value:
            put(memory, 2 * step.target[0], get(state, DOUBLINGS))
            put(state, DOUBLINGS, lanes(0))
            put(state, HEADROOM, lanes(0))
        else:
            _scalar(memory, state, step)
    for n, address in enumerate(code.outputs):
        for p in range(len(results)):
            results[p, n] = complex(memory[2 * address, p], memory[2 * address + 1, p])


@borrowing
def _product(memory: Array, state: Array, step: Step) -> None:
    target, x, y = _operand(step.target), _operand(step.x), _operand(step.y)
    upper, whole, columns = step.upper, step.whole, step.columns
    factor, peak = lanes(step.factor), lanes(0)
    if step.floating:
        factor = factor * power(get(state, HEADROOM))
        put(state, DOUBLINGS, get(state, DOUBLINGS) + get(state, HEADROOM))
    for i in range(step.rows):
        real = imag = lanes(0)
        for j in range(i * upper, columns):
            terms = _dot(memory, step, _at(x, i, j), x[3], _at(y, i, j), y[3])
            real, imag = (real + terms[0], imag + terms[1]) if whole else terms
            if whole and j < columns - 1:
                continue
            real, imag = real * factor, imag * factor
            if step.form == Form.LOG.value:
                real, imag = clip(log2(real), -LIMIT, LIMIT), lanes(0)
            elif step.diagonal or (upper and i == j):
                real, imag = max(real, 0), lanes(0)
                peak = max(real, peak)
            elif upper:
                _store(memory, step.guard, _at(target, j, i), real, 0 - imag)
            _store(memory, step.guard, _at(target, i, j), real, imag)
    if step.floating and upper:
        put(state, HEADROOM, clip(step.range - 1 - exponent(peak), 0, MOST_HEADROOM))


@borrowing
def _dot(memory: Array, step: Step, x: int, x_k: int, y: int, y_k: int) -> tuple[Lanes, Lanes]:
    """The hot loop. Its four sums wait for no other, and leave the conjugates to the end."""
    reals = imags = real_imag = imag_real = lanes(0)
    depth = step.depth
    while depth:
        a, b, c, d = get(memory, x), get(memory, x + 1), get(memory, y), get(memory, y + 1)
        reals, imags = reals + a * c, imags + b * d
        real_imag, imag_real = real_imag + a * d, imag_real + b * c
        x, y, depth = x + x_k, y + y_k, depth - 1
    real = reals - imags * (step.x_sign * step.y_sign)
    return real, real_imag * step.y_sign + imag_real * step.x_sign


@borrowing
def _scalar(memory: Array, state: Array, step: Step) -> None:
    target, form = _operand(step.target), step.form
    x, y, z = _operand(step.x), _operand(step.y), _operand(step.z)
    for i in range(step.rows):
        for j in range(step.columns):
            t = (get(memory, _at(x, i, j)) + get(memory, _at(y, i, j)) * step.y_sign) * step.factor
            result = clip(_combine(step.op, t, get(memory, _at(z, i, j))), -LIMIT, LIMIT)
            if form == Form.EXP.value:
                result = if_less(result, MASKED, 0, exp2(result))
            elif form == Form.LINEAR.value:
                result = max(result, 0)
            elif form == Form.LIFT.value:
                whole = nearest(result)
                floor = if_less(result, whole, whole - 1, whole)
                put(state, HEADROOM, clip(floor, 0, MOST_HEADROOM))
            _store(memory, step.guard, _at(target, i, j), result, lanes(0))


@borrowing
def _combine(op: int, t: Lanes, z: Lanes) -> Lanes:
    if op == Op.ADD.value:
        return t + z
    if op == Op.SUBTRACT.value:
        return t - z
    if op == Op.SUBTRACT_FROM.value:
        return z - t
    if op == Op.MAXIMUM.value:
        return max(t, z)
    if op == Op.MINIMUM.value:
        return min(t, z)
    if op == Op.LOG_ADD.value:
        return max(t, z) + log2(1 + exp2(min(z - t, t - z)))
    if op == Op.LOG_SUBTRACT.value:
        return t + log2(1 - exp2(z - t))
    return if_less(t, z, -LIMIT, 0)


@borrowing
def _complement(memory: Array, step: Step) -> None:
    target, source = _operand(step.target), _operand(step.x)
    for i in range(step.rows):
        for j in range(step.columns):
            row = _at(source, i, j)
            real, imag = step.factor * (i == j) - get(memory, row), 0 - get(memory, row + 1)
            _store(memory, -1, _at(target, i, j), real, imag)


@borrowing
def _store(memory: Array, guard: int, row: int, real: Lanes, imag: Lanes) -> None:
    if guard >= 0:
        flag = max(lanes(-1), get(memory, 2 * guard))  # a NaN stores nothing
        real = if_less(flag, 0, get(memory, row), real)
        imag = if_less(flag, 0, get(memory, row + 1), imag)
    put(memory, row, real)
    put(memory, row + 1, imag)


@borrowing
def _operand(entry: Array) -> tuple[int, int, int, int]:
    return 2 * entry[0], 2 * entry[1], 2 * entry[2], 2 * entry[3]


@borrowing
def _at(operand: tuple[int, int, int, int], i: int, j: int) -> int:
    return operand[0] + i * operand[1] + j * operand[2]
