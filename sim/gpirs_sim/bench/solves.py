"""Whole calls of `gpirs.solve`, with their checks, conversions and float64 rates."""

import subprocess
import sys
from functools import partial

import gpirs
from gpirs.api import cores
from gpirs.errors import MissingToolError
from gpirs_sim.bench.timing import best_seconds, seconds

SNR_DB = 30
# (antennas, users): problems for the model, and the first how many of them for `paper`, which gets
# no faster with more
BATCHES = {(6, 4): (32768, 1024), (12, 8): (4096, 128), (32, 16): (256, 4)}
WMMSE_PROBLEMS = 2


def rates(antennas: int, users: int, rounds: int, seed: int) -> dict[str, list[float]]:
    """Solves per second in each round. `fixed_two_threads` is missing on a single core."""
    count, few = BATCHES[antennas, users]
    channel, error_cov = gpirs.channels.one_ring(count, antennas, users, seed=seed)
    cases = {"fixed": (count, "fixed", 1), "float": (count, "float", 1), "paper": (few, "paper", 1)}
    if cores() > 1:
        cases["fixed_two_threads"] = count, "fixed", 2
    jobs = {}
    for name, (n, method, threads) in cases.items():
        solve = partial(gpirs.solve, snr_db=SNR_DB, method=method, threads=threads)
        solve(channel[:1], error_cov=error_cov[:1])  # traces and compiles
        jobs[name] = partial(solve, channel[:n], error_cov=error_cov[:n])
    times = seconds(jobs, rounds)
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
    job = partial(subprocess.run, [sys.executable, "-c", script], check=True)
    return best_seconds({"start": job}, 2)["start"]
