"""Place the binary points: turn a program's formats into shifts, limits and constant codes."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gpirs.fixed.arithmetic import ROUNDINGS
from gpirs.fixed.tables import Tables, tables
from gpirs.frozen.revision1.trace.program import (
    CONSTANT,
    CONSTANT_FRACTION,
    FLAG_BITS,
    LOGARITHM,
    NEGATE_IMAG,
    NEGATE_REAL,
    ONE,
    Indices,
    Op,
    Program,
)

ACCUMULATOR_BITS = 63  # int64, less one for the half that rounding adds


class Integers(NamedTuple):
    """A program with nothing left in it but integers.

    ops:       rows of (Op, destination, x, y, point, limit). `point` is the number of bits that a
               DOT drops, or of fraction bits in the sum of a LOG or the result of an EXP.
    terms:     rows of (slot a, slot b, signs, shift): add a·b << shift, having negated what the
               bits of `signs` name: 4 the real part of a, 2 its imaginary part, 1 that of b
    constants: each slot's first code
    inputs:    rows of (slot, limit)
    """

    ops: Indices
    terms: Indices
    loop: int
    finish: int
    constants: Indices
    inputs: Indices
    outputs: Indices
    rounding: int
    log_fraction: int
    tables: Tables


@lru_cache(maxsize=2)
def lower(program: Program) -> Integers:
    fraction, limit = _slot_formats(program)
    constants = np.zeros(len(limit), np.int32)
    for slot, value in program.constants.items():
        constants[slot] = round(value * 2.0 ** fraction[slot])

    kind, result = program.ops.T[:2]
    op_of = owners(program.ops)
    a, b = program.terms[:, :2].T >> FLAG_BITS
    term_fraction = fraction[a] + fraction[b] - program.terms[:, 2]
    sum_fraction = np.where(kind == Op.LOG, 0, fraction[result] + 1)
    np.maximum.at(sum_fraction, op_of, term_fraction)
    shift = sum_fraction[op_of] - term_fraction
    point = np.select(
        [kind < Op.LOG, kind == Op.LOG, kind == Op.EXP],
        [sum_fraction - fraction[result], sum_fraction, fraction[result]],
    )

    flags_a, flags_b = program.terms[:, :2].T & (NEGATE_REAL | NEGATE_IMAG)
    moved = np.where(flags_b & NEGATE_REAL, NEGATE_REAL | NEGATE_IMAG, 0)  # a·(−b) = (−a)·b
    signs = (flags_a ^ moved) << 1 | flags_b ^ moved
    inputs = program.input_slots
    widest = (1 << program.width - 1) - 1
    input_limit = np.where(program.signal_of[inputs] == LOGARITHM, limit[inputs], widest)
    integers = Integers(
        np.column_stack([program.ops, point, limit[result]]).astype(np.int32),
        np.column_stack([a, b, signs, shift]).astype(np.int32),
        program.loop,
        program.finish,
        constants,
        np.column_stack([inputs, input_limit]).astype(np.int32),
        program.output_slots,
        ROUNDINGS[program.rounding],
        program.logarithm.fraction,
        tables(program.logarithm.fraction),
    )
    if (bits := sum_bits(integers).max()) > ACCUMULATOR_BITS:
        raise ValueError(
            f"at this size a sum could need {bits} bits and overflow int64; lower the width, or "
            "bring the widths of the signals closer together"
        )
    return integers


def owners(ops: Indices) -> NDArray[np.int64]:
    """For each term, the operation whose sum it belongs to."""
    kind, _, first, last = ops.T[:4]
    return np.repeat(np.arange(len(kind)), np.where(kind <= Op.LOG, last - first, 0))


def sum_bits(code: Integers) -> NDArray[np.int64]:
    """For each operation, the bits that hold its sum and the rounding half, for any input."""
    kind, result, _, _, point, limit = code.ops.T
    largest = np.abs(code.constants).astype(float)
    largest[result] = limit
    largest[code.inputs[:, 0]] = code.inputs[:, 1]
    a, b, _, shift = code.terms.T
    products = np.bincount(owners(code.ops), 2 * largest[a] * largest[b] * 2.0**shift, len(kind))
    return np.frexp(products + np.where(kind < Op.LOG, 2.0**point, 0))[1].astype(np.int64) + 1


def _slot_formats(program: Program) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """The fraction bits and the largest code of each slot."""
    rows = {index: (f.fraction, f.limit) for index, f in enumerate(program.signals.values())}
    rows[LOGARITHM] = program.logarithm.fraction, program.logarithm.limit
    rows[CONSTANT] = CONSTANT_FRACTION, 0
    fraction, limit = np.array([rows[signal] for signal in program.signal_of.tolist()]).T
    fraction[ONE] = 0
    return fraction, limit
