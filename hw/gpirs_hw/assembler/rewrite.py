"""The same program, in the forms that a processor can run. Every added copy is exact.

A processor's memory of answers can only be written, and holds just the words that are sent. A
complement is a second way of storing its source, so that source must not change under it. And the
lanes share one address, so they cannot sum along a diagonal.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from gpirs.arrays.program import Complement, Exponent, Instruction, Port, Product, Program, Scalar
from gpirs.arrays.tracer import UNIT
from gpirs.arrays.views import Buffer, Kind, View

ONE = View.of(Buffer(Kind.VALUE, (), UNIT, constant=np.array(1.0)))
ZERO = View.of(Buffer(Kind.LOG, (), UNIT, constant=np.array(0.0)))


def runnable(program: Program) -> Program:
    setup, loop, finish = (
        [step for each in section for step in _plain_operands(each, program)]
        for section in program.sections
    )
    lifting = [each for each in (*setup, *loop, *finish) if _lifts(each)]
    if lifting and not isinstance(lifting[-1], Exponent):  # the next problem starts afresh
        finish.append(Exponent(View.of(Buffer(Kind.LOG, (), program.logarithm))))

    taken = {source.buffer for each in program.instructions for source in each.sources}
    taken |= {port.buffer for port in program.input_ports}
    taken |= {e.target.buffer for e in program.instructions if isinstance(e, Complement | Exponent)}
    ports = []
    for port in program.output_ports:
        if port.buffer in taken or port.buffer.hermitian or port.buffer.constant is not None:
            port, copies = _sent(port)
            finish += copies
        taken.add(port.buffer)
        ports.append(port)
    sections = {"setup": tuple(setup), "loop": tuple(loop), "finish": tuple(finish)}
    turns = max(program.iterations, 1)
    return replace(program, **sections, iterations=turns, output_ports=tuple(ports))  # type: ignore[arg-type]


def matrices(view: View) -> Iterator[View]:
    """A view of any rank as views of two axes, in the order of its elements."""
    view = view.broadcast((1,) * (2 - len(view.shape)) + view.shape)
    return (view[index] for index in np.ndindex(view.shape[:-2]))


def copy(target: View, source: View) -> Product | Scalar:
    """Of two views of two axes."""
    if target.buffer.kind is Kind.LOG:
        zero = ZERO.broadcast(target.shape)
        return Scalar(target, source, zero, zero)
    terms = source[:, :, None]
    return Product(target, terms, ONE.broadcast(terms.shape), upper=target.buffer.hermitian)


def _lifts(each: Instruction) -> bool:
    floats = isinstance(each, Product) and each.floating
    return floats or isinstance(each, Exponent) or each.target.buffer.kind is Kind.LIFT


def _sent(port: Port) -> tuple[Port, list[Instruction]]:
    """A buffer with just the field's words, and the copies that fill it."""
    buffer = port.buffer
    parts = list(matrices(View.of(buffer)))
    if not buffer.hermitian:
        sent = replace(buffer, constant=None)
        targets = list(matrices(View.of(sent)))
    else:
        sent = replace(buffer, shape=(len(port.field.slots),), hermitian=False)
        parts = [matrix[n : n + 1, n:] for matrix in parts for n in range(buffer.shape[-1])]
        ends = np.cumsum([part.shape[1] for part in parts]).tolist()
        targets = [View.of(sent)[None, a:b] for a, b in zip([0, *ends], ends, strict=False)]
    return port._replace(buffer=sent), list(map(copy, targets, parts))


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
                each = replace(each, **{name: flat.broadcast(view.shape)})
    yield each


def _is_steady(complement: Complement, program: Program) -> bool:
    """Whether its source is a whole buffer that products complete before it, and then leave."""
    source, order = complement.source, list(program.instructions)
    writes = [n for n, each in enumerate(order) if each.target.buffer is source.buffer]
    whole = source == View.of(source.buffer)
    derived = any(isinstance(order[n], Complement) for n in writes)
    return whole and not derived and max(writes, default=-1) < order.index(complement)
