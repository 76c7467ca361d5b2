"""Verilog for a unit, with AXI4-Stream port names."""

from typing import Any

from amaranth import Cat, Module
from amaranth.back import verilog
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from gpirs_hw.frames import HALF_BITS
from gpirs_hw.machine.top import Machine


class AxiStream(wiring.Component):
    """A machine with flat ports. With `clk` and `rst`, they are all that the Verilog module has."""

    def __init__(self, machine: Machine) -> None:
        self.machine = machine
        forward = {"tdata": 2 * HALF_BITS, "tvalid": 1, "tlast": 1}
        members = {f"s_axis_{name}": In(width) for name, width in forward.items()}
        members |= {"s_axis_tready": Out(1), "m_axis_tready": In(1)}
        members |= {f"m_axis_{name}": Out(width) for name, width in forward.items()}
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


def convert(machine: Machine, name: str) -> str:
    """One file of modules whose names all begin with `name`."""
    return verilog.convert(AxiStream(machine), name=name, emit_src=False)
