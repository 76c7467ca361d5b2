"""What a study needs of revision 1, with the functions of `live`."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gpirs.fixed import model
from gpirs.fixed.model import Codes, Words
from gpirs.fixed.scaling import input_values, input_words
from gpirs.frozen.revision1.precoder import Precoder
from gpirs.frozen.revision1.series import Series
from gpirs.frozen.revision1.trace.expressions import Sum, Values
from gpirs.frozen.revision1.trace.logarithms import Logs
from gpirs.frozen.revision1.trace.program import Program
from gpirs.frozen.revision1.trace.tracer import Tracer
from gpirs.problem.config import Config
from gpirs.problem.layout import Layout
from gpirs.problem.problems import Problems, Real
from gpirs_sim.study import live
from gpirs_sim.study.measuring.profile import add, empty, set_input
from gpirs_sim.study.settings import Study

CONVERGED = Series(live.CONVERGED.steps, live.CONVERGED.ceiling)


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


def variant(name: str, config: Config) -> Any:
    return VARIANTS[name]


def signals_of(layout: Layout, config: Config) -> list[str]:
    return list(config.arithmetic.signals)


def run(program: Program, problems: Problems) -> tuple[Words, NDArray[np.bool_], Real]:
    codes, record = input_words(program, problems).codes, empty(len(program.signal_of))
    outputs, saturated = model.run(program, codes, record=record)
    return outputs, saturated, by_signal(program, record, input_values(problems), codes)


def by_signal(program: Program, record: Real, values: Real, codes: Codes) -> Real:
    """From revision 1's record by slot to totals by signal.

    The inputs `values` were rounded to `codes` before the run, which saw only exact copies of them.
    """
    totals, named = empty(len(program.signals)), program.signal_of >= 0
    add(totals, program.signal_of[named], record[named])
    signal_of = program.signal_of[program.input_slots]
    for signal in np.unique(signal_of[signal_of >= 0]):
        fraction = list(program.signals.values())[signal].fraction
        exact = values[:, signal_of == signal] * 2.0**fraction
        set_input(totals[signal], exact, codes[:, signal_of == signal])
    return totals


def resumed(study: Study, then: Study) -> Study:
    """The first release put the base point on whichever value was typed last."""
    return study.at({axis: then.value(axis) for axis in _swept(study) & _swept(then)})


def _swept(study: Study) -> set[str]:
    """The axes along which the base point's own settings vary."""
    return {
        axis
        for sweep in study.sweeps or ()
        for axis, values in sweep.items()
        if len(values) > 1 and not ("signal" in sweep and axis in ("signal", "width"))
    }
