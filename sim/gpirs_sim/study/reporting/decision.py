"""The one thing that a study is run to learn: the least that stays within the budget."""

from collections.abc import Mapping
from typing import Any, NamedTuple, get_args

from gpirs.problem.config import Rounding
from gpirs_sim.statistics import Estimate
from gpirs_sim.study.planning.plan import Point, grid
from gpirs_sim.study.planning.sources import Scenario
from gpirs_sim.study.reporting.findings import Findings

# The axes on which less is cheaper, from the one that matters most.
COSTS = (
    "width",
    "iterations",
    "series",
    "error_series",
    "common_series",
    "log_fraction",
    "weight_bits",
)


class Decision(NamedTuple):
    """The cheapest design within the budget in each of its scenarios, or else the nearest.

    axis:   the first of COSTS that is swept
    design: its value on that axis, and on each other one that is swept with it
    least:  whether no smaller value was tried
    """

    axis: str
    design: dict[str, Any]
    losses: dict[Scenario, Estimate]
    met: bool
    least: bool


def decide(found: Findings) -> Decision | None:
    """None if no cost is swept. Neither the base point nor the order of any values matters.

    The sweeps that cover the most scenarios decide, and of two such sets the more demanding.
    """
    plan = found.plan
    whole = [sweep for sweep in plan.sweeps if "signal" not in sweep]
    axis = next((name for name in COSTS if any(len(s.get(name, ())) > 1 for s in whole)), None)
    if axis is None:
        return None
    alike: dict[frozenset[Scenario], list[Mapping[str, Any]]] = {}
    for sweep in (sweep for sweep in whole if len(sweep.get(axis, ())) > 1):
        scenarios = frozenset(plan.point(at).scenario for at in grid(sweep))
        alike.setdefault(scenarios, []).append(sweep)
    decisions = [_among(found, axis, sweeps) for sweeps in alike.values()]
    return max(decisions, key=lambda each: (len(each.losses), not each.met, each.design[axis]))


def _among(found: Findings, axis: str, sweeps: list[Mapping[str, Any]]) -> Decision:
    """For sweeps over the same scenarios. Those that change the least of the design count.

    Among many variants of one word length, some would be within the budget by luck.
    """
    plan, budget = found.plan, found.plan.study.max_loss
    changes = [len(sweep.keys() - Scenario._fields) for sweep in sweeps]
    sweeps = [sweep for sweep, count in zip(sweeps, changes, strict=True) if count == min(changes)]
    losses: dict[Point, dict[Scenario, Estimate]] = {}
    for point in (plan.point(at) for sweep in sweeps for at in grid(sweep)):
        design = losses.setdefault(point._replace(scenario=plan.base.scenario), {})
        design[point.scenario] = found.outcomes[point].loss

    def rank(design: Point) -> tuple[float, list[int], int]:
        worst = max(loss.high for loss in losses[design].values())
        costs = [design.value(name) or 0 for name in (axis, *COSTS)]
        return max(worst, budget), costs, get_args(Rounding).index(design.value("rounding"))

    best = min(losses, key=rank)
    named = [name for name in COSTS if any(name in sweep for sweep in sweeps)]
    named += ["rounding"] * (best.value("rounding") != plan.study.config.rounding)
    return Decision(
        axis,
        {name: best.value(name) for name in (axis, *named)},
        losses[best],
        met=rank(best)[0] <= budget,
        least=all(best.value(axis) <= design.value(axis) for design in losses),
    )
