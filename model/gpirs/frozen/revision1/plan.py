"""Rearrange a lowered program for the CPU. Sums are exact, so none of this changes a bit."""

from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from gpirs.fixed.arithmetic import EVEN
from gpirs.frozen.revision1.lowering import ACCUMULATOR_BITS, Integers, lower, owners, sum_bits
from gpirs.frozen.revision1.trace.program import Indices, Op, Program

QUICK_END = 6
A, B, SIGNS, END, SHIFT = range(5)  # the columns of the planned terms
REAL_B = 0b1000  # in SIGNS: b has no imaginary part, which saves half the multiplications


@lru_cache(maxsize=2)
def plan(program: Program) -> Integers:
    """The lowered program, with its terms in runs, and the column QUICK_END added to `ops`.

    A sum can be rounded the quick way if it has room to move up until its binary point lies between
    the halves of an int64. Such sums in a row that narrow alike run as one loop, up to QUICK_END.
    For every other operation that is 0.
    """
    code = lower(program)
    kind, *_, point, limit = code.ops.T
    room = (point <= 32) & (sum_bits(code) + 32 - point <= ACCUMULATOR_BITS)
    quick = (kind < Op.LOG) & room & (code.rounding != EVEN)
    stage = np.searchsorted([code.loop, code.finish], np.arange(len(kind)), "right")
    ops = np.column_stack([code.ops, quick * _ends(stage, kind, point, limit, quick)])
    return code._replace(ops=ops.astype(np.int32, order="C"), terms=_runs(code))


def _runs(code: Integers) -> Indices:
    """Sort each sum into runs of equal signs and shift, the largest shift first.

    END is the row after a term's run. SHIFT is what the sum so far takes there, by Horner's rule.
    """
    a, b, signs, shift = code.terms.T
    kind, result = code.ops.T[:2]
    real = np.ones(len(code.constants), np.bool_)
    real[result[kind == Op.DOT]] = real[code.inputs[:, 0]] = False
    signs = np.where(real[b], signs & 0b110 | REAL_B, signs)

    op = owners(code.ops)
    a, b, signs, shift = np.array([a, b, signs, shift])[:, np.lexsort((signs, -shift, op))]
    end = _ends(op, signs, shift)
    to_come = np.where(np.append(op, -1)[end] == op, np.append(shift, 0)[end], 0)
    return np.column_stack([a, b, signs, end, shift - to_come]).astype(np.int32, order="C")


def _ends(*columns: NDArray) -> NDArray:
    """For each row, the next one that differs from it in any column."""
    starts = np.diff(columns, prepend=-1).any(axis=0)
    return np.append(np.flatnonzero(starts)[1:], starts.size)[np.cumsum(starts) - 1]
