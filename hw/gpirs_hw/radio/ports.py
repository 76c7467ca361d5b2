"""The ports of the top module, as AXI names them and as Vivado's IP integrator infers them."""

from typing import Any

from amaranth import Cat, ClockDomain, Module
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from gpirs_hw.radio.streams import WORD
from gpirs_hw.radio.top import Radio


class RadioPorts(wiring.Component):
    """A radio with flat ports, its own clock, and a synchronous reset that is active low."""

    def __init__(self, radio: Radio) -> None:
        self.radio = radio
        streams: dict[tuple[str, str], wiring.Member] = {}
        for side, forward, backward in ("s_axis", In, Out), ("m_axis", Out, In):
            streams |= {
                (side, "tdata"): forward(radio.bus_width),
                (side, "tkeep"): forward(radio.bus_width // 8),
                (side, "tlast"): forward(1),
                (side, "tvalid"): forward(1),
                (side, "tready"): backward(1),
            }
        flat = {"_".join(path): member for path, member in streams.items()}
        super().__init__({"aclk": In(1), "aresetn": In(1), **flat, "identity": Out(WORD)})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.domains.sync = domain = ClockDomain(local=True)
        m.submodules.radio = radio = self.radio
        m.d.comb += [
            domain.clk.eq(self.aclk),
            domain.rst.eq(~self.aresetn),
            radio.i.payload.eq(Cat(self.s_axis_tdata, self.s_axis_tkeep, self.s_axis_tlast)),
            radio.i.valid.eq(self.s_axis_tvalid),
            self.s_axis_tready.eq(radio.i.ready),
            Cat(self.m_axis_tdata, self.m_axis_tlast).eq(radio.o.payload),
            self.m_axis_tkeep.eq(-1),
            self.m_axis_tvalid.eq(radio.o.valid),
            radio.o.ready.eq(self.m_axis_tready),
            self.identity.eq(radio.records.identity),
        ]
        return m
