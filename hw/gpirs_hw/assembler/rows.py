"""The rows of microcode. The assembler fills them with integers, and a track with signals."""

from enum import IntEnum
from typing import Any, NamedTuple

from gpirs.arrays.program import Exponent, Product, Scalar
from gpirs.arrays.views import Kind, View
from gpirs_hw.assembler.memory import Locate
from gpirs_hw.assembler.placement import Placement, Walk
from gpirs_hw.assembler.rewrite import ZERO
from gpirs_hw.assembler.tasks import Delivery, Task
from gpirs_hw.datapath.narrowing import SUM_PADDING
from gpirs_hw.datapath.products import Lanes

Number = Any  # an int, or the signal that carries it


class Source(NamedTuple):
    walk: Walk = Walk()
    step: Number = 0  # of the address, from chunk to chunk
    conjugate: Number = 0


class ReaderRow(NamedTuple):
    """A product. Each count is less one.

    apart: a cell is an element for each outlet, and a chunk is one term of each
    tail:  the lanes in a cell's last chunk, or 0 for a single term, in its walk's lane; or if
           apart, the elements in a line's last cell
    upper: a line starts on the diagonal; or if apart, the elements before that are zero
    paced: only the first chunk counts; the second leaves the writer a cycle for the conjugate
    sent:  the results go to the answer, and not to the writer
    shift: of the padded sum; or for a logarithm, the sum's fraction bits and the padding
    """

    active: Number = 0
    rows: Number = 0
    columns: Number = 0
    chunks: Number = 0
    apart: Number = 0
    tail: Number = 0
    paced: Number = 0
    upper: Number = 0
    whole: Number = 0
    a: Source = Source()
    b: Source = Source()
    sent: Number = 0
    logarithm: Number = 0
    floating: Number = 0
    shift: Number = 0
    width: Number = 0


class Stride(NamedTuple):
    address: Number = 0
    step: Number = 0


class Result(IntEnum):
    """What becomes of a scalar's result."""

    LOG = 0
    FLAG = 1
    HEADROOM = 2
    SENT = 3
    EXP = 4  # these two go to the writer
    LINEAR = 5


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
    result: Number = 0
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
    """A delivery. `columns`, `apart` and `tail` are as in its product. Logarithms follow `a`."""

    problem: Number
    columns: Number
    apart: Number
    tail: Number
    upper: Number
    diagonal: Number
    guarded: Number
    floating: Number  # the width of a floating product, or 0
    to_logs: Number
    a: Sink
    b: Sink


def reader_row(task: Task, locate: Locate, lanes: Lanes) -> ReaderRow:
    product = task.instruction
    assert isinstance(product, Product) and task.operands  # noqa: PT018
    rows, columns, depth = product.a.shape
    paced = not task.apart and task.chunks > -(-depth // lanes.count)
    a, b = (
        Source(
            _walk(placement, view, locate, lanes.count, product.upper and not task.apart),
            0 if paced else placement.chunk_step(view, lanes.count),
            view.conjugate,
        )
        for placement, view in task.operands
    )
    if task.apart:
        columns, tail = _groups(columns, lanes.outlets)
    else:
        tail = 0 if depth == 1 else _groups(depth, lanes.count)[1]
    format, is_log = product.target.buffer.format, product.target.buffer.kind is Kind.LOG
    shift = SUM_PADDING + product.point - (0 if is_log else format.fraction)
    loops = rows - 1, columns - 1, task.chunks - 1, task.apart, tail, paced
    ending = task.sent, is_log, product.floating, shift, 0 if is_log else format.width
    return ReaderRow(1, *loops, product.upper, product.whole, a, b, *ending)


def scalar_row(task: Task, locate: Locate) -> ScalarRow:
    def stride(view: View) -> Stride:
        offset, steps = view.strided()
        return Stride((locate(view.buffer) or 0) + offset, sum(steps))

    line = task.instruction
    if isinstance(line, Exponent):
        zero = stride(ZERO)
        return ScalarRow(1, 0, zero, zero, zero, stride(line.target), exponent=1)
    assert isinstance(line, Scalar)
    buffer = line.target.buffer
    row = ScalarRow(1, task.cycles - 1, stride(line.x), stride(line.y), stride(line.z))
    row = row._replace(subtract=line.subtract, shift=line.shift, op=line.op)
    if task.sent:
        return row._replace(result=Result.SENT)
    if task.delivery:
        result = Result.LINEAR if line.linear else Result.EXP
        return row._replace(result=result, point=buffer.format.fraction, width=buffer.format.width)
    if buffer.kind is Kind.LOG:
        return row._replace(target=stride(line.target), guarded=bool(line.guard))
    return row._replace(result=Result.FLAG if buffer.kind is Kind.FLAG else Result.HEADROOM)


def writer_row(delivery: Delivery, locate: Locate, lanes: Lanes, problem: int) -> WriterRow:
    view, upper, apart = delivery.write
    upper &= not apart
    sinks = [Sink(), Sink()]
    for storage in delivery.storages:
        if (first := locate(storage)) is None:
            continue
        if isinstance(storage, Placement):
            walk = _walk(storage, view, locate, lanes.count, upper)
            sink = Sink(
                1, walk, storage.axis is None, storage.sigma is not None, storage.sigma or 0
            )
            if storage in delivery.mirrored:
                line = storage.walk(view, lanes.count)
                sink = sink._replace(mirrored=1, mirror_cell=line.line, mirror_lane=line.line_lane)
            sinks[storage.side] = sink
        else:
            offset, (line_step, cell_step) = view.strided()
            sinks[0] = Sink(0, Walk(first + offset, 0, line_step, 0, cell_step, 0))
    columns, tail = _groups(view.shape[1], lanes.outlets) if apart else (view.shape[1], 0)
    diagonal = view.buffer.hermitian and not upper
    floating = delivery.floating * view.buffer.format.width
    flags = upper, diagonal, delivery.guarded, floating, view.buffer.kind is Kind.LOG
    return WriterRow(problem, columns - 1, apart, tail, *flags, *sinks)


def _groups(count: int, size: int) -> tuple[int, int]:
    """How many groups of a size hold so many things, and how many are in the last."""
    return -(-count // size), (count - 1) % size + 1


def _walk(placement: Placement, view: View, locate: Locate, lanes: int, upper: bool) -> Walk:
    walk = placement.walk(view, lanes)
    walk = walk._replace(address=(locate(placement) or 0) + walk.address)
    if not upper:
        return walk
    return walk._replace(line=walk.line + walk.cell, line_lane=walk.line_lane + walk.cell_lane)
