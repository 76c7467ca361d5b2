"""Arrays of complex values that know their slots, and exact sums of their products.

Both index, broadcast and multiply like NumPy arrays. Nothing is computed or rounded here: a `Sum`
only lists its products, until the tracer narrows it.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gpirs.frozen.revision1.trace.program import (
    FLAG_BITS,
    NEGATE_IMAG,
    NEGATE_REAL,
    ONE,
    ZERO,
    Indices,
)

Mask = NDArray[np.bool_]
_NEGATE = NEGATE_REAL | NEGATE_IMAG


class Values:
    """Stored values: all that a multiplier can take."""

    def __init__(self, references: Any) -> None:
        self.references: Indices = np.asarray(references, np.int32)

    @property
    def shape(self) -> tuple[int, ...]:
        return self.references.shape

    @property
    def T(self) -> Values:
        return Values(self.references.mT)

    @property
    def H(self) -> Values:
        return self.T.conj()

    def conj(self) -> Values:
        return Values(self.references ^ NEGATE_IMAG)

    def where(self, mask: Mask, otherwise: Values | None = None) -> Values:
        """These values where `mask` holds; elsewhere `otherwise`, or zero, which costs nothing."""
        others = ZERO if otherwise is None else otherwise.references
        return Values(np.where(mask, self.references, others))

    def padded(self, count: int) -> Values:
        """With `count` zeros in front, along the last axis."""
        return concatenate([Values(np.full((*self.shape[:-1], count), ZERO)), self], axis=-1)

    def __getitem__(self, index: Any) -> Values:
        return Values(self.references[index])

    def __neg__(self) -> Values:
        return Values(self.references ^ _NEGATE)

    def __mul__(self, other: Values | float) -> Sum:
        """Element by element, or by a power of two."""
        if not isinstance(other, Values):
            return self * Values(ONE << FLAG_BITS) * other
        a, b = np.broadcast_arrays(self.references, other.references)
        return Sum(np.stack([a, b, np.zeros_like(a)], axis=-1)[..., None, :])

    def __matmul__(self, other: Values) -> Sum:
        return (self[..., :, None, :] * other.T[..., None, :, :]).sum(-1)


class Sum:
    """An array of exact sums. `terms` is (..., products, 3), as in `Program.terms`."""

    def __init__(self, terms: Indices) -> None:
        self.terms = terms

    @property
    def shape(self) -> tuple[int, ...]:
        return self.terms.shape[:-2]

    def where(self, mask: Mask) -> Sum:
        """These sums where `mask` holds, and zero elsewhere."""
        return Sum(self.terms * np.asarray(mask)[..., None, None])

    def sum(self, axis: int | None = None) -> Sum:
        if axis is None:
            return Sum(self.terms.reshape(-1, 3))
        terms = np.moveaxis(self.terms, axis % len(self.shape), -3)
        return Sum(terms.reshape(*terms.shape[:-3], terms.shape[-3] * terms.shape[-2], 3))

    def __getitem__(self, index: Any) -> Sum:
        index = index if isinstance(index, tuple) else (index,)
        return Sum(self.terms[(*index, slice(None), slice(None))])

    def __neg__(self) -> Sum:
        return Sum(self.terms ^ np.array([_NEGATE, 0, 0], np.int32))

    def __add__(self, other: Sum | Values) -> Sum:
        both = self, other if isinstance(other, Sum) else other * 1
        shape = np.broadcast_shapes(self.shape, other.shape)
        parts = [np.broadcast_to(part.terms, shape + part.terms.shape[-2:]) for part in both]
        return Sum(np.concatenate(parts, axis=-2))

    def __sub__(self, other: Sum | Values) -> Sum:
        return self + -other

    def __mul__(self, power_of_two: float) -> Sum:
        mantissa, exponent = math.frexp(power_of_two)
        if mantissa != 0.5:
            raise ValueError(f"a sum scales by powers of two only, not by {power_of_two}")
        return Sum(self.terms + np.array([0, 0, exponent - 1], np.int32))


def concatenate(parts: Sequence[Values], axis: int = 0) -> Values:
    return Values(np.concatenate([part.references for part in parts], axis))


def trace_of_product(a: Values, b: Values) -> Sum:
    """A sum whose real part is tr(A B), for Hermitian matrices: half of the products suffice."""
    n = np.arange(a.shape[-1])
    row, column = np.triu_indices(len(n), 1)
    above = (a[..., row, column] * b[..., column, row]).sum(-1)
    return (a[..., n, n] * b[..., n, n]).sum(-1) + above * 2
