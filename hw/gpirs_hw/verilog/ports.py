"""The ports of the top module."""

from typing import Any

from amaranth import Cat, Module
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from gpirs_hw.base.frames import HALF_BITS
from gpirs_hw.units import Unit


class AxiStream(wiring.Component):
    """A machine with flat ports. With `clk` and `rst`, they are all that the Verilog module has."""

    def __init__(self, machine: Unit) -> None:
        self.machine = machine
        members: dict[str, wiring.Member] = {}
        for side, forward, backward in ("s", In, Out), ("m", Out, In):
            members |= {
                f"{side}_axis_tdata": forward(2 * HALF_BITS),
                f"{side}_axis_tlast": forward(1),
                f"{side}_axis_tvalid": forward(1),
                f"{side}_axis_tready": backward(1),
            }
        super().__init__(members)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.machine = machine = self.machine
        m.d.comb += [
            machine.i.payload.eq(Cat(self.s_axis_tdata, self.s_axis_tlast)),
            machine.i.valid.eq(self.s_axis_tvalid),
            self.s_axis_tready.eq(machine.i.ready),
            Cat(self.m_axis_tdata, self.m_axis_tlast).eq(machine.o.payload),
            self.m_axis_tvalid.eq(machine.o.valid),
            machine.o.ready.eq(self.m_axis_tready),
        ]
        return m
