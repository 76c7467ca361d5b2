"""The cocotb test that lets `driver.drive` play on `harness.v`."""

import pickle
from contextlib import suppress
from pathlib import Path
from typing import Any

import cocotb
from cocotb.clock import Clock
from cocotb.triggers import FallingEdge

from gpirs_sim.air import driver
from gpirs_sim.cosim import script

PERIOD_NS = 10


@cocotb.test()
async def play_rounds(harness: Any) -> None:
    orders = pickle.loads(Path(script.SCRIPT_FILE).read_bytes())
    driven, seen, edge = harness.driven, harness.seen, FallingEdge(harness.clk)
    with open(script.EVENTS_FILE, "ab") as events:
        steps = driver.drive(orders, lambda event: script.write(events, event))
        driven.value = next(steps)
        Clock(harness.clk, PERIOD_NS, "ns", impl="gpi").start(start_high=False)
        await harness.clk.rising_edge
        with suppress(StopIteration):
            while True:
                await edge
                driven.value = steps.send(int(seen.value))
        script.write(events, script.END)
