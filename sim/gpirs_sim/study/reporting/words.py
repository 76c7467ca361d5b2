"""What a study found, in sentences. Nothing here is said that was not measured."""

import math
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from gpirs.base.wording import format_groups
from gpirs.problem.config import Config
from gpirs_sim.statistics import Estimate
from gpirs_sim.study.measuring.tally import CAUSES
from gpirs_sim.study.planning.plan import Plan
from gpirs_sim.study.planning.sources import Scenario
from gpirs_sim.study.reporting.decision import COSTS, Decision, decide
from gpirs_sim.study.reporting.findings import Findings, Lines, Outcome
from gpirs_sim.study.settings import COMPARISONS

MOST_LISTED = 6

_PHRASES = {
    "width": "{} bits",
    "iterations": "{} iterations",
    "series": "series {}",
    "error_series": "error series {}",
    "common_series": "common series {}",
    "log_fraction": "{} fraction bits in logarithms",
    "weight_bits": "{}-bit weights",
    "snr_db": "{:g} dB",
    "training": "τp = {:g}",
    "rounding": "{} rounding",
    "signal": "{}",
}
_SPECIAL = {("training", math.inf): "perfect CSIT", ("iterations", 1): "1 iteration"}
_FEWEST = {
    "width": "fewest bits",
    "iterations": "fewest iterations",
    "series": "shortest series",
    "error_series": "shortest error series",
    "common_series": "shortest common series",
    "log_fraction": "shortest logarithms",
    "weight_bits": "fewest bits on the fronthaul",
}


def phrase(values: Mapping[str, Any]) -> str:
    """{"width": 12, "snr_db": 30} as "12 bits, 30 dB"."""
    return ", ".join(
        _SPECIAL.get((axis, value)) or _PHRASES[axis].format(value)
        for axis, value in values.items()
        if value is not None
    )


def conditions(scenarios: Iterable[Scenario]) -> str:
    """Such as "each of 10, 20 and 30 dB, τp = 4"."""
    parts = []
    for axis, values in zip(Scenario._fields, zip(*scenarios, strict=True), strict=True):
        *others, last = [phrase({axis: value}) for value in sorted(set(values) - {None})] or [""]
        others = [other.removesuffix(" dB") for other in others]
        if len(others) >= MOST_LISTED:
            last = f"each of {len(others) + 1} values from {others[0]} to {last}"
        elif others:
            last = f"each of {', '.join(others)} and {last}"
        parts.append(last)
    return ", ".join(filter(None, parts))


def design(config: Config | None) -> str:
    return phrase({name: getattr(config, name) for name in COSTS[:3]})


def loses(loss: Estimate) -> str:
    """Always as a loss, with its sign."""
    unclear = " (no measurable difference)" * (loss.low <= 0 <= loss.high)
    return f"has a loss of {loss.value:z.2f}% ± {loss.margin:.2f}{unclear}"


def score(plan: Plan) -> str:
    words = ["weighted"] * ("weights" in plan.source.asked) + ["capped"] * _capped(plan)
    how = " and ".join(words * isinstance(plan.judge.utility, str))
    return f"score: {plan.judge}{f', {how}' * bool(how)}"


def _capped(plan: Plan) -> bool:
    return bool(plan.source.asked.keys() & {"max_rate", "user_max_rate"})


def size(plan: Plan) -> str:
    layout = plan.layout
    groups = f" in groups {format_groups(layout.groups)}" if layout.groups else ""
    several = f" with {layout.user_antennas} antennas and up to rank {layout.rank}"
    several *= layout.user_antennas > 1
    return f"{layout.antennas} antennas, {layout.users} users{several}{groups}"


def setting(plan: Plan, every_scenario: bool = False) -> str:
    config, points = plan.study.config, plan.points if every_scenario else [plan.base]
    keys = "errors", "power", "objective", "common", "utility", "parts"
    options = ", ".join(f"{key}: {value}" for key, value in config.to_dict().items() if key in keys)
    name = plan.reference_name
    text = (
        f"{plan.source.description}\n"
        f"{size(plan)}, {conditions(point.scenario for point in points)}; {plan.count:,} problems, "
        f"seed {plan.study.seed}; revision {config.revision}, {options}; {score(plan)}.\n"
        f"A loss is the share of the mean score given up against {name} in floating point, on the "
        f"same problems. ± is a 95% confidence interval; where all of it is below zero, {name} is "
        "beaten."
    )
    if plan.reference in ("paper", "mimo-wmmse"):
        text += f" {name} ignores the cap, which flatters the others." * _capped(plan)
        if config.power == "antenna":
            text += f" {name} is only scaled down to its hottest antenna, which flatters the core."
        if config.utility != "sum":
            text += f" {name} maximises the sum rate, not this utility."
    if plan.reference == "mimo-wmmse" and config.common != "none":
        text += f" {name} sends no common stream."
    return text


def conclusions(found: Findings) -> list[str]:
    """The decision comes first. In a study of signals alone, that is what each of them needs."""
    sweeps, budget = found.sweeps(), found.plan.study.max_loss
    if decision := decide(found):
        first = _decision(decision, budget)
        others = [s for s in sweeps if s.axis != decision.axis or s.across or s.fixed]
    else:
        first = [about(s, budget) for s in sweeps if "signal" in (*s.across, *s.fixed)]
        others = [s for s in sweeps if "signal" not in (*s.across, *s.fixed)]
    rest = *_sweeps(others, budget), *_comparisons(found), _saturation(found.base)
    return [*first, _base(found), *_risks(found), *rest]


def about(sweep: Lines, budget: float) -> str:
    """One sweep in one sentence."""
    where = f" ({phrase(sweep.fixed)})" * bool(sweep.fixed)
    if sweep.axis not in COSTS:
        every = [
            ({sweep.axis: x} | at, outcome.loss)
            for at, outcomes in sweep.lines
            for x, outcome in zip(sweep.values, outcomes, strict=True)
        ]
        at, loss = max(every, key=lambda pair: pair[1].value)
        names = ", ".join(phrase({sweep.axis: value}) for value in sweep.values)
        return f"Of {names}{where}, the worst is {phrase(at)}: it {loses(loss)}."

    lead = "A"
    if "signal" in (*sweep.across, *sweep.fixed):
        lead = "With one signal narrowed at a time, a"
    return f"{lead} loss within {budget:g}%{where} takes {_needs(sweep, budget)}."


def _needs(sweep: Lines, budget: float) -> str:
    """What each line needs, the most demanding first."""
    needs: dict[float, list[str]] = {}
    for at, outcomes in sweep.lines:
        needs.setdefault(_least(sweep.values, outcomes, budget), []).append(phrase(at))
    parts = []
    for least, names in sorted(needs.items(), reverse=True):
        amount = phrase({sweep.axis: min(least, sweep.values[-1])})
        if least == math.inf:
            amount = f"more than {amount}"
        elif least == sweep.values[0]:
            amount += " or less"
        listed = (" / " if len(sweep.across) > 1 else ", ").join(names)
        if len(names) > MOST_LISTED:
            listed = f"{len(names)} {'signals' if sweep.across == ('signal',) else 'cases'}"
        parts.append(f"{amount} for {listed}" if listed else amount)
    return "; ".join(parts)


def _least(values: tuple[Any, ...], outcomes: list[Outcome], budget: float) -> float:
    """The least value whose whole confidence interval is within the budget."""
    within = (x for x, outcome in zip(values, outcomes, strict=True) if outcome.loss.high <= budget)
    return next(within, math.inf)


def _decision(decision: Decision, budget: float) -> list[str]:
    within = f"within a loss of {budget:g}% at {conditions(decision.losses)}"
    headline = f"Nothing that was tried stays {within}. Nearest: {phrase(decision.design)}."
    if decision.met:
        headline = f"{phrase(decision.design)}: the {_FEWEST[decision.axis]} {within}."
    at, loss = max(decision.losses.items(), key=lambda pair: pair[1].high)
    worst = f"At its worst ({conditions([at])}) that" if len(decision.losses) > 1 else "That"
    less = " Less was not tried, and may do." * (decision.met and decision.least)
    return [headline[0].upper() + headline[1:], f"{worst} {loses(loss)}.{less}"]


def _base(found: Findings) -> str:
    base, plan = found.base, found.plan
    causes = ", ".join(f"{CAUSES[name]} {loss.value:z.2f}%" for name, loss in base.causes.items())
    within = "within" if base.loss.high <= plan.study.max_loss else "not within"
    return (
        f"With {design(plan.base.config)}, at {conditions([plan.base.scenario])}, fixed point "
        f"{loses(base.loss)} against {plan.reference_name} ({score(plan)}), which is {within} "
        f"the budget. Loss by cause: {causes}."
    )


def _risks(found: Findings) -> list[str]:
    base, floors = found.base, "min_rate" in found.plan.source.asked
    return risks(base.edge, base.excess[1], base.unmet if floors else None)


def risks(edge: float, excess: float, missed: float | None) -> list[str]:
    """What a mean hides, in one line: the hard problems, too high a report, and missed floors."""
    parts = []
    if not math.isnan(edge):
        parts.append(f"At the 5th percentile of problems the loss is {edge:z.2f}%.")
    if not math.isnan(excess):
        parts.append(f"No unflagged rate is reported more than {excess:z.3f} bit too high.")
    if missed is not None:
        parts.append(f"{missed:.3g}% of the problems leave a user below its floor.")
    return [" ".join(parts)] if parts else []


def _sweeps(sweeps: list[Lines], budget: float) -> Iterator[str]:
    """The sweeps of one cost alone share a sentence."""
    alone = [s for s in sweeps if s.axis in COSTS and not s.across and not s.fixed]
    if len(alone) > 1:
        needs = "; or ".join(_needs(sweep, budget) for sweep in alone)
        yield f"Changing one thing at a time, a loss within {budget:g}% takes {needs}."
        sweeps = [sweep for sweep in sweeps if sweep not in alone]
    yield from (about(sweep, budget) for sweep in sweeps)


def _comparisons(found: Findings) -> Iterator[str]:
    if methods := found.plan.study.compare:
        each = (f"{COMPARISONS[method]} {loses(found.compared(method).loss)}" for method in methods)
        yield f"In floating point, {'; '.join(each)}."
    if "no-common" in methods and (gain := found.compared("no-common").common_gain):
        yield f"Like for like, the common stream gains {gain.value:z.2f}% ± {gain.margin:.2f}."


def _saturation(base: Outcome) -> str:
    clipped = sorted((s for s in base.signals if s["saturations"]), key=lambda s: -s["saturations"])
    if not base.saturated:
        return "No signal saturates at the base point."
    names = ", ".join(signal["signal"] for signal in clipped[:MOST_LISTED])
    return f"{base.saturated:.3g}% of the problems saturate a signal at the base point" + (
        f": {names}." if names else "."
    )
