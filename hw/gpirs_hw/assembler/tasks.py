"""A program's instructions as the loops that the processor runs, with all that each one touches."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gpirs.arrays.program import Exponent, Instruction, Product, Program, Scalar
from gpirs.arrays.views import Buffer, Kind, View
from gpirs_hw.assembler import timing
from gpirs_hw.assembler.choices import Choice, Operand, choose
from gpirs_hw.assembler.placement import Copy, Placement, Write, route
from gpirs_hw.assembler.rewrite import ONE, ZERO, lines, matrices, runnable
from gpirs_hw.datapath.products import Lanes

Times = NDArray[np.intp]
Storage = Placement | Buffer | Kind  # values; logarithms; the flag or the headroom

# A track fetches its rows ahead, and must not reach a jump before it knows the iterations. So the
# setup, the loop and the finish have at least so many, if need be of tasks that store nothing.
LEAST_ROWS = timing.PREFETCH + 1, 2, 1


class Access(NamedTuple):
    """Elements of a storage, each with the first and the last cycle in which it is touched."""

    storage: Storage
    elements: Times
    first: Times
    last: Times


@dataclass(frozen=True)
class Delivery:
    """What the writer does with a run of results: it writes them to these storages."""

    write: Write
    storages: tuple[Storage, ...]
    mirrored: frozenset[Placement] = frozenset()  # those that need a Hermitian's lower half too
    guarded: bool = False
    floating: bool = False

    @cached_property
    def cells(self) -> NDArray[np.bool_]:
        every = np.ones(self.write.view.shape, bool)
        return np.triu(every) if self.write.upper and not self.write.apart else every

    def pace(self, lanes: int) -> int:
        """A conjugate is written a cycle after its element, perhaps in the lane of the next one."""
        view = self.write.view
        last, fits = len(view.axes) - 1, view.shape[1] <= lanes
        apart = all(p.axis == last and fits for p in self.mirrored)
        return 1 if apart else 2

    def accesses(self, results: Times) -> Iterator[Access]:
        elements = np.broadcast_to(self.write.view.elements(), self.cells.shape)
        written = results + timing.WRITE
        for storage in self.storages:
            if storage in self.mirrored:  # first, since the diagonal is written without delay
                yield Access(storage, elements.T[self.cells], written + 1, written + 1)
            yield Access(storage, elements[self.cells], written, written)


@dataclass(eq=False)
class Task:
    """One row of the engine's track if it has `operands`, or else of the scalar unit's.

    cycles:  how long it holds its track
    chunks:  cycles for each cell of a product
    results: when each result reaches the writer, if it has a `delivery`
    origin:  the instruction that it serves
    sent:    its results are words of the answer
    """

    instruction: Product | Scalar | Exponent
    cycles: int
    operands: tuple[Operand, Operand] | None = None
    chunks: int = 1
    delivery: Delivery | None = None
    results: Times = field(default_factory=lambda: np.empty(0, np.intp))
    reads: list[Access] = field(default_factory=list)
    writes: list[Access] = field(default_factory=list)
    origin: Instruction | None = None
    sent: bool = False

    @property
    def apart(self) -> bool:
        return self.delivery is not None and self.delivery.write.apart

    @property
    def end(self) -> int:
        """The cycle of its last write."""
        delivered = [self.results[-1] + timing.WRITE] if self.delivery else []
        return int(max([*delivered, *(access.last.max() for access in self.writes)]))


class Lowering:
    """program:  the one that runs, which `rewrite` made
    loads:    for each part of the input frame, where it goes
    sections: the tasks of the setup, the loop and the finish, in the program's order
    sends:    for each problem, the tasks that give its answer
    """

    def __init__(self, traced: Program, lanes: Lanes, problems: int, lean: float = 0) -> None:
        self.lanes, (self.program, sends) = lanes, runnable(traced)
        own_sends = [[replace(each) for each in sends] for _ in range(problems)]
        self.choices = choose(self.program, own_sends, lanes, lean)
        self.placements: dict[Buffer, dict[Placement, None]] = defaultdict(dict)
        self.whole: set[Placement] = set()  # placements of which a lower half is read
        for product, choice in self.choices.items():
            for placement in choice.placements:
                self.placements[placement.buffer][placement] = None
            for placement, view in choice.operands:
                if not _within_upper_half(view, product.upper):
                    self.whole.add(placement)

        self.loads, copies = [], []
        for port in traced.input_ports:
            for part in matrices(View.of(port.buffer)):
                direct, further = self._deliver(Write(part, port.buffer.hermitian))
                self.loads.append(direct)
                copies += further
        self.sections = [
            [replace(task, origin=each) for each in section for task in self._tasks(each)]
            for section in self.program.sections
        ]
        self.sections[0][:0] = copies
        for tasks, least in zip(self.sections, LEAST_ROWS, strict=True):
            tasks += self._padding(tasks, least)
        self.sends = [list(map(self._send, each, sends)) for each in own_sends]

    def _tasks(self, instruction: Instruction) -> Iterator[Task]:
        """A `Complement` needs none: it is one of its source's placements."""
        if isinstance(instruction, Product):
            choice = self.choices[instruction]
            direct, copies = self._deliver(choice.write)
            direct = replace(direct, guarded=bool(instruction.guard), floating=instruction.floating)
            yield self._product(choice, direct)
            yield from copies
        elif isinstance(instruction, Scalar):
            for line in lines(instruction):
                if line.target.buffer.kind is Kind.VALUE or line.antilog:
                    direct, copies = self._deliver(Write(line.target[None]))
                    yield _scalar(line, replace(direct, guarded=bool(line.guard)))
                    yield from copies
                else:
                    yield _scalar(line, None)
        elif isinstance(instruction, Exponent):
            task = _scalar(Scalar(instruction.target[None], *[ZERO[None]] * 3), None)  # type: ignore[arg-type]
            task.instruction = instruction
            task.writes.append(_register(Kind.LIFT, timing.SCALAR_OPERANDS))
            yield task

    def _send(self, instruction: Product | Scalar, origin: Instruction) -> Task:
        if isinstance(instruction, Product):
            choice = self.choices[instruction]
            task = self._product(choice, Delivery(choice.write, ()))
        else:
            [line] = lines(instruction)
            task = _scalar(line, None)
        return replace(task, delivery=None, writes=[], origin=origin, sent=True)

    def _padding(self, tasks: list[Task], least: int) -> list[Task]:
        products = sum(bool(task.operands) for task in tasks)
        one, zero = ONE[None, None, None], ZERO[None]
        a, b = (Operand(Placement(ONE.buffer, side, None), one) for side in (0, 1))
        nothing = Choice(Product(one[0], one, one), (a, b))
        spare = Scalar(View.of(Buffer(Kind.LOG, (1,), self.program.logarithm)), zero, zero, zero)
        return [
            *(self._product(nothing, Delivery(nothing.write, ())) for _ in range(least - products)),
            *(_scalar(spare, None) for _ in range(least - len(tasks) + products)),
        ]

    def _deliver(self, write: Write) -> tuple[Delivery, list[Task]]:
        """The delivery that takes the results, and the tasks that then copy them."""
        buffer = write.view.buffer
        if buffer.kind is not Kind.VALUE:
            return Delivery(write, (buffer,)), []
        direct, copies, _ = route(write, self.placements[buffer], self.lanes.outlets)
        return self._delivery(write, direct), list(map(self._copy, copies))

    def _delivery(self, write: Write, placements: tuple[Placement, ...]) -> Delivery:
        mirrored = self.whole & {*placements} if write.upper else ()
        return Delivery(write, placements, frozenset(mirrored))

    def _copy(self, copy: Copy) -> Task:
        source, write, targets = copy
        view = write.view[:, :, None]
        one = Operand(Placement(ONE.buffer, 1 - source.side, None), ONE.broadcast(view.shape))
        a, b = (Operand(source, view), one)[:: 1 - 2 * source.side]
        product = Product(write.view, view, one.view, upper=write.upper)
        return self._product(Choice(product, (a, b)), self._delivery(write, targets))

    def _product(self, choice: Choice, delivery: Delivery) -> Task:
        product, lanes = choice.product, self.lanes
        rows, columns, depth = product.a.shape
        cells = delivery.cells if product.upper else np.ones((rows, columns), bool)
        if delivery.write.apart:
            chunks, chunk = depth, np.arange(depth)
            begins = np.broadcast_to(np.arange(columns) % lanes.outlets == 0, cells.shape)
        else:
            chunks = max(-(-depth // lanes.count), delivery.pace(lanes.count))
            chunk, begins = np.arange(depth) // lanes.count, cells
        starts: Times = (np.cumsum(begins, dtype=np.intp).reshape(cells.shape) - 1) * chunks

        summed = timing.summed(lanes)
        is_log = product.target.buffer.kind is Kind.LOG
        ends = (starts[:, -1] if product.whole else starts[cells]) + chunks - 1 + summed
        results = ends + (timing.LOGARITHM if is_log else timing.NARROWED)
        task = Task(product, int(begins.sum()) * chunks, choice.operands, chunks, delivery, results)
        task.reads += [_operand(each, starts, cells, chunk) for each in choice.operands]
        task.writes += delivery.accesses(results)
        if product.guard:
            task.reads.append(_register(Kind.FLAG, results[0], results[-1]))
        if product.floating:
            task.reads.append(_register(Kind.LIFT, summed - timing.HEADROOM_LEAD))
            task.writes.append(_register(Kind.LIFT, results[-1] + timing.WRITE))
        return task


def is_constant(storage: Storage) -> bool:
    buffer = storage.buffer if isinstance(storage, Placement) else storage
    return isinstance(buffer, Buffer) and buffer.constant is not None


def _operand(operand: Operand, starts: Times, cells: NDArray, chunk: Times) -> Access:
    """Along an axis where the view repeats, an element is read many times."""
    elements = operand.view.elements()
    repeats = tuple(axis for axis in (0, 1) if elements.shape[axis] == 1)
    first = np.where(cells, starts, starts.max() + 1).min(repeats, keepdims=True)[..., None]
    last = np.where(cells, starts, -1).max(repeats, keepdims=True)[..., None]
    chunk = chunk + timing.ENGINE_READ
    early, late = (chunk, chunk) if elements.shape[2] > 1 else (chunk[:1], chunk[-1:])
    read = np.broadcast_to(last >= 0, elements.shape)
    return Access(operand.placement, elements[read], (first + early)[read], (last + late)[read])


def _scalar(line: Scalar, delivery: Delivery | None) -> Task:
    [count] = line.target.shape
    steps = np.arange(count)
    task = Task(line, count, delivery=delivery)
    for view in line.x, line.y, line.z:
        elements, read = view.elements(), steps + timing.SCALAR_READ
        task.reads.append(
            Access(view.buffer, elements, read[: len(elements)], read[-len(elements) :])
        )
    kind, written = line.target.buffer.kind, steps + timing.SCALAR_WRITE
    if delivery:
        task.results = steps + timing.CONVERTED
        task.writes += delivery.accesses(task.results)
    else:
        storage = line.target.buffer if kind is Kind.LOG else kind
        task.writes.append(Access(storage, line.target.elements(), written, written))
    if line.guard:
        asked = task.results if delivery else written - 1
        task.reads.append(_register(Kind.FLAG, asked[0], asked[-1]))
    return task


def _register(kind: Kind, first: int, last: int | None = None) -> Access:
    return Access(kind, np.zeros(1, np.intp), np.array([first]), np.array([last or first]))


def _within_upper_half(view: View, upper: bool) -> bool:
    if not view.buffer.hermitian:
        return True
    axes, (row, column) = view.axes[-2:], view.start[-2:]
    return row == column and (axes[0] == axes[1] or (upper and axes == (0, 1)))
