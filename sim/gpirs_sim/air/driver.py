"""Drives a beamformer's three streams, a cycle at a time, under any simulator.

The simulator sends it one number for the outputs at each rising edge, and gets one for the inputs
of the next. From their lowest bits up:

    in:  reset, m_ready; valid, last and data of the weights; the same of the symbols
    out: unknown, both readies, loaded, m_valid, identity; last, user and data of the samples
"""

import random
from collections import deque
from collections.abc import Callable, Generator
from dataclasses import dataclass
from typing import NamedTuple

from gpirs_sim.cosim.script import Fault

UNKNOWN, WEIGHTS_READY, SYMBOLS_READY, LOADED, VALID = (1 << bit for bit in range(5))
IDENTITY_AT, BEAT_AT = 5, 37
RESET, READY = 1, 2
PATIENCE = 2000  # cycles in which no stream moves, if none is slowed
QUIET = 200  # cycles at the end, for beats that should not come
PULSE_CYCLES = 1024


@dataclass(frozen=True)
class Round:
    """Slots that follow one another. Their weights join those that are still to be sent.

    slots:       each one's bytes, and whether it waits for `loaded`
    chances:     that the weights, the symbols and the sink do not stall in a cycle
    reset_after: end after this many cycles, with a reset of one
    """

    name: str
    transfers: list[bytes]
    slots: list[tuple[bytes, bool]]
    chances: tuple[float, float, float] = (1, 1, 1)
    reset_after: int = 0


class Orders(NamedTuple):
    bus_bits: int
    data_bits: int
    user_bits: int
    identity: int
    most_beats: int  # of samples in a slot
    rounds: list[Round]


class Loaded(NamedTuple):
    """A transfer's last beat was taken."""

    burst: int
    cycle: int


class Began(NamedTuple):
    """A slot's first beat was taken."""

    burst: int
    cycle: int
    loaded: bool


class Ended(NamedTuple):
    """A slot's last beat of samples left."""

    burst: int
    cycle: int
    data: bytes
    users: list[int]


Event = Loaded | Began | Ended | Fault


class _Source:
    """Transfers, beat by beat. `wires` is its valid, last and data."""

    def __init__(self, bits: int) -> None:
        self.size, self.at, self.wires = bits // 8, 0, 0
        self.queue: deque[tuple[bytes, bool]] = deque()

    def offer(self, loaded: bool) -> None:
        if self.queue and not self.wires:
            data, waits = self.queue[0]
            if self.at or loaded or not waits:
                beat = int.from_bytes(data[self.at : self.at + self.size], "little")
                self.wires = beat << 2 | (self.at + self.size >= len(data)) << 1 | 1

    def advance(self) -> None:
        """Afterwards `at` is 0 if that was a transfer's last beat."""
        self.at = 0 if self.wires & 2 else self.at + self.size
        if not self.at:
            self.queue.popleft()
        self.wires = 0


def drive(orders: Orders, tell: Callable[[Event | None], None]) -> Generator[int, int, None]:
    """It tells None now and then, as a sign of life, and stops at the first fault."""
    chance, cycle = random.Random(0).random, 0
    weights, symbols = _Source(orders.bus_bits), _Source(orders.data_bits)
    yield RESET
    for index, round in enumerate(orders.rounds):
        weights.queue.extend((transfer, False) for transfer in round.transfers)
        symbols.queue.extend(round.slots)
        (loading, sending, sinking), end = round.chances, cycle + round.reset_after
        left, idle, loaded, held = len(round.slots), 0, False, 0
        beats: list[int] = []
        while cycle < end if round.reset_after else left:
            if chance() < loading:
                weights.offer(loaded)
            if chance() < sending:
                symbols.offer(loaded)
            ready = chance() < sinking
            seen = yield (symbols.wires << orders.bus_bits + 2 | weights.wires) << 2 | ready * READY
            cycle, idle, loaded = cycle + 1, idle + 1, bool(seen & LOADED)
            if fault := _fault(orders, seen, held, idle > PATIENCE / min(round.chances)):
                return tell(Fault(index, *fault))
            held = seen if seen & VALID and not ready else 0

            if weights.wires and seen & WEIGHTS_READY:
                weights.advance()
                idle = 0
                if not weights.at:
                    tell(Loaded(index, cycle))
            if symbols.wires and seen & SYMBOLS_READY:
                if not symbols.at:
                    tell(Began(index, cycle, loaded))
                    loaded = False
                symbols.advance()
                idle = 0
            if seen & VALID and ready:
                beats.append(seen >> BEAT_AT)
                idle = 0
                if beats[-1] & 1:
                    tell(_ended(orders, index, cycle, beats))
                    beats, left = [], left - 1
                elif len(beats) > orders.most_beats:
                    return tell(Fault(index, "m_axis_tlast", "the end of a slot", "more beats"))
            if not cycle % PULSE_CYCLES:
                tell(None)
        if round.reset_after:
            weights, symbols = _Source(orders.bus_bits), _Source(orders.data_bits)
            yield RESET
    for _ in range(QUIET):
        if (yield READY) & VALID:
            last = len(orders.rounds) - 1
            return tell(Fault(last, "m_axis_tvalid", "nothing after the last slot", "a beat"))
    return None


def _fault(orders: Orders, seen: int, held: int, stuck: bool) -> tuple[str, str, str] | None:
    if seen & UNKNOWN:
        return "the outputs", "0 or 1 after reset", "X or Z"
    if (identity := seen >> IDENTITY_AT & 0xFFFFFFFF) != orders.identity:
        return "identity", f"{orders.identity:#010x}", f"{identity:#010x}"
    if held and (held ^ seen) >= VALID:
        return "m_axis", "no change until m_axis_tready", "a change"
    return ("the streams", "a beat on one of them", "none for a long time") if stuck else None


def _ended(orders: Orders, index: int, cycle: int, beats: list[int]) -> Ended:
    parts = [divmod(beat >> 1, 1 << orders.user_bits) for beat in beats]
    data = b"".join(data.to_bytes(orders.data_bits // 8, "little") for data, _ in parts)
    return Ended(index, cycle, data, [user for _, user in parts])
