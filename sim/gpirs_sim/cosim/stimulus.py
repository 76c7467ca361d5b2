"""The scripts: real solves at full speed, and then whatever else a design must survive."""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from gpirs.fixed.model import Codes
from gpirs.problem.problems import Problems
from gpirs_hw.units import Unit, samples
from gpirs_hw.units.samples import SNR_RANGE_DB, drawn, input_codes
from gpirs_sim.cosim.script import LONE, Burst

__all__ = ["SNR_RANGE_DB", "burst", "drawn", "input_codes", "script", "stress"]

INT32 = np.iinfo(np.int32)
# For a user's weight or cap: none, the least step, the ends of the signed range, and all ones.
CORNERS_16 = 0, 1, 0x7FFF, 0x8000, 0x8001, 0xFFFF


def script(unit: Unit, problems: Problems, stressed: bool, seed: int, places: int) -> list[Burst]:
    """`places` is how many problems the design under test has in flight."""
    codes = input_codes(unit, problems)
    frames = unit.framing.frames(codes)
    bursts = [burst(unit, "problem", frames)]
    bursts += [burst(unit, LONE, frames[:1])] * (places > 1 and len(frames) > 1)
    return [*bursts, *(stress(unit, codes, seed) if stressed else [])]


def burst(
    unit: Unit,
    name: str,
    frames: Iterable[Codes],
    source: float = 1,
    sink: float = 1,
    **more: Any,
) -> Burst:
    """With several times the patience that a working design needs."""
    words = [frame.astype("<i4").tobytes() for frame in frames]
    transfers = (unit.framing.words_in + 8) / source + (unit.framing.words_out + 8) / sink
    return Burst(name, words, int(4 * (unit.latency() + transfers)), source, sink, **more)


def stress(unit: Unit, codes: Codes, seed: int) -> Iterator[Burst]:
    """Bursts that reuse real `codes`. Most ask for one iteration, for the slow simulators' sake."""
    rng, framing = np.random.default_rng(seed), unit.framing
    most, size = framing.program.iterations, framing.words_in

    def real(*iterations: int) -> Codes:
        picked = codes[rng.integers(len(codes), size=len(iterations))]
        return framing.frames(picked, np.array(iterations))

    def any_bits(words: int) -> Codes:
        return rng.integers(INT32.min, INT32.max, (words, 2), np.int32, endpoint=True)

    def overlong(extra: int) -> Codes:
        return np.concatenate([real(1)[0], any_bits(extra)])

    yield burst(unit, "corner codes", framing.frames(_corners(unit, rng), 1))

    limits = _limits(unit)
    in_range = rng.integers(-limits - 1, limits, (2, len(limits), 2), np.int32, endpoint=True)
    yield burst(unit, "arbitrary bits", [*framing.frames(in_range, 2), any_bits(size)], 0.7, 0.7)

    if samples.takes_schedule(unit):
        scheduled = input_codes(unit, samples.scheduled(unit, 1, seed))
        frames = np.concatenate([framing.frames(scheduled, 2), real(2, 1, 1)])
        users = frames[1:, framing.span("noise"), 1]
        users[:] = rng.choice(np.array(CORNERS_16, "<u2"), (*users.shape, 2)).view("<i4")[..., 0]
        users[0] = any_bits(unit.layout.users)[:, 0]
        yield burst(unit, "weights and caps", frames, 0.9, 0.9)

    short = [real(1)[0, :words] for words in (1, size - 1, rng.integers(1, size))]
    lengths = [short[0], overlong(1), *real(1), *short[1:], overlong(size + 3), *real(1)]
    yield burst(unit, "wrong length", lengths, 0.8, 0.8, sink_waits=True)

    if framing.counted:
        # 1 + 2**16 is out of range, unless the comparison sees only the low bits.
        counts = real(int(rng.integers(1, most + 1)), int(rng.choice([-1, most + 1, 1 + 2**16])))
        yield burst(unit, "iteration count", counts, 0.5, 0.5)

    # So slow that the design must wait: for a frame, and then for room for its answer.
    quickest = unit.latency(1)
    yield burst(unit, "slow source", real(1, 1), source=size / (1.2 * quickest))
    yield burst(unit, "slow sink", real(1, 1, 1), sink=framing.words_out / (1.5 * quickest))

    sending = quickest - framing.words_out
    for name, first, last in (
        ("loading", 2, size + 1),
        ("computing", size + 1, sending),
        ("sending", sending + 2, quickest),
    ):
        cycles = int(rng.integers(first, last, endpoint=True))
        cut = [framing.frames(in_range[:1], 1)[0], overlong(2)]  # which leave status to forget
        yield burst(unit, f"before the reset while {name}", cut, reset_after=cycles)
        yield burst(unit, f"after the reset while {name}", real(1))

    if (places := unit.in_flight) > 1:
        # Quick problems behind slow ones, which must not overtake them, and bad frames among both.
        counts = rng.choice([1, 1, 2, 3, 0], 2 * places + 1)
        crowd = [*real(*counts)]
        for index in range(1, len(crowd), 3):
            crowd[index] = (crowd[index][: rng.integers(1, size)], overlong(2), any_bits(size))[
                index // 3 % 3
            ]
        yield burst(unit, "crowd", crowd, 0.9, 0.7)

        # The sink is a third as fast as the core, so that every place fills and waits.
        many, slowly = real(*[1] * (2 * places + 2)), framing.words_out / (3 * unit.interval(1))
        yield burst(unit, "crowd before a slow sink", many, sink=slowly)
        cycles = int(rng.integers(quickest, 2 * quickest))
        yield burst(unit, "before the reset of a crowd", crowd, sink=slowly, reset_after=cycles)
        yield burst(unit, "after the reset of a crowd", many[: places + 1])


def _limits(unit: Unit) -> Codes:
    """The largest code of each input word's format, (words, 1)."""
    fields = unit.framing.program.inputs
    limits = np.repeat([field.format.limit for field in fields], [len(f.slots) for f in fields])
    return limits[:, None].astype(np.int32)


def _corners(unit: Unit, rng: np.random.Generator) -> Codes:
    """Frames of zeros, of the largest and of the most negative codes, and mixtures of extremes."""
    top = np.repeat(_limits(unit), 2, axis=1)
    inside = [0 * top, top, -top - 1, -top, 0 * top + 1, 0 * top - 1]
    outside = [top + 1, -top - 2, 0 * top + INT32.max, 0 * top + INT32.min]
    mixed = [np.choose(rng.integers(len(c), size=top.shape), c) for c in (inside, inside + outside)]
    return np.stack(inside[:3] + mixed)
