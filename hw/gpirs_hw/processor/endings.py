"""What becomes of the engine's chunks: exact sums, and then values or logarithms."""

from collections.abc import Collection
from typing import Any

from amaranth import Const, Elaboratable, Module, Mux, Signal

from gpirs.arrays.program import MOST_HEADROOM, Product
from gpirs_hw.assembler import timing
from gpirs_hw.assembler.rows import ReaderRow
from gpirs_hw.base.pipeline import Bits, complex_layout, delay, register
from gpirs_hw.datapath.logarithms import Log2
from gpirs_hw.datapath.narrowing import SUM_PADDING, Narrowing
from gpirs_hw.datapath.roms import Roms
from gpirs_hw.processor.engine import Engine
from gpirs_hw.processor.signals import flags, offer, result_layout


class Endings(Elaboratable):
    """An accumulator and a narrowing for each outlet, and a logarithm for the first.

    The further outlets are built for just the products that work apart. No sum can overflow.

    headroom: by which a floating product is doubled; `doubled` pulses as one takes it
    soon:     a result for the writer follows in two cycles
    result:   that of the first outlet, NARROWED or LOGARITHM cycles after its sum; else zero
    further:  with it, those of the other outlets
    sent:     in its place, a word of the answer; else zero
    """

    def __init__(self, engine: Engine, roms: Roms) -> None:
        self.engine, self.plan, self.roms = engine, engine.plan, roms
        layout = result_layout(self.plan.program)
        self.headroom = Signal(range(MOST_HEADROOM + 1))
        self.doubled = Signal()
        self.soon = Signal()
        self.result = Signal(layout)
        self.sent = Signal(layout, reset_less=True)
        outlets = self.plan.engine.outlets if any(row.apart for row in self.plan.reader.rows) else 1
        self.further = [
            Signal(layout, name=f"result{n}", reset_less=True) for n in range(1, outlets)
        ]

    def elaborate(self, platform: Any) -> Module:
        m, engine, row = Module(), self.engine, self.engine.track.row
        summed = timing.summed(self.plan.engine)
        values = [each for each in self.plan.reader.rows if each.active and not each.logarithm]
        shift, half = self._shift(m, _shifts(values))
        width = delay(m, row.width, summed, "width")
        opens = delay(m, engine.opens, summed - 1, "opens")
        closed = flags(m, engine.closes, summed, "closes")[-1]
        is_log = delay(m, row.logarithm, summed, "is_log")
        is_sent = delay(m, row.sent, summed, "is_sent")

        def outlet(n: int, rows: list[ReaderRow], bits: int) -> tuple[Any, Narrowing]:
            """Each sum starts from the half that rounds it."""
            shifts = _shifts(rows)
            bits = max(bits, max(shifts) - SUM_PADDING + 1) + 1
            total = Signal(complex_layout(bits), name=f"total{n}", reset_less=True)
            own_half = half & sum(
                1 << each - SUM_PADDING - 1 for each in shifts if each > SUM_PADDING
            )
            afresh = opens if n == 0 or any(each.chunks for each in rows) else Const(1)
            for part in "real", "imag":
                m.d.sync += total[part].eq(
                    Mux(afresh, own_half, total[part]) + engine.sums[n][part]
                )
            widths = {each.width for each in rows}
            narrowing = Narrowing(bits, shifts, widths, self.plan.program.rounding)
            m.submodules[f"narrowing{n}"] = narrowing
            m.d.comb += [
                narrowing.total.eq(total),
                narrowing.shift.eq(shift),
                narrowing.width.eq(width),
            ]
            return total, narrowing

        total, first = outlet(0, values, self._sum_width(apart=False))
        value = Signal.like(self.result, name="value", reset_less=True)
        narrowed = flags(m, closed & ~is_log & ~is_sent, Narrowing.cycles, "narrowed")
        leaving = flags(m, closed & is_sent, Narrowing.cycles, "leaving")
        for result, wanted in (value, narrowed), (self.sent, leaving):
            offer(m, result, wanted[-1], first.value.real, first.value.imag, first.clipped)
        for n, result in enumerate(self.further, 1):
            _, other = outlet(
                n, [each for each in values if each.apart], self._sum_width(apart=True)
            )
            offer(m, result, 1, other.value.real, other.value.imag, other.clipped)

        format = self.plan.program.logarithm
        m.submodules.log2 = log2 = Log2(len(total.real), (1 << len(shift)) - 1, format, self.roms)
        m.d.comb += [log2.total.eq(total.real), log2.point.eq(shift)]
        log = Signal.like(self.result, name="log", reset_less=True)
        taken = flags(m, closed & is_log, Log2.cycles, "taken")
        offer(m, log, taken[-1], log2.result)
        m.d.comb += self.soon.eq(narrowed[-2] | taken[-2])
        m.d.comb += self.result.eq(value.as_value() | log.as_value())
        return m

    def _shift(self, m: Module, shifts: Collection[int]) -> tuple[Bits, Bits]:
        """A product's shift less its headroom, with its sums; and a cycle before, their half."""
        track, row = self.engine.track, self.engine.track.row
        lead = timing.summed(self.plan.engine) - timing.HEADROOM_LEAD
        starts = track.step & track.first & row.floating
        m.d.comb += self.doubled.eq(flags(m, starts, lead, "starts")[-1])
        headroom = Mux(delay(m, row.floating, lead, "floating"), self.headroom, 0)
        shift = delay(m, row.shift, lead, "asked") - headroom
        shift = register(m, shift, "lifted", row.shift.shape())
        rounds = ~delay(m, row.logarithm, lead + 1, "exact") & (
            self.plan.program.rounding != "floor"
        )
        half = Signal(max(max(shifts) - SUM_PADDING, 1), reset_less=True)
        for each in shifts:
            if each > SUM_PADDING:
                m.d.sync += half[each - SUM_PADDING - 1].eq((shift == each) & rounds)
        return delay(m, shift, timing.HEADROOM_LEAD - 1, "shift"), half

    def _sum_width(self, apart: bool) -> int:
        products = [task.instruction for task in self.plan.tasks if task.apart or not apart]
        return max(each.sum_width for each in products if isinstance(each, Product))


def _shifts(rows: list[ReaderRow]) -> set[int]:
    return {row.shift - n for row in rows for n in range(MOST_HEADROOM * row.floating + 1)}
