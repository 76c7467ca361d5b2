"""Everything that the machine is built from: its memories, its choices and its microcode."""

from collections import defaultdict
from functools import lru_cache

from amaranth.lib import data

from gpirs.frozen.revision1.trace.program import Op, Program
from gpirs_hw.revision1.compiler.allocate import Banks, allocate, reads
from gpirs_hw.revision1.compiler.schedule import Placed, schedule
from gpirs_hw.revision1.compiler.tasks import Task, Tasks
from gpirs_hw.revision1.geometry import Geometry
from gpirs_hw.revision1.instructions import Ending, EngineSet, Menu, ScalarSet, read_layout


class Plan:
    """`tracks` holds one column of the microcode for each name: the words that are not 0, by row.

    engine0, scalar0:         instructions
    engine0_a, engine0_b:     the reads of every lane
    scalar0_reads:            the reads of both operands
    value_write0, log_write0: each writer's writes, in the rows in which its results arrive
    """

    def __init__(self, program: Program, geometry: Geometry) -> None:
        self.program, self.geometry = program, geometry
        self._tasks = tasks = Tasks(program, geometry.lanes)
        self.blocks = schedule(tasks, geometry)
        self.values, self.logs = allocate(program, tasks, self.blocks, geometry)

        every = [task for block in tasks.blocks for task in block]
        dots = [task for task in every if task.chunks]
        self.engine = EngineSet(
            geometry.lanes,
            tasks.width,
            tasks.sum_width,
            tasks.dropped,
            program.rounding == "even",
            Menu(sorted({chunk.shift for task in dots for chunk in task.chunks})),
            Menu([None, *map(self._start, dots)]),
            Menu(map(_ending, dots)),
        )
        self.scalar = ScalarSet(
            tasks.width,
            program.logarithm.width,
            program.logarithm.fraction,
            Menu(task.point for task in every if task.op == Op.SHIFT),
            Menu(_ending(task) for task in every if task.op == Op.EXP),
        )
        self.tracks: dict[str, dict[int, int]] = defaultdict(lambda: defaultdict(int))
        engine, scalar = _offsets(self.engine.layout), _offsets(self.scalar.layout)
        for block in self.blocks:
            for placed in block.placed:
                self._instruct(placed, engine if placed.task.chunks else scalar)
                self._read(placed)
                self._write(placed)

    @property
    def has_logs(self) -> bool:
        """A block update has no logarithms, and is built without the units for them."""
        return bool(self.logs.homes)

    def output_reads(self) -> list[tuple[int, int]]:
        """For each output word, the reads of the value store and the log store; one is 0."""
        return [
            (0, _read_word(self.logs, slot))
            if self._tasks.is_logarithm(slot)
            else (_read_word(self.values, slot), 0)
            for slot in self.program.output_slots.tolist()
        ]

    def _start(self, task: Task) -> tuple[int, int]:
        half = self._tasks.half
        return task.bias + (0 if task.op == Op.LOG else half), half

    def _instruct(self, placed: Placed, at: dict[str, int]) -> None:
        task, unit = placed.task, placed.unit
        if not task.chunks:
            detail = self.scalar.shifts.index[task.point] if task.op == Op.SHIFT else 0
            if task.op == Op.EXP:
                detail = self.scalar.exponentials.index[_ending(task)]
            self.tracks[f"scalar{unit}"][placed.start] = task.op | detail << at["detail"]
        for index, chunk in enumerate(task.chunks):
            word = sum(product.signs << 3 * lane for lane, product in enumerate(chunk.products))
            word |= self.engine.shifts.index[chunk.shift] << at["shift"]
            word |= self.engine.starts.index[None if index else self._start(task)] << at["start"]
            word |= self.engine.endings.index[_ending(task)] << at["ending"]
            self.tracks[f"engine{unit}"][placed.start + index] = word

    def _read(self, placed: Placed) -> None:
        on_engine, unit, lanes = bool(placed.task.chunks), placed.unit, self.geometry.lanes
        store = self.values if on_engine else self.logs
        size = read_layout(store.address_bits, store.writers).size
        names = [f"engine{unit}_a", f"engine{unit}_b"] if on_engine else [f"scalar{unit}_reads"]
        tracks, ports = [self.tracks[name] for name in names], lanes if on_engine else 2
        for cycle, port, slot in reads(placed, self.geometry):
            track, position = divmod(port, ports)
            tracks[track % len(tracks)][cycle] |= _read_word(store, slot) << position * size

    def _write(self, placed: Placed) -> None:
        logarithm = self._tasks.is_logarithm(placed.task.slot)
        store = self.logs if logarithm else self.values
        home = store.homes[placed.task.slot]
        track = self.tracks[f"{'log' if logarithm else 'value'}_write{home.writer}"]
        track[placed.written] = home.address | home.ports << store.address_bits


@lru_cache(maxsize=4)
def plan(program: Program, geometry: Geometry) -> Plan:
    return Plan(program, geometry)


def _ending(task: Task) -> Ending:
    if task.op == Op.LOG:
        return Ending(task.op, task.point, 0)
    return Ending(task.op, task.point if task.op == Op.EXP else 0, task.limit)


def _read_word(store: Banks, slot: int) -> int:
    home = store.homes[slot]
    return home.address | 1 << home.writer << store.address_bits


def _offsets(layout: data.StructLayout) -> dict[str, int]:
    return {name: field.offset for name, field in layout}
