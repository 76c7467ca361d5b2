"""log2 of an engine's exact sum."""

from typing import Any

from amaranth import Cat, Const, Module, Mux, Signal, signed
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from gpirs.fixed.tables import tables
from gpirs.frozen.revision1.trace.program import Format, Op
from gpirs_hw.base.pipeline import delay, leading, register, rom, select
from gpirs_hw.revision1.instructions import EngineSet

GROUP = 8  # the leading one is found in two steps: its group of bits, then its place in the group


class Logarithm(wiring.Component):
    """The place of the leading one, and a look-up of the bits after it, as `arithmetic.log2`.

    total, ending: from the engine
    result:        LOG_CYCLES later; log 0 where the sum is not positive. It cannot overflow.
    """

    def __init__(self, instructions: EngineSet, format: Format) -> None:
        self.set, self.format = instructions, format
        super().__init__(
            {
                "total": In(signed(instructions.sum_width)),
                "ending": In(instructions.endings.bits),
                "result": Out(signed(format.width)),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m, fraction = Module(), self.format.fraction
        magnitude = self.total[:-1]
        padded = Cat(Const(0, fraction), magnitude, Const(0, GROUP))
        group, window = leading(m, padded, len(magnitude), GROUP, fraction, "group")
        group, window = register(m, group, "group"), register(m, window, "window")
        positive = delay(m, ~self.total[-1] & magnitude.any(), 2, "positive")
        points = [end.point if end.op == Op.LOG else 0 for end in self.set.endings.values]
        point = register(
            m, select(m, self.ending, points, range(max(points) + 2), "point"), "point"
        )

        place, mantissa = leading(m, window, GROUP, 1, fraction, "place")
        whole = register(m, (group | place) - point, "whole", signed(self.format.width - fraction))
        part = Signal(fraction)
        m.d.comb += part.eq(rom(m, "table", tables(fraction).log, mantissa[:fraction]))

        result = Mux(positive, Cat(part, whole).as_signed(), -self.format.limit)
        m.d.comb += self.result.eq(register(m, result, "result"))
        return m
