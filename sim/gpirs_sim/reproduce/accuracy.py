"""The default fixed-point model against Algorithm 1 and a base station's RZF, on many channels."""

from collections.abc import Callable, Iterator
from dataclasses import asdict, dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from gpirs import Config, channels
from gpirs.api import solve_problems
from gpirs.files import load_channels
from gpirs.problem.problems import Problems
from gpirs_sim.records import Table
from gpirs_sim.reproduce.plan import SNRS_DB, Case
from gpirs_sim.workers import workers

VERSION = 1
VARIANCES = 0.0, 0.001, 0.01
CONFIGS = {
    "full": Config(),
    "white": Config(errors="white"),
    "white, 3 iterations": Config(3, errors="white"),
}
# How each file is read: the keywords of `load_channels`.
FILES: dict[str, dict[str, Any]] = {
    "uma_8x4.npy": {"axes": "batch,batch,user,antenna"},
    "uma_32x8.npy": {"axes": "batch,batch,user,antenna"},
    "uma_64x16.npy": {"axes": "batch,batch,user,antenna"},
    "raytraced_16x16.mat": {"axes": "antenna,user,batch", "conjugate": True, "normalize": True},
}
RAYLEIGH = (4, 4), (8, 8), (4, 8)
ONE_RING = Case(6, 4), Case(12, 8), Case(32, 16), Case(clustered=True)
# Problems times antennas² in a row, which Algorithm 1's time roughly goes with.
QUICK, FULL = 1 << 15, 1 << 18
MOST_DRAWS = 2000


class Row(NamedTuple):
    """Problems of one kind, at any SNR, and the names of the CONFIGS to solve them with."""

    name: str
    errors: str
    problems: Problems
    configs: tuple[str, ...]


@dataclass(frozen=True)
class Cell:
    """Ratios of mean bounds on the same problems, and shares of those problems."""

    channels: str
    errors: str
    config: str
    problems: int
    snr_db: float
    over_paper: float
    over_rzf_equal: float
    near_paper: float  # above 0.9 of Algorithm 1
    saturated: float


def rows(folder: Path | None, effort: int, seed: int) -> Iterator[Row]:
    """Those of the files in `folder`, if one is given, then those of generated channels."""

    def count(antennas: int) -> int:
        return min(effort // antennas**2, MOST_DRAWS)

    for name in FILES if folder else ():
        channel = read(Path(folder or "", name))
        step = -(-len(channel) // count(channel.shape[-1]))
        yield from with_variances(name, channel[::step])
    for antennas, users in RAYLEIGH:
        channel = channels.rayleigh(count(antennas), antennas, users, seed=seed).channel
        yield from with_variances(f"Rayleigh {antennas}×{users}", channel)
    for case in ONE_RING:
        problems = case.problems(count(3 * case.antennas), seed, 1 + case.clustered)
        name = f"One-ring {case.size}" + ", clustered, with groups" * case.clustered
        yield Row(name, f"τp = {case.training:g}", problems, ("full",))


def read(path: Path) -> np.ndarray:
    """One of FILES, as (problems, users, antennas)."""
    channel = load_channels(path, **FILES[path.name]).channel
    return channel.reshape(-1, *channel.shape[-2:])


def with_variances(name: str, channel: np.ndarray) -> Iterator[Row]:
    for variance in VARIANCES:
        yield Row(name, f"{variance:g}", Problems.of(channel, error_var=variance), tuple(CONFIGS))


def cells(row: Row, snr_db: float) -> list[Cell]:
    """One for each of the row's configurations."""
    count = len(row.problems)
    problems = replace(row.problems, noise=np.full(count, 10 ** (snr_db / -10)))
    paper, rzf = (solve_problems(problems, method).sum_rate for method in ("paper", "rzf-equal"))
    found = []
    for name in row.configs:
        ours = solve_problems(problems, "fixed", CONFIGS[name], threads=1)
        ratios = (ours.sum_rate.mean() / other.mean() for other in (paper, rzf))
        shares = np.mean(ours.sum_rate > 0.9 * paper), ours.saturated.mean()
        figures = map(float, (*ratios, *shares))
        found.append(Cell(row.name, row.errors, name, count, snr_db, *figures))
    return found


def measure(todo: list[Row], processes: int | None, advance: Callable[[], None]) -> list[Cell]:
    """Every row at every SNR, with one `advance` for each."""
    found = []
    with workers(processes) as run:
        for some in run(partial(cells, row, snr_db) for row in todo for snr_db in SNRS_DB):
            found += some
            advance()
    return found


def record(found: list[Cell], seed: int) -> dict[str, Any]:
    configs = {name: config.to_dict() for name, config in CONFIGS.items()}
    return {"version": VERSION, "seed": seed, "configs": configs, "cells": list(map(asdict, found))}


def tables(found: list[Cell]) -> list[Table]:
    """One for each configuration. The last three columns are the worst over the SNRs."""
    lines: dict[str, dict[tuple[str, str, str], list[Cell]]] = {}
    for cell in found:
        key = cell.channels, cell.errors, str(cell.problems)
        lines.setdefault(cell.config, {}).setdefault(key, []).append(cell)
    columns = ["channels", "error", "problems", *(f"{snr_db} dB" for snr_db in SNRS_DB)]
    columns += ["over rzf-equal", "above 0.9×", "saturated"]
    return [
        Table(
            columns,
            [[*key, *_texts(line)] for key, line in table.items()],
            f"Mean bound over Algorithm 1's, errors = {config}",
        )
        for config, table in lines.items()
    ]


def _texts(line: list[Cell]) -> list[str]:
    return [
        *(f"{cell.over_paper:.3f}" for cell in line),
        f"{min(cell.over_rzf_equal for cell in line):.3f}",
        f"{min(cell.near_paper for cell in line):.1%}",
        f"{max(cell.saturated for cell in line):.1%}",
    ]
