"""The cocotb test that plays a script on `harness.v`. It runs inside Verilator or Icarus."""

import logging
import pickle
import time
from pathlib import Path
from typing import Any, BinaryIO

import cocotb
from cocotb.clock import Clock
from cocotb.simtime import get_sim_time
from cocotb.triggers import FallingEdge, First, RisingEdge, SimTimeoutError, Timer, with_timeout
from cocotbext.axi import AxiStreamBus, AxiStreamSink, AxiStreamSource

from gpirs_sim.cosim import script
from gpirs_sim.cosim.script import Burst, Fault, Started

PERIOD_NS = 10
CERTAIN = 1 << 16  # the harness's chance of 1
PULSE_CYCLES, PULSE_SECONDS = 200, 0.2  # the parent hears that time still passes this often at most

_OUTPUTS = "s_axis_tready", "m_axis_tvalid", "m_axis_tlast", "m_axis_tdata"
FAULTS = [(signal, "0 or 1 after reset", "X or Z") for signal in _OUTPUTS]
FAULTS += [(signal, "no change until m_axis_tready", "a change") for signal in _OUTPUTS[1:]]
FAULTS += [("m_axis_tkeep", "every byte", "fewer")]


class Bench:
    """Owns the clock, the reset, the source and the sink."""

    def __init__(self, harness: Any, events: BinaryIO) -> None:
        self.harness, self.events = harness, events
        self.burst = self.words_out = 0
        self.bits = len(harness.m_tdata)
        self.bus_width = self.bits if len(harness.s_tdata) > self.bits else None
        logging.getLogger(f"cocotb.{harness._name}").setLevel(logging.ERROR)
        into, out_of = (AxiStreamBus.from_prefix(harness, prefix) for prefix in "sm")
        self.source = AxiStreamSource(into, harness.source_clk, byte_lanes=1)
        self.sink = AxiStreamSink(out_of, harness.clk, byte_lanes=1)
        self.source.queue_occupancy_limit_frames = 2
        self._throttle(Burst("", [], 0))
        Clock(harness.clk, PERIOD_NS, "ns", impl="gpi").start(start_high=False)

    def tell(self, event: object) -> None:
        script.write(self.events, event)

    async def play(self, bursts: list[Burst]) -> None:
        await self._reset()
        for self.burst, burst in enumerate(bursts):
            if fault := await self._play(burst):
                self.tell(fault)
                return

    async def watch(self) -> None:
        """Return when the harness has seen a fault."""
        faults = self.harness.faults
        while not (faults.value.is_resolvable and (seen := int(faults.value))):
            await faults.value_change
        self.tell(Fault(self.burst, *FAULTS[(seen & -seen).bit_length() - 1]))

    async def pulse(self) -> None:
        while True:
            self.tell(None)
            told = time.monotonic()
            while time.monotonic() - told < PULSE_SECONDS:
                await _cycles(PULSE_CYCLES)

    async def _play(self, burst: Burst) -> Fault | None:
        self._throttle(burst)
        await FallingEdge(self.harness.clk)
        tasks = [cocotb.start_soon(task) for task in (self._send(burst), self._note_start())]
        receiving = cocotb.start_soon(self._receive(burst))
        await (_cycles(burst.reset_after) if burst.reset_after else receiving)
        for task in tasks:
            task.cancel()
        receiving.cancel()
        if burst.reset_after:
            await self._reset()
        elif not receiving.result():
            await FallingEdge(self.harness.clk)
            return script.silence(self.burst, burst, self._loose_words())
        elif burst.linger:
            await _cycles(burst.linger)
            if words := self._loose_words():
                return script.surplus(self.burst, words)
        return None

    async def _send(self, burst: Burst) -> None:
        for frame in burst.frames:
            await self.source.send(script.beats(frame, self.bus_width, burst.nulls))

    async def _note_start(self) -> None:
        await RisingEdge(self.harness.s_tready)
        self.tell(Started(self.burst, _now()))

    async def _receive(self, burst: Burst) -> bool:
        """Whether every answer came in time."""
        for _ in burst.frames:
            try:
                frame = await with_timeout(self.sink.recv(False), burst.patience * PERIOD_NS, "ns")
            except SimTimeoutError:
                return False
            self.words_out += len(frame)
            cycles = [_now() + cycle - frame.tuser[-1] for cycle in frame.tuser]
            self.tell(script.answer(self.burst, burst, frame.tdata, cycles, self.bits))
        return True

    async def _reset(self) -> None:
        await FallingEdge(self.harness.clk)
        for level in 1, 0:
            self.harness.rst.value = level
            for side in self.source, self.sink:
                side.assert_reset(level)
                side.clear()
            await FallingEdge(self.harness.clk)
        self.words_out = 0

    def _throttle(self, burst: Burst) -> None:
        self.harness.source_chance.value = max(round(burst.source * CERTAIN), 1)
        self.harness.sink_chance.value = max(round(burst.sink * CERTAIN), 1)
        self.harness.sink_waits.value = burst.sink_waits

    def _loose_words(self) -> int:
        return int(self.harness.words_out.value) - self.words_out


@cocotb.test()
async def play_script(harness: Any) -> None:
    bursts = pickle.loads(Path(script.SCRIPT_FILE).read_bytes())
    with open(script.EVENTS_FILE, "ab") as events:
        bench = Bench(harness, events)
        cocotb.start_soon(bench.pulse())
        tasks = [cocotb.start_soon(task) for task in (bench.play(bursts), bench.watch())]
        await First(*(task.complete for task in tasks))
        for task in filter(lambda task: task.done(), tasks):
            task.result()  # raises what the task raised
        bench.tell(script.END)


def _cycles(count: int) -> Timer:
    return Timer(count * PERIOD_NS, "ns")


def _now() -> int:
    return int(get_sim_time("ns")) // PERIOD_NS
