"""Run a study part by part, keeping a checkpoint."""

import time
import warnings
from collections.abc import Callable
from contextlib import AbstractContextManager, ExitStack, nullcontext
from dataclasses import replace
from functools import partial
from pathlib import Path

from gpirs.base import atomic
from gpirs.base.errors import GpirsWarning, import_extra
from gpirs.base.wording import count
from gpirs.problem.config import Config
from gpirs_sim import folders
from gpirs_sim import workers as pools
from gpirs_sim.study.measuring import hardware
from gpirs_sim.study.measuring.measure import measure
from gpirs_sim.study.measuring.tally import Tally, begun_as
from gpirs_sim.study.planning.plan import Plan
from gpirs_sim.study.reporting.findings import Findings
from gpirs_sim.study.results import FILES, Results
from gpirs_sim.study.settings import Study, checked_study

# From a description and a number of steps, if known, to a context that yields `advance(steps=1)`.
Progress = Callable[[str, int | None], AbstractContextManager[Callable[..., None]]]

CHECKPOINT = "checkpoint.npz"
SECONDS_BETWEEN_CHECKPOINTS = 2.0


def silent(description: str, total: int | None) -> AbstractContextManager[Callable[..., None]]:
    return nullcontext(lambda steps=1: None)


def run(
    study: Study,
    out: atomic.StrPath | None = None,
    *,
    resume: bool = True,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress = silent,
) -> Results:
    """Measure every point of `study`.

    out:       a folder for the results. Until they are there it holds a checkpoint, from which
               the same call carries on, with the revision that it began with; `resume=False`
               starts afresh. While it runs, any other run on that folder is refused.
    workers:   processes; by default one per core
    scheduler: the address of a Dask scheduler, to run on its workers instead

    No number depends on the workers, or on where a run was broken off.
    """
    checked_study(study)
    if "wmmse" in study.compare:
        import_extra("cvxpy", "wmmse")
    with ExitStack() as held:
        checkpoint = None if out is None else Path(out) / CHECKPOINT
        if out is not None:
            held.enter_context(atomic.guarding(*getattr(study.channels, "files", ())))
            held.enter_context(folders.claimed(out, (*FILES, CHECKPOINT)))
        if checkpoint is not None and resume and checkpoint.exists():
            tally = _resumed(study, checkpoint)
        else:
            tally = Tally(Plan(study))
        tally.plan.warn_of_range()

        with pools.workers(workers, scheduler) as results_of:
            _finish(tally, results_of, checkpoint, progress)
            costs = _costs(tally.plan, results_of, progress)
        results = Results(Findings.of(tally, costs))
        if checkpoint is not None:
            results.save(checkpoint.parent)
            checkpoint.unlink(missing_ok=True)
    return results


def _resumed(study: Study, checkpoint: Path) -> Tally:
    then = begun_as(checkpoint)
    asked, begun = study.config.revision, then.config.revision
    study = then.config.arithmetic.code(__package__).resumed(study, then)
    try:
        plan = Plan(replace(study, config=replace(study.config, revision=begun)))
    except ValueError:  # settings which that revision lacks: `restore` names the difference
        plan = Plan(study)
    tally = Tally(plan)
    tally.restore(checkpoint)
    if asked != begun:
        warnings.warn(
            f"the study in {checkpoint.parent} began with revision {begun}, and carries on with "
            f"it. For revision {asked} give --restart, or another --out",
            GpirsWarning,
            stacklevel=3,
        )
    return tally


def _finish(
    tally: Tally, results_of: pools.Map, checkpoint: Path | None, progress: Progress
) -> None:
    plan = tally.plan
    arriving = results_of(
        partial(measure, part, stage, plan.judge)
        for part in plan.parts(tally.done, plan.count)
        for stage in plan.stages
    )
    parts = -(-(plan.count - tally.done) // plan.part_size)
    title = f"Studying {count(len(plan.points), 'point')} on {plan.count:,} problems"
    if tally.done:
        title += f", resuming after {tally.done:,}"
    saved = -SECONDS_BETWEEN_CHECKPOINTS
    with progress(title, parts * len(plan.stages)) as advance:
        for _ in range(parts):
            measured = {}
            for stage in plan.stages:
                measured[stage] = next(arriving)
                advance()
            tally.add(measured)
            if checkpoint is not None and time.monotonic() - saved >= SECONDS_BETWEEN_CHECKPOINTS:
                tally.save(checkpoint)
                saved = time.monotonic()


def _costs(plan: Plan, results_of: pools.Map, progress: Progress) -> dict[Config, hardware.Cost]:
    """Of the designs to choose between. Narrowing one signal alone saves next to nothing."""
    base, costs = plan.base, dict[Config, hardware.Cost]()
    designs = {
        point.config: None
        for point in plan.points
        if point.method == "fixed"
        and point.config
        and point.value("widths") == base.value("widths")
    }
    if len(designs) > 1:
        groups = hardware.by_machine(list(designs))
        with progress(f"Costing {len(designs)} designs", len(groups)) as advance:
            for found in results_of(partial(hardware.costs, plan.layout, each) for each in groups):
                costs |= found
                advance()
    return costs
