"""Revision 1 with one part exchanged, for floating point only. `parts` has revision 2's."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from gpirs.frozen.revision1.precoder import Precoder
from gpirs.frozen.revision1.series import Series
from gpirs.frozen.revision1.trace.expressions import Sum, Values
from gpirs.frozen.revision1.trace.logarithms import Logs
from gpirs.frozen.revision1.trace.tracer import Tracer
from gpirs.problem.config import Config
from gpirs.problem.layout import Layout

# The plain product of 32 factors holds 2**32 terms: an inverse, up to condition numbers of 1e8.
CONVERGED = Series(steps=((2.0, 1.0),) * 32, ceiling=1.0)


@dataclass(frozen=True)
class DiagonalSeries(Series):
    """M⁻¹ ≈ Σ_{n < terms} (I − D⁻¹M)^n D⁻¹, with D the diagonal of M.

    It converges only where D dominates. The three terms that are usual also keep it finite.
    """

    steps: tuple[tuple[float, float], ...] = ()
    ceiling: float = 1.0
    terms: int = 3

    def invert(self, m: Tracer, block: Sum) -> tuple[Values, float]:
        n = np.arange(block.shape[-1])
        on_diagonal = n[:, None] == n
        reciprocal = m.exp2("gain", 0 - m.log2(block[n, n]))[:, None]
        ratio = m.narrow("block", -m.hermitian("block", block).where(~on_diagonal) * reciprocal)
        first = inverse = reciprocal.where(on_diagonal)
        for _ in range(self.terms - 1):
            inverse = m.hermitian("inverse", ratio @ inverse + first)
        return inverse, 1.0

    def solve(self, m: Tracer, block: Sum, column: Values) -> Values:
        return m.narrow("step", self.invert(m, block)[0] @ column)


class Exact(Precoder):
    """The private and group blocks are inverted exactly.

    The common block keeps its short series, whose job is as much to shorten the step as to invert.
    """

    replacement = CONVERGED

    def __init__(self, m: Tracer, layout: Layout, config: Config, backoff: float) -> None:
        super().__init__(m, layout, config, backoff)
        self.series = self.replacement


class Diagonal(Exact):
    """The same blocks are inverted by the textbook's diagonal series."""

    replacement = DiagonalSeries()


class Undamped(Precoder):
    """The weights follow the latest rates alone: w ∝ 2**(−3R), the paper's exp(−R/α) at α ≈ 0.5."""

    def soft_minimum(self, w: Logs, rates: Logs) -> Logs:
        shared = rates[: len(w)]
        return self.softmax(0 - shared - shared - shared)


VARIANTS: dict[str, Any] = {"exact": Exact, "diagonal": Diagonal, "undamped": Undamped}
