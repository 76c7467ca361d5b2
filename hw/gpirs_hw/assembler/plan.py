"""All that a processor is built from: its three tracks of microcode, and its memories."""

import math
from collections.abc import Callable, Iterator
from functools import cached_property, lru_cache, partial
from typing import Any, NamedTuple

from gpirs.arrays.program import Instruction, Product, Program, Scalar
from gpirs_hw.assembler import choices
from gpirs_hw.assembler.memory import BLOCK_DEPTH, EXCHANGE, MemoryMap
from gpirs_hw.assembler.rows import ReaderRow, ScalarRow, reader_row, scalar_row, writer_row
from gpirs_hw.assembler.schedule import Section, schedule
from gpirs_hw.assembler.sections import Job, arrange
from gpirs_hw.assembler.tasks import Delivery, Lowering, Task
from gpirs_hw.datapath.products import Form, Lanes

KEPT = 32  # plans; sizing a core tries about this many
LEANS = -0.6, 0.6, -0.3  # to one memory or the other; see `choices.choose`
MOST_OUTLETS = 8
OUTLET_WORTH = 0.015  # the share of its cycles that a processor must save for each further outlet
Rows = list[tuple[int, Any]]


class Microcode(NamedTuple):
    """Each section's rows, with the steps that they last. In `send`, a step is a word taken."""

    setup: Rows
    loop: Rows
    finish: Rows
    send: Rows

    @property
    def rows(self) -> list[Any]:
        return [row for section in self for _, row in section]


class Line(NamedTuple):
    """A row of microcode. It lasts `cycles` from `start` in its section, and works in `busy`.

    `instruction` is the traced one that it serves, whole or in part, or None if there is none.
    """

    section: str
    track: str
    address: int
    start: int
    cycles: int
    busy: int
    problem: int
    instruction: Instruction | None


class Plan:
    """For a processor of `lanes` that solves one problem at a time, or two.

    engine:   its lanes, with their outlets and the form of their products
    sections: the setup, the loop, the finish, and the sending of the answers
    """

    def __init__(
        self,
        program: Program,
        lanes: int,
        problems: int = 1,
        form: Form = Form.FOUR,
        outlets: int | None = None,
        lean: float = 0,
    ) -> None:
        self.traced, self.lanes, self.problems = program, lanes, problems
        self.engine = Lanes(lanes, outlets or usual_outlets(program, lanes, problems), form)
        self.lowering = lowering = Lowering(program, self.engine, problems, lean)
        self.program = lowering.program
        self.loads = [(load, problem) for problem in range(problems) for load in lowering.loads]
        setup, loop, finish = lowering.sections
        jobs, sending = arrange(setup, loop, finish, problems), _sending(lowering.sends)
        self.sections = [*map(schedule, jobs), sending]
        self._jobs = [*jobs, [job for _, job in sending.jobs]]

    @cached_property
    def memory(self) -> MemoryMap:
        return MemoryMap(self.lanes, self.loads, self.sections, self._jobs)

    @property
    def answer_words(self) -> int:
        """Of all the answers of one run, each with its status."""
        return self.sections[EXCHANGE].cycles

    def cycles(self, iterations: int) -> int:
        setup, loop, finish, _ = (section.cycles for section in self.sections)
        return setup + (iterations - 1) * loop + finish

    def listing(self) -> list[Line]:
        """The rows of the engine's microcode, and then those of the scalar unit's."""
        lines = []
        for track, products in ("engine", True), ("scalar", False):
            steps = [
                (name, *step)
                for index, name in enumerate(Microcode._fields)
                for step in self._steps(index, products)
            ]
            for address, (name, start, cycles, job) in enumerate(steps):
                work = (job.task.cycles, job.problem, job.task.origin) if job else (0, 0, None)
                lines.append(Line(name, track, address, start, cycles, *work))
        return lines

    def paces(self) -> list[int]:
        """For each input field, the cycles that one of its words takes."""
        pace = {load.write.view.buffer: load.pace(self.lanes) for load, _ in self.loads}
        return [3 if port.requests else pace[port.buffer] for port in self.program.input_ports]

    @cached_property
    def tasks(self) -> list[Task]:
        return list(dict.fromkeys(job.task for section in self._jobs for job in section))

    def crowded_lanes(self, side: int) -> int:
        """In how many of the first lanes a conjugate is written beside the next element."""
        quick = [load for load, _ in self.loads if load.pace(self.lanes) == 1]
        quick += [task.delivery for task in self.tasks if task.delivery and task.chunks == 1]
        mirrored = [p for delivery in quick for p in delivery.mirrored if p.side == side]
        return max((p.buffer.shape[-1] + p.skew for p in mirrored), default=0)

    @cached_property
    def reader(self) -> Microcode:
        return self._timed(True, ReaderRow(), partial(reader_row, lanes=self.engine))

    @cached_property
    def scalar(self) -> Microcode:
        return self._timed(False, ScalarRow(), scalar_row)

    @cached_property
    def writer(self) -> Microcode:
        """It steps with each result, so its rows need only be in the order of their arrival."""

        def row(delivery: Delivery, problem: int, section: int) -> tuple[int, Any]:
            encoded = writer_row(
                delivery, self.memory.locator(problem, section), self.engine, problem
            )
            return delivery.write.steps(self.engine.outlets), encoded

        def rows(index: int) -> Rows:
            due = {
                start + task.results[0]: (task.delivery, problem)
                for start, (task, problem) in self.sections[index].jobs
                if task.delivery
            }
            return [row(*due[cycle], index) for cycle in sorted(due)]

        loads = [row(*load, EXCHANGE) for load in self.loads]
        return Microcode([*loads, *rows(0)], rows(1), rows(2), [])

    def _timed(self, products: bool, idle: Any, encode: Callable[..., Any]) -> Microcode:
        def rows(index: int) -> Rows:
            return [
                (cycles, encode(job.task, self.memory.locator(job.problem, index)) if job else idle)
                for _, cycles, job in self._steps(index, products)
            ]

        return Microcode(*map(rows, range(len(self.sections))))

    def _steps(self, index: int, products: bool) -> Iterator[tuple[int, int, Job | None]]:
        """One track's rows in a section. Each starts, and lasts until the next one starts."""
        jobs, cycles = self.sections[index]
        own = [(start, job) for start, job in jobs if bool(job.task.operands) == products]
        starts = [*(start for start, _ in own), cycles]
        if starts[0]:
            yield 0, starts[0], None
        for (start, job), end in zip(own, starts[1:], strict=True):
            yield start, end - start, job


@lru_cache(maxsize=KEPT)
def plan(program: Program, lanes: int, problems: int = 1, form: Form = Form.FOUR) -> Plan:
    return Plan(program, lanes, problems, form)


@lru_cache(maxsize=KEPT)
def balanced(first: Plan) -> Plan:
    """The plan; or if one memory alone spills into a second block RAM, one that evens them."""
    least, most = sorted(first.memory.depths)
    if not least < BLOCK_DEPTH < most < 2 * BLOCK_DEPTH - least:
        return first
    shape = first.traced, first.lanes, first.problems, first.engine.form, first.engine.outlets
    trials = (Plan(*shape, lean) for lean in LEANS)
    return next((each for each in trials if max(each.memory.depths) <= BLOCK_DEPTH), first)


def executed(program: Program) -> Iterator[tuple[int, Instruction]]:
    """Each instruction, after the number of times that one problem runs it."""
    turns = 1, program.iterations, 1
    return ((n, each) for n, part in zip(turns, program.sections, strict=True) for each in part)


def products(program: Program) -> int:
    """Those that one problem needs. Products with a constant, such as copies, do not count."""
    return sum(
        turns * each.cells * each.a.shape[2]
        for turns, each in executed(program)
        if isinstance(each, Product) and each.a.buffer.constant is each.b.buffer.constant is None
    )


@lru_cache(maxsize=8 * KEPT)
def least_cycles(program: Program, lanes: Lanes) -> tuple[int, int]:
    """The engine's own work on a problem and the scalar unit's, which no schedule can shorten."""
    engine = scalar = 0
    for turns, each in executed(program):
        if isinstance(each, Product):
            orders = choices.orders(each)
            engine += turns * min(choices.cycles(order, lanes, apart) for order, apart in orders)
        elif isinstance(each, Scalar):
            scalar += turns * math.prod(each.target.shape)
    return engine, scalar


def usual_outlets(program: Program, lanes: int, problems: int) -> int:
    """A lone problem also waits for the scalar unit, so the engine's cycles matter less."""

    def cost(outlets: int) -> float:
        engine, scalar = least_cycles(program, Lanes(lanes, outlets))
        return (engine + scalar if problems == 1 else max(engine, scalar)) * (
            1 + OUTLET_WORTH * outlets
        )

    return min((n for n in range(1, MOST_OUTLETS + 1) if lanes % n == 0), key=cost)


def _sending(sends: list[list[Task]]) -> Section:
    jobs, word = [], 0
    for problem, tasks in enumerate(sends):
        for task in tasks:
            jobs.append((word, Job(task, problem)))
            word += task.cycles
        word += 1  # the status
    return Section(jobs, word)
