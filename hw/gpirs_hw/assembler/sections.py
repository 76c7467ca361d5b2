"""Which tasks of which problem are scheduled together.

An iteration has a first part that keeps the engine busy, and a second that keeps the scalar unit
busy. A processor that solves a *pair* of problems runs the first half an iteration ahead of the
second, so that each fills the other's waits. A problem alone runs a whole iteration ahead, which
lets the setup fill some. Either way the loop has one turn less than there are iterations.
"""

from itertools import accumulate
from typing import NamedTuple

from gpirs.arrays.program import Exponent
from gpirs.arrays.views import Kind
from gpirs_hw.assembler.tasks import Storage, Task


class Job(NamedTuple):
    task: Task
    problem: int


class Sections(NamedTuple):
    """`passing` are the storages whose contents never outlast a section."""

    jobs: list[list[Job]]
    passing: set[Storage]


def arrange(setup: list[Task], loop: list[Task], finish: list[Task], problems: int) -> Sections:
    cut = len(loop) if problems == 1 else _cut(loop)
    head, tail = loop[:cut], loop[cut:]
    parts = [[(setup, 0), (head, 0)], [(head, 0)], [(finish, 0)]]
    if problems == 2:  # in this order the two can share the flag and the headroom
        parts = [
            [(setup, 0), (setup, 1), (head, 0)],
            [(tail, 0), (head, 1), (head, 0), (tail, 1)],
            [(tail, 0), (head, 1), (finish, 0), (tail, 1), (finish, 1)],
        ]
    jobs = [[Job(task, problem) for tasks, problem in part for task in tasks] for part in parts]
    written = {access.storage for task in loop for access in task.writes}
    # Whatever the loop carries round is touched outside it too.
    return Sections(jobs, written - _touched(setup + finish) - (_touched(head) & _touched(tail)))


def _cut(loop: list[Task]) -> int:
    """Where the engine is furthest ahead of the scalar unit, and no shared register is in use."""
    lead = [0, *accumulate(task.cycles if task.operands else -task.cycles for task in loop)]
    free, lifted, flagged = set(range(len(lead))), None, 0
    for n, task in enumerate(loop):
        if Kind.LIFT in _touched([task]):
            free -= set(range(n + 1 if lifted is None else lifted + 1, n + 1))
            lifted = None if isinstance(task.instruction, Exponent) else n
        if task.instruction.target.buffer.kind is Kind.FLAG:
            flagged = n
        elif Kind.FLAG in _touched([task]):
            free -= set(range(flagged + 1, n + 1))
    return max(sorted(free), key=lead.__getitem__)


def _touched(tasks: list[Task]) -> set[Storage]:
    return {access.storage for task in tasks for access in task.reads + task.writes}
