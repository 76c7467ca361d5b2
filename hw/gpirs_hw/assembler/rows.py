"""The rows of microcode. The assembler fills them with integers, and a track with signals."""

from collections.abc import Callable
from enum import IntEnum
from typing import Any, NamedTuple

from gpirs.arrays.program import Exponent, Product, Scalar
from gpirs.arrays.views import Kind, View
from gpirs_hw.assembler.placement import Placement, Walk
from gpirs_hw.assembler.rewrite import ZERO
from gpirs_hw.assembler.tasks import Delivery, Storage, Task

Number = Any  # an int, or the signal that carries it
Locate = Callable[[Storage], int]  # gives the first address

# Zeros below the exact sum, so that a shift to the left is one to the right too.
SUM_PADDING = 32


class Source(NamedTuple):
    walk: Walk = Walk()
    deep: Number = 0  # whether the address moves from chunk to chunk
    conjugate: Number = 0


class ReaderRow(NamedTuple):
    """A product. Each count is less one.

    tail:  the lanes in the last chunk, or 0 if each cell has a single term, in its walk's lane
    paced: only the first chunk counts; the second leaves the writer a cycle for the conjugate
    shift: of the padded sum; or for a logarithm, the sum's fraction bits and the padding
    """

    active: Number = 0
    rows: Number = 0
    columns: Number = 0
    chunks: Number = 0
    tail: Number = 0
    paced: Number = 0
    upper: Number = 0
    whole: Number = 0
    a: Source = Source()
    b: Source = Source()
    logarithm: Number = 0
    floating: Number = 0
    shift: Number = 0
    width: Number = 0


class Stride(NamedTuple):
    address: Number = 0
    step: Number = 0


class Outlet(IntEnum):
    """Where a scalar's result goes."""

    LOGS = 0
    FLAG = 1
    HEADROOM = 2
    EXP = 3  # these three go to the writer
    LINEAR = 4
    PLAIN = 5


class ScalarRow(NamedTuple):
    """A line of a `Scalar`. `point` and `width` are those of a value; `count` is less one."""

    active: Number = 0
    count: Number = 0  # type: ignore[assignment]
    x: Stride = Stride()
    y: Stride = Stride()
    z: Stride = Stride()
    target: Stride = Stride()
    subtract: Number = 0
    shift: Number = 0
    op: Number = 0
    exponent: Number = 0  # z is the floating products' doublings
    guarded: Number = 0
    outlet: Number = 0
    point: Number = 0
    width: Number = 0


class Sink(NamedTuple):
    """One memory's share of a delivery. The conjugate's walk differs only in its cell step."""

    enabled: Number = 0
    walk: Walk = Walk()
    spread: Number = 0
    complement: Number = 0
    sigma: Number = 0
    mirrored: Number = 0
    mirror_cell: Number = 0
    mirror_lane: Number = 0


class WriterRow(NamedTuple):
    """A delivery. Logarithms and outputs follow the walk of `a`."""

    problem: Number
    columns: Number
    upper: Number
    diagonal: Number
    guarded: Number
    floating: Number  # the width of a floating product, or 0
    to_logs: Number
    to_output: Number
    plain: Number  # it is a logarithm
    a: Sink
    b: Sink


def reader_row(task: Task, locate: Locate, lanes: int) -> ReaderRow:
    product = task.instruction
    assert isinstance(product, Product) and task.operands  # noqa: PT018
    rows, columns, depth = product.a.shape
    a, b = (
        Source(_walk(p, view, locate, lanes, product.upper), 2 in view.axes, view.conjugate)
        for p, view in task.operands
    )
    format, is_log = product.target.buffer.format, product.target.buffer.kind is Kind.LOG
    shift = SUM_PADDING + product.point - (0 if is_log else format.fraction)
    tail = 0 if depth == 1 else (depth - 1) % lanes + 1
    paced = task.chunks > -(-depth // lanes)
    counts = rows - 1, columns - 1, task.chunks - 1, tail, paced
    ending = is_log, product.floating, shift, 0 if is_log else format.width
    return ReaderRow(1, *counts, product.upper, product.whole, a, b, *ending)


def scalar_row(task: Task, locate: Locate) -> ScalarRow:
    def stride(view: View) -> Stride:
        offset, steps = view.strided()
        return Stride(locate(view.buffer) + offset, sum(steps))

    line = task.instruction
    if isinstance(line, Exponent):
        zero = Stride(locate(ZERO.buffer))
        return ScalarRow(1, 0, zero, zero, zero, stride(line.target), exponent=1)
    assert isinstance(line, Scalar)
    buffer = line.target.buffer
    row = ScalarRow(1, task.cycles - 1, stride(line.x), stride(line.y), stride(line.z))
    row = row._replace(subtract=line.subtract, shift=line.shift, op=line.op)
    if buffer.kind is Kind.VALUE or line.antilog:
        outlet = Outlet.LINEAR if line.linear else Outlet.EXP
        return row._replace(outlet=outlet, point=buffer.format.fraction, width=buffer.format.width)
    if task.delivery:
        return row._replace(outlet=Outlet.PLAIN)
    if buffer.kind is Kind.LOG:
        return row._replace(target=stride(line.target), guarded=bool(line.guard))
    return row._replace(outlet=Outlet.FLAG if buffer.kind is Kind.FLAG else Outlet.HEADROOM)


def writer_row(
    delivery: Delivery, locate: Locate, lanes: int, to_output: bool, problem: int
) -> WriterRow:
    view, upper = delivery.view, delivery.upper
    sinks = [Sink(), Sink()]
    for storage in delivery.storages:
        if isinstance(storage, Placement):
            sink = Sink(1, _walk(storage, view, locate, lanes, upper), storage.axis is None)
            if storage in delivery.mirrored:
                turned = storage.walk(view, lanes)
                sink = sink._replace(
                    mirrored=1, mirror_cell=turned.line, mirror_lane=turned.line_lane
                )
            flips = storage.sigma is not None
            sinks[storage.side] = sink._replace(complement=flips, sigma=storage.sigma or 0)
        else:
            offset, (line, cell) = view.strided()
            sinks[0] = Sink(0, Walk(locate(storage) + offset, 0, line, 0, cell, 0))
    diagonal = view.buffer.hermitian and not upper
    to_logs = view.buffer.kind is Kind.LOG and not to_output
    floating = delivery.floating * view.buffer.format.width
    flags = upper, diagonal, delivery.guarded, floating, to_logs, to_output
    return WriterRow(problem, view.shape[1] - 1, *flags, view.buffer.kind is Kind.LOG, *sinks)


def _walk(placement: Placement, view: View, locate: Locate, lanes: int, upper: bool) -> Walk:
    walk = placement.walk(view, lanes)
    walk = walk._replace(address=locate(placement) + walk.address)
    if not upper:
        return walk
    return walk._replace(line=walk.line + walk.cell, line_lane=walk.line_lane + walk.cell_lane)
