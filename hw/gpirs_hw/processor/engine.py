"""The engine: it walks the loops of each product, and has the lanes multiply what it finds."""

from typing import Any

from amaranth import Cat, Const, Elaboratable, Module, Mux, Signal

from gpirs_hw.assembler import timing
from gpirs_hw.assembler.plan import Plan
from gpirs_hw.base.pipeline import Bits, delay, register
from gpirs_hw.datapath.products import Products
from gpirs_hw.datapath.roms import Roms
from gpirs_hw.processor.track import Moves, Track, pointer


class Engine(Elaboratable):
    """Multiplies one row of each memory in every step, lane by lane, and adds up the lanes.

    opens, closes: in a step: its chunk is the first of a sum, or the last
    addresses:     to the two memories, in cycle ENGINE_READ
    words:         their rows, in cycle ENGINE_WORDS
    sums:          the chunk's, for each outlet, `plan.engine.cycles` after that
    """

    def __init__(self, plan: Plan, roms: Roms) -> None:
        self.plan = plan
        self.track = Track("engine", plan.reader, plan.program.iterations, roms)
        self.products = Products(plan.engine, plan.program.width)
        self.opens = Signal()
        self.closes = Signal()
        self.addresses = [
            Signal(range(depth), name=f"address_{side}", reset_less=True)
            for side, depth in zip("ab", plan.memory.depths, strict=True)
        ]
        self.words, self.sums = (self.products.a, self.products.b), self.products.sums

    def elaborate(self, platform: Any) -> Module:
        m, track, row = Module(), self.track, self.track.row
        m.submodules.track, m.submodules.products = track, self.products
        i = Signal(len(row.rows), reset_less=True)
        j = Signal(len(row.columns), reset_less=True)
        k = Signal(len(row.chunks), reset_less=True)
        new_line = Signal(reset_less=True)
        new_cell = Signal(reset_less=True)
        over = Signal(reset_less=True)  # the row lasts until the next one starts

        cell_ends, last_cell = k == row.chunks, j == row.columns
        line_ends = cell_ends & last_cell
        with m.If(track.advance):
            m.d.sync += [Cat(i, j, k, over).eq(0), new_line.eq(1), new_cell.eq(1)]
        with m.Elif(track.step):
            m.d.sync += [new_line.eq(line_ends), new_cell.eq(cell_ends)]
            m.d.sync += k.eq(Mux(cell_ends, 0, k + 1))
            with m.If(line_ends):
                m.d.sync += [i.eq(i + 1), j.eq(Mux(row.upper & ~row.apart, i + 1, 0))]
                m.d.sync += over.eq(over | (i == row.rows))
            with m.Elif(cell_ends):
                m.d.sync += j.eq(j + 1)
        working = track.step & row.active & ~over
        m.d.comb += self.opens.eq(Mux(row.whole, new_line, new_cell))
        m.d.comb += self.closes.eq(working & Mux(row.whole, line_ends, cell_ends))

        outlets = self.plan.engine.outlets
        lane = self._read(m, Moves(track.step, track.first, new_line, new_cell, row.apart, outlets))
        in_tail = Mux(row.apart, last_cell, cell_ends | row.paced)
        column = sum(j << n for n in range(outlets) if outlets >> n & 1)  # j · outlets, with no DSP
        below = Cat(row.upper & (column + n < i) for n in range(outlets))
        used = self._used(m, lane, in_tail, below, silent=row.paced & ~new_cell)
        due = timing.ENGINE_WORDS + Products.CONTROL_CYCLE
        conjugates = Cat(row.a.conjugate, row.b.conjugate)
        m.d.comb += [
            self.products.used.eq(delay(m, used, due - timing.ENGINE_READ, "used")),
            self.products.conjugates.eq(delay(m, conjugates, due, "conjugates")),
            self.products.apart.eq(delay(m, row.apart, due, "apart")),
        ]
        return m

    def _read(self, m: Module, moves: Moves) -> Bits:
        """Drives the addresses. Returns the lane at which a cell begins, in the same cycle."""
        row, plan = self.track.row, self.plan
        lane: Bits = 0  # a spread operand's stays 0
        for side, (name, source) in enumerate([("a", row.a), ("b", row.b)]):
            depth, address = plan.memory.depths[side], self.addresses[side]
            cell, its_lane = pointer(m, name, source.walk, depth, plan.lanes, moves)
            most = max(
                each.chunks * each[row._fields.index(name)].step for each in plan.reader.rows
            )
            chunk = Signal(range(max(most, 1) + 1), name=f"{name}_chunk", reset_less=True)
            m.d.sync += chunk.eq(Mux(moves.cell, 0, chunk + source.step))
            m.d.sync += address.eq(cell + chunk)
            lane = lane | its_lane
        return register(m, lane, "lane")

    def _used(self, m: Module, lane: Bits, in_tail: Bits, below: Bits, silent: Bits) -> Bits:
        """A bit for each lane whose product counts, in cycle ENGINE_READ."""
        row, (lanes, outlets, _) = self.track.row, self.plan.engine
        filled, single, apart, below, silent = (
            delay(m, value, timing.ENGINE_READ, name)
            for name, value in [
                ("filled", Mux(in_tail, row.tail, lanes)),
                ("single", row.tail == 0),
                ("in_groups", row.apart),
                (
                    "below",
                    below
                    if any(each.upper and each.apart for each in self.plan.reader.rows)
                    else Const(0, outlets),
                ),
                ("silent", silent),
            ]
        )

        def counts(n: int) -> Bits:
            in_group = (lane == n - n % outlets) & (filled > n % outlets) & ~below[n % outlets]
            return ~silent & Mux(apart, in_group, Mux(single, lane == n, filled > n))

        return Cat(counts(n) for n in range(lanes))
