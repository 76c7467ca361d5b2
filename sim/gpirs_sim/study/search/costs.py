"""The cores on which `tune` costs a configuration: those that `gpirs generate` would build."""

from dataclasses import asdict, replace
from typing import Any

from gpirs.algorithm import programs
from gpirs.problem.config import Config
from gpirs.problem.layout import Layout
from gpirs_hw import Core, Radio
from gpirs_hw.base.frames import Framing
from gpirs_hw.budget import clock
from gpirs_hw.budget.estimate import Area, estimate
from gpirs_sim.study.measuring.hardware import core_of
from gpirs_sim.study.search.goal import Candidate, Goal


def costs(unit: Core | Radio, area: Area, iterations: int | None = None) -> dict[str, Any]:
    """The fields of a Candidate that its core settles."""
    times = {"cycles": unit.latency(iterations), "interval": unit.interval(iterations)}
    lanes = unit.lanes * getattr(unit, "ways", 1)
    return {"lanes": lanes, "area": area, "core": unit.description, **times}


def with_lanes(layout: Layout, candidate: Candidate, lanes: int | None) -> Candidate:
    core = core_of(layout, candidate.config, lanes)
    return replace(candidate, **costs(core, estimate(core)))


def sustaining(layout: Layout, goal: Goal, candidate: Candidate) -> Candidate | str:
    """The candidate on the smallest core for the goal's rate, or why there is none."""
    kind = Radio if goal.interface == "radio" else Core
    pace: dict[str, Any] = {"per_slot": goal.per_slot or 1, "clock_mhz": goal.clock_mhz}
    try:
        unit = kind.sustaining(**asdict(layout), config=candidate.config, **pace)
    except ValueError as error:
        return str(error)
    return replace(candidate, **costs(unit, estimate(unit)))


def check_rate(layout: Layout, config: Config, goal: Goal) -> None:
    """Refuse a rate that no search could reach, before it begins."""
    if not config.arithmetic.live:
        raise ValueError(
            f"a core of revision {config.revision} is sized by its lanes; give --lanes, or "
            "leave out --revision"
        )
    framing = Framing(programs.core(layout, config), counted=True)
    most = clock.per_slot(max(framing.words_in, framing.words_out), goal.clock_mhz)
    if goal.interface == "frames" and most < (goal.per_slot or 0):
        raise ValueError(
            f"at {goal.clock_mhz:g} MHz, a word in every cycle carries at most {most:,} of these "
            f"frames in a slot, not {goal.per_slot:,}; give --interface radio, whose bus is wider"
        )
