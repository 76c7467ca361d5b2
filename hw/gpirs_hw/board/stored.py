"""What a board keeps for its core: the self-test's beats, and room for those of a request."""

from typing import NamedTuple

from gpirs import radio
from gpirs.base import transfers
from gpirs.radio.floats import pack_problems
from gpirs_hw.bundle.vectors import SEED
from gpirs_hw.radio import AnyUnit, Radio
from gpirs_hw.units import samples

TEST_PROBLEMS = 3  # at least; every place in the core takes one
ROOM_BITS = 1 << 19  # for a request's beats, unless two problems need more


class Stored(NamedTuple):
    """`sent` and `expected` are beats with `last` on top, and `answers` counts their transfers."""

    sent: list[int]
    expected: list[int]
    answers: int
    cycles: int
    room_in: int
    room_out: int

    @classmethod
    def of(cls, unit: AnyUnit) -> "Stored":
        """The room is for the longest burst of the co-simulation, where memory allows."""
        count = max(TEST_PROBLEMS, unit.in_flight)
        problems = samples.usual(unit, count, SEED)
        if isinstance(unit, Radio):
            slot = pack_problems(unit.records, problems)
            frames, answers = [slot], [radio.exchange(unit.records, slot)]
        else:
            frames = list(unit.framing.frames(samples.input_codes(unit, problems)))
            answers = list(unit.framing.answers(frames))
        sides = (frames, len(unit.i.payload.as_value())), (answers, len(unit.o.payload.as_value()))
        sent, expected = (
            [beat for part in parts for beat in _beats(unit, part.tobytes(), bits)]
            for parts, bits in sides
        )
        each_in, each_out = len(sent) // count, len(expected) // count
        pairs = min(4 * (unit.in_flight + unit.ways), ROOM_BITS // (2 * each_in * sides[0][1]))
        room = 2 * max(pairs, 1)  # so that no problem loses its partner to the end of a run
        cycles = 4 * (unit.latency() + round(count * unit.interval()))
        return cls(sent, expected, len(answers), cycles, room * each_in + 1, room * each_out + 1)


def _beats(unit: AnyUnit, transfer: bytes, bits: int) -> list[int]:
    """Only a radio's input has the bits for `keep`, between the data and `last`."""
    last = 1 << bits - 1
    beats = [beat % last for beat in transfers.beats(transfer, unit.bus_width or 64)]
    return [*beats[:-1], beats[-1] | last]
