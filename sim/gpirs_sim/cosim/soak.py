"""The long run: one random design after another, each with its share of problems and its stress."""

import warnings
from collections.abc import Iterator
from itertools import count, islice
from typing import Any, NamedTuple

from joblib import Parallel, delayed

from gpirs.base.errors import GpirsWarning
from gpirs.problem import inputs
from gpirs.problem.config import Config
from gpirs_hw import Core, Radio
from gpirs_sim.cosim import draws
from gpirs_sim.cosim.api import Report, cosimulate


class Trial(NamedTuple):
    seed: int
    title: str
    report: Report


def soak(
    solves: int, first: int, designs: int | None, simulator: str, workers: int, **held: Any
) -> Iterator[Trial]:
    """From the seed `first` on, until so many solves or designs. `workers` changes no result.

    held: options that every design has, as for `draws.design`
    """
    shares = islice(_shares(solves, first, held), designs)
    jobs = (delayed(_trial)(seed, problems, simulator, held) for seed, problems in shares)
    yield from Parallel(workers, return_as="generator", batch_size=1)(jobs)


def _shares(solves: int, first: int, held: dict[str, Any]) -> Iterator[tuple[int, int]]:
    for seed in count(first):
        share = min(draws.share(draws.design(seed, **held)), solves)
        yield seed, share
        if not (solves := solves - share):
            return


def _trial(seed: int, problems: int, simulator: str, held: dict[str, Any]) -> Trial:
    unit = draws.design(seed, **held)
    rows = inputs.taken(unit.layout, unit.config)
    drawn = draws.problems(unit.layout, unit.config.errors, draws.share(unit), seed, rows)
    with warnings.catch_warnings(action="ignore", category=GpirsWarning):  # of the extreme SNRs
        report = cosimulate(unit, **drawn, count=problems, seed=seed, simulator=simulator)
    return Trial(seed, _title(unit), report)


def _title(unit: Core | Radio) -> str:
    layout, config = unit.layout, unit.config
    size = f"{layout.antennas}×{layout.users}, {config.width} bits, {config.errors} errors"
    size += f", rank {layout.rank} of {layout.user_antennas}" * (layout.user_antennas > 1)
    for key in "revision", "common", "utility":
        size += f", {key} {getattr(config, key)}" * (getattr(config, key) != getattr(Config, key))
    if isinstance(unit, Radio):
        return f"{size}, {unit.bus_width}-bit radio, {unit.ways} × {unit.core.description}"
    return f"{size}, {unit.description}"
