"""Co-simulation of the beamformer: what to send it, and the model's verdict on what comes back."""

import time
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import ExitStack, suppress
from dataclasses import replace
from importlib import resources
from pathlib import Path
from typing import Any

import numpy as np
from amaranth import Cat, ClockDomain, Const, Module, Mux
from amaranth import sim as amaranth_sim
from numpy.typing import NDArray

from gpirs.air.beamformer import FLAG_BITS, TAG_BITS, Beats, Slots
from gpirs.base import atomic
from gpirs.problem.problems import Problems
from gpirs_hw.beamformer import Beamformer, samples
from gpirs_hw.verilog import Nameplate
from gpirs_sim.air import driver
from gpirs_sim.air.driver import Began, Ended, Event, Loaded, Orders, Round
from gpirs_sim.cosim.api import KEPT_MISMATCHES, Progress, Report
from gpirs_sim.cosim.compare import Mismatch
from gpirs_sim.cosim.design import Design
from gpirs_sim.cosim.origin import Origin
from gpirs_sim.cosim.script import Fault
from gpirs_sim.cosim.simulators import Simulator

HARNESS_TEXT = resources.files(__package__).joinpath("harness.v").read_text()
BENCH = f"{__package__}.cocotb_bench"
SLICE_BEATS = 2  # a transfer no longer than this can be taken before there is a bank for it
RACES = 24


def check(
    unit: Beamformer,
    problems: Problems,
    simulator: Simulator,
    origin: Origin | None,
    stress: bool,
    seed: int,
    waves: Path | None,
    timeout: float,
    progress: Progress | None,
) -> Report:
    """The problems' answers serve as many whole slots of QAM as they fill, going round again."""
    if simulator.name == "board":
        raise ValueError("a board holds a core or the block update, and no beamformer")
    rng, slots, subbands = np.random.default_rng(seed), unit.slots, unit.carrier.subbands
    real = samples.answers(slots, problems)
    whole = samples.repeated(real, -(-len(real) // subbands) * subbands).reshape(-1, subbands)
    cases = [
        samples.Case("", each.tobytes(), samples.qam(slots, slots.beats_in, rng)) for each in whole
    ]
    rounds = [_round("slot", cases), *(_stress(unit, real, rng) if stress else ())]

    events: list[Event] = []
    total, times = sum(len(each.slots) for each in rounds if not each.reset_after), []

    def tell(event: Event | None) -> None:
        counted = isinstance(event, Ended) and not rounds[event.burst].reset_after
        if event and (counted or not events):
            times.append(time.perf_counter())
            if progress:
                progress(len(times) - 1, total)
        events.extend([event] if event else [])

    play(unit, rounds, tell, simulator, origin.design if origin else None, waves, timeout)
    plate = origin.plate if origin else None
    timed = origin is None or plate is not None
    cycles, interval = _measured(events, subbands)
    found = _mismatches(unit, rounds, events)
    kept = [mismatch for _, mismatch in zip(range(KEPT_MISMATCHES), found, strict=False)]
    late = list(_timing(plate or unit, cycles, interval)) if timed else []
    ended = [event for event in events if isinstance(event, Ended)]
    return Report(
        simulator=simulator.name,
        version=simulator.version,
        passed_over=simulator.passed_over,
        problems=len(problems),
        frames=len(ended),
        words=sum(len(event.data) for event in ended) // 4,
        mismatches=len(kept) + sum(1 for _ in found) + len(late),
        first_mismatches=tuple([*kept, *late][:KEPT_MISMATCHES]),
        cycles=cycles,
        interval=interval,
        solves_per_second=None,
        timing_checked=timed,
    )


def play(
    unit: Beamformer,
    rounds: list[Round],
    tell: Callable[[Event | None], None],
    simulator: Simulator,
    design: Design | None = None,
    waves: Path | None = None,
    timeout: float = 120,
) -> None:
    widths = unit.bus_width, len(unit.i.payload.data), FLAG_BITS + TAG_BITS
    orders = Orders(*widths, unit.records.identity, unit.slots.beats_out, rounds)
    if simulator.tool is None:
        return _in_amaranth(unit, orders, tell, waves)
    harness = f"`define DATA {orders.data_bits}\n`define USER {orders.user_bits}\n{HARNESS_TEXT}"
    design = replace(design or Design.export(unit), bus_width=unit.bus_width, harness=harness)
    return simulator.run(design, BENCH, orders, tell, waves, timeout)


def _in_amaranth(
    unit: Beamformer, orders: Orders, tell: Callable[[Event | None], None], waves: Path | None
) -> None:
    m = Module()
    m.domains.sync = domain = ClockDomain()
    m.submodules.dut = unit
    sources = [
        (port.valid, port.payload.last, port.payload.data) for port in (unit.weights, unit.i)
    ]
    driven, out = Cat(domain.rst, unit.o.ready, sources), unit.o.payload
    levels = unit.weights.ready, unit.i.ready, unit.loaded, unit.o.valid
    beat = Mux(unit.o.valid, Cat(out.last, out.user, out.data), 0)
    seen = Cat(Const(0, 1), levels, Const(orders.identity, 32), beat)

    async def testbench(context: Any) -> None:
        steps = driver.drive(orders, tell)
        context.set(driven, next(steps))
        with suppress(StopIteration):
            while True:
                *_, outputs = await context.tick().sample(seen)
                context.set(driven, steps.send(outputs))

    simulation = amaranth_sim.Simulator(m)
    simulation.add_clock(1e-8)
    simulation.add_testbench(testbench)
    with ExitStack() as stack:
        if waves:
            trace = stack.enter_context(atomic.replacing(waves))
            stack.enter_context(simulation.write_vcd(str(trace)))
        simulation.run()


def _round(name: str, cases: list[samples.Case], waits: bool = True, **more: Any) -> Round:
    transfers = [case.weights for case in cases if case.weights is not None]
    slots = [(case.symbols.tobytes(), waits and case.weights is not None) for case in cases]
    return Round(name, transfers, slots, **more)


def _stress(unit: Beamformer, real: NDArray, rng: np.random.Generator) -> Iterator[Round]:
    slots, bus_bytes = unit.slots, unit.bus_width // 8
    (count, beats), subbands = samples.few(slots), unit.carrier.subbands

    def case(answers: int = count, length: int = beats, cut: int = 0) -> samples.Case:
        weights = real[rng.integers(len(real), size=answers)]
        weights["tag"] = rng.integers(2**32, size=answers)
        sent = weights.tobytes()[: max(weights.nbytes - cut * bus_bytes, bus_bytes)]
        return samples.Case("", sent, samples.qam(slots, length, rng))

    for each in samples.faulty(slots, real, rng):
        yield _round(f"{each.title}, slot", [each], chances=(0.8, 0.7, 0.7))
    record_beats = real.itemsize // bus_bytes
    cuts = 1, int(rng.integers(1, record_beats + 1)), count * record_beats
    yield _round("an answer that is cut, slot", [case(cut=cut) for cut in cuts])
    long = [
        case(subbands + 1, slots.beats_in + 2),
        case(subbands + 1, cut=record_beats - 1),
        case(),
    ]
    yield _round("too many answers and beats, slot", long, chances=(1, 1, 0.95))
    slow = min(0.2, 0.2 * unit.layout.antennas / unit.layout.streams)
    crowd = [
        case(1, unit.layout.streams * blocks) for blocks in (80 // unit.layout.antennas + 2, 1, 2)
    ]
    yield _round("a slow sink, slot", crowd, chances=(1, 1, slow))
    yield _round("a slow source, slot", [case(), case()], chances=(0.5, 0.2, 1))

    # Slots that do not wait, and are so short that their weights come at every moment of them.
    racing = [case(1, int(rng.integers(1, 2 * unit.layout.streams + 1))) for _ in range(RACES)]
    pace = min(1, unit.layout.streams / (record_beats + unit.cycles(1)))
    yield _round("a race, slot", racing, False, chances=(0.9, pace, 0.9))

    loading = count * record_beats
    for name, first, span in ("loading", 2, loading), ("sending", loading, unit.cycles(2)):
        cycles = first + int(rng.integers(span))
        yield _round(f"before the reset while {name}, slot", [case()] * 3, reset_after=cycles)
        yield _round(f"after the reset while {name}, slot", [case()._replace(weights=None)])
        yield _round(f"with weights after the reset while {name}, slot", [case()])


def _mismatches(unit: Beamformer, rounds: list[Round], events: list[Event]) -> Iterator[Mismatch]:
    """It follows the transfers and the slots in their order, as the rules at the ports say."""
    slots, bank = unit.slots, unit.slots.load()
    unsent: deque[bytes] = deque()
    waiting: deque[tuple[bytes, int]] = deque()
    for index, round in enumerate(rounds):
        unsent.extend(round.transfers)
        expected: list[Beats] = []
        answered = 0
        for event in (event for event in events if event.burst == index):
            where = f"{round.name} {len(expected) if isinstance(event, Began) else answered}"
            if isinstance(event, Fault):
                yield Mismatch(where, event.signal, event.expected, event.got)
                return
            if isinstance(event, Loaded):
                waiting.append((unsent.popleft(), event.cycle))
            elif isinstance(event, Began):
                sent, since = waiting[0] if waiting else (b"", event.cycle)
                due = event.cycle - since >= unit.load_cycles
                due &= len(sent) > SLICE_BEATS * unit.bus_width // 8
                if event.loaded != due and not (event.loaded and waiting):
                    yield Mismatch(where, "loaded", int(due), int(event.loaded))
                    return
                bank = slots.load(waiting.popleft()[0]) if event.loaded else bank
                symbols = _beats(slots, round.slots[len(expected)][0])
                expected.append(slots.answer(bank, symbols, late=not event.loaded))
            elif answered == len(expected):
                yield Mismatch(where, "m_axis_tvalid", "nothing before a slot's symbols", "samples")
                return
            else:
                got = Beats(_beats(slots, event.data), np.array(event.users))
                yield from _differences(slots, where, expected[answered], got)
                answered += 1
        if round.reset_after:
            unsent, waiting, bank = deque(), deque(), slots.load()
        elif answered < len(round.slots):
            yield Mismatch(f"{round.name} {answered}", "m_axis_tvalid", "samples", "none")
            return


def _beats(slots: Slots, data: bytes) -> NDArray[np.int16]:
    return np.frombuffer(data, "<i2").reshape(-1, slots.per_beat, 2)


def _differences(slots: Slots, where: str, wanted: Beats, got: Beats) -> Iterator[Mismatch]:
    if len(got.data) != len(wanted.data):
        yield Mismatch(where, "beats up to m_axis_tlast", len(wanted.data), len(got.data))
        return

    def place(beat: int, lane: int = 0) -> str:
        block, antenna = divmod(beat, slots.records.layout.antennas)
        symbol, block = divmod(block, slots.symbol_blocks)
        return f"symbol {symbol}, antenna {antenna}, subcarrier {block * slots.per_beat + lane}"

    for beat, lane, part in np.argwhere(wanted.data != got.data):
        values = (int(side.data[beat, lane, part]) for side in (wanted, got))
        yield Mismatch(where, f"{place(beat, lane)}, {'IQ'[part]}", *values)
    for beat in np.flatnonzero(wanted.user != got.user).tolist():
        users = (f"{side.user[beat]:#x}" for side in (wanted, got))
        yield Mismatch(where, f"{place(beat)}, m_axis_tuser", *users)


def _measured(events: list[Event], subbands: int) -> tuple[int | None, float | None]:
    """The first slot's cycles, and a sub-band's share of the longest time between two slots."""
    began, ended = (
        [event.cycle for event in events if isinstance(event, kind) and event.burst == 0]
        for kind in (Began, Ended)
    )
    cycles = ended[0] - began[0] + 1 if began and ended else None
    return cycles, int(np.diff(ended).max()) / subbands if len(ended) > 1 else None


def _timing(
    declared: Beamformer | Nameplate, cycles: int | None, interval: float | None
) -> Iterator[Mismatch]:
    if cycles and cycles != declared.latency():
        yield Mismatch("slot 0", "latency in cycles", declared.latency(), cycles)
    if interval and interval > declared.interval():
        yield Mismatch("slot 1", "cycles for each sub-band", declared.interval(), interval)
