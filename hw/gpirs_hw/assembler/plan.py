"""All that a processor is built from: its three tracks of microcode, and its memories."""

from collections.abc import Callable, Iterator
from functools import cached_property, lru_cache, partial
from typing import Any, NamedTuple

from gpirs.arrays.program import Instruction, Product, Program
from gpirs_hw.assembler.memory import MemoryMap
from gpirs_hw.assembler.rewrite import runnable
from gpirs_hw.assembler.rows import ReaderRow, ScalarRow, reader_row, scalar_row, writer_row
from gpirs_hw.assembler.schedule import schedule
from gpirs_hw.assembler.sections import Job, arrange
from gpirs_hw.assembler.tasks import Delivery, Lowering

KEPT = 32  # plans; sizing a core tries about this many
Rows = list[tuple[int, Any]]


class Microcode(NamedTuple):
    """Rows for before the loop, within it and after it, each with the steps that it lasts."""

    setup: Rows
    loop: Rows
    finish: Rows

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
    """For a processor of `lanes` that solves one problem at a time, or two."""

    def __init__(self, program: Program, lanes: int, problems: int = 1) -> None:
        self.program, self.lanes, self.problems = _runnable(program), lanes, problems
        lowering = _lowering(self.program, lanes)
        self.loads = [(load, problem) for problem in range(problems) for load in lowering.loads]
        setup, loop, finish = lowering.sections
        jobs, passing = arrange(setup, loop, finish, problems)
        self.sections = [schedule(section) for section in jobs]
        self._passing = passing

    @cached_property
    def memory(self) -> MemoryMap:
        return MemoryMap(self.program, self.lanes, self.loads, self.sections, self._passing)

    @property
    def answer_words(self) -> int:
        """Of all the answers of one run, each with its status."""
        return self.problems * (1 + sum(port.buffer.size for port in self.program.output_ports))

    def cycles(self, iterations: int) -> int:
        setup, loop, finish = (section.cycles for section in self.sections)
        return setup + (iterations - 1) * loop + finish

    @cached_property
    def products(self) -> int:
        """Those that one problem needs. Products with a constant, such as copies, do not count."""
        turns = 1, self.program.iterations, 1
        return sum(
            n * each.cells * each.a.shape[2]
            for n, section in zip(turns, self.program.sections, strict=True)
            for each in section
            if isinstance(each, Product)
            and each.a.buffer.constant is None
            and each.b.buffer.constant is None
        )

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
        pace = {load.view.buffer: load.pace(self.lanes) for load, _ in self.loads}
        return [3 if port.requests else pace[port.buffer] for port in self.program.input_ports]

    @cached_property
    def sum_width(self) -> int:
        products = (job.task.instruction for section in self.sections for _, job in section.jobs)
        return max(p.sum_width for p in products if isinstance(p, Product))

    @cached_property
    def reader(self) -> Microcode:
        return self._timed(True, ReaderRow(), partial(reader_row, lanes=self.lanes))

    @cached_property
    def scalar(self) -> Microcode:
        return self._timed(False, ScalarRow(), scalar_row)

    @cached_property
    def writer(self) -> Microcode:
        """It steps with each result, so its rows need only be in the order of their arrival."""

        def row(delivery: Delivery, problem: int, section: int) -> tuple[int, Any]:
            to_output = delivery.view.buffer in self.memory.outputs
            locate = self.memory.locator(problem, section)
            encoded = writer_row(delivery, locate, self.lanes, to_output, problem)
            return int(delivery.cells.sum()), encoded

        def rows(index: int) -> Rows:
            due = {
                start + task.results[0]: (task.delivery, problem)
                for start, (task, problem) in self.sections[index].jobs
                if task.delivery
            }
            return [row(*due[cycle], index) for cycle in sorted(due)]

        return Microcode([*(row(*load, 0) for load in self.loads), *rows(0)], rows(1), rows(2))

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
def plan(program: Program, lanes: int, problems: int = 1) -> Plan:
    return Plan(program, lanes, problems)


_runnable = lru_cache(maxsize=KEPT)(runnable)
_lowering = lru_cache(maxsize=2)(Lowering)
