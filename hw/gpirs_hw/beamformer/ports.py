"""The ports of the top module."""

from typing import Any

from amaranth import ClockDomain, Module
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from gpirs_hw.radio.streams import WORD

BUSES = {"s_axis_weights": "weights", "s_axis": "i", "m_axis": "o"}


class BeamformerPorts(wiring.Component):
    """A beamformer with flat ports, and with the radio interface's clock and reset."""

    def __init__(self, beamformer: Any) -> None:
        self.beamformer = beamformer
        self.inner = {"loaded": beamformer.loaded}
        members = {"aclk": In(1), "aresetn": In(1)}
        for bus, name in BUSES.items():
            port, (forward, backward) = getattr(beamformer, name), (In, Out)
            if bus == "m_axis":
                forward, backward = backward, forward
            signals = {field: port.payload[field] for field, _ in port.payload.shape()}
            for field, signal in (signals | {"valid": port.valid, "ready": port.ready}).items():
                members[f"{bus}_t{field}"] = (backward if field == "ready" else forward)(
                    len(signal)
                )
                self.inner[f"{bus}_t{field}"] = signal
        super().__init__(members | {"loaded": Out(1), "identity": Out(WORD)})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.domains.sync = domain = ClockDomain(local=True)
        m.submodules.beamformer = self.beamformer
        m.d.comb += [domain.clk.eq(self.aclk), domain.rst.eq(~self.aresetn)]
        m.d.comb += self.identity.eq(self.beamformer.records.identity)
        for name, inner in self.inner.items():
            port = getattr(self, name)
            m.d.comb += (
                inner.eq(port) if self.signature.members[name].flow == In else port.eq(inner)
            )
        return m
