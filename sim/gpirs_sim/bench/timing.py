"""Time rivals fairly on a machine that does other things too."""

import time
from collections.abc import Callable, Mapping

Jobs = Mapping[str, Callable[[], object]]


def seconds(jobs: Jobs, rounds: int) -> dict[str, list[float]]:
    """Each job's time in each round. Jobs take turns, so that a slow spell falls on all of them."""
    times: dict[str, list[float]] = {name: [] for name in jobs}
    for _ in range(rounds):
        for name, job in jobs.items():
            start = time.perf_counter()
            job()
            times[name].append(time.perf_counter() - start)
    return times


def best_seconds(jobs: Jobs, rounds: int) -> dict[str, float]:
    return {name: min(times) for name, times in seconds(jobs, rounds).items()}
