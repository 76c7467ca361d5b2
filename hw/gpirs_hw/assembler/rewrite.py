"""The same program, in the forms that a processor can run. Every added copy is exact.

A complement is a second way of storing its source, so that source must not change under it. The
lanes share one address, so they cannot sum along a diagonal. And an answer has no memory of its
own: it is *sent* by instructions that run a word at a time, as the stream takes them.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from gpirs.arrays.program import Complement, Exponent, Instruction, Product, Program, Scalar
from gpirs.arrays.tracer import UNIT
from gpirs.arrays.views import Buffer, Kind, View

ONE = View.of(Buffer(Kind.VALUE, (), UNIT, constant=np.array(1.0)))
ZERO = View.of(Buffer(Kind.LOG, (), UNIT, constant=np.array(0.0)))


def runnable(program: Program) -> tuple[Program, list[Product | Scalar]]:
    """The program to run, and the instructions whose results are the words of its answer."""
    setup, loop, finish = (
        [step for each in section for step in _plain_operands(each, program)]
        for section in program.sections
    )
    lifting = [each for each in (*setup, *loop, *finish) if _lifts(each)]
    if lifting and not isinstance(lifting[-1], Exponent):  # the next problem starts afresh
        finish.append(Exponent(View.of(Buffer(Kind.LOG, (), program.logarithm))))

    # While an answer leaves, the next frame takes the place of the last.
    given = {port.buffer for port in program.input_ports}
    complements = (each for each in (*setup, *loop, *finish) if isinstance(each, Complement))
    given |= {each.target.buffer for each in complements if each.source.buffer in given}
    sends: list[Product | Scalar] = []
    for port in program.output_ports:
        last = _can_wait(port.buffer, program, finish)
        if last and not given & {last.a.buffer, last.b.buffer}:
            finish.remove(last)
            sends.append(last)
            continue
        whole = View.of(port.buffer)
        if port.buffer in given:
            whole = View.of(replace(port.buffer))
            finish += map(copy, matrices(whole), matrices(View.of(port.buffer)))
        for part in matrices(whole):
            rows = [part[n][None] for n in range(part.shape[0])]
            sends += [copy(each, each) for each in (rows if port.field.logarithmic else [part])]
    turns = max(program.iterations, 1)
    changed = {"setup": tuple(setup), "loop": tuple(loop), "finish": tuple(finish)}
    return replace(program, **changed, iterations=turns), sends  # type: ignore[arg-type]


def matrices(view: View) -> Iterator[View]:
    """A view of any rank as views of two axes, in the order of its elements."""
    view = view.broadcast((1,) * (2 - len(view.shape)) + view.shape)
    return (view[index] for index in np.ndindex(view.shape[:-2]))


def lines(instruction: Scalar) -> Iterator[Scalar]:
    """The scalar unit's loops have one axis. A matrix goes by whichever lines are the longer."""
    views = (instruction.target, instruction.x, instruction.y, instruction.z)
    for planes in zip(*map(matrices, views), strict=True):
        rows, columns = planes[0].shape
        for key in range(rows) if rows < columns else [(slice(None), j) for j in range(columns)]:
            target, x, y, z = (view[key] for view in planes)
            yield replace(instruction, target=target, x=x, y=y, z=z)


def copy(target: View, source: View) -> Product | Scalar:
    """Of two views of two axes."""
    if target.buffer.kind is Kind.LOG:
        zero = ZERO.broadcast(target.shape)
        return Scalar(target, source, zero, zero)
    terms = source[:, :, None]
    return Product(target, terms, ONE.broadcast(terms.shape), upper=target.buffer.hermitian)


def _can_wait(output: Buffer, program: Program, finish: list[Instruction]) -> Product | None:
    """The product that makes this output, if it could as well be made while it is sent."""
    uses = [
        each
        for each in program.instructions
        if output in (view.buffer for view in (each.target, *each.sources))
    ]
    ports = [port for port in program.input_ports + program.output_ports if port.buffer is output]
    if len(uses) != 1 or len(ports) != 1 or output.kind is not Kind.VALUE or output.hermitian:
        return None
    [last] = uses
    if not (isinstance(last, Product) and last in finish):
        return None
    plain = last.a.shape[2] == 1 and not (last.guard or last.floating or last.whole or last.upper)
    in_order = [last.target] == list(matrices(View.of(output)))
    written = {each.target.buffer for each in finish[finish.index(last) :]}
    return last if plain and in_order and not written & {last.a.buffer, last.b.buffer} else None


def _lifts(each: Instruction) -> bool:
    floats = isinstance(each, Product) and each.floating
    return floats or isinstance(each, Exponent) or each.target.buffer.kind is Kind.LIFT


def _plain_operands(each: Instruction, program: Program) -> Iterator[Instruction]:
    if isinstance(each, Complement) and not _is_steady(each, program):
        source = View.of(replace(each.target.buffer))
        yield copy(source, each.source)
        each = replace(each, source=source)
    if isinstance(each, Product):
        for name, view in ("a", each.a), ("b", each.b):
            if view.axes.count(2) > 1:
                shape = tuple(n if axis in view.axes else 1 for axis, n in enumerate(view.shape))
                flat = View.of(replace(view.buffer, shape=shape, hermitian=False))
                yield from map(copy, matrices(flat), matrices(replace(view, shape=shape)))
                each = replace(each, **{name: flat.broadcast(view.shape)})  # type: ignore[arg-type]
    yield each


def _is_steady(complement: Complement, program: Program) -> bool:
    """Whether its source is a whole buffer that products complete before it, and then leave."""
    source, order = complement.source, list(program.instructions)
    writes = [n for n, each in enumerate(order) if each.target.buffer is source.buffer]
    derived = any(isinstance(order[n], Complement) for n in writes)
    before = max(writes, default=-1) < order.index(complement)
    return source == View.of(source.buffer) and before and not derived
