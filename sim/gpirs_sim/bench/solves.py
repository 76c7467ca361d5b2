"""Whole calls of `gpirs.solve`, with their checks, conversions and float64 rates."""

import sys
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

import gpirs
from gpirs.api import cores
from gpirs.base.errors import MissingToolError
from gpirs_hw.base import tools
from gpirs_sim.bench.timing import best_seconds, seconds

SNR_DB = 30
# (antennas, users): problems for the model, and the first how many of them for `paper`, which gets
# no faster with more
BATCHES = {(6, 4): (32768, 1024), (12, 8): (4096, 128), (32, 16): (256, 4)}
# Antennas and users; problems for the model, its twin and revision 1. All fill whole tiles.
WHITE_SIZE, WHITE_BATCHES = (64, 16), (2048, 64)
WHITE_VARIANCE = 0.01
WMMSE_PROBLEMS = 2
FAIR_BATCHES = 4096, 4  # for the model, and for SLSQP
START_TIMEOUT = 600  # seconds

_Cases = dict[str, tuple[int, dict[str, Any]]]  # how many problems, and keywords for `solve`


def rates(antennas: int, users: int, rounds: int, seed: int) -> dict[str, list[float]]:
    """Solves per second in each round. `fixed_two_threads` is missing on a single core."""
    count, few = BATCHES[antennas, users]
    cases: _Cases = {
        "fixed": (count, {}),
        "float": (count, {"method": "float"}),
        "paper": (few, {"method": "paper"}),
        "revision_1": (count, {"config": gpirs.Config(revision=1)}),
    }
    if cores() > 1:
        cases["fixed_two_threads"] = count, {"threads": 2}
    channel, error_cov = gpirs.channels.one_ring(count, antennas, users, seed=seed)
    return _race(cases, rounds, channel=channel, error_cov=error_cov)


def white_rates(rounds: int, seed: int) -> dict[str, list[float]]:
    """The same for white errors on a large array, which revision 1 takes as covariances."""
    (antennas, users), (count, few) = WHITE_SIZE, WHITE_BATCHES
    cases: _Cases = {
        "white": (count, {"config": gpirs.Config(errors="white")}),
        "float": (count // 4, {"config": gpirs.Config(errors="white"), "method": "float"}),
        "revision_1": (few, {"config": gpirs.Config(revision=1)}),
    }
    channel = gpirs.channels.rayleigh(count, antennas, users, seed=seed).channel
    return _race(cases, rounds, channel=channel, error_var=np.full((count, users), WHITE_VARIANCE))


def fair_rates(rounds: int, seed: int) -> dict[str, list[float]]:
    """The same for the least user's rate at 6×4, beside its reference."""
    (count, few), config = FAIR_BATCHES, gpirs.Config(utility="fair")
    cases: _Cases = {
        "fixed": (count, {"config": config}),
        "slsqp": (few, {"config": config, "method": "slsqp"}),
    }
    channel, error_cov = gpirs.channels.one_ring(count, seed=seed)
    return _race(cases, rounds, channel=channel, error_cov=error_cov)


def _race(cases: _Cases, rounds: int, **problems: Any) -> dict[str, list[float]]:
    def job(count: int, options: dict[str, Any]) -> Callable[[], object]:
        first = {name: array[:count] for name, array in problems.items()}
        keywords: dict[str, Any] = first | {"threads": 1} | options
        return partial(gpirs.solve, snr_db=SNR_DB, **keywords)

    for _, options in cases.values():
        job(1, options)()  # traces and compiles
    times = seconds({name: job(*case) for name, case in cases.items()}, rounds)
    return {name: [cases[name][0] / time for time in times[name]] for name in times}


def single_seconds(rounds: int, seed: int) -> dict[str, float]:
    """The mean time of a call with one 6×4 problem."""
    problems = list(zip(*gpirs.channels.one_ring(16, seed=seed), strict=True))

    def one_by_one(method: str) -> None:
        for channel, error_cov in problems:
            gpirs.solve(channel, SNR_DB, error_cov, method=method)

    jobs = {method: partial(one_by_one, method) for method in ("fixed", "paper")}
    return {name: time / len(problems) for name, time in best_seconds(jobs, rounds).items()}


def wmmse_rate(seed: int) -> float | None:
    """Solves per second at 6×4, or None without CVXPY."""
    channel, error_cov = gpirs.channels.one_ring(WMMSE_PROBLEMS, seed=seed)
    try:
        gpirs.solve(channel[0], 0, method="wmmse")  # imports CVXPY and compiles its problem
    except MissingToolError:
        return None
    job = partial(gpirs.solve, channel, SNR_DB, error_cov, method="wmmse")
    return WMMSE_PROBLEMS / best_seconds({"wmmse": job}, 1)["wmmse"]


def start_seconds() -> float:
    """From starting a second process to its first 6×4 precoder, with the compile cache filled."""
    script = "import gpirs, numpy; gpirs.solve(numpy.eye(4, 6))"
    job = partial(tools.run, [sys.executable, "-c", script], Path.cwd(), START_TIMEOUT)
    return best_seconds({"start": job}, 2)["start"]
