"""Runs a program's code on a row of problems at a time. Integers only."""

from typing import Any

import numpy as np
from numba import int64, uint64

from gpirs.arrays.program import REQUEST_BITS, REQUEST_FRACTION, Op
from gpirs.base.jit import borrowing, inline, kernel
from gpirs.fixed.arithmetic import saturate
from gpirs.fixed.code import Column, Form, Word
from gpirs.fixed.machine import (
    CLIPPED,
    DOUBLINGS,
    HEADROOM,
    ROUNDED,
    Array,
    Machine,
    clip,
    field,
    pack,
    unpack,
)
from gpirs.fixed.products import complement, product, quick_product
from gpirs.fixed.scalars import scalar
from gpirs.fixed.vectors import ROW, choose, get, max32, put, row, saturate_halves

CACHE_LINE = 8  # int64


@kernel
def run(
    code: Any, iterations: int, words: Array, results: Array, saturated: Array, record: Array
) -> None:
    """From `words` (problems, inputs, 2), fill `results` (problems, outputs, 2) and `saturated`.

    `record` gathers statistics unless it is None; nothing flows back from it.
    """
    memory, state = _rows(code.memory), _rows(ROUNDED + 1)
    for address, constant in code.constants:
        memory[address] = constant
    for start in range(0, len(words), ROW):
        m = Machine(code, memory, state, min(ROW, len(words) - start))
        state[:] = 0
        _load(m, words[start:])
        _iterate(m, iterations, record)
        for p in range(m.problems):
            saturated[start + p] = state[CLIPPED, p] != 0
            for index, address in enumerate(code.outputs):
                real, imag = unpack(memory[address, p])
                is_value = code.complex_out[index]
                results[start + p, index, 0], results[start + p, index, 1] = real, imag * is_value


@inline
def _rows(count: int) -> Array:
    """Zeros (count, ROW), aligned: a vector across two cache lines takes twice as long."""
    padded = np.zeros(count * ROW + CACHE_LINE, np.int64)
    skip = -int64(padded.ctypes.data) // padded.itemsize % CACHE_LINE
    return padded[skip : skip + count * ROW].reshape(count, ROW)


@borrowing
def _load(m: Machine, words: Array) -> None:
    """Each problem's frame into its lane, with every number held to its range."""
    inputs, memory, fraction = m.code.inputs, m.memory, m.code.log_fraction
    for p in range(m.problems):
        for index in range(len(inputs)):
            word = pack(int64(words[p, index, 0]), int64(words[p, index, 1]))
            memory[uint64(inputs[index, 0]), p] = word
    for index in range(len(inputs)):
        address, mirror = inputs[index, 0], inputs[index, 1]
        limit, kind = inputs[index, 2], inputs[index, 3]
        low, high = unpack(get(memory, address))
        low = max32(low, 0) if kind == Word.DIAGONAL.value else low
        real, imag = saturate_halves(low, limit), saturate_halves(high, limit)
        clip(m, real ^ low)
        put(memory, address, pack(real, imag) if kind == Word.VALUE.value else real)
        if kind == Word.VALUE.value:
            clip(m, imag ^ high)
            if mirror >= 0:
                put(memory, mirror, pack(real, 0 - imag))
        elif kind == Word.REQUEST.value:
            weight = high << 64 - REQUEST_BITS >> 64 - REQUEST_BITS
            cap = high >> REQUEST_BITS & (1 << REQUEST_BITS) - 1
            most = min(cap << fraction >> REQUEST_FRACTION, limit)
            put(memory, address + 1, saturate(weight << fraction >> REQUEST_FRACTION, limit))
            put(memory, address + 2, choose(0 - cap, most, limit))


@borrowing
def _iterate(m: Machine, iterations: int, record: Array) -> None:
    loop, finish = m.code.loop, m.code.finish
    for turn in range(iterations + 2):
        first = 0 if turn == 0 else loop if turn <= iterations else finish
        end = loop if turn == 0 else finish if turn <= iterations else len(m.code.instructions)
        for n in range(first, end):
            _execute(m, uint64(n), record)


@borrowing
def _execute(m: Machine, n: int, record: Array) -> None:
    """The frequent cases have a call each, so that each is compiled for its constants."""
    form, op = field(m, n, Column.FORM), field(m, n, Column.OP)
    if form == Form.SCALAR.value and field(m, n, Column.QUICK):
        if op == Op.ADD.value:
            scalar(m, n, Op.ADD.value, True, record)
        elif op == Op.LOG_ADD.value:
            scalar(m, n, Op.LOG_ADD.value, True, record)
        else:
            scalar(m, n, op, True, record)
    elif record is None and field(m, n, Column.QUICK):
        if op:
            quick_product(m, n, True)
        else:
            quick_product(m, n, False)
    elif form == Form.NARROW.value:
        product(m, n, False, op == 1 or op == 2, record)
    elif form == Form.LOG.value:
        product(m, n, True, op == 1 or op == 2, record)
    elif form == Form.COMPLEMENT.value:
        complement(m, n)
    elif form == Form.EXPONENT.value:
        put(m.memory, field(m, n, Column.TARGET), get(m.state, DOUBLINGS) << m.code.log_fraction)
        put(m.state, DOUBLINGS, row(0))
        put(m.state, HEADROOM, row(0))
    else:
        scalar(m, n, op, False, record)
