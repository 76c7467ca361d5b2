"""A finished tally as estimates: what each point lost, and each sweep as lines."""

from dataclasses import dataclass
from typing import Any, NamedTuple

from gpirs.algorithm import programs
from gpirs.fixed.machine import SAMPLES
from gpirs_sim.statistics import Estimate
from gpirs_sim.study.measuring import profile
from gpirs_sim.study.measuring.tally import CAUSES, Tally, loss
from gpirs_sim.study.planning.plan import Plan, Point, grid
from gpirs_sim.study.reporting.page import Row
from gpirs_sim.study.settings import AXES


class Outcome(NamedTuple):
    """Rates in bit/s/Hz, the rest in percent. The last three are for fixed point only."""

    rate: Estimate
    paper_rate: Estimate
    loss: Estimate
    worst: float
    causes: dict[str, Estimate]
    saturated: float | None
    signals: list[Row]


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

    @classmethod
    def of(cls, tally: Tally) -> "Findings":
        points = enumerate(tally.plan.points)
        return cls(tally.plan, {point: _outcome(tally, index, point) for index, point in points})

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
    common = total.mean(), total.reference_mean(), loss(total), tally.worst(index)
    if point.method != "fixed" or point.config is None:
        return Outcome(*common, {}, None, [])
    formats = programs.formats(tally.plan.layout, point.config).items()
    signals = [
        profile.describe(name, format, totals)
        for (name, format), totals in zip(formats, tally.signals[index], strict=True)
        if totals[SAMPLES]
    ]
    saturated = 100 * int(tally.saturated[index]) / tally.done
    return Outcome(*common, dict(zip(CAUSES, map(loss, causes), strict=True)), saturated, signals)
