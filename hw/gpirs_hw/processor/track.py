"""One track of microcode, and the counters that walk a row's loops."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from amaranth import Cat, Const, Elaboratable, Module, Mux, Signal

from gpirs_hw.assembler.placement import Walk
from gpirs_hw.assembler.plan import Microcode
from gpirs_hw.assembler.timing import PREFETCH
from gpirs_hw.base.pipeline import Bits, added
from gpirs_hw.datapath.roms import Roms

Column = tuple[int, ...]  # one bit of every row


class Packed(NamedTuple):
    """Microcode as it is stored.

    A bit that never changes is not stored, and bits that always agree are stored once. Rows differ
    mostly in their addresses and their length. The rest is a row's *form*, and where it saves area
    each form is stored once, and the rows' `words` have its number above their `own` bits.

    places: for each bit of each number, its place in own bits and form together, or its value
    """

    words: list[int]
    own: int
    forms: list[int]
    places: list[list[int | bool]]

    def form_luts(self, roms: Roms) -> float:
        return roms.size(self.forms).in_logic(roms.family) if self.forms else 0


class Track(Elaboratable):
    """Presents each row of its microcode for as many steps as it lasts, over and over.

    step:       this cycle counts; not within PREFETCH cycles of a reset
    iterations: one more than the loop's turns; steady from the setup's last rows on
    row:        the microcode's tuple, with a value for each number
    first:      the next step is the row's first
    advance:    this step is its last
    final:      it is the finish's last row
    """

    def __init__(self, name: str, microcode: Microcode, most_iterations: int, roms: Roms) -> None:
        self.name, self.microcode, self.roms = name, microcode, roms
        self.step = Signal()
        self.first = Signal()
        self.advance = Signal()
        self.iterations = Signal(range(most_iterations + 1))
        self.packed = packed = pack(microcode, roms)
        bits = packed.own + max(packed.forms, default=0).bit_length()
        self._next = Signal(bits, name="next")
        self._held = Signal(bits, name="held", reset_less=True)

        def number(word: Signal, bits: list[int | bool]) -> Any:
            return Cat(Const(bit, 1) if isinstance(bit, bool) else word[bit] for bit in bits)

        self._more, self._brief = (number(self._next, bits) for bits in packed.places[:2])
        self.final, *numbers = (number(self._held, bits) for bits in packed.places[2:])
        self.row = _rebuild(microcode.rows[0], iter(numbers))

    def elaborate(self, platform: Any) -> Module:
        m, (words, own, forms, _) = Module(), self.packed
        setup, loop = len(self.microcode.setup), len(self.microcode.loop)
        place = Signal(range(len(words)))
        turn = Signal.like(self.iterations, name="turn", init=1)
        priming = Signal(PREFETCH, init=-1)
        ending = Signal()
        left = Signal(len(self._more), reset_less=True)
        again = Signal(reset_less=True)
        m.d.comb += self.advance.eq(self.step & ending | priming[0])

        word = self.roms.read(m, f"{self.name}_rows", words, place, self.advance)
        fetched = Signal(len(word), reset_less=True)  # block RAM is slow to answer
        form = [self.roms.look_up(m, f"{self.name}_forms", forms, fetched[own:])] if forms else []
        m.d.comb += self._next.eq(Cat(fetched[:own], form))
        m.d.sync += [priming.eq(priming >> 1), again.eq(turn != self.iterations)]
        with m.If(self.advance):
            m.d.sync += [fetched.eq(word), self._held.eq(self._next), self.first.eq(1)]
            m.d.sync += [left.eq(self._more), ending.eq(self._brief), place.eq(place + 1)]
            with m.If(place.matches(setup - 1, setup + loop - 1)):
                m.d.sync += [place.eq(Mux(again, setup, setup + loop)), turn.eq(turn + 1)]
            with m.If(place == len(words) - 1):
                m.d.sync += [place.eq(0), turn.eq(1)]
        with m.Elif(self.step):
            m.d.sync += [left.eq(left - 1), ending.eq(left == 1), self.first.eq(0)]
        return m


def pack(microcode: Microcode, roms: Roms) -> Packed:
    rows = [pair for section in microcode for pair in section]
    final = len(rows) - len(microcode.send) - 1
    names = ["length", "brief", "final", *(name for name, _ in _numbers(rows[0][1]))]
    table = [
        [steps - 1, steps == 1, n == final, *(number for _, number in _numbers(row))]
        for n, (steps, row) in enumerate(rows)
    ]
    numbers = [
        [tuple(int(x) >> n & 1 for x in column) for n in range(int(max(column)).bit_length() or 1)]
        for column in zip(*table, strict=True)
    ]

    def packed(own_names: Sequence[str]) -> Packed:
        named = [(name, bit) for name, bits in zip(names, numbers, strict=True) for bit in bits]
        varying = [(name in own_names, bit) for name, bit in named if len({*bit}) > 1]
        own = dict.fromkeys(bit for is_own, bit in varying if is_own)
        rest = dict.fromkeys(bit for _, bit in varying if bit not in own)
        place = {bit: n for n, bit in enumerate([*own, *rest])}
        places = [[place.get(bit, bool(bit[0])) for bit in bits] for bits in numbers]
        words, each_form = _words([*own], len(rows)), _words([*rest], len(rows))
        forms = {form: n for n, form in enumerate(dict.fromkeys(each_form))}
        words = [
            word | forms[form] << len(own) for word, form in zip(words, each_form, strict=True)
        ]
        return Packed(words, len(own), [*forms] if rest else [], places)

    options = packed(names), packed(["length", "address"]), packed(["address"])
    return min(
        options, key=lambda each: roms.size(each.words).cost(roms.family) + each.form_luts(roms)
    )


def _words(columns: list[Column], count: int) -> list[int]:
    return [sum(bits[n] << place for place, bits in enumerate(columns)) for n in range(count)]


def _numbers(row: Any) -> Iterator[tuple[str, int]]:
    for name, item in zip(row._fields, row, strict=True):
        yield from _numbers(item) if isinstance(item, tuple) else [(name, item)]


def _rebuild(shape: Any, numbers: Iterator[Any]) -> Any:
    items = [
        _rebuild(item, numbers) if isinstance(item, tuple) else next(numbers) for item in shape
    ]
    return type(shape)(*items)


class Moves(NamedTuple):
    """A `step` may begin a `cell`. That may also begin a `line`, and that may be the `first`.

    A cell is one lane wide, or if the lanes work `apart`, as wide as there are `outlets`.
    """

    step: Bits
    first: Bits
    line: Bits
    cell: Bits
    apart: Bits
    outlets: int


def pointer(
    m: Module, name: str, walk: Walk, depth: int, lanes: int, moves: Moves
) -> tuple[Signal, Signal]:
    """The address and the lane of a walk through a memory, a cycle after each of its moves."""

    def place(kind: str) -> tuple[Signal, Signal]:
        address = Signal(range(max(depth, 2)), name=f"{name}_{kind}_address", reset_less=True)
        return address, Signal(range(max(lanes, 2)), name=f"{name}_{kind}_lane", reset_less=True)

    cell, line = place("cell"), place("line")
    address, lane = (Mux(moves.line, *pair) for pair in zip(line, cell, strict=True))
    step = Mux(moves.line, walk.line, walk.cell)
    lane_moves = Mux(moves.line, walk.line_lane, walk.cell_lane)
    wraps = lane_moves & (lane == Mux(moves.apart, lanes - moves.outlets, lanes - 1))
    lane = Mux(wraps, 0, lane + Mux(lane_moves, Mux(moves.apart, moves.outlets, 1), 0))
    moved = added(address, step, wraps), lane  # a lane that wraps is the address's carry
    for start, then, *places in zip((walk.address, walk.lane), moved, cell, line, strict=True):
        for signal, follows in zip(places, (moves.cell, moves.line), strict=True):
            with m.If(moves.step & follows):
                m.d.sync += signal.eq(Mux(moves.first, start, then))
    return cell
