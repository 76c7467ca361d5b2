"""When each task of a section starts.

A task need not wait for a whole array, only for each element by the time that it reads it. Each
takes the earliest cycle at which its track, the writer and the logarithms' write port are free.
Those that can start soon, or have long chains behind them, choose first.
"""

from collections import defaultdict
from heapq import heappop, heappush
from operator import add
from typing import NamedTuple

import numpy as np

from gpirs.arrays.views import Buffer, Kind
from gpirs_hw.assembler.sections import Job
from gpirs_hw.assembler.tasks import Access, Storage, Task, is_constant

Distances = dict[int, int]  # from an earlier task's number to the least cycles between their starts

# How many cycles later a task may start and still go first, for each cycle of the chain behind it.
# No one weight suits every section, so each is tried.
WEIGHTS = 0.001, 0.02, 0.05, 0.1, 0.2, 0.5, 1, 4


class Section(NamedTuple):
    jobs: list[tuple[int, Job]]  # with their starts, in that order
    cycles: int  # until the next section may begin


def schedule(jobs: list[Job]) -> Section:
    tasks, before = [job.task for job in jobs], _dependences(jobs)
    ends = [task.end for task in tasks]
    chains = list(ends)
    for n in reversed(range(len(tasks))):
        for earlier, distance in before[n].items():
            chains[earlier] = max(chains[earlier], max(distance, 0) + chains[n])

    needs = [_resources(task) for task in tasks]
    trials = (_place(before, needs, [weight * chain for chain in chains]) for weight in WEIGHTS)
    lengths = ((starts, max(map(add, starts, ends))) for starts in trials)
    starts, cycles = min(lengths, key=lambda trial: trial[1])
    return Section(sorted(zip(starts, jobs, strict=True), key=lambda pair: pair[0]), cycles)


def _place(before: list[Distances], needs: list[dict[str, int]], leads: list[float]) -> list[int]:
    """Of the tasks that wait for no other, the one whose start less its lead is least goes next."""
    after: list[list[int]] = [[] for _ in before]
    for n, distances in enumerate(before):
        for earlier in distances:
            after[earlier].append(n)
    starts, waiting = [0] * len(before), [len(distances) for distances in before]
    ready = sorted((-leads[n], n) for n, count in enumerate(waiting) if not count)
    taken = defaultdict[str, int](int)
    while ready:
        _, n = heappop(ready)
        hoped = starts[n]
        while delay := max(_delay(taken[x] >> starts[n], mask) for x, mask in needs[n].items()):
            starts[n] += delay
        if starts[n] > hoped:  # another may now come first
            heappush(ready, (starts[n] - leads[n], n))
            continue
        for name, mask in needs[n].items():
            taken[name] |= mask << starts[n]
        for later in after[n]:
            starts[later] = max(starts[later], starts[n] + before[later][n])
            waiting[later] -= 1
            if not waiting[later]:
                heappush(ready, (starts[later] - leads[later], later))
    return starts


def _delay(taken: int, mask: int) -> int:
    """Cycles to wait before trying again, or 0 if the mask fits. A bit stands for a cycle."""
    clash = taken & mask
    if not clash:
        return 0
    lowest = mask & -mask
    is_run = not (mask + lowest) & mask
    return clash.bit_length() - lowest.bit_length() + 1 if is_run else 1


def _resources(task: Task) -> dict[str, int]:
    needs = {"reader" if task.operands else "scalar": (1 << task.cycles) - 1}
    if task.delivery:  # it takes one run of results at a time
        needs["writer"] = (2 << int(task.results[-1])) - (1 << int(task.results[0]))
    for access in task.writes:
        if isinstance(access.storage, Buffer) and access.storage.kind is Kind.LOG:
            needs["logs"] = sum(1 << cycle for cycle in access.last.tolist())
    return needs


def _dependences(jobs: list[Job]) -> list[Distances]:
    """Two accesses to one element stay in order, and a cycle apart, unless both are reads."""
    history: dict[tuple[Storage, int], list[tuple[int, Access, bool]]] = defaultdict(list)
    before: list[Distances] = []
    for n, (task, problem) in enumerate(jobs):
        distances: Distances = {}
        touched = [(a, False) for a in task.reads] + [(a, True) for a in task.writes]
        touched = [(a, writes) for a, writes in touched if not is_constant(a.storage)]
        for access, writes in touched:
            low, high = access.elements.min(), access.elements.max()
            first = np.full(high - low + 2, np.inf)  # the last place stands for all outside
            np.minimum.at(first, access.elements - low, access.first)
            for earlier, other, wrote in history[_owned(access.storage, problem)]:
                if writes or wrote:
                    places = np.clip(other.elements - low, -1, len(first) - 1)
                    gap = (other.last - first[places]).max() + 1
                    if gap > distances.get(earlier, -np.inf):
                        distances[earlier] = int(gap)
        for access, writes in touched:
            history[_owned(access.storage, problem)].append((n, access, writes))
        before.append(distances)
    return before


def _owned(storage: Storage, problem: int) -> tuple[Storage, int]:
    """Each problem has arrays of its own, but the flag and the headroom exist once."""
    return storage, 0 if isinstance(storage, Kind) else problem
