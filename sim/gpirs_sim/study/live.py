"""Revision 2 with one part exchanged, for floating point only. `variants` has revision 1's."""

from gpirs.algorithm.cell import Cell
from gpirs.algorithm.inverse.chebyshev import Factors
from gpirs.algorithm.options.uncertainty import Covariances
from gpirs.algorithm.powers import Powers
from gpirs.algorithm.programs import Parts
from gpirs.arrays.logs import NOTHING, Logs, log_sum
from gpirs.arrays.tracer import Tracer
from gpirs.arrays.values import Values, add, exp2, log2, narrow
from gpirs.problem.config import Config
from gpirs.problem.layout import Layout
from gpirs_sim.study import revision1 as variants

CONVERGED = Factors(variants.CONVERGED.steps, variants.CONVERGED.ceiling)


class Exact(Cell):
    """The users' block and the error block are inverted exactly.

    The common block keeps its short series, whose job is as much to shorten the step as to invert.
    """

    def __init__(self, m: Tracer, layout: Layout, config: Config) -> None:
        super().__init__(m, layout, config)
        self.series = CONVERGED
        if isinstance(self.errors, Covariances):
            self.errors.series = CONVERGED


class Diagonal(Cell):
    """The users' block is inverted by the textbook's series, as in `variants.DiagonalSeries`."""

    def invert(self, block: Values) -> tuple[Values, Logs]:
        reciprocal = exp2("balance", 0 - log2(block.diagonal()))
        first = exp2("inverse", Logs.of(self.m, NOTHING).broadcast(*block.shape))
        first.diagonal().set(reciprocal)
        inverse = first
        for _ in range(variants.DiagonalSeries.terms - 1):  # X ← D⁻¹ + (I − D⁻¹M) X
            overlap = narrow("inverse", block @ inverse) * reciprocal[:, None]
            inverse = narrow("inverse", add("inverse", first, inverse, less=overlap))
        return inverse, Logs.of(self.m, 0)


class Undamped(Powers):
    """The shares follow the latest rates alone: w ∝ 2**(−3R), the paper's exp(−R/α) at α ≈ 0.5."""

    def soft_minimum(self, j: int, rates: Logs) -> Logs:
        z = self.cell.audience[j] - rates - rates - rates
        return z - log_sum(z)


PARTS = {
    "exact": Parts(cell=Exact),
    "diagonal": Parts(cell=Diagonal),
    "undamped": Parts(powers=Undamped),
}
