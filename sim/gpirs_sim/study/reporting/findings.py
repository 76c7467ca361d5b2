"""A finished tally as estimates: what each point lost, and each sweep as lines."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from gpirs.algorithm import programs
from gpirs.fixed.machine import SAMPLES
from gpirs.problem.config import Config
from gpirs_sim.statistics import Estimate
from gpirs_sim.study.measuring import profile
from gpirs_sim.study.measuring.hardware import Cost
from gpirs_sim.study.measuring.tally import CAUSES, Tally, loss
from gpirs_sim.study.planning.plan import Plan, Point, grid
from gpirs_sim.study.reporting.page import Row
from gpirs_sim.study.settings import AXES


class Outcome(NamedTuple):
    """Losses and shares of problems are in percent. NaN is what was not measured.

    rate, paper_rate: the mean score, and the reference's; `sum_rates` has both for the sum rate
    worst, p95:       the loss that 99 and that 95 problems in 100 stay within
    edge:             the loss of the score at the 5th percentile of problems
    excess:           of reported over true rates, in bit/s/Hz: the mean and the largest
    common_gain:      for "no-common", what the twin gains over it by its common stream
    """

    rate: Estimate
    paper_rate: Estimate
    loss: Estimate
    worst: float
    causes: dict[str, Estimate]
    saturated: float | None
    signals: list[Row]
    sum_rates: tuple[Estimate | None, Estimate | None] = None, None
    p95: float = math.nan
    edge: float = math.nan
    excess: tuple[float, float] = math.nan, math.nan
    unmet: float = 0.0
    common_gain: Estimate | None = None


class Lines(NamedTuple):
    """A sweep along one axis, with a line for each combination of the other axes that vary."""

    axis: str
    values: tuple[Any, ...]
    across: tuple[str, ...]
    fixed: dict[str, Any]
    lines: list[tuple[dict[str, Any], list[Outcome]]]


@dataclass(frozen=True)
class Findings:
    plan: Plan
    outcomes: dict[Point, Outcome]
    costs: Mapping[Config | None, Cost] = field(default_factory=dict)

    @classmethod
    def of(cls, tally: Tally, costs: Mapping[Any, Cost] | None = None) -> "Findings":
        points = enumerate(tally.plan.points)
        outcomes = {point: _outcome(tally, index, point) for index, point in points}
        return cls(tally.plan, outcomes, costs or {})

    @property
    def base(self) -> Outcome:
        return self.outcomes[self.plan.base]

    def compared(self, method: str, **scenario: float) -> Outcome:
        """The base configuration, or a comparison, at another SNR or training."""
        point = self.plan.point(scenario)
        return self.outcomes[point if method == "fixed" else point.using(method)]

    def sweeps(self) -> list[Lines]:
        return [self._lines(sweep) for sweep in self.plan.sweeps]

    def _lines(self, sweep: Any) -> Lines:
        axis, *across = [name for name in AXES if len(sweep.get(name, ())) > 1] or list(sweep)[:1]
        if axis == "signal":  # a line for each, however few the widths
            axis, across = "width", ["signal"]
        fixed = {name: values[0] for name, values in sweep.items() if name not in (axis, *across)}
        lines = [
            (at, [self.outcomes[self.plan.point(fixed | at | {axis: x})] for x in sweep[axis]])
            for at in grid({name: sweep[name] for name in across})
        ]
        return Lines(axis, sweep[axis], tuple(across), fixed, lines)


def _outcome(tally: Tally, index: int, point: Point) -> Outcome:
    total, *causes = tally.paired(index)
    sums, lost = tally.sum_rates(index), loss(total)
    outcome = Outcome(total.mean(), total.reference_mean(), lost, tally.worst(index), {}, None, [])
    outcome = outcome._replace(
        sum_rates=(sums.mean(), sums.reference_mean()),
        p95=tally.worst(index, 95),
        edge=tally.edge(index),
        excess=tally.excesses(index),
        unmet=100 * int(tally.unmet[index]) / tally.done,
    )
    if point.method == "no-common" and lost.value < 100:  # from the reference's percent to its own
        gain = (part / (1 - lost.value / 100) for part in loss(causes[1]))
        return outcome._replace(common_gain=Estimate(*gain))
    if point.method != "fixed" or point.config is None:
        return outcome
    formats = programs.formats(tally.plan.layout, point.config).items()
    signals = [
        profile.describe(name, format, totals)
        for (name, format), totals in zip(formats, tally.signals[index], strict=True)
        if totals[SAMPLES]
    ]
    saturated = 100 * int(tally.saturated[index]) / tally.done
    by_cause = dict(zip(CAUSES, map(loss, causes), strict=True))
    return outcome._replace(causes=by_cause, saturated=saturated, signals=signals)
