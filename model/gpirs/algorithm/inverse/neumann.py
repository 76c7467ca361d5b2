"""Inverses of Hermitian blocks, as products of the factors σI − M that `chebyshev` chooses."""

import math
from collections.abc import Iterator

from gpirs.algorithm.inverse.chebyshev import Factors
from gpirs.arrays.logs import Logs
from gpirs.arrays.values import Sum, Values, add, complement, exponent, hermitian, narrow

LONG = 8  # factors that reach every block of the working range


def series(length: int) -> Factors:
    """Half of the factors beyond LONG reach further, and half make the inverse more exact."""
    return Factors.of(length, plain=max(length - LONG + 1, 0) // 2)


def invert(factors: Factors, block: Values) -> tuple[Values, Logs]:
    """X and a logarithm with M⁻¹ ≈ X · 2**logarithm.

    A long series can reach 2**13, while a benign block's inverse stays near 1. No static format
    serves both, so X floats: each product wins back the bits that the one before left unused.
    """
    each = _each(factors, block)
    inverse = next(each)
    for factor in each:
        inverse = hermitian("inverse", inverse @ factor, floating=True)
    return inverse, sum(math.log2(scale) for _, scale in factors.steps) - exponent(block.m)


def solve(factors: Factors, block: Values, column: Values) -> Values:
    """M⁻¹ times one column, for which the inverse is not worth forming."""
    for factor, (_, scale) in zip(_each(factors, block), factors.steps, strict=True):
        column = narrow("step", factor @ column * scale)
    return column


def _each(factors: Factors, block: Values) -> Iterator[Values]:
    factor = complement(factors.steps[0][0], block)
    for (_, scale), (sigma, _) in zip(factors.steps, factors.steps[1:], strict=False):
        block = hermitian("block", block @ factor * scale)  # first, since the next one waits for it
        yield factor
        factor = complement(sigma, block)
    yield factor


def loaded(exact: Sum, diagonal: Logs) -> Values:
    """The block exact + diag(2**diagonal)."""
    block = hermitian("block", exact)
    block.diagonal().set(add("block", exact.diagonal(), diagonal))
    return block
