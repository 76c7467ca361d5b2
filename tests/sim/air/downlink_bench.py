"""The cocotb side of test_downlink.py: slots through the hardware, the air and the receivers."""

import itertools
import pickle
from pathlib import Path
from types import SimpleNamespace

import cocotb
import numpy as np
from cocotb.clock import Clock
from cocotb.triggers import ClockCycles, RisingEdge
from cocotbext.axi import AxiStreamBus, AxiStreamSink, AxiStreamSource

from gpirs_sim.cosim import script

SCALE = 2**13


def nearest(values, side):
    """The nearest points of a square QAM of unit power."""
    step = np.sqrt(2 * (side**2 - 1) / 3)
    parts = np.stack([values.real, values.imag], axis=-1) * step
    return (2 * np.floor(parts / 2) + 1).clip(1 - side, side - 1) @ [1, 1j] / step


def receive(heard, pilots, user, sides):
    """One user in one sub-band, who knows only the pilots. Returns the common symbols, its own,
    and its own as they come out if the common stream is not cancelled."""
    gains = np.linalg.lstsq(pilots.T, heard[0], rcond=None)[0]
    common = nearest(heard[1:] / gains[0], sides[0])
    own = nearest((heard[1:] - gains[0] * common) / gains[1 + user], sides[1 + user])
    return common, own, nearest(heard[1:] / gains[1 + user], sides[1 + user])


@cocotb.test(timeout_time=20, timeout_unit="ms")
async def users_recover_their_symbols(top):
    orders = SimpleNamespace(**pickle.loads(Path(script.SCRIPT_FILE).read_bytes()))
    rng, (slots, subbands, users, antennas) = np.random.default_rng(1), orders.channels.shape
    Clock(top.clk, 10, "ns", impl="gpi").start(start_high=False)
    estimates, symbols, samples = (
        kind(AxiStreamBus.from_prefix(top, name), top.clk, top.rst)
        for name, kind in [
            ("estimates", AxiStreamSource),
            ("symbols", AxiStreamSource),
            ("samples", AxiStreamSink),
        ]
    )
    top.rst.value = 1
    await ClockCycles(top.clk, 3)
    top.rst.value = 0
    for transfer in orders.transfers:
        await estimates.send(transfer)

    with open(script.EVENTS_FILE, "ab") as events:
        for slot in range(slots):
            # A beat is half a sub-band. The first of the slot's symbols holds pilots.
            shape = orders.symbols, subbands, users + 1, 24
            drawn = rng.uniform(-1.4, 1.4, (*shape, 2)) @ [1, 1j]
            sent = np.stack([nearest(drawn[:, :, n], s) for n, s in enumerate(orders.sides)], 2)
            sent[0] = np.exp(2j * np.pi * np.outer(range(users + 1), range(24)) / 24)
            codes = np.rint(np.stack([sent.real, sent.imag], axis=-1) * SCALE).astype("<i2")
            while not top.loaded.value:
                await RisingEdge(top.loaded)
            symbols.set_pause_generator(itertools.cycle([0, 0, 1]))
            samples.set_pause_generator(itertools.cycle([0, 1, 0, 0, 0]))
            await symbols.send(codes.reshape(*shape[:3], 2, 12, 2).swapaxes(2, 3).tobytes())
            frame = await samples.recv(compact=False)
            symbols.clear_pause_generator()
            samples.clear_pause_generator()

            beats = np.frombuffer(frame.tdata, "<i2").reshape(*shape[:2], 2, antennas, 12, 2)
            radiated = beats.swapaxes(2, 3).reshape(*shape[:2], antennas, 24, 2) @ [1, 1j] / SCALE
            heard = orders.channels[slot] @ radiated
            heard += rng.normal(0, np.sqrt(orders.noise / 2), (*heard.shape, 2)) @ [1, 1j]
            wrong = np.zeros(3, int)
            for band, user in np.ndindex(subbands, users):
                got = receive(heard[:, band, user], sent[0, band], user, orders.sides)
                wanted = sent[1:, band, [0, 1 + user, 1 + user]].swapaxes(0, 1)
                wrong += (~np.isclose(got, wanted)).sum(axis=(1, 2))
            result = {"wrong": wrong.tolist(), "users": sorted(set(frame.tuser)), "burst": 0}
            script.write(events, SimpleNamespace(**result, sent=sent, radiated=radiated))
        script.write(events, script.END)
