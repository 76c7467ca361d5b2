"""When each task of a section starts.

A task need not wait for a whole array, only for each element by the time that it reads it. In some
order, each takes the earliest cycle at which its track, the writer and the logarithms' write port
are free. A schedule is then *shaken*: every task goes as late as it can, the last one first, and
again as early as it can. That closes the gaps which the first order left.
"""

from collections import defaultdict
from collections.abc import Callable, Sequence
from heapq import heappop, heappush
from operator import add
from typing import NamedTuple

import numpy as np

from gpirs.arrays.views import Buffer, Kind
from gpirs_hw.assembler.sections import Job
from gpirs_hw.assembler.tasks import Access, Storage, Task, is_constant

Distances = dict[int, int]  # from another task's number to the least cycles between their starts
Needs = dict[str, int]  # for each resource, a bit for each cycle in which a task holds it

# How much it counts that a task can start soon, against the chain behind it. No one weight suits
# every section, so several are tried, and so many of the best schedules are shaken.
USUAL = (1, 4, 20, 100), 2
THOROUGH = (0.3, 2, 4, 8), 6  # where a pair still takes LOOSE times its busier track's cycles
LOOSE = 1.2
MOST_SHAKES = 6

# Guesses at which jobs will end up waiting for each other.
Queues = Callable[[Job], list[object]]
QUEUES: list[Queues] = [
    lambda job: [],
    lambda job: ["engine"] if job.task.operands else [],
    lambda job: [(job.problem, bool(job.task.operands))],
]


class Section(NamedTuple):
    jobs: list[tuple[int, Job]]  # with their starts, in that order
    cycles: int  # until the next section may begin


class _Project(NamedTuple):
    """For each task: those that it waits for, what it holds, and the cycles until it ends."""

    before: list[Distances]
    needs: list[Needs]
    spans: list[int]

    @property
    def after(self) -> list[Distances]:
        after: list[Distances] = [{} for _ in self.before]
        for n, distances in enumerate(self.before):
            for earlier, distance in distances.items():
                after[earlier][n] = distance
        return after

    def reversed(self) -> "_Project":
        """The same with time running backwards, so that a task's end is its start."""
        spans = self.spans
        before = [
            {later: distance + spans[later] - spans[n] for later, distance in distances.items()}
            for n, distances in enumerate(self.after)
        ]
        needs = [
            {name: int(f"{mask:0{span + 1}b}"[::-1], 2) for name, mask in own.items()}
            for own, span in zip(self.needs, spans, strict=True)
        ]
        return _Project(before, needs, spans)

    def length(self, starts: list[int]) -> int:
        return max(map(add, starts, self.spans))


def schedule(jobs: list[Job]) -> Section:
    tasks = [job.task for job in jobs]
    ahead = _Project(_dependences(jobs), list(map(_resources, tasks)), [task.end for task in tasks])
    back = ahead.reversed()

    def shaken(starts: list[int]) -> list[int]:
        for _ in range(MOST_SHAKES):
            late = _place(back, list(map(add, starts, ahead.spans)))
            trial = _place(ahead, list(map(add, late, ahead.spans)))
            if ahead.length(trial) >= ahead.length(starts):
                break
            starts = trial
        return starts

    orders = [_chains(ahead, jobs, queues) for queues in QUEUES]

    def best(hastes: Sequence[float], count: int) -> list[int]:
        trials = [_place(ahead, order, haste) for order in orders for haste in hastes]
        return min(map(shaken, sorted(trials, key=ahead.length)[:count]), key=ahead.length)

    starts = best(*USUAL)
    engine = sum(task.cycles for task in tasks if task.operands)
    busiest = max(engine, sum(task.cycles for task in tasks) - engine)
    if any(job.problem for job in jobs) and ahead.length(starts) > LOOSE * busiest:
        starts = min(starts, best(*THOROUGH), key=ahead.length)
    timed = sorted(zip(starts, jobs, strict=True), key=lambda pair: pair[0])
    return Section(timed, ahead.length(starts))


def _chains(project: _Project, jobs: list[Job], queues: Queues) -> list[int]:
    """The cycles from each start to the end of all, if the jobs in each queue keep their order."""
    chains, following = list(project.spans), defaultdict[object, int](int)
    for n, job in reversed(list(enumerate(jobs))):
        own = queues(job)
        chains[n] = max([chains[n], *(job.task.cycles + following[queue] for queue in own)])
        following.update(dict.fromkeys(own, chains[n]))
        for earlier, distance in project.before[n].items():
            chains[earlier] = max(chains[earlier], max(distance, 0) + chains[n])
    return chains


def _place(project: _Project, urgency: list[int], haste: float = 0) -> list[int]:
    """Of the tasks that wait for no other, the most urgent goes next."""
    after, starts = project.after, [0] * len(urgency)
    waiting = [len(distances) for distances in project.before]
    ready = sorted((-float(urgency[n]), n) for n, count in enumerate(waiting) if not count)
    taken = defaultdict[str, int](int)
    while ready:
        _, n = heappop(ready)
        needs, hoped = project.needs[n].items(), starts[n]
        while delay := max(_delay(taken[name] >> starts[n], mask) for name, mask in needs):
            starts[n] += delay
        if haste and starts[n] > hoped:  # another may now come first
            heappush(ready, (haste * starts[n] - urgency[n], n))
            continue
        for name, mask in needs:
            taken[name] |= mask << starts[n]
        for later, distance in after[n].items():
            starts[later] = max(starts[later], starts[n] + distance)
            waiting[later] -= 1
            if not waiting[later]:
                heappush(ready, (haste * starts[later] - urgency[later], later))
    return starts


def _delay(taken: int, mask: int) -> int:
    """Cycles to wait before trying again, or 0 if the mask fits. A bit stands for a cycle."""
    clash = taken & mask
    if not clash:
        return 0
    lowest = mask & -mask
    is_run = not (mask + lowest) & mask
    if not is_run:
        return 1
    beyond = (
        taken >> clash.bit_length()
    )  # the run must clear the last clash, and all that adjoins it
    return clash.bit_length() - lowest.bit_length() + (beyond + 1 & ~beyond).bit_length()


def _resources(task: Task) -> Needs:
    needs = {"reader" if task.operands else "scalar": (1 << task.cycles) - 1}
    if task.delivery:  # it takes one run of results at a time
        needs["writer"] = (2 << int(task.results[-1])) - (1 << int(task.results[0]))
    for access in task.writes:
        if isinstance(access.storage, Buffer) and access.storage.kind is Kind.LOG:
            needs["logs"] = sum(1 << cycle for cycle in set(access.last.tolist()))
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
