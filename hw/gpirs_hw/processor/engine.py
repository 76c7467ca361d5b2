"""The dot-product engine: from the reader's rows to exact sums."""

from typing import Any

from amaranth import Cat, Const, Elaboratable, Module, Mux, Signal, signed
from amaranth.lib import data

from gpirs.arrays.program import MOST_HEADROOM
from gpirs_hw.assembler import timing
from gpirs_hw.assembler.plan import Plan
from gpirs_hw.assembler.rows import SUM_PADDING
from gpirs_hw.base.pipeline import Bits, complex_layout, delay, register
from gpirs_hw.processor.signals import flags
from gpirs_hw.processor.track import Track, pointer


class Engine(Elaboratable):
    """Multiplies one row of each memory in every cycle, lane by lane, and adds it all up.

    addresses: to the two memories, in cycle ENGINE_READ
    words:     their rows, a cycle later
    headroom:  by which a floating product is doubled; `doubled` pulses as one takes it
    total:     a cell's sum, with the half for its rounding, while `summed`. It cannot overflow.
    ending:    what is to become of that sum
    """

    def __init__(self, plan: Plan) -> None:
        self.plan, width = plan, plan.program.width
        self.track = Track(plan.reader, plan.program.iterations)
        self.addresses = [
            Signal(range(depth), name=f"address_{side}", reset_less=True)
            for side, depth in zip("ab", plan.memory.depths, strict=True)
        ]
        row = data.ArrayLayout(complex_layout(width), plan.lanes)
        self.words = [Signal(row, name=f"words_{side}") for side in "ab"]
        self.headroom = Signal(range(MOST_HEADROOM + 1))
        self.doubled = Signal()

        values = [row for row in plan.reader.rows if row.active and not row.logarithm]
        self.shifts = sorted(
            {row.shift - h for row in values for h in range(MOST_HEADROOM * row.floating + 1)}
        )
        self.widths = sorted({row.width for row in values})
        sum_width = max(plan.sum_width, self.shifts[-1] - SUM_PADDING + 1) + 1
        self.total = Signal(complex_layout(sum_width), reset_less=True)
        self.summed = Signal()
        fields = {
            "logarithm": 1,
            "shift": len(self.track.row.shift),
            "width": len(self.track.row.width),
        }
        self.ending = Signal(data.StructLayout(fields), reset_less=True)

    def elaborate(self, platform: Any) -> Module:
        m, row = Module(), self.track.row
        m.submodules.track = self.track
        opens, closes, mask = self._loops(m)
        sums = self._multiply(m, mask)

        summed = timing.summed(self.plan.lanes)
        lead = summed - timing.HEADROOM_LEAD
        starts = self.track.step & self.track.first & row.floating
        m.d.comb += self.doubled.eq(flags(m, starts, lead, "starts")[-1])
        headroom = Mux(delay(m, row.floating, lead, "floating"), self.headroom, 0)
        shift = register(
            m, delay(m, row.shift, lead, "shift") - headroom, "lifted", row.shift.shape()
        )
        logarithm = delay(m, row.logarithm, lead + 1, "logarithm")
        half = Signal.like(self.total.real, name="half", reset_less=True)
        if self.plan.program.rounding != "floor":
            m.d.sync += [
                half[n - SUM_PADDING - 1].eq((shift == n) & ~logarithm)
                for n in self.shifts
                if n > SUM_PADDING
            ]

        opens = delay(m, opens, summed - 1, "opens")
        for total, term in zip((self.total.real, self.total.imag), sums, strict=True):
            m.d.sync += total.eq(Mux(opens, half, total) + term)
        m.d.comb += [
            self.summed.eq(flags(m, closes, summed, "closes")[-1]),
            self.ending.logarithm.eq(delay(m, logarithm, 2, "ends_as_log")),
            self.ending.shift.eq(delay(m, shift, 2, "ending_shift")),
            self.ending.width.eq(delay(m, row.width, summed, "width")),
        ]
        return m

    def _loops(self, m: Module) -> tuple[Bits, Bits, Bits]:
        """Whether this step opens a sum and closes one; four cycles on, the lanes that count."""
        track, row, lanes = self.track, self.track.row, self.plan.lanes
        i, j, k = (Signal(len(count), name=name, reset_less=True) for name, count in
                   (("i", row.rows), ("j", row.columns), ("k", row.chunks)))  # fmt: skip
        over, new_line, new_cell = (
            Signal(name=n, reset_less=True) for n in ("over", "new_line", "new_cell")
        )
        cell_ends = k == row.chunks
        line_ends = cell_ends & (j == row.columns)
        with m.If(track.advance):
            m.d.sync += [Cat(i, j, k, over).eq(0), new_line.eq(1), new_cell.eq(1)]
        with m.Elif(track.step):
            m.d.sync += [
                new_line.eq(line_ends),
                new_cell.eq(cell_ends),
                k.eq(Mux(cell_ends, 0, k + 1)),
            ]
            with m.If(line_ends):
                m.d.sync += [
                    i.eq(i + 1),
                    j.eq(Mux(row.upper, i + 1, 0)),
                    over.eq(over | (i == row.rows)),
                ]
            with m.Elif(cell_ends):
                m.d.sync += j.eq(j + 1)

        lane: Bits = 0  # a spread operand's stays 0
        for name, source, address, depth in zip(
            "ab", (row.a, row.b), self.addresses, self.plan.memory.depths, strict=True
        ):
            cell, its_lane = pointer(
                m, name, source.walk, (depth, lanes), track.first, new_line, new_cell
            )
            m.d.sync += address.eq(cell + register(m, Mux(source.deep, k, 0), f"{name}_chunk"))
            lane = lane | its_lane

        single, silent = (
            delay(m, row.tail == 0, 2, "single"),
            delay(m, row.paced & ~new_cell, 2, "silent"),
        )
        filled = delay(m, Mux(cell_ends | row.paced, row.tail, lanes), 2, "filled")
        lane = register(m, lane, "lane")
        mask = Cat(~silent & Mux(single, lane == n, filled > n) for n in range(lanes))
        closes = track.step & row.active & ~over & Mux(row.whole, line_ends, cell_ends)
        return Mux(row.whole, new_line, new_cell), closes, delay(m, mask, 2, "mask")

    def _multiply(self, m: Module, mask: Bits) -> tuple[Bits, Bits]:
        row, width = self.track.row, self.plan.program.width
        conjugates = [
            delay(m, s.conjugate, 4, f"conjugate_{n}")
            for n, s in zip("ab", (row.a, row.b), strict=True)
        ]
        reals, imags = [], []
        for n in range(self.plan.lanes):
            operands = []
            for side, words, conjugate, used in zip(
                "ab", self.words, conjugates, (Const(1), mask[n]), strict=True
            ):
                word = register(m, words[n], f"word_{side}{n}")
                # No adder may feed these registers directly: Yosys would move it into one DSP's
                # pre-adder, and leave the other multiplier without an operand.
                imag = (Cat(1, word.imag ^ conjugate.replicate(width)) + conjugate)[1 : width + 1]
                for name, part in ("real", word.real), ("imag", imag):
                    operands.append(
                        register(m, Mux(used, part, 0), f"{side}{n}_{name}", signed(width))
                    )
            ar, ai, br, bi = operands
            rr, ii, ri, ir = (
                register(m, x * y, f"{name}{n}")
                for name, x, y in (("rr", ar, br), ("ii", ai, bi), ("ri", ar, bi), ("ir", ai, br))
            )
            # Codes are symmetric, so two products together need no further bit.
            reals.append(register(m, rr - ii, f"real{n}", signed(2 * width)))
            imags.append(register(m, ri + ir, f"imag{n}", signed(2 * width)))
        return _tree(m, reals, "real"), _tree(m, imags, "imag")


def _tree(m: Module, terms: list[Bits], name: str) -> Bits:
    level = 0
    while len(terms) > 1:
        pairs = (terms[n : n + 2] for n in range(0, len(terms), 2))
        terms = [
            register(m, pair[0] + pair[1] if pair[1:] else pair[0], f"{name}_sum{level}_{n}")
            for n, pair in enumerate(pairs)
        ]
        level += 1
    return terms[0]
