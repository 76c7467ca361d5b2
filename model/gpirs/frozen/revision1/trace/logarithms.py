"""Positive real scalars, held as base-2 logarithms.

Powers, rates and weights span many decades, and the algorithm mostly multiplies and divides them.
As logarithms they need no multiplier: a reciprocal is a negation and a square root a shift. They
live in NumPy object arrays, which supply indexing and broadcasting.
"""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from gpirs.frozen.revision1.trace.program import Op

Logs = Any  # a Log, or an object array of them; None in their place is the logarithm of 0


class Recorder(Protocol):
    """What a logarithm needs of the tracer that made it."""

    def scalar(self, op: Op, x: Logs, y: Logs) -> Log: ...


@dataclass(frozen=True)
class Log:
    tracer: Recorder
    slot: int

    def apply(self, op: Op, other: Logs) -> Logs:
        if isinstance(other, np.ndarray):
            return NotImplemented
        if op in (Op.ADD, Op.SUBTRACT) and other == 0:
            return self
        return self.tracer.scalar(op, self, other)

    def __add__(self, other: Logs) -> Logs:
        return self.apply(Op.ADD, other)

    __radd__ = __add__

    def __sub__(self, other: Logs) -> Logs:
        return self.apply(Op.SUBTRACT, other)

    def __rsub__(self, other: float) -> Log:
        return self.tracer.scalar(Op.SUBTRACT, other, self)

    def __rshift__(self, count: int) -> Log:
        return self.tracer.scalar(Op.SHIFT, self, count)


def _elementwise(op: Op) -> np.ufunc:
    return np.frompyfunc(lambda x, y: x.apply(op, y), 2, 1)


log_add = _elementwise(Op.LOG_ADD)
minimum = _elementwise(Op.MINIMUM)
maximum = _elementwise(Op.MAXIMUM)
at_least = _elementwise(Op.AT_LEAST)
below = _elementwise(Op.BELOW)


def fold(op: Op, logs: Iterable[Log | None]) -> Logs:
    """Combine as a balanced tree, which keeps a pipeline full. None is skipped."""
    items = [log for log in logs if log is not None]
    if len(items) <= 1:
        return items[0] if items else None
    half = (len(items) + 1) // 2
    return fold(op, items[:half]).apply(op, fold(op, items[half:]))


def log_sum(logs: Iterable[Log | None]) -> Logs:
    """The logarithm of the sum of the numbers."""
    return fold(Op.LOG_ADD, logs)


def first_largest(logs: Logs) -> Logs:
    """0 at the first of the largest, and log 0 elsewhere."""
    result = np.empty(len(logs), object)
    for index, log in enumerate(logs):
        before, rest = fold(Op.MAXIMUM, logs[:index]), fold(Op.MAXIMUM, logs[index:])
        result[index] = at_least(log, rest) + (0 if before is None else below(before, log))
    return result
