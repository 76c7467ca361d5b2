"""Solve a plan's problems on every core, and score each both ways."""

import dataclasses
import time
from collections import deque
from collections.abc import Callable
from functools import cache, partial
from itertools import islice
from typing import NamedTuple

import numpy as np

import gpirs
from gpirs import rates
from gpirs.api import solve_problems
from gpirs.problem.problems import Complex, Problems, Real
from gpirs.reference import wmmse
from gpirs_sim import statistics
from gpirs_sim.reproduce.plan import PAPER, Case, Method, Plan
from gpirs_sim.statistics import Estimate
from gpirs_sim.workers import workers

SCORES = {"bound": "the paper's bound", "achieved": "achieved rate"}
# A job's draws times antennas: a second or a few, so that progress moves and Ctrl-C is prompt.
_JOB_SIZE = 600
# One record per draw. Seconds are NaN unless the method is timed.
_RECORD = np.dtype([(name, np.float64) for name in (*SCORES, "iterations", "seconds")])


class Job(NamedTuple):
    case: Case
    method: Method
    first: int
    stop: int
    seed: int
    config: gpirs.Config


class Results(dict[tuple[Case, Method], np.ndarray]):
    """For each case and method, a record per draw: bound, achieved, iterations and seconds."""

    def mean(self, case: Case, method: Method, score: str) -> Estimate:
        """The mean sum rate over Algorithm 1's draws, also for a method that solved only some."""
        return statistics.extended_mean(self[case, method][score], self[case, PAPER][score])

    def draws(self, case: Case, *methods: Method) -> int:
        """How many draws all these methods solved."""
        return min(len(self.get((case, method), ())) for method in methods)

    def ratio(self, case: Case, method: Method, reference: Method, score: str) -> Estimate:
        """The ratio of mean sum rates on the draws that both solved."""
        count = self.draws(case, method, reference)
        return statistics.ratio(*(self[case, m][score][:count] for m in (method, reference)))


def jobs(plan: Plan, seed: int, config: gpirs.Config) -> list[Job]:
    """The plan in parts, shuffled so that the share done is a fair guide to the time left."""
    parts = []
    for (case, method), count in plan.items():
        if method.common and "common" in config.arithmetic.lacks:
            continue
        size = 1 if method.needs_cvxpy else _JOB_SIZE // case.antennas
        for first in range(0, count, size):
            parts.append(Job(case, method, first, min(first + size, count), seed, config))
    return [parts[index] for index in np.random.default_rng(0).permutation(len(parts))]


def measure(todo: list[Job], processes: int | None, advance: Callable[[], None]) -> Results:
    """Run the jobs. Apart from CPU times, no number depends on how many processes do."""
    results = Results()
    for job in sorted(todo, key=lambda job: job.stop):
        results[job.case, job.method] = np.empty(job.stop, _RECORD)
    with workers(processes) as run:
        for job, records in zip(todo, run(partial(_run, job) for job in todo), strict=True):
            results[job.case, job.method][job.first : job.stop] = records
            advance()
    return results


def precoders(problems: Problems, method: Method, config: gpirs.Config) -> tuple[Complex, Real]:
    """The method's precoders and iteration counts. Only the fixed-point model is configured."""
    if method.name == "plain":
        steps = islice(wmmse.iterates(problems, momentum=False), (method.iterations or 0) + 1)
        ((count, (last, _)),) = deque(enumerate(steps), maxlen=1)
        return last[None], np.array([count], np.float64)
    iterations = method.iterations or config.iterations
    config = dataclasses.replace(config, objective=method.objective, iterations=iterations)
    if method.common:
        config = dataclasses.replace(config, common=method.common)
    result = solve_problems(problems, method.name, config if method.name == "fixed" else None, 1)
    return result.precoders, result.iterations.astype(np.float64)


def _run(job: Job) -> np.ndarray:
    problems = job.case.problems(job.stop, job.seed, job.method.layers)[job.first :]
    each = [problems[index : index + 1] for index in range(len(problems))]
    records = np.full(len(problems), np.nan, _RECORD)
    if job.method.timed:
        warm_up = _warm_up_once if job.method.needs_cvxpy else _warm_up
        warm_up(Case(job.case.antennas, job.case.users, snr_db=0), job.method, job.config)
        solved, counts, records["seconds"] = zip(*(_timed(one, job) for one in each), strict=True)
        f, records["iterations"] = np.concatenate(solved), np.concatenate(counts)
    else:
        f, records["iterations"] = precoders(problems, job.method, job.config)
    records["bound"] = rates.bound(problems, f).sum(axis=1)
    for index, one in enumerate(each):
        # The errors belong to the draw: the same for every method, and none that WMMSE has seen.
        seed = np.random.SeedSequence(job.seed, spawn_key=(job.first + index,))
        records["achieved"][index] = rates.achieved(one, f[index, None], seed=seed).sum()
    return records


def _timed(problem: Problems, job: Job) -> tuple[Complex, Real, float]:
    start = time.process_time()
    return *precoders(problem, job.method, job.config), time.process_time() - start


def _warm_up(case: Case, method: Method, config: gpirs.Config) -> None:
    """Keep imports, compilation and tracing out of the times. Other jobs evict a traced program."""
    precoders(case.problems(1, 0, method.layers), method, config)


_warm_up_once = cache(_warm_up)  # WMMSE takes seconds, and keeps what it has compiled
