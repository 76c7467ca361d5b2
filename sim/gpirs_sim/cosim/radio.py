"""The scripts for the radio interface: slots at full speed, then whatever it must survive."""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gpirs.problem.problems import Problems
from gpirs.radio.floats import pack_problems
from gpirs_hw.radio import Radio
from gpirs_hw.radio.samples import arbitrary, corners, transfer
from gpirs_hw.units import samples
from gpirs_sim.cosim.script import LONE, Burst

SLOT = 137  # problems in a transfer: the sub-bands of two resource blocks in 100 MHz


def script(
    unit: Radio, problems: Problems, stressed: bool, seed: int, *, null_beats: bool = True
) -> list[Burst]:
    """`null_beats` says whether the design under test claims to pass over those."""
    real = pack_problems(unit.records, problems)
    slots = [
        transfer(unit.records, part, 0) for part in np.split(real, range(SLOT, len(real), SLOT))
    ]
    bursts = [burst(unit, "problem", slots)]
    bursts += [burst(unit, LONE, [transfer(unit.records, real[:1], 0)])] * (len(real) > 1)
    bursts += stress(unit, real, seed) if stressed else []
    return [each for each in bursts if null_beats or not each.nulls]


def burst(
    unit: Radio,
    name: str,
    transfers: Iterable[NDArray | bytes],
    source: float = 1,
    sink: float = 1,
    **more: Any,
) -> Burst:
    """With several times the patience that a working design needs."""
    sent = [part if isinstance(part, bytes) else part.tobytes() for part in transfers]
    most = max(map(len, sent)) // unit.records.problem.itemsize + 2
    each = unit.interval() + (unit.beats_in + 8) / source + (unit.beats_out + 8) / sink
    each /= 1 - more.get("nulls", 0)
    patience = int(4 * (unit.latency() + most * each))
    return Burst(name, sent, patience, source, sink, record_beats=unit.beats_out, **more)


def stress(unit: Radio, real: NDArray, seed: int) -> Iterator[Burst]:
    """Bursts that reuse `real` problems. Most ask for one iteration, for slow simulators."""
    rng, records, places = np.random.default_rng(seed), unit.records, unit.in_flight
    size, most = records.problem.itemsize, records.program.iterations

    def slot(*iterations: int) -> bytes:
        picked = real[rng.integers(len(real), size=len(iterations))]
        picked["tag"] = rng.integers(2**32, size=len(picked))
        return transfer(records, picked, np.array(iterations)).tobytes()

    yield burst(unit, "corner values", [corners(records)])
    yield burst(unit, "arbitrary values", [arbitrary(records, 4, rng)], 0.7, 0.7)
    scheduled = pack_problems(records, samples.scheduled(unit, 2, seed), min(most, 2))
    yield burst(unit, "weights and caps", [scheduled], 0.9, 0.9)

    short = [slot(1, 1)[:length] for length in (0, size, 2 * size - 1, rng.integers(1, size))]
    long = [slot(1) + b"\0", slot(1) + slot(1, 1)]
    lost = slot(1, 1, 1)
    misaligned = [lost[: size // 2] + lost[size // 2 + 4 :], rng.bytes(2 * size)]
    wrong = [*short[:2], long[0], slot(1), *short[2:], long[1], *misaligned, slot(1)]
    yield burst(unit, "wrong length", wrong, 0.8, 0.8, sink_waits=True)

    padded = [slot(1, 1), short[1], slot(1), long[0], short[3], slot(1)]
    yield burst(unit, "null beats", padded, 0.9, 0.9, nulls=0.6)

    # Quick problems behind slow ones, which must not overtake them, and a count out of range.
    counts = [*rng.choice([1, 1, 1, 2], 2 * places), rng.choice([0, most + 1, 0x8001])]
    yield burst(unit, "iteration count", [slot(*rng.permutation(counts))], 0.9, 0.7)

    # So slow that the design must wait: for a record, and then with every place and queue full.
    quickest = unit.latency(1)
    yield burst(unit, "slow source", [slot(1, 1)], source=unit.beats_in / (1.2 * quickest))
    crowd = slot(*[1] * (4 * places + 4 * unit.ways))
    slowly = min(unit.beats_out / (3 * unit.interval(1)), 1)
    yield burst(unit, "slow sink", [crowd], sink=slowly)

    cut = [arbitrary(records, 1, rng).tobytes() + crowd, crowd]  # which leave flags to forget
    for name, first, last, sink in (
        ("loading", 2, unit.beats_in + 8, 1),
        ("computing", records.words_in, quickest - records.words_out, 1),
        ("sending", quickest - records.words_out, quickest, 1),
        ("crowded", quickest, 2 * quickest, slowly),
    ):
        cycles = int(rng.integers(first, last, endpoint=True))
        yield burst(unit, f"before the reset while {name}", cut, sink=sink, reset_after=cycles)
        yield burst(unit, f"after the reset while {name}", [slot(*[1] * unit.ways)])
