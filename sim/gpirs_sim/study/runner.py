"""Run a study part by part, keeping a checkpoint."""

import time
import warnings
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from dataclasses import replace
from functools import partial
from pathlib import Path

from gpirs.base import atomic
from gpirs.base.errors import GpirsWarning, import_extra
from gpirs.base.wording import count
from gpirs_sim import workers as pools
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
               starts afresh.
    workers:   processes; by default one per core
    scheduler: the address of a Dask scheduler, to run on its workers instead

    No number depends on the workers, or on where a run was broken off.
    """
    checked_study(study)
    if "wmmse" in study.compare:
        import_extra("cvxpy", "wmmse")
    checkpoint = None if out is None else Path(out) / CHECKPOINT
    if checkpoint is not None:
        with atomic.guarding(*getattr(study.channels, "files", ())):
            for name in (*FILES, CHECKPOINT):
                atomic.check_writable(checkpoint.with_name(name))
    if checkpoint is not None and resume and checkpoint.exists():
        tally = _resumed(study, checkpoint)
    else:
        tally = Tally(Plan(study))
    tally.plan.warn_of_range()

    with pools.workers(workers, scheduler) as results_of:
        _finish(tally, results_of, checkpoint, progress)
    results = Results(Findings.of(tally))
    if checkpoint is not None:
        results.save(checkpoint.parent)
        checkpoint.unlink(missing_ok=True)
    return results


def _resumed(study: Study, checkpoint: Path) -> Tally:
    then = begun_as(checkpoint)
    asked, begun = study.config.revision, then.config.revision
    if begun == 1:  # the first release put the base point on whichever value was typed last
        study = study.at({axis: then.value(axis) for axis in _swept(study) & _swept(then)})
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


def _swept(study: Study) -> set[str]:
    """The axes along which the base point's own settings vary."""
    return {
        axis
        for sweep in study.sweeps or ()
        for axis, values in sweep.items()
        if len(values) > 1 and not ("signal" in sweep and axis in ("signal", "width"))
    }


def _finish(
    tally: Tally, results_of: pools.Map, checkpoint: Path | None, progress: Progress
) -> None:
    plan = tally.plan
    arriving = results_of(
        partial(measure, part, stage, plan.score)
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
