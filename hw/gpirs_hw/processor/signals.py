"""The bundles that pass between the parts of a processor."""

from typing import Any

from amaranth import Module, Mux, Signal, signed
from amaranth.lib import data

from gpirs.arrays.program import Program
from gpirs_hw.base.pipeline import Bits

STATUS_BITS = 3
PHANTOM = 1 << STATUS_BITS  # beside a status: the frame only fills an empty place in a pair


def result_layout(program: Program) -> data.StructLayout:
    """What the writer takes: a value, or a logarithm in `real`, and which parts have saturated.

    A source holds it at zero between its results, so that the writer needs only an OR.
    """
    real = signed(max(program.width, program.logarithm.width))
    return data.StructLayout({"real": real, "imag": signed(program.width), "clipped": 2})


def answer_layout(program: Program) -> data.StructLayout:
    """A word on its way out: a value, a logarithm, or the status and the iterations."""
    real = signed(max(program.width, program.logarithm.width))
    imag = signed(max(program.width, program.iterations.bit_length() + 1))
    return data.StructLayout({"real": real, "imag": imag, "last": 1})


def offer(
    m: Module, result: Any, coming: Bits, real: Bits, imag: Bits = 0, clipped: Bits = 0
) -> None:
    """Drive a `result_layout` in the cycle after `coming`."""
    for part, value in (result.real, real), (result.imag, imag), (result.clipped, clipped):
        m.d.sync += part.eq(Mux(coming, value, 0))


def flags(m: Module, flag: Bits, cycles: int, name: str) -> list[Any]:
    """A flag after 0 to `cycles` cycles. Unlike data, these clear on reset."""
    line = Signal(cycles, name=name)
    m.d.sync += line.eq(line << 1 | flag)
    return [flag, *line]
