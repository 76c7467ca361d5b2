"""The error blocks E = Σ δ_k Φ_k + n I, by how little it takes to invert them.

bound:            at least E's largest eigenvalue
inverse():        a `Whitener`
solve(rhs, near): a multiple of (E/bound)⁻¹ Σ rhs, given a guess at that
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

from gpirs.algorithm.inverse import neumann
from gpirs.algorithm.inverse.chebyshev import Factors
from gpirs.arrays.logs import Logs, largest, least, log_add, log_sum
from gpirs.arrays.values import Sum, Term, Values, add, exp2, narrow


class Whitener(NamedTuple):
    """E⁻¹ x = apply(x) / 2**scale. There is nothing to apply if E is a multiple of I."""

    apply: Callable[[Values], Sum] | None
    scale: Logs


@dataclass(frozen=True)
class Multiple:
    """White errors under a total power."""

    bound: Logs

    def inverse(self) -> Whitener:
        return Whitener(None, self.bound)

    def solve(self, rhs: list[Term], near: Sum) -> Sum:
        return add("step", *rhs)


class Diagonal:
    """White errors under a limit on each antenna."""

    def __init__(self, entries: Logs) -> None:
        self.bound, self.least = largest(entries), least(entries)
        self.reciprocals = exp2("amplitude", self.least - entries)

    def inverse(self) -> Whitener:
        return Whitener(lambda x: x * self.reciprocals[:, None], self.least)

    def solve(self, rhs: list[Term], near: Sum) -> Sum:
        return narrow("step", add("step", *rhs)) * self.reciprocals


class Matrix:
    """Σ_k 2**weights[k] shapes[k] + diag(2**loading), where no shape has an eigenvalue above 1."""

    def __init__(
        self, shapes: Values, weights: Logs, loading: Logs, series: Factors, short: Factors
    ) -> None:
        self.shapes, self.weights, self.loading = shapes, weights, loading
        self.series, self.short = series, short
        self.bound = log_add(log_sum(weights), largest(loading) if loading.shape else loading)

    def inverse(self) -> Whitener:
        shrink = math.log2(self.series.ceiling)
        inverse, power = neumann.invert(self.series, self._scaled(shrink))
        return Whitener(lambda x: inverse @ x, self.bound - shrink - power)

    def solve(self, rhs: list[Term], near: Sum) -> Sum:
        """By the residual, so that a short series slows the step but does not move its end."""
        block, guess = self._scaled(-1), narrow("step", near)
        residual = narrow("step", add("step", *rhs, less=block @ guess * 2))
        return add("step", guess, neumann.solve(self.short, block, residual) * 0.5)

    def _scaled(self, shrink: float) -> Values:
        """E · 2**shrink over the bound."""
        weights = exp2("weight", self.weights + shrink - self.bound)
        exact = self.shapes.transposed(1, 2, 0) @ weights
        return neumann.loaded(exact, self.loading + shrink - self.bound)


Block = Multiple | Diagonal | Matrix


def diagonal_block(entries: Logs) -> Block:
    return Diagonal(entries) if entries.shape else Multiple(entries)
