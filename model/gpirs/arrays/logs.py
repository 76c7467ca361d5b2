"""Real numbers as base-2 logarithms: + multiplies them, − divides, and `log_add` adds.

The least logarithm, `NOTHING`, stands for log 0. So adding a mask of 0 and NOTHING selects.
One instruction computes op((x ± y) >> shift, z), and these functions fold what they can into one.
"""

import numbers
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from gpirs.arrays.lacking import LOGS, explaining, refusal
from gpirs.arrays.program import Op, Scalar
from gpirs.arrays.tracer import Tracer
from gpirs.arrays.views import Kind, Shape, View

NOTHING = -np.inf
FAINTEST = -48  # sums lift NOTHING a little, but never to this
_MIRRORED = {Op.SUBTRACT: Op.SUBTRACT_FROM} | {
    op: op for op in (Op.ADD, Op.MAXIMUM, Op.MINIMUM, Op.LOG_ADD)
}


@explaining(LOGS)
@dataclass(frozen=True, eq=False)
class Logs:
    """An array of up to two axes. It indexes and broadcasts as NumPy's do."""

    m: Tracer
    view: View

    @classmethod
    def empty(cls, m: Tracer, *shape: int) -> "Logs":
        return cls(m, m.buffer(None, shape))

    @classmethod
    def of(cls, m: Tracer, x: "Operand") -> "Logs":
        traced = isinstance(x, Logs) or hasattr(x, "m")
        return _checked(x) if traced else cls(m, m.constant(Kind.LOG, x))  # type: ignore[arg-type]

    @property
    def shape(self) -> Shape:
        return self.view.shape

    @property
    def T(self) -> "Logs":
        return Logs(self.m, self.view.transposed(1, 0))

    def diagonal(self) -> "Logs":
        return Logs(self.m, self.view.diagonal())

    def broadcast(self, *shape: int) -> "Logs":
        return Logs(self.m, self.view.broadcast(shape))

    def __len__(self) -> int:
        return self.shape[0]

    def __getitem__(self, key: Any) -> "Logs":
        return Logs(self.m, self.view[key])

    def __setitem__(self, key: Any, logs: "Operand") -> None:
        self[key].set(logs)

    def set(self, logs: "Operand") -> None:
        store(self.view, Logs.of(self.m, logs))

    def copy(self) -> "Logs":
        """The same numbers in a buffer of their own, which may be set again."""
        result = Logs.empty(self.m, *self.shape)
        result.set(self)
        return result

    def __add__(self, other: "Operand") -> "Logs":
        return _apply(Op.ADD, self, other)

    __radd__ = __add__

    def __sub__(self, other: "Operand") -> "Logs":
        return _apply(Op.SUBTRACT, self, other)

    def __rsub__(self, other: "Operand") -> "Logs":
        return _apply(Op.SUBTRACT, Logs.of(self.m, other), self)

    def __neg__(self) -> "Logs":
        return 0 - self

    def __rshift__(self, shift: int) -> "Logs":
        """Divide by 2**shift, rounding down: `>> 1` is a square root."""
        if not isinstance(shift, numbers.Integral) or shift < 0:
            raise refusal("Logs has no such `>>`", "shift by a whole number from 0, as in `x >> 1`")
        pair = _pair(self)
        return _fresh(
            self.m, replace(pair if pair and not pair.shift else _plain(self), shift=shift)
        )


Operand = Logs | ArrayLike


def maximum(x: Logs, y: Operand) -> Logs:
    return _apply(Op.MAXIMUM, x, y)


def minimum(x: Logs, y: Operand) -> Logs:
    return _apply(Op.MINIMUM, x, y)


def log_add(x: Logs, y: Operand) -> Logs:
    return _apply(Op.LOG_ADD, x, y)


def log_subtract(x: Logs, y: Operand) -> Logs:
    """log2(2**x − 2**y), or NOTHING unless x > y."""
    return _apply(Op.LOG_SUBTRACT, x, y)


def at_least(x: Logs, y: Operand) -> Logs:
    """A mask: 0 where x ≥ y, and NOTHING elsewhere."""
    return _apply(Op.AT_LEAST, x, y)


def log_sum(x: Logs) -> Logs:
    """Over the last axis, like `largest` and `least`."""
    return _fold(log_add, x)


def total(x: Logs) -> Logs:
    """The plain sum over the last axis, for rates."""
    return _fold(Logs.__add__, x)


def largest(x: Logs) -> Logs:
    return _fold(maximum, x)


def least(x: Logs) -> Logs:
    return _fold(minimum, x)


def first_largest(x: Logs) -> Logs:
    """A mask with a single 0 along the last axis."""
    beside = (slice(None), None) if len(_checked(x).shape) == 2 else ()
    ranked = at_least(x, largest(x)[beside]) - np.arange(x.shape[-1])
    return at_least(ranked, largest(ranked)[beside])


def antilog(x: Logs) -> Logs:
    """2**x as a number among the logarithms, rounded down: a rate from its logarithm."""
    result = Logs.empty(_checked(x).m, *x.shape)
    x.m.emit(replace(_folded(result.view, x), antilog=True), fresh=True)
    return result


@contextmanager
def where_positive(logs: Logs) -> Iterator[None]:
    """Within, `set` does nothing unless this one number is at least zero."""
    m = _checked(logs).m
    if logs.shape:
        instead = "take one element, or add a mask from `at_least` to select element by element"
        raise refusal(f"`where_positive` tests one number, not the shape {logs.shape}", instead)
    if m.guard:
        raise refusal("`where_positive` does not nest", "test `minimum(x, y)` once")
    store(m.flag, logs)
    m.guard = m.flag
    yield
    m.guard = None


def store(target: View, logs: Logs, linear: bool = False) -> None:
    """Compute `logs` into `target`, whatever its kind."""
    _checked(logs).m.emit(replace(_folded(target, logs), linear=linear))


def _folded(target: View, logs: Logs) -> Scalar:
    """The instruction that made `logs`, if it can be repeated into `target`, or else a copy."""
    logs = logs.broadcast(*target.shape)
    made = logs.m.recipe(logs.view)
    if made is None or any(s.buffer is target.buffer and s != target for s in made.sources):
        made = _plain(logs)
    return replace(made, target=target)


def _fold(combine: Callable[[Logs, Logs], Logs], x: Logs) -> Logs:
    """A matrix by columns, whose rows fill the pipeline; a vector by halves, in few steps."""
    count = _checked(x).shape[-1]
    if len(x.shape) == 2:
        result = _part(x[:, 0])
        for column in range(1, count):
            result = combine(x[:, column], result)
        return result
    odd = []
    while count > 1:
        half = count // 2
        odd += [x[-1]] * (count % 2)
        x, count = combine(x[:half], _part(x[half : 2 * half])), half
    for rest in odd:
        x = combine(rest, x)
    return x[0]


def _part(x: Logs) -> Logs:
    """A slice of a sum, computed alone, so that the rest of it need not be."""
    pair = _pair(x)
    return _fresh(x.m, pair) if pair else x


def _apply(op: Op, x: Logs, other: Operand) -> Logs:
    m = x.m if hasattr(x, "m") else _checked(other).m
    x, z = Logs.of(m, x), Logs.of(m, other)
    shape = np.broadcast_shapes(x.shape, z.shape)
    # A matrix that is the sum of two operands can fold into what uses it; one of three cannot.
    sums = op in (Op.ADD, Op.SUBTRACT) and len(shape) == 2
    folds = [not (sums and each.shape != shape) for each in (x, z)]
    x, z = x.broadcast(*shape), z.broadcast(*shape)
    if folds[0] and (pair := _pair(x)):
        return _fresh(m, replace(pair, op=op, z=z.view))
    if folds[1] and op in _MIRRORED and (pair := _pair(z)):
        return _fresh(m, replace(pair, op=_MIRRORED[op], z=x.view))
    if op in (Op.ADD, Op.SUBTRACT):
        return _fresh(m, replace(_plain(x), y=z.view, subtract=op is Op.SUBTRACT))
    return _fresh(m, replace(_plain(x), op=op, z=z.view))


def _checked(x: object) -> Logs:
    if not isinstance(x, Logs):
        instead = "take `log2(x)` of Values or a Sum, and `Logs.of(m, x)` of a constant"
        raise refusal(f"this needs Logs, not {type(x).__name__}", instead)
    return x


def _pair(x: Logs) -> Scalar | None:
    """How `x` was made, if it was as (x ± y) >> shift alone."""
    made = x.m.recipe(x.view)
    zero = x.m.constant(Kind.LOG, 0).buffer
    return made if made and made.op is Op.ADD and made.z.buffer is zero else None


def _plain(x: Logs) -> Scalar:
    zero = x.m.constant(Kind.LOG, 0).broadcast(x.shape)
    return Scalar(x.view, x.view, zero, zero)


def _fresh(m: Tracer, instruction: Scalar) -> Logs:
    if len(instruction.x.shape) > 2:
        what = f"an operation on Logs has up to two axes, not the shape {instruction.x.shape}"
        raise refusal(what, "go along the first in a Python `for`")
    result = Logs.empty(m, *instruction.x.shape)
    m.emit(replace(instruction, target=result.view), fresh=True)
    return result
