"""One track of microcode, and the counters that walk a row's loops."""

from collections.abc import Iterator
from typing import Any

from amaranth import Cat, Const, Elaboratable, Module, Mux, Signal

from gpirs_hw.assembler.placement import Walk
from gpirs_hw.assembler.plan import Microcode
from gpirs_hw.base.pipeline import Bits, rom

PREFETCH = 2  # rows: one leaves the ROM while the one before it is in use


class Track(Elaboratable):
    """Presents each row for as many steps as it lasts, and starts again after the last.

    step:       this cycle counts; not within PREFETCH cycles of a reset
    iterations: one more than the loop's turns; steady from the setup's last rows on
    row:        the microcode's tuple, with a value for each number
    first:      the next step is the row's first
    advance:    this step is its last
    final:      it is the last row
    """

    def __init__(self, microcode: Microcode, most_iterations: int) -> None:
        self.microcode = microcode
        self.step = Signal()
        self.first = Signal()
        self.advance = Signal()
        self.iterations = Signal(range(most_iterations + 1))
        self.words, places = pack(microcode)
        self._next = Signal(max(self.words).bit_length(), name="next")
        self._held = Signal.like(self._next, name="held", reset_less=True)

        def number(word: Signal, bits: list[int | bool]) -> Any:
            return Cat(Const(bit, 1) if isinstance(bit, bool) else word[bit] for bit in bits)

        self._more, self._brief = (number(self._next, bits) for bits in places[:2])
        self.final, *numbers = (number(self._held, bits) for bits in places[2:])
        self.row = _rebuild(microcode.rows[0], iter(numbers))

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        setup, loop, finish = map(len, self.microcode)
        place = Signal(range(setup + loop + finish))
        turn = Signal.like(self.iterations, init=1)
        priming = Signal(PREFETCH, init=-1)
        ending = Signal()
        left = Signal(len(self._more), reset_less=True)
        again = Signal(reset_less=True)
        m.d.comb += self.advance.eq(self.step & ending | priming[0])
        m.d.comb += self._next.eq(rom(m, "rom", self.words, place, self.advance))
        m.d.sync += [priming.eq(priming >> 1), again.eq(turn != self.iterations)]
        with m.If(self.advance):
            m.d.sync += [self._held.eq(self._next), self.first.eq(1)]
            m.d.sync += [left.eq(self._more), ending.eq(self._brief), place.eq(place + 1)]
            with m.If(place.matches(setup - 1, setup + loop - 1)):
                m.d.sync += [place.eq(Mux(again, setup, setup + loop)), turn.eq(turn + 1)]
            with m.If(place == setup + loop + finish - 1):
                m.d.sync += [place.eq(0), turn.eq(1)]
        with m.Elif(self.step):
            m.d.sync += [left.eq(left - 1), ending.eq(left == 1), self.first.eq(0)]
        return m


def pack(microcode: Microcode) -> tuple[list[int], list[list[int | bool]]]:
    """The ROM's words, and for each bit of each number its place in them, or its constant value.

    A bit that never changes is not stored, and bits that always agree are stored once.
    """
    rows = [pair for section in microcode for pair in section]
    table = [
        [steps - 1, steps == 1, n == len(rows) - 1, *_numbers(row)]
        for n, (steps, row) in enumerate(rows)
    ]
    stored: dict[tuple[int, ...], int] = {}
    places: list[list[int | bool]] = []
    for column in zip(*table, strict=True):
        width = max(int(max(column)).bit_length(), 1)
        bits = [tuple(int(number) >> n & 1 for number in column) for n in range(width)]
        places.append(
            [
                stored.setdefault(bit, len(stored)) if len({*bit}) > 1 else bool(bit[0])
                for bit in bits
            ]
        )
    return [sum(bit[n] << place for bit, place in stored.items()) for n in range(len(rows))], places


def _numbers(row: Any) -> Iterator[int]:
    for item in row:
        yield from _numbers(item) if isinstance(item, tuple) else [item]


def _rebuild(shape: Any, numbers: Iterator[Any]) -> Any:
    items = [
        _rebuild(item, numbers) if isinstance(item, tuple) else next(numbers) for item in shape
    ]
    return type(shape)(*items)


def pointer(
    m: Module, name: str, walk: Walk, size: tuple[int, int], first: Bits, line: Bits, cell: Bits
) -> tuple[Signal, Signal]:
    """The address and the lane of a walk, a cycle after it starts, or moves to a line or a cell.

    `size` is the memory's depth and lanes. The first of the three conditions that holds decides.
    """
    depth, lanes = size
    address, line_address = (Signal(range(max(depth, 2)), name=f"{name}_{n}", reset_less=True)
                             for n in ("address", "line_address"))  # fmt: skip
    lane, line_lane = (Signal(range(max(lanes, 2)), name=f"{name}_{n}", reset_less=True)
                       for n in ("lane", "line_lane"))  # fmt: skip

    def moved(address: Bits, lane: Bits, step: Bits, lane_step: Bits) -> tuple[Bits, Bits]:
        wraps = lane_step & (lane == lanes - 1)
        return (Cat(1, address) + Cat(wraps, step))[1:], Mux(wraps, 0, lane + lane_step)

    def go(to: tuple[Bits, Bits], *pairs: tuple[Signal, Signal]) -> None:
        m.d.sync += [
            signal.eq(value) for pair in pairs for signal, value in zip(pair, to, strict=True)
        ]

    here, start = (address, lane), (line_address, line_lane)
    with m.If(first):
        go((walk.address, walk.lane), here, start)
    with m.Elif(line):
        go(moved(*start, walk.line, walk.line_lane), here, start)
    with m.Elif(cell):
        go(moved(*here, walk.cell, walk.cell_lane), here)
    return here
