"""The cocotb test that puts a board's top level behind a pseudo-terminal, until it is ended.

It stands for the board's USB bridge: bytes become levels on the two wires, at the line's own rate.
"""

import os
import pickle
import select
import time
import tty
from pathlib import Path
from typing import Any, NamedTuple

import cocotb
from cocotb.clock import Clock
from cocotb.triggers import FallingEdge, Timer

from gpirs_sim.cosim import script

REPORT_SECONDS = 0.1
IDLE_BITS = 40  # between two looks at the terminal
REST_SECONDS = 0.02  # the longest look, while the board has nothing to do


class Orders(NamedTuple):
    """`working` masks the LEDs that say that the design needs its clock."""

    clock_mhz: float
    baud: float
    pressed: int
    lit: int
    working: int


class State(NamedTuple):
    """`leds` has a bit for each that shines."""

    device: str
    leds: int
    burst: int = 0


@cocotb.test()
async def serve(harness: Any) -> None:
    orders = pickle.loads(Path(script.SCRIPT_FILE).read_bytes())
    ours, theirs = os.openpty()
    tty.setraw(theirs)
    os.set_blocking(ours, False)
    bit = 2 * round(5e11 / orders.baud)
    harness.rx.value, harness.button.value = 1, 1 - orders.pressed
    Clock(harness.clk, 2 * round(5e5 / orders.clock_mhz), "ps", impl="gpi").start(start_high=False)
    cocotb.start_soon(_listen(harness.tx, ours, bit))

    one, idle, told = Timer(bit, "ps"), Timer(IDLE_BITS * bit, "ps"), 0.0
    with open(script.EVENTS_FILE, "ab") as events:
        while True:
            await idle
            leds = int(harness.led.value) ^ (0 if orders.lit else (1 << len(harness.led)) - 1)
            if time.monotonic() - told > REPORT_SECONDS:
                script.write(events, State(os.ttyname(theirs), leds))
                told = time.monotonic()
            if select.select([ours], [], [], 0 if leds & orders.working else REST_SECONDS)[0]:
                for byte in os.read(ours, 256):
                    for place in range(10):
                        harness.rx.value = (byte << 1 | 1 << 9) >> place & 1
                        await one


async def _listen(line: Any, terminal: int, bit: int) -> None:
    """As in a real bridge, what nobody reads is lost when the buffer is full."""
    start, half, one = FallingEdge(line), Timer(bit // 2, "ps"), Timer(bit, "ps")
    while True:
        await start
        await half
        levels = 0
        for place in range(9):
            await one
            levels |= int(line.value) << place
        if levels >> 8 and select.select([], [terminal], [], 0)[1]:
            os.write(terminal, bytes([levels & 0xFF]))
