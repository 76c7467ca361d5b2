"""Play a script in Amaranth's own simulator, which needs nothing installed and reads no Verilog."""

import itertools
import random
from collections import deque
from contextlib import nullcontext
from pathlib import Path
from typing import Any

from amaranth import Cat, ClockDomain, Module
from amaranth.sim import Simulator

from gpirs_hw.radio import AnyUnit, Radio
from gpirs_hw.radio.ports import RadioPorts
from gpirs_hw.verilog import with_ports
from gpirs_sim.cosim import script
from gpirs_sim.cosim.script import Burst, Fault, Listener, Started

PERIOD_SECONDS = 1e-8


def play(unit: AnyUnit, bursts: list[Burst], tell: Listener, waves: Path | None) -> None:
    top = Module()
    domain = ClockDomain("bench" if isinstance(unit, Radio) else "sync")  # a radio has its own sync
    top.domains += domain
    top.submodules.dut = ports = with_ports(unit)
    if isinstance(ports, RadioPorts):
        top.d.comb += [ports.aclk.eq(domain.clk), ports.aresetn.eq(~domain.rst)]

    async def testbench(context: Any) -> None:
        bench = _Bench(context, ports, domain, tell)
        await bench.reset()
        for index, burst in enumerate(bursts):
            if fault := await bench.play(index, burst):
                tell(fault)
                return

    simulator = Simulator(top)
    simulator.add_clock(PERIOD_SECONDS, domain=domain)
    simulator.add_testbench(testbench)
    with simulator.write_vcd(str(waves)) if waves else nullcontext():
        simulator.run()


class _Bench:
    """The source, the sink and the reset, one cycle at a time."""

    def __init__(self, context: Any, ports: Any, domain: ClockDomain, tell: Listener) -> None:
        self.context, self.ports, self.domain, self.tell = context, ports, domain, tell
        self.random = random.Random(0)
        self.cycle = 0
        self.offering = self.offered = False
        self.unsent: deque[tuple[int, bool]] = deque()
        self.received: list[int] = []
        self.cycles: list[int] = []  # in which each was received
        self.bits = len(ports.m_axis_tdata)
        self.bus_width = self.bits if isinstance(ports, RadioPorts) else None
        self.word = Cat(ports.s_axis_tdata, ports.s_axis_tkeep if self.bus_width else Cat())

    async def reset(self) -> None:
        self.offering, self.received, self.cycles = False, [], []
        self.unsent.clear()
        self.context.set(self.ports.s_axis_tvalid, 0)
        self.context.set(self.domain.rst, 1)
        await self.context.tick(self.domain)
        self.context.set(self.domain.rst, 0)

    async def play(self, index: int, burst: Burst) -> Fault | None:
        frames, answers, started, deadline = deque(burst.frames), 0, False, burst.patience
        for cycles in range(burst.reset_after) if burst.reset_after else itertools.count():
            if frames and not self.unsent:
                words = script.beats(frames.popleft(), self.bus_width, burst.nulls)
                self.unsent.extend((word, n == len(words)) for n, word in enumerate(words, 1))
            taken, ended = await self._step(burst)
            if taken and not started:
                started = True
                self.tell(Started(index, self.cycle))
            if ended:
                self.tell(script.answer(index, burst, self.received, self.cycles, self.bits))
                self.received, self.cycles = [], []
                answers, deadline = answers + 1, cycles + burst.patience
                if answers == len(burst.frames):
                    break
            elif cycles > deadline:
                return script.silence(index, burst, len(self.received))
        if burst.reset_after:
            await self.reset()
        for _ in range(burst.linger):
            await self._step(burst)
        return script.surplus(index, len(self.received)) if burst.linger and self.received else None

    async def _step(self, burst: Burst) -> tuple[bool, bool]:
        """One cycle. Returns whether a word went in, and whether a frame's last word came out."""
        ports, drive = self.ports, self.context.set
        if self.unsent and not self.offering and self.random.random() < burst.source:
            self.offering = True
            word, last = self.unsent.popleft()
            drive(self.word, word)
            drive(ports.s_axis_tlast, last)
        accepting = self.random.random() < burst.sink and (self.offered or not burst.sink_waits)
        drive(ports.s_axis_tvalid, self.offering)
        drive(ports.m_axis_tready, accepting)
        outputs = ports.s_axis_tready, ports.m_axis_tvalid, ports.m_axis_tdata, ports.m_axis_tlast
        *_, ready, valid, word, last = await self.context.tick(self.domain).sample(*outputs)
        self.cycle, self.offered = self.cycle + 1, bool(valid)
        taken = self.offering and bool(ready)
        self.offering &= not taken
        if accepting and valid:
            self.received.append(word)
            self.cycles.append(self.cycle)
        return taken, bool(accepting and valid and last)
