"""Give every task a unit and a cycle, by list scheduling. The hardware never checks a hazard."""

import heapq
from collections import Counter, defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from gpirs.frozen.revision1.trace.program import Op
from gpirs_hw.revision1.compiler.tasks import Task, Tasks
from gpirs_hw.revision1.geometry import Geometry

Edges = list[list[tuple[int, int]]]  # for each task: (another task, least cycles between starts)


class Placed(NamedTuple):
    """Cycles count from the start of the microcode."""

    task: Task
    unit: int
    start: int
    written: int


class Block(NamedTuple):
    """The rows [start, end) of the microcode. All of its results are written when it ends."""

    placed: list[Placed]
    start: int
    end: int


def schedule(tasks: Tasks, geometry: Geometry) -> list[Block]:
    """The setup, the loop and the finish, one after another from row 1. Row 0 does nothing."""
    writes = Counter(task.slot for block in tasks.blocks for task in block)
    variables = [slot for slot, count in writes.items() if count > 1]
    # A result stays in its writer's memories, so a variable must always have the same writer.
    pinned = {slot: index % geometry.engines for index, slot in enumerate(variables)}
    blocks, start = [], 1
    for block in tasks.blocks:
        placed = _place(block, _successors(block, geometry), pinned, geometry, start)
        end = max((item.written for item in placed), default=start + geometry.sum_cycles) + 1
        blocks.append(Block(placed, start, end))
        start = end
    return blocks


def _length(task: Task) -> int:
    return max(len(task.chunks), 1)


def _successors(tasks: Sequence[Task], geometry: Geometry) -> Edges:
    edges: Edges = [[] for _ in tasks]
    writer: dict[int, int] = {}
    early_readers: dict[int, list[int]] = defaultdict(list)
    latency = [_length(task) + geometry.cycles(task.op) for task in tasks]
    for index, task in enumerate(tasks):
        for reader in early_readers.pop(task.slot, []):  # they want the variable's old value
            edges[reader].append((index, _length(tasks[reader])))
        for slot in task.reads:
            if slot in writer:
                edges[writer[slot]].append((index, latency[writer[slot]]))
            else:
                early_readers[slot].append(index)
        writer[task.slot] = index
    return edges


def _place(
    tasks: Sequence[Task], edges: Edges, pinned: dict[int, int], geometry: Geometry, start: int
) -> list[Placed]:
    """In each cycle, each free unit takes the ready task with the longest path to the end."""
    path = [_length(task) + geometry.cycles(task.op) for task in tasks]
    blockers = [0] * len(tasks)
    for index in reversed(range(len(tasks))):
        for later, gap in edges[index]:
            path[index] = max(path[index], gap + path[later])
            blockers[later] += 1

    earliest = [start] * len(tasks)
    waiting = [(start, index) for index, count in enumerate(blockers) if not count]
    ready: dict[tuple[int, int | None], list[tuple[int, int]]] = defaultdict(list)
    free_at: dict[tuple[bool, int], int] = defaultdict(int)
    log_writes: set[tuple[int, int]] = set()
    placed: list[Placed] = []

    def choose(on_engine: bool, unit: int, now: int) -> int | None:
        # A scalar unit's quick and slow logarithms share one write port.
        ops = [op for op in Op if (op <= Op.LOG) == on_engine]
        if (unit, now + geometry.cycles(Op.ADD)) in log_writes and not on_engine:
            ops = [Op.EXP, Op.LOG_ADD]
        queues = [queue for op in ops for pin in (None, unit) if (queue := ready[op, pin])]
        return heapq.heappop(min(queues, key=lambda queue: queue[0]))[1] if queues else None

    now = start
    while len(placed) < len(tasks):
        while waiting and waiting[0][0] <= now:
            index = heapq.heappop(waiting)[1]
            queue = ready[tasks[index].op, pinned.get(tasks[index].slot)]
            heapq.heappush(queue, (-path[index], index))
        for on_engine in True, False:
            for unit in range(geometry.engines):
                if free_at[on_engine, unit] > now:
                    continue
                if (chosen := choose(on_engine, unit, now)) is None:
                    continue
                task = tasks[chosen]
                free_at[on_engine, unit] = now + _length(task)
                written = now + _length(task) - 1 + geometry.cycles(task.op)
                placed.append(Placed(task, unit, now, written))
                if task.op == Op.LOG_ADD:
                    log_writes.add((unit, written))
                for later, gap in edges[chosen]:
                    earliest[later] = max(earliest[later], now + gap)
                    blockers[later] -= 1
                    if not blockers[later]:
                        heapq.heappush(waiting, (earliest[later], later))
        now += 1
    return placed
