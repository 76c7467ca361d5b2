"""Complex arrays. `*` and `@` give an exact `Sum`, and bits are lost only where it gets a name."""

import math
import numbers
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from gpirs.arrays.lacking import NARROW_FIRST, SUM, VALUES, explaining, refusal
from gpirs.arrays.logs import Logs, store
from gpirs.arrays.program import Complement, Exponent, Product
from gpirs.arrays.tracer import Tracer
from gpirs.arrays.views import Kind, Shape, View

_CONSTANT = (
    "for a constant c > 0 multiply by `exp2(signal, Logs.of(m, np.log2(c)))`, and for a sign write "
    "`add(signal, a, less=b)`"
)


@explaining(VALUES)
@dataclass(frozen=True, eq=False)
class Values:
    """An array of one signal. It indexes and broadcasts as NumPy's do."""

    m: Tracer
    view: View

    @classmethod
    def empty(cls, m: Tracer, signal: str, *shape: int, hermitian: bool = False) -> "Values":
        return cls(m, m.buffer(signal, shape, hermitian))

    @property
    def shape(self) -> Shape:
        return self.view.shape

    @property
    def T(self) -> "Values":
        return Values(self.m, self.view.transposed(1, 0))

    @property
    def H(self) -> "Values":
        return self.T.conj()

    def conj(self) -> "Values":
        return Values(self.m, replace(self.view, conjugate=not self.view.conjugate))

    def diagonal(self) -> "Values":
        return Values(self.m, self.view.diagonal())

    def transposed(self, *order: int) -> "Values":
        return Values(self.m, self.view.transposed(*order))

    def __getitem__(self, key: Any) -> "Values":
        return Values(self.m, self.view[key])

    def __setitem__(self, key: Any, term: "Term") -> None:
        self[key].set(term)

    def set(self, term: "Term") -> None:
        """Round and saturate a term into these places. Logarithms give 2 to their power."""
        if isinstance(term, Logs):
            store(self.view, term)
        else:
            self.m.emit(_exact(term).into(self.view))

    def set_diagonal(self, entries: "Term") -> None:
        """Become a diagonal matrix."""
        zero = Values(self.m, self.m.constant(Kind.VALUE, 0))
        self.set(zero * zero)
        self.diagonal().set(entries)

    def __mul__(self, other: "Values | float") -> "Sum":
        if not isinstance(other, Values):
            return self * Values(self.m, self.m.constant(Kind.VALUE, 1)) * other
        shape = np.broadcast_shapes(self.shape, other.shape)
        return Sum(self.m, self.view.broadcast(shape), other.view.broadcast(shape))

    __rmul__ = __mul__

    def __matmul__(self, other: "Values") -> "Sum":
        """A matrix, or a stack of them, times a matrix or a vector."""
        if len(_factor(other).shape) == 1:
            return (self * other).sum(-1)
        return (self[:, None] * other.T).sum(-1)


@explaining(SUM)
@dataclass(frozen=True, eq=False)
class Sum:
    """2**power · Σ a b over the last `summed` axes, not yet computed."""

    m: Tracer
    a: View
    b: View
    summed: int = 0
    power: int = 0

    @property
    def shape(self) -> Shape:
        return self.a.shape[: len(self.a.shape) - self.summed]

    def sum(self, axis: int | None = None) -> "Sum":
        rank = len(self.shape)
        if axis is None:
            return replace(self, summed=self.summed + rank)
        order = sorted(range(len(self.a.shape)), key=lambda n: n == axis % rank)
        a, b = self.a.transposed(*order), self.b.transposed(*order)
        return replace(self, a=a, b=b, summed=self.summed + 1)

    def diagonal(self) -> "Sum":
        places = {n: max(n - 1, 0) for n in range(len(self.a.shape))}
        a, b = (view.moved(places, view.shape[1:]) for view in (self.a, self.b))
        return replace(self, a=a, b=b)

    def __mul__(self, factor: float) -> "Sum":
        if not isinstance(factor, numbers.Number):
            _factor(factor)
            raise refusal("a product has two factors", NARROW_FIRST)
        if not isinstance(factor, numbers.Real) or math.frexp(factor)[0] != 0.5:
            raise refusal(f"a sum can be scaled by a power of two only, not by {factor}", _CONSTANT)
        return replace(self, power=self.power + math.frexp(factor)[1] - 1)

    __rmul__ = __mul__

    def into(self, target: View) -> Product:
        """The instruction, whose operands have the three axes of its loops."""
        if self.summed > 2 or len(self.shape) + max(self.summed, 1) > 3:
            what = (
                f"a product of the shape {self.shape}, summed over {self.summed} axes, is too deep"
            )
            instead = "it has three loops, one for the sum. Go along an axis in a Python `for`"
            raise refusal(what, instead)
        a, b = (view if self.summed else view[(slice(None),) * len(view.shape) + (None,)]
                for view in (self.a, self.b))  # fmt: skip
        whole = self.summed == 2
        target = target[(slice(None),) * len(target.shape) + (None,)] if whole else target
        upper = target.buffer.hermitian and len(target.shape) == 2
        shape = (1, 1, *target.shape)[-2:]
        loops = (shape[0], *a.shape[-2:]) if whole else (*shape, a.shape[-1])
        operands = a.broadcast(loops), b.broadcast(loops)
        return Product(target.broadcast(shape), *operands, self.power, upper, whole)


Term = Sum | Values | Logs


def narrow(signal: str, term: Term) -> Values:
    """A term, rounded and saturated to a signal's format."""
    result = Values.empty(term.m, signal, *term.shape)
    result.set(term)
    return result


def exp2(signal: str, logs: Logs) -> Values:
    """2**logs, rounded down."""
    return narrow(signal, logs)


def linear(signal: str, logs: Logs) -> Values:
    """The logarithms themselves as values, for rates."""
    result = Values.empty(logs.m, signal, *logs.shape)
    store(result.view, logs, linear=True)
    return result


def hermitian(signal: str, term: Sum, floating: bool = False) -> Values:
    """`narrow` for a positive semidefinite matrix, of which only half is computed."""
    result = Values.empty(term.m, signal, *term.shape, hermitian=True)
    term.m.emit(replace(term.into(result.view), floating=floating))
    return result


def upper_half(signal: str, term: Sum) -> Values:
    """`narrow` for a matrix on its way to a Hermitian one. Nothing may read its lower half."""
    result = Values.empty(term.m, signal, *term.shape)
    term.m.emit(replace(term.into(result.view), upper=True))
    return result


def lifted(target: Values, term: Sum, headroom: Logs) -> Logs:
    """Set `target` to a sum that is known to be small, doubled up to `headroom` times.

    Returns how often it was.
    """
    store(term.m.lift, headroom)
    term.m.emit(replace(term.into(target.view), floating=True))
    return exponent(term.m)


def diagonal(signal: str, entries: Values | Logs) -> Values:
    """The matrix with these on its diagonal."""
    matrix = Values.empty(entries.m, signal, *entries.shape * 2)
    matrix.set_diagonal(entries)
    return matrix


def exponent(m: Tracer) -> Logs:
    """How often the floating products since the last call were doubled."""
    result = Logs.empty(m)
    m.emit(Exponent(result.view))
    return result


def complement(sigma: float, matrix: Values) -> Values:
    """σI − M"""
    result = Values.empty(matrix.m, matrix.view.buffer.signal, *matrix.shape, hermitian=True)
    matrix.m.emit(Complement(result.view, matrix.view, sigma))
    return result


def add(signal: str, *terms: Term, less: Term | None = None) -> Sum:
    """Terms of one shape, each rounded to a signal, and summed along the axis of their stack."""
    m, every = terms[0].m, [*terms, *([] if less is None else [less])]
    stack = Values.empty(m, signal, *terms[0].shape, len(every))
    for place, term in enumerate(every):
        stack[(slice(None),) * len(terms[0].shape) + (place,)] = term
    signs = 1 if less is None else [1] * len(terms) + [-1]
    return (stack * Values(m, m.constant(Kind.VALUE, signs))).sum(-1)


def log2(term: Sum | Values, into: Logs | None = None) -> Logs:
    """Of the exact real part; NOTHING where that is not above zero."""
    result = Logs.empty(term.m, *term.shape) if into is None else into
    term.m.emit(_exact(term).into(result.view), fresh=into is None)
    return result


def log_power(x: Values, axis: int | None = None) -> Logs:
    """log2 Σ|x|² along an axis, or over all."""
    return log2((_factor(x).conj() * x).sum(axis))


def _exact(term: Sum | Values) -> Sum:
    return term if isinstance(term, Sum) else _factor(term) * 1


def _factor(x: object) -> Values:
    if isinstance(x, Values):
        return x
    advice = {
        Sum: NARROW_FIRST,
        Logs: "write `exp2(signal, x)` for the numbers that they stand for",
    }
    raise refusal(f"this needs Values, not {type(x).__name__}", advice.get(type(x), _CONSTANT))
