"""The one place where a sum loses bits."""

from collections.abc import Collection
from typing import Any

from amaranth import Cat, Const, Elaboratable, Module, Mux, Signal, signed

from gpirs_hw.base.pipeline import Bits, complex_layout, delay, register, saturate

# Zeros below the exact sum, so that a shift to the left is one to the right too.
SUM_PADDING = 32
FINE_BITS = 3  # a shift goes first by steps of 2**3 bits, and then by single ones
FEW_SHIFTS = 4  # so many are made in one step, as a LUT of six inputs chooses among four


class Narrowing(Elaboratable):
    """`arithmetic.shorten` and `saturate`, for the `shifts` and `widths` that a program has.

    total:   a sum, to which the half for its rounding has been added already
    shift:   to the right, of the sum over SUM_PADDING zeros
    width:   of the signal; the parts saturate at ±(2**(width − 1) − 1)
    value:   `cycles` later, straight from logic; with it, which parts were `clipped`
    """

    cycles = 2

    def __init__(
        self, sum_width: int, shifts: Collection[int], widths: Collection[int], rounding: str
    ) -> None:
        self.shifts, self.widths, self.rounding = sorted(shifts), sorted(widths), rounding
        self.total = Signal(complex_layout(sum_width))
        self.shift = Signal(range(max(shifts) + 1))
        self.width = Signal(range(max(widths) + 1))
        self.value = Signal(complex_layout(max(widths)))
        self.clipped = Signal(2)

    def elaborate(self, platform: Any) -> Module:
        m, width = Module(), self.widths[-1]
        asked = register(m, self.width, "width")
        above = Cat(asked > n + 1 for n in range(self.widths[0] - 1, width - 1))
        limit = Cat(
            Const(-1, self.widths[0] - 1), register(m, above, "limit") if len(above) else []
        )
        rounds = delay(m, self.shift > SUM_PADDING, self.cycles, "rounds")

        bits = FINE_BITS if len(self.shifts) > FEW_SHIFTS else 0
        coarse = {each >> bits: each >> bits << bits for each in self.shifts}
        fine = {each % (1 << bits): each % (1 << bits) for each in self.shifts}
        rest = register(m, self.shift[:bits], "fine") if bits else Const(0, 1)
        for n, name in enumerate(["real", "imag"]):
            padded = Cat(Const(0, SUM_PADDING), self.total[name]).as_signed()
            kept = width + max(fine)
            window, lost = _shift(m, padded, self.shift[bits:], coarse, kept, f"{name}_window")
            code, more = _shift(m, window, rest, fine, width, f"{name}_code")
            if self.rounding == "even":  # after adding the half, a tie has lost only zeros
                tie = rounds & ~register(m, lost, f"{name}_lost") & ~more
                code = Cat(code[0] & ~tie, code[1:]).as_signed()
            held, clipped = saturate(code, limit, width)
            m.d.comb += [self.value[name].eq(held), self.clipped[n].eq(clipped)]
        return m


def _shift(
    m: Module, value: Bits, choice: Bits, shifts: dict[int, int], kept: int, name: str
) -> Any:
    """`value >> shifts[choice]`, a cycle later, and whether a one was shifted out.

    Above the lowest `kept` bits, one bit stands for all that differ from the sign.
    """
    result = Signal(signed(kept + 2), name=name, reset_less=True)
    lost = Signal(name=f"{name}_loses", reset_less=True)
    sign = value[-1]
    wide = Cat(value, sign.replicate(max(shifts.values()) + kept))
    with m.Switch(choice):
        for case, shift in sorted(shifts.items()):
            above = value[shift + kept : -1] if shift + kept < len(value) else Const(0, 0)
            summary = Mux(sign, above.all(), above.any())
            with m.Case(case) if case != max(shifts) else m.Default():
                m.d.sync += result.eq(Cat(wide[shift : shift + kept], summary, sign))
                m.d.sync += lost.eq(wide[:shift].any())
    return result, lost
