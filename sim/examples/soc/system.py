"""A LiteX SoC: a VexRiscv, its memories, a UART, and the precoder between two DMA engines."""

from pathlib import Path

from litex.build.generic_platform import Pins, Subsignal
from litex.build.io import CRG
from litex.build.sim import SimPlatform
from litex.gen import LiteXModule
from litex.soc.cores.dma import WishboneDMAReader, WishboneDMAWriter
from litex.soc.integration.soc_core import SoCCore
from litex.soc.interconnect import wishbone
from litex.soc.interconnect.csr import CSRStatus
from migen import ClockSignal, Constant, Instance, ResetSignal

BUS_WIDTH = 32
LENGTH_BITS = 14  # of a transfer's length, as in AMD's AXI DMA by default
MEMORY_BYTES = 1 << 17
CLOCK_HZ = 100_000_000

SERIAL = [
    Subsignal(f"{side}_{signal}", Pins(bits))
    for side in ("source", "sink")
    for signal, bits in (("valid", 1), ("ready", 1), ("data", 8))
]


class Precoder(LiteXModule):
    """The generated module `precoder`. `send` reads problems from memory; `receive` writes answers.

    In a SoC of your own, make the two `bus` attributes masters, as `System` does.
    """

    def __init__(self) -> None:
        def bus() -> wishbone.Interface:
            return wishbone.Interface(data_width=BUS_WIDTH, address_width=32, addressing="word")

        # LiteX calls a DMA engine big-endian if it leaves the bus's bytes where they are.
        self.send = WishboneDMAReader(bus(), endianness="big", with_csr=True)
        self.receive = WishboneDMAWriter(bus(), endianness="big", with_csr=True)
        for engine in self.send, self.receive:
            engine.comb += engine.length.eq(engine._length.storage[:LENGTH_BITS])
        self.identity = CSRStatus(32, name="identity")

        problems, answers = self.send.source, self.receive.sink
        self.specials += Instance(
            "precoder",
            i_aclk=ClockSignal(),
            i_aresetn=~ResetSignal(),
            i_s_axis_tdata=problems.data,
            i_s_axis_tkeep=Constant(2 ** (BUS_WIDTH // 8) - 1),
            i_s_axis_tlast=problems.last,
            i_s_axis_tvalid=problems.valid,
            o_s_axis_tready=problems.ready,
            o_m_axis_tdata=answers.data,
            o_m_axis_tlast=answers.last,
            o_m_axis_tvalid=answers.valid,
            i_m_axis_tready=answers.ready,
            o_identity=self.identity.status,
        )


class System(SoCCore):
    def __init__(self, verilog: Path) -> None:
        platform = SimPlatform("SIM", [("sys_clk", 0, Pins(1)), ("serial", 0, *SERIAL)])
        self.crg = CRG(platform.request("sys_clk"))
        super().__init__(
            platform,
            CLOCK_HZ,
            cpu_type="vexriscv",
            integrated_rom_size=MEMORY_BYTES,
            integrated_sram_size=MEMORY_BYTES,
            uart_name="sim",
            timer_uptime=True,
        )
        self.precoder = Precoder()
        self.add_constant("DMA_LENGTH_BITS", LENGTH_BITS)
        self.bus.add_master("send", self.precoder.send.bus)
        self.bus.add_master("receive", self.precoder.receive.bus)
        platform.add_source(str(verilog))
