"""What a study needs of the live language: variants with one part exchanged, and signals' totals.

A variant is for floating point only. It goes before the revision's own class, or the user's.
"""

from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gpirs.algorithm import programs
from gpirs.algorithm.cell import Cell
from gpirs.algorithm.inverse.chebyshev import Factors
from gpirs.algorithm.options.uncertainty import Covariances
from gpirs.algorithm.powers import Powers
from gpirs.algorithm.programs import Parts
from gpirs.arrays.logs import NOTHING, Logs, log_sum
from gpirs.arrays.program import Program
from gpirs.arrays.tracer import Tracer
from gpirs.arrays.values import Values, add, exp2, log2, narrow
from gpirs.fixed import model
from gpirs.fixed.machine import SAMPLES
from gpirs.fixed.scaling import input_fields, input_words
from gpirs.problem.config import Config
from gpirs.problem.layout import Layout
from gpirs.problem.problems import Problems, Real
from gpirs_sim.study.measuring import profile
from gpirs_sim.study.settings import Study

# The plain product of 32 factors holds 2**32 terms: an inverse, up to condition numbers of 1e8.
CONVERGED = Factors(((2.0, 1.0),) * 32, 1.0)
DIAGONAL_TERMS = 3  # as is usual; the series converges only where the diagonal dominates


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
    """The users' block is inverted by the textbook's series, Σ (I − D⁻¹M)^n D⁻¹."""

    def invert(self, block: Values) -> tuple[Values, Logs]:
        reciprocal = exp2("balance", 0 - log2(block.diagonal()))
        first = exp2("inverse", Logs.of(self.m, NOTHING).broadcast(*block.shape))
        first.diagonal().set(reciprocal)
        inverse = first
        for _ in range(DIAGONAL_TERMS - 1):  # X ← D⁻¹ + (I − D⁻¹M) X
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


def variant(name: str, config: Config) -> Parts:
    theirs = config.parts or getattr(config.arithmetic.program, "STOCK", Parts())
    pairs: Any = zip(PARTS[name], theirs, strict=True)
    return Parts(*(_joined(*pair) for pair in pairs))


@cache
def _joined(ours: Any, theirs: Any) -> Any:
    if issubclass(theirs, ours):
        return theirs
    return ours if issubclass(ours, theirs) else type(ours.__name__, (ours, theirs), {})


def signals_of(layout: Layout, config: Config) -> list[str]:
    used = {buffer.signal for buffer in programs.core(layout, config).buffers}
    return [name for name in config.arithmetic.signals if name in used]


def run(program: Program, problems: Problems) -> tuple[model.Words, NDArray[np.bool_], Real]:
    inputs = input_words(program, problems)
    totals, names = profile.empty(len(program.signals)), list(program.signals)
    outputs, saturated = model.run(program, inputs.codes, record=totals)
    unrounded = input_fields(program, problems)
    for field in program.inputs:  # the run does not see them being rounded
        if not field.logarithmic:
            exact = unrounded[field.name] * 2.0**field.format.fraction
            exact, codes = np.stack([exact.real, exact.imag], -1), inputs.raw(field.name)
            if field.hermitian:
                upper = ..., *np.triu_indices(field.shape[-1]), slice(None)
                exact, codes = exact[upper], codes[upper]
            profile.set_input(totals[names.index(field.name)], exact, codes)
            totals[names.index(field.name), SAMPLES] = exact.size
    return outputs, saturated, totals


def resumed(study: Study, then: Study) -> Study:
    """The settings with which `study` carries on from a checkpoint that began as `then`."""
    return study
