"""The Neumann series, with a static scale for each partial product."""

import math
from collections.abc import Iterator

import numpy as np

from gpirs.algorithm.inverse.chebyshev import FULL_SCALE, GAINS, Factors
from gpirs.frozen.revision1.trace.expressions import Sum, Values
from gpirs.frozen.revision1.trace.tracer import Tracer

__all__ = ["FULL_SCALE", "GAINS", "Series"]


class Series(Factors):
    def factors(self, m: Tracer, block: Sum) -> Iterator[tuple[Values, float, float]]:
        """Each σI − M, with its σ and its scale."""
        n = np.arange(block.shape[-1])
        for sigma, scale in self.steps:
            matrix = m.hermitian("block", block)
            diagonal = m.narrow("block", -block[n, n] + m.constant(sigma), real=True)
            factor = diagonal.where(n[:, None] == n, -matrix)
            yield factor, sigma, scale
            block = matrix @ factor * scale

    def invert(self, m: Tracer, block: Sum) -> tuple[Values, float]:
        """X and a power of two with M⁻¹ ≈ X·power. Each partial product fills its format."""
        factors = self.factors(m, block)
        inverse, largest, power = next(factors)
        for factor, sigma, scale in factors:
            fill = 2.0 ** math.floor(math.log2(FULL_SCALE / (largest * sigma)))
            inverse = m.hermitian("inverse", inverse @ factor * fill)
            largest, power = largest * sigma * fill, power * scale / fill
        return inverse, power

    def solve(self, m: Tracer, block: Sum, column: Values) -> Values:
        """M⁻¹ times one column, for which the inverse is not worth forming."""
        for factor, _, scale in self.factors(m, block):
            column = m.narrow("step", factor @ column * scale)
        return column
