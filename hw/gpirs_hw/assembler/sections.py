"""Which tasks of which problem are scheduled together.

An iteration has a part that keeps the engine busy, and then one that keeps the scalar unit busy. A
processor that solves a *pair* of problems runs the first half an iteration ahead of the second, so
that each fills the other's waits. A problem alone runs a whole iteration ahead, which lets the
setup fill some. Either way the loop has one turn less than there are iterations.
"""

from itertools import accumulate
from typing import NamedTuple

from gpirs.arrays.program import Exponent
from gpirs.arrays.views import Kind
from gpirs_hw.assembler.tasks import Storage, Task


class Job(NamedTuple):
    task: Task
    problem: int


def arrange(
    setup: list[Task], loop: list[Task], finish: list[Task], problems: int
) -> list[list[Job]]:
    """The jobs before the loop, within it and after it, in an order that is right if run singly."""
    parts = [[(setup, 0), (loop, 0)], [(loop, 0)], [(finish, 0)]]
    if problems == 2:  # in this order the two can share the flag and the headroom
        begins, ends = _engines_part(loop)
        before, busy, after = loop[:begins], loop[begins:ends], loop[ends:]
        cut = _engines_part(setup)[1]
        first, then = setup[:cut], setup[cut:] + before
        parts = [
            [(first, 0), (first, 1), (then + busy, 0), (then, 1)],
            [(busy, 1), (after + before + busy, 0), (after + before, 1)],
            [(busy, 1), (after + finish, 0), (after + finish, 1)],
        ]
    return [[Job(task, problem) for tasks, problem in part for task in tasks] for part in parts]


def _engines_part(loop: list[Task]) -> tuple[int, int]:
    """The run of tasks in which the engine gains most on the scalar unit."""
    lead = [0, *accumulate(task.cycles if task.operands else -task.cycles for task in loop)]
    free = _free_places(loop)
    ends = max(free, key=lead.__getitem__)
    return min((n for n in free if n <= ends), key=lead.__getitem__), ends


def _free_places(loop: list[Task]) -> list[int]:
    """Those between two tasks, where neither the flag nor the headroom holds anything."""
    free, lifted, flagged = set(range(len(loop) + 1)), None, 0
    for n, task in enumerate(loop):
        if Kind.LIFT in _touched(task):
            free -= set(range(n + 1 if lifted is None else lifted + 1, n + 1))
            lifted = None if isinstance(task.instruction, Exponent) else n
        if task.instruction.target.buffer.kind is Kind.FLAG:
            flagged = n
        elif Kind.FLAG in _touched(task):
            free -= set(range(flagged + 1, n + 1))
    return sorted(free)


def _touched(task: Task) -> set[Storage]:
    return {access.storage for access in task.reads + task.writes}
