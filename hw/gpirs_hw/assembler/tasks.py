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
from gpirs_hw.assembler.placement import Choice, Operand, Placement, choose
from gpirs_hw.assembler.rewrite import ONE, ZERO, matrices

Times = NDArray[np.intp]
Storage = Placement | Buffer | Kind  # values; logarithms or outputs; the flag or the headroom

# A track fetches its rows ahead, and must not reach a jump before it knows the iterations. So each
# section has at least so many, if need be of tasks that store nothing.
LEAST_ROWS = 3, 2, 1


class Access(NamedTuple):
    """Elements of a storage, each with the first and the last cycle in which it is touched."""

    storage: Storage
    elements: Times
    first: Times
    last: Times


@dataclass(frozen=True)
class Delivery:
    """What the writer does with a run of results: a view of two axes, to these storages."""

    view: View
    storages: tuple[Storage, ...]
    mirrored: frozenset[Storage] = frozenset()  # those that need a Hermitian's lower half too
    upper: bool = False
    guarded: bool = False
    floating: bool = False

    @cached_property
    def cells(self) -> NDArray[np.bool_]:
        every = np.ones(self.view.shape, bool)
        return np.triu(every) if self.upper else every

    def pace(self, lanes: int) -> int:
        """A conjugate is written a cycle after its element, perhaps in the lane of the next one."""
        last = len(self.view.axes) - 1
        apart = all(
            isinstance(storage, Placement) and storage.axis == last and self.view.shape[1] <= lanes
            for storage in self.mirrored
        )
        return 1 if apart else 2

    def accesses(self, results: Times) -> Iterator[Access]:
        elements = np.broadcast_to(self.view.elements(), self.view.shape)
        written = results + timing.WRITE
        for storage in self.storages:
            if storage in self.mirrored:  # first, since the diagonal is written without delay
                yield Access(storage, elements.T[self.cells], written + 1, written + 1)
            yield Access(storage, elements[self.cells], written, written)


@dataclass(eq=False)
class Task:
    """One row of the reader's track if it has `operands`, or else of the scalar unit's.

    cycles:  how long it holds its track
    chunks:  cycles for each cell of a product
    results: when each result reaches the writer, if it has a `delivery`
    """

    instruction: Product | Scalar | Exponent
    cycles: int
    operands: Choice | None = None
    chunks: int = 1
    delivery: Delivery | None = None
    results: Times = field(default_factory=lambda: np.empty(0, np.intp))
    reads: list[Access] = field(default_factory=list)
    writes: list[Access] = field(default_factory=list)
    origin: Instruction | None = None

    @property
    def end(self) -> int:
        """The cycle of its last write."""
        delivered = [self.results[-1] + timing.WRITE] if self.delivery else []
        return int(max([*delivered, *(access.last.max() for access in self.writes)]))


class Lowering:
    """loads:    for each part of the input frame, where it goes
    sections: the tasks of the setup, the loop and the finish, in the program's order
    """

    def __init__(self, program: Program, lanes: int) -> None:
        self.lanes, self.outputs = lanes, {port.buffer for port in program.output_ports}
        self.choices = choose(program, lanes)
        self.placements: dict[Buffer, dict[Placement, None]] = defaultdict(dict)
        self.whole: set[Storage] = set()  # placements of which a lower half is read
        for product, choice in self.choices.items():
            for placement, view in choice:
                self.placements[placement.buffer][placement] = None
                if not _within_upper_half(view, product.upper):
                    self.whole.add(placement)

        self.loads, copies = [], []
        for port in program.input_ports:
            for part in matrices(View.of(port.buffer)):
                direct, *further = self._deliveries(part, port.buffer.hermitian)
                self.loads.append(direct)
                copies += [self._copy(direct, delivery) for delivery in further]
        self.sections = [
            [replace(task, origin=each) for each in section for task in self._tasks(each)]
            for section in program.sections
        ]
        self.sections[0][:0] = copies
        nowhere = Delivery(ONE[None, None], ())
        zero, one = ZERO[None], ONE[None, None, None]
        ones = (
            Operand(Placement(ONE.buffer, 0, None), one),
            Operand(Placement(ONE.buffer, 1, None), one),
        )
        for tasks, least in zip(self.sections, LEAST_ROWS, strict=True):
            products = sum(bool(task.operands) for task in tasks)
            scalars = len(tasks) - products
            nothing = Product(nowhere.view, one, one)
            tasks += [self._product(nothing, ones, nowhere) for _ in range(least - products)]
            spare = View.of(Buffer(Kind.LOG, (1,), program.logarithm))
            tasks += [
                _scalar(Scalar(spare, zero, zero, zero), None) for _ in range(least - scalars)
            ]

    def _tasks(self, instruction: object) -> Iterator[Task]:
        """A `Complement` needs none: it is one of its source's placements."""
        if isinstance(instruction, Product):
            direct, *further = self._deliveries(instruction.target, instruction.upper)
            direct = replace(direct, guarded=bool(instruction.guard), floating=instruction.floating)
            yield self._product(instruction, self.choices[instruction], direct)
            yield from (self._copy(direct, delivery) for delivery in further)
        elif isinstance(instruction, Scalar):
            for line in _lines(instruction):
                target = line.target.buffer
                if target.kind is Kind.VALUE or target in self.outputs or line.antilog:
                    direct, *further = self._deliveries(_two_axes(line.target), False)
                    yield _scalar(line, replace(direct, guarded=bool(line.guard)))
                    yield from (self._copy(direct, delivery) for delivery in further)
                else:
                    yield _scalar(line, None)
        elif isinstance(instruction, Exponent):
            zero, counter = ZERO[None], _register(Kind.LIFT, timing.EXPONENT_READ)
            task = _scalar(Scalar(instruction.target[None], zero, zero, zero), None)
            task.instruction = instruction
            task.writes.append(counter)
            yield task

    def _deliveries(self, view: View, upper: bool) -> list[Delivery]:
        """The first takes the results. Each further one takes a copy of them."""
        buffer = view.buffer
        if buffer.kind is not Kind.VALUE or buffer in self.outputs:
            return [Delivery(view, (buffer,))]
        plain_first = sorted(self.placements[buffer], key=lambda p: p.sigma is not None)
        sides = [[p for p in plain_first if p.side == side] for side in (0, 1)]
        if max(map(len, sides)) > 1 and plain_first[0].sigma is not None:
            min(sides, key=len).insert(0, Placement(buffer, sides.index(min(sides, key=len)), 1))
        turns = [[side[n] for side in sides if n < len(side)] for n in range(max(map(len, sides)))]
        turns = turns or [[]]  # an input that nothing reads
        return [
            Delivery(view, tuple(turn), frozenset(self.whole & {*turn} if upper else ()), upper)
            for turn in turns
        ]

    def _copy(self, direct: Delivery, delivery: Delivery) -> Task:
        source = next(p for p in direct.storages if isinstance(p, Placement) and p.sigma is None)
        view = delivery.view[:, :, None]
        one = Operand(Placement(ONE.buffer, 1 - source.side, None), ONE.broadcast(view.shape))
        pair = (Operand(source, view), one)[:: 1 - 2 * source.side]
        copy = Product(delivery.view, view, one.view, upper=delivery.upper)
        return self._product(copy, (pair[0], pair[1]), delivery)

    def _product(self, product: Product, operands: Choice, delivery: Delivery) -> Task:
        rows, columns, depth = product.a.shape
        chunks = max(-(-depth // self.lanes), delivery.pace(self.lanes))
        cells = delivery.cells if product.upper else np.ones((rows, columns), bool)
        starts: Times = (np.cumsum(cells, dtype=np.intp).reshape(cells.shape) - 1) * chunks
        cycles = int(cells.sum()) * chunks
        summed = timing.summed(self.lanes)
        is_log = product.target.buffer.kind is Kind.LOG
        ends = (starts[:, -1] if product.whole else starts[cells]) + chunks - 1 + summed
        results = ends + (timing.LOGARITHM if is_log else timing.NARROWED)
        task = Task(product, cycles, operands, chunks, delivery, results)
        for placement, view in operands:
            task.reads.append(_operand(placement, view, starts, cells, self.lanes))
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


def _operand(placement: Placement, view: View, starts: Times, cells: NDArray, lanes: int) -> Access:
    """Along an axis where the view repeats, an element is read many times."""
    elements = view.elements()
    repeats = tuple(axis for axis in (0, 1) if elements.shape[axis] == 1)
    first = np.where(cells, starts, starts.max() + 1).min(repeats, keepdims=True)[..., None]
    last = np.where(cells, starts, -1).max(repeats, keepdims=True)[..., None]
    chunk = np.arange(view.shape[2]) // lanes + timing.ENGINE_READ
    early, late = (chunk, chunk) if elements.shape[2] > 1 else (chunk[:1], chunk[-1:])
    read = np.broadcast_to(last >= 0, elements.shape)
    return Access(placement, elements[read], (first + early)[read], (last + late)[read])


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


def _lines(instruction: Scalar) -> Iterator[Scalar]:
    """The scalar unit's loops have one axis. A matrix goes by whichever lines are the longer."""
    views = [_two_axes(getattr(instruction, name)) for name in ("target", "x", "y", "z")]
    rows, columns = views[0].shape
    keys = range(rows) if rows < columns else [(slice(None), j) for j in range(columns)]
    for key in keys:
        target, x, y, z = (view[key] for view in views)
        yield replace(instruction, target=target, x=x, y=y, z=z)


def _register(kind: Kind, first: int, last: int | None = None) -> Access:
    return Access(kind, np.zeros(1, np.intp), np.array([first]), np.array([last or first]))


def _two_axes(view: View) -> View:
    return view.broadcast((1, 1, *view.shape)[-2:])


def _within_upper_half(view: View, upper: bool) -> bool:
    if not view.buffer.hermitian:
        return True
    axes, (row, column) = view.axes[-2:], view.start[-2:]
    return row == column and (axes[0] == axes[1] or (upper and axes == (0, 1)))
