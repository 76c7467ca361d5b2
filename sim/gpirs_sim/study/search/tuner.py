"""Search for the cheapest configuration within a loss budget, and confirm it on fresh problems."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from gpirs.base.limits import check_count
from gpirs.problem.config import Config, check_choice
from gpirs.problem.problems import Real
from gpirs_hw.budget.clock import check_clock
from gpirs_hw.budget.estimate import estimate
from gpirs_hw.units import MAX_PER_SLOT
from gpirs_sim import workers as pools
from gpirs_sim.statistics import Estimate, PairedSums
from gpirs_sim.study.measuring.hardware import core_of
from gpirs_sim.study.measuring.measure import Measured, ladder, measure
from gpirs_sim.study.measuring.tally import edge_loss, loss
from gpirs_sim.study.planning.plan import OPTIONS, Plan, Point
from gpirs_sim.study.planning.sources import Part, Scenario
from gpirs_sim.study.runner import Progress, silent
from gpirs_sim.study.scores import Judge
from gpirs_sim.study.search import costs
from gpirs_sim.study.search.goal import COSTS, DEFAULT_MHZ, Candidate, Goal, front, uses
from gpirs_sim.study.search.tuning import Tuning
from gpirs_sim.study.settings import Study, checked_study

ITERATIONS = [1, 2, 3, 4, 5, 6, 7, 8, 10, 12, 16, 24, 32]
RUNGS = 4  # counts of iterations that are tried at a time
PATIENCE = 4  # a design is given up when its last rungs closed less than 1/4 of what is left
FIRST_WIDTHS = 8, 9, 10, 11, 12, 13, 14, 16, 18
STEPPED = "width", "series", "error_series", "common_series", "log_fraction"
KEPT = "rounding", *OPTIONS
OTHER_LANES = 1, 2, 3, 4, 6, 12, 24
MOST_ROUNDS = 12
MOST_CONFIRMATIONS = 5  # each further try makes the fresh problems a little less fresh
MAX_COUNT = 100_000  # the reference's scores are kept, and every candidate solves every problem

Rates = dict[Scenario, Real]
_Parts = dict[Scenario, list[Measured]]


def tune(
    study: Study,
    *,
    snr_db: Sequence[float] | None = None,
    cheapest: str | None = None,
    max_cycles: int | None = None,
    lanes: int | None = None,
    per_slot: int | None = None,
    clock_mhz: float = DEFAULT_MHZ,
    interface: str = "frames",
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress = silent,
) -> Tuning:
    """The cheapest configuration found whose mean loss is within `study.max_loss` percent.

    It searches on `study.count` problems and confirms on as many others. Of the study's
    configuration it keeps the fields in KEPT; sweeps and comparisons play no part.

    snr_db:     the SNRs at each of which the budget must hold; by default the study's one
    cheapest:   "product" of area and cycles, which is the default, or "area" or "cycles" alone
    max_cycles: the longest latency to accept
    lanes:      of the core whose cycles and area count
    per_slot:   in place of `cheapest` and `lanes`, find the least area that sustains this many
                problems in every 500 µs, at `clock_mhz` and through `interface`
    """
    plan = _plan(study, snr_db)
    cheapest = cheapest or ("product" if per_slot is None else "area")
    snrs = tuple(sorted(point.scenario.snr_db for point in plan.points))
    goal = Goal(study.max_loss, cheapest, max_cycles, snrs, per_slot, clock_mhz, interface)
    _check(plan, goal, lanes)
    plan.warn_of_range()
    with pools.workers(workers, scheduler) as results_of:
        search = _Search(plan, lanes, results_of, progress)
        if per_slot is None:
            ranked = search.settle(search.descend(goal), goal)
            chosen, tries = search.confirm(ranked, goal)
            return Tuning(plan, goal, chosen, tries, ranked, search.by_lanes(chosen))
        ranked = search.descend(goal._replace(max_cycles=None))  # latency comes with the size
        sized, refusal = search.size(ranked, goal)
        chosen, tries = search.confirm(sized or ranked[:1], goal)
    others = [each for each in ranked if each.config not in [c.config for c in sized]]
    return Tuning(plan, goal, chosen, tries, sized + others, [], sized, refusal)


def _plan(study: Study, snr_db: Sequence[float] | None) -> Plan:
    """Its points are the base point at each SNR."""
    study = replace(checked_study(study), sweeps=(), compare=())
    if snr_db is not None:
        study = replace(study, sweeps=[{"snr_db": snr_db}])
        study = replace(study, snr_db=(study.sweeps or ())[0]["snr_db"][-1])
    whole = Plan(study, sets=2)
    count = study.count or min(whole.count // 2 if whole.available else 2 * whole.count, MAX_COUNT)
    check_count("count", count, MAX_COUNT)
    config = Config(**{name: getattr(whole.study.config, name) for name in KEPT})
    return Plan(replace(study, count=count, config=config))


def _check(plan: Plan, goal: Goal, lanes: int | None) -> None:
    check_choice("cost", goal.cheapest, COSTS)
    check_choice("interface", goal.interface, ("frames", "radio"))
    check_clock(goal.clock_mhz)
    if goal.max_cycles is not None:
        check_count("max_cycles", goal.max_cycles, 10**12)
    if goal.per_slot is not None:
        check_count("per_slot", goal.per_slot, MAX_PER_SLOT)
        if lanes is not None:
            raise ValueError("--per-slot chooses the lanes; give either it or --lanes")
        if goal.cheapest != "area":
            raise ValueError("--per-slot finds the least area; give either it or --cheapest")
        costs.check_rate(plan.layout, plan.study.config, goal)
    elif goal.interface != "frames":
        raise ValueError("the interface matters only to a rate; give --per-slot too")
    core_of(plan.layout, plan.study.config, lanes)  # refuses bad lanes, and too large a core


@dataclass
class _Search:
    plan: Plan
    lanes: int | None
    results_of: pools.Map
    progress: Progress

    def descend(self, goal: Goal) -> list[Candidate]:
        """A grid of widths and series, then the best one's neighbours until none is better."""
        parts = list(self.plan.parts(0, self.plan.count))
        base, judge = self.plan.base, self.plan.judge
        title = f"Solving with {self.plan.reference_name}"
        paper = _scores(self._measured(title, parts, base.stages[0]))
        evaluate = partial(_candidates, parts, paper, base, judge, self.lanes, goal.max_loss)
        tried: dict[Config, list[Candidate]] = {}

        def attempt(title: str, designs: list[Config]) -> None:
            if designs := [design for design in designs if design not in tried]:
                with self.progress(title, len(designs)) as advance:
                    arriving = self.results_of(partial(evaluate, design) for design in designs)
                    for design, candidates in zip(designs, arriving, strict=True):
                        tried[design] = candidates
                        advance()

        def rank(design: Config) -> tuple[float, ...]:
            return min(map(goal.rank, tried[design]), default=(2,))

        attempt("Searching, round 1", list(self._grid()))
        if not any(tried.values()):
            raise ValueError("no core can be built at this size; use fewer antennas or users")
        for turn in range(2, MOST_ROUNDS + 1):
            best = min(tried, key=rank)
            steps = list(_steps(best))
            attempt(f"Searching, round {turn}", [replace(best, **step) for step in steps])
            if not (better := [s for s in steps if rank(replace(best, **s)) < rank(best)]):
                break
            together = {name: value for step in reversed(better) for name, value in step.items()}
            attempt(f"Joining the steps of round {turn}", [replace(best, **together)])
        return sorted((each for found in tried.values() for each in found), key=goal.rank)

    def settle(self, ranked: list[Candidate], goal: Goal) -> list[Candidate]:
        """Give the first few the costs of their own cores, and rank again until those stay first.

        The search costs every count of iterations on one core, whose plan may differ a little.
        """
        own: dict[Config, Candidate] = {}
        with self.progress("Costing the best", None):
            while rough := [c for c in ranked[:MOST_CONFIRMATIONS] if c.config not in own]:
                jobs = (partial(costs.with_lanes, self.plan.layout, c, self.lanes) for c in rough)
                own |= {each.config: each for each in self.results_of(jobs)}
                ranked = sorted((own.get(each.config, each) for each in ranked), key=goal.rank)
        return ranked

    def size(self, ranked: list[Candidate], goal: Goal) -> tuple[list[Candidate], str]:
        """The likeliest few on cores for the rate, and if there is no such core, the reason.

        Sizing plans many geometries, so the search ranks by the usual core alone. Those that are
        smaller there than every faster one come first.
        """
        within = [each for each in ranked if each.loss.high <= goal.max_loss]
        best = front(within, lambda each: each.area.share)
        few = sorted(within, key=lambda each: each not in best)[:MOST_CONFIRMATIONS] or ranked[:1]
        jobs, done = (partial(costs.sustaining, self.plan.layout, goal, each) for each in few), []
        with self.progress(f"Sizing cores for {goal.per_slot} a slot", len(few)) as advance:
            for each in self.results_of(jobs):
                done.append(each)
                advance()
        sized = sorted((each for each in done if isinstance(each, Candidate)), key=goal.rank)
        return sized, "" if sized else str(done[0])

    def confirm(self, ranked: list[Candidate], goal: Goal) -> tuple[Candidate, int]:
        """The first candidate to hold on fresh problems, or the nearest, and the tries made."""
        parts = list(self.plan.parts(self.plan.count, 2 * self.plan.count))
        paper = _scores(self._measured("Solving fresh problems", parts, self.plan.base.stages[0]))
        tried = []
        for candidate in [c for c in ranked if goal.promises(c)][:MOST_CONFIRMATIONS] or ranked[:1]:
            point = self.plan.base._replace(config=candidate.config)
            tried.append(_confirmed(candidate, self._measured("Confirming", parts, point), paper))
            if goal.met_by(tried[-1]):
                return tried[-1], len(tried)
        return min(tried, key=lambda candidate: candidate.fresh_loss or ()), len(tried)

    def by_lanes(self, chosen: Candidate) -> list[Candidate]:
        counts = sorted({chosen.lanes, *(n for n in OTHER_LANES if n <= 4 * chosen.lanes)})
        jobs = (partial(costs.with_lanes, self.plan.layout, chosen, n) for n in counts)
        with self.progress("Costing other lanes", None):
            return list({each.lanes: each for each in self.results_of(jobs)}.values())

    def _grid(self) -> Iterator[Config]:
        for width in FIRST_WIDTHS:
            design = replace(self.plan.study.config, width=width, iterations=ITERATIONS[-1])
            design = design.resolved(self.plan.layout)
            usual = design.bounds(self.plan.layout)[1]
            yield from (replace(design, series=series) for series in range(usual - 2, usual + 1))

    def _measured(self, title: str, parts: list[Part], point: Point) -> _Parts:
        """At each SNR."""
        found: _Parts = {at: [] for at in sorted(each.scenario for each in self.plan.points)}
        jobs = [(part, point._replace(scenario=scenario)) for scenario in found for part in parts]
        arriving = self.results_of(partial(measure, *job, self.plan.judge) for job in jobs)
        with self.progress(title, len(jobs)) as advance:
            for (_, at), done in zip(jobs, arriving, strict=True):
                found[at.scenario].append(done)
                advance()
        return found


def _scores(found: _Parts) -> Rates:
    return {at: np.concatenate([each.rates for each in parts]) for at, parts in found.items()}


def _confirmed(candidate: Candidate, found: _Parts, paper: Rates) -> Candidate:
    scores = _scores(found)
    losses = _losses(scores, paper)
    excess = np.concatenate([[np.nan], *(p.excess for parts in found.values() for p in parts)])  # type: ignore[arg-type]
    return replace(
        candidate,
        fresh_loss=max(losses.values()),
        fresh_losses=losses,
        edge=float(np.fmax.reduce([edge_loss(scores[at], paper[at]) for at in paper])),
        excess=float(np.fmax.reduce(excess)),
        unmet=max(100 * sum(each.unmet for each in found[at]) / len(paper[at]) for at in paper),
    )


def _steps(design: Config) -> Iterator[dict[str, Any]]:
    """One more or one less of each thing that the design makes use of."""
    for name in (name for name in STEPPED if uses(design, name)):
        for value in getattr(design, name) - 1, getattr(design, name) + 1:
            try:
                replace(design, **{name: value})
            except ValueError:  # past the end of its range
                continue
            yield {name: value}


def _losses(rates: Rates, paper: Rates) -> dict[float, Estimate]:
    return {at.snr_db: loss(PairedSums.of(rates[at], paper[at])) for at in paper}


def _candidates(
    parts: list[Part],
    paper: Rates,
    base: Point,
    score: Judge,
    lanes: int | None,
    budget: float,
    design: Config,
) -> list[Candidate]:
    """One design at rising counts of iterations, until it meets the budget or cannot."""
    try:
        core = core_of(parts[0].layout, design, lanes)
    except ValueError:  # too few bits for this size, or too many for its sums
        return []
    area, found, before = estimate(core), [], np.inf
    for start in range(0, len(ITERATIONS), RUNGS):
        counts = ITERATIONS[start : start + RUNGS]
        rates = {
            at: np.hstack(
                [ladder(p, base._replace(scenario=at, config=design), score, counts) for p in parts]
            )
            for at in paper
        }
        for rung, count in enumerate(counts):
            losses = _losses({at: rates[at][rung] for at in paper}, paper)
            worst = max(losses.values(), key=lambda each: each.high)
            config = replace(core.config, iterations=count)
            found.append(Candidate(config, worst, losses=losses, **costs.costs(core, area, count)))
        if worst.high <= budget or PATIENCE * (before - worst.high) < worst.high - max(budget, 0):
            break
        before = worst.high
    return found
