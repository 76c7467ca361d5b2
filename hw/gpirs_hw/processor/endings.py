"""What becomes of an exact sum: a value in its signal's format, or its logarithm."""

from typing import Any

from amaranth import Cat, Const, Elaboratable, Module, Mux, Signal, signed

from gpirs.fixed.tables import tables
from gpirs_hw.assembler import timing
from gpirs_hw.assembler.rows import SUM_PADDING
from gpirs_hw.base.pipeline import Bits, delay, leading, register, rom, saturate
from gpirs_hw.processor.engine import Engine
from gpirs_hw.processor.signals import flags, offer, result_layout

FINE_BITS = 3  # a shift, and the search for the leading one, go first by steps of 2**3 bits
STEP = 1 << FINE_BITS


class Narrowing(Elaboratable):
    """`arithmetic.shorten` and `saturate`. `result` is NARROWED cycles after the sum."""

    def __init__(self, engine: Engine) -> None:
        self.engine, self.program = engine, engine.plan.program
        self.coming = Signal()
        self.result = Signal(result_layout(self.program), reset_less=True)

    def elaborate(self, platform: Any) -> Module:
        m, engine, width = Module(), self.engine, self.program.width
        ending, least, most = engine.ending, engine.shifts[0], engine.shifts[-1]
        wanted = engine.summed & ~ending.logarithm
        m.d.comb += self.coming.eq(flags(m, wanted, timing.NARROWED - 1, "wanted")[-1])
        coarse, fine = ending.shift[FINE_BITS:], register(m, ending.shift[:FINE_BITS], "fine")
        limit = Signal(width - 1, reset_less=True)
        with m.Switch(register(m, ending.width, "width")):
            for each in engine.widths:
                with m.Case(each) if each != engine.widths[-1] else m.Default():
                    m.d.sync += limit.eq((1 << each - 1) - 1)
        rounds = delay(m, ending.shift > SUM_PADDING, 2, "rounds")

        parts = []
        for name in "real", "imag":
            padded = Cat(Const(0, SUM_PADDING), engine.total[name]).as_signed()
            steps = {n: n * STEP for n in range(least // STEP, most // STEP + 1)}
            window, lost = _shift(m, padded, coarse, steps, width + STEP - 1, f"{name}_window")
            steps = {n: n for n in range(STEP)}
            code, more = _shift(m, window, fine, steps, width, f"{name}_code")
            if self.program.rounding == "even":  # after adding the half, a tie has lost only zeros
                tie = rounds & ~register(m, lost, f"{name}_lost") & ~more
                code = Cat(code[0] & ~tie, code[1:]).as_signed()
            parts.append(saturate(code, limit, width))
        (real, imag), clipped = zip(*parts, strict=True)
        offer(m, self.result, self.coming, real, imag, Cat(clipped))
        return m


def _shift(
    m: Module, value: Bits, choice: Bits, shifts: dict[int, int], kept: int, name: str
) -> Any:
    """`value >> shifts[choice]`, a cycle later, and whether a one was shifted out.

    Above the lowest `kept` bits, one bit stands for all that differ from the sign.
    """
    result = Signal(signed(kept + 2), name=name, reset_less=True)
    lost = Signal(reset_less=True)
    sign = value[-1]
    wide = Cat(value, sign.replicate(max(shifts.values()) + kept))
    with m.Switch(choice):
        for case, shift in shifts.items():
            above = value[shift + kept : -1] if shift + kept < len(value) else Const(0, 0)
            summary = Mux(sign, above.all(), above.any())
            with m.Case(case) if case != max(shifts) else m.Default():
                m.d.sync += result.eq(Cat(wide[shift : shift + kept], summary, sign))
                m.d.sync += lost.eq(wide[:shift].any())
    return result, lost


class Logarithm(Elaboratable):
    """`arithmetic.log2` of the real part. `result` is LOGARITHM cycles after the sum."""

    def __init__(self, engine: Engine) -> None:
        self.engine, self.format = engine, engine.plan.program.logarithm
        self.coming = Signal()
        self.result = Signal(result_layout(engine.plan.program), reset_less=True)

    def elaborate(self, platform: Any) -> Module:
        m, engine, fraction = Module(), self.engine, self.format.fraction
        wanted = engine.summed & engine.ending.logarithm
        m.d.comb += self.coming.eq(flags(m, wanted, timing.LOGARITHM - 1, "wanted")[-1])
        total = engine.total.real
        padded = Cat(Const(0, fraction), total[:-1], Const(0, STEP))
        group, window = leading(m, padded, len(total) - 1, STEP, fraction, "group")
        group, window = register(m, group, "group"), register(m, window, "window")
        positive = ~register(m, total[-1], "negative") & window[fraction:].any()
        positive = delay(m, positive, 2, "positive")

        place, mantissa = leading(m, window, STEP, 1, fraction, "place")
        top = register(m, group | place, "top")
        point = delay(m, engine.ending.shift, 2, "point")
        whole = register(
            m, top + SUM_PADDING - point, "whole", signed(self.format.width - fraction)
        )
        # The table's word gets a cycle to itself, as block RAM is slow to answer.
        part = Signal(fraction, reset_less=True)
        m.d.sync += part.eq(rom(m, "table", tables(fraction).log, mantissa[:fraction]))
        offer(
            m,
            self.result,
            self.coming,
            Mux(positive, Cat(part, whole).as_signed(), -self.format.limit),
        )
        return m
