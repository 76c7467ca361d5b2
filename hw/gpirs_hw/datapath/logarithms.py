"""Into logarithms, among them, and out again. Each `result` comes straight from logic."""

from collections.abc import Collection
from functools import cache
from typing import Any

import numpy as np
from amaranth import Cat, Const, Elaboratable, Module, Mux, Signal, signed
from numpy.typing import NDArray

from gpirs.arrays.formats import Format
from gpirs.arrays.program import Op
from gpirs.fixed.tables import EXP_GUARD, SOFTPLUS_RANGE, softminus, tables
from gpirs_hw.base.pipeline import Bits, added, delay, leading, one_of, register, saturate
from gpirs_hw.datapath.narrowing import SUM_PADDING
from gpirs_hw.datapath.roms import Roms, split

GROUP = 8  # bits; the search for the leading one first finds its group
MOST_JOINED = 9  # fraction bits with which the tables of sum and difference fit one block RAM


@cache
def _tables(fraction: int) -> dict[str, NDArray[np.int32]]:
    log, exp, plus = tables(fraction)
    minus = softminus(fraction)
    corrections = {"sum": plus, "difference": minus}
    if fraction <= MOST_JOINED:
        corrections = {"sum": np.concatenate([plus, minus])}
    return {
        "log": log,
        "exp": exp - (1 << fraction + EXP_GUARD),
        **corrections,
    }  # less its leading one


def stored_tables(fraction: int) -> list[list[int]]:
    """The words of each table's ROM."""
    return [split(table)[0] for table in _tables(fraction).values()]


def _look_up(m: Module, roms: Roms, name: str, fraction: int, address: Bits) -> Bits:
    return roms.table(m, name, _tables(fraction)[name], address)


class Log2(Elaboratable):
    """`arithmetic.log2` of `total`, which has `point` − SUM_PADDING fraction bits."""

    cycles = 3

    def __init__(self, sum_width: int, most_point: int, format: Format, roms: Roms) -> None:
        self.format, self.roms = format, roms
        self.total = Signal(signed(sum_width))
        self.point = Signal(range(most_point + 1))
        self.result = Signal(signed(format.width))

    def elaborate(self, platform: Any) -> Module:
        m, fraction = Module(), self.format.fraction
        padded = Cat(Const(0, fraction), self.total[:-1], Const(0, GROUP))
        group, window = leading(m, padded, len(self.total) - 1, GROUP, fraction, "group")
        group, window = register(m, group, "group"), register(m, window, "window")
        positive = ~register(m, self.total[-1], "negative") & window[fraction:].any()
        positive = delay(m, positive, self.cycles - 1, "positive")

        place, mantissa = leading(m, window, GROUP, 1, fraction, "place")
        top, point = register(m, group | place, "top"), delay(m, self.point, 2, "point")
        whole = top + SUM_PADDING - point
        whole = register(m, whole, "whole", signed(self.format.width - fraction))
        # The table's word gets a cycle to itself, as block RAM is slow to answer.
        part = _look_up(m, self.roms, "log", fraction, mantissa[:fraction])
        part = register(m, part, "part", fraction)
        m.d.comb += self.result.eq(Mux(positive, Cat(part, whole).as_signed(), -self.format.limit))
        return m


class Operation(Elaboratable):
    """op((x ± y) >> shift, z), for the `shifts` that a program has, saturated once at the end."""

    cycles = 4

    def __init__(self, format: Format, shifts: Collection[int], roms: Roms) -> None:
        self.format, self.shifts, self.roms = format, sorted(shifts), roms
        self.x, self.y, self.z = (Signal(signed(format.width), name=name) for name in "xyz")
        self.subtract = Signal()
        self.shift = Signal(range(max(*shifts, 1) + 1))
        self.op = Signal(range(len(Op)))
        self.result = Signal(signed(format.width))

    def elaborate(self, platform: Any) -> Module:
        m, width = Module(), self.format.width
        y = Cat(self.y, self.y[-1]) ^ self.subtract.replicate(width + 1)
        pair = added(Cat(self.x, self.x[-1]), y, self.subtract)
        pair, z = register(m, pair, "pair", signed(width + 1)), register(m, self.z, "z_1")
        op = register(m, self.op, "op")

        # Cycle 1: every sum and difference that any operation needs.
        t = Signal.like(pair, name="t")
        with m.Switch(register(m, self.shift, "shift")):
            for each in self.shifts:
                with m.Case(each) if each != self.shifts[-1] else m.Default():
                    m.d.comb += t.eq(pair >> each)
        sums = {"above": t - z, "below": z - t, "total": t + z, "t_2": t, "z_2": z}
        above, below, total, t, z = (register(m, value, name) for name, value in sums.items())
        is_ = {each: register(m, op == each, f"is_{each.name.lower()}") for each in Op}

        # Cycle 2: which of them is the result, or its base; and the look-up of what to add to that.
        less = above[-1]
        plus, minus = self._corrections(m, Mux(less, below, above), is_[Op.LOG_SUBTRACT])
        larger = is_[Op.MAXIMUM] | is_[Op.LOG_ADD]
        options = [
            (is_[Op.ADD], total),
            (is_[Op.SUBTRACT], above),
            (is_[Op.SUBTRACT_FROM], below),
            (larger & ~less | is_[Op.MINIMUM] & less | is_[Op.LOG_SUBTRACT], t),
            (larger & less | is_[Op.MINIMUM] & ~less, z),
        ]
        wide = signed(width + 2)
        base = one_of((chosen, (x | Const(0, wide)).as_unsigned()) for chosen, x in options)
        base = register(m, base, "base_3", wide)
        nothing = is_[Op.AT_LEAST] & less | is_[Op.LOG_SUBTRACT] & ~below[-1]
        nothing = register(m, nothing, "nothing")
        adds = register(m, is_[Op.LOG_ADD], "adds")
        takes = register(m, is_[Op.LOG_SUBTRACT], "takes") & ~nothing

        # Cycles 3 and 4: the correction. To take it away is to add its complement and a carry.
        base = register(m, Mux(nothing, -self.format.limit, base), "base_4", wide)
        term = Mux(takes, ~Cat(minus, 0).as_signed(), Mux(adds, plus, 0))
        exact = added(base, register(m, term, "term"), register(m, takes, "carry"))
        m.d.comb += self.result.eq(saturate(exact, self.format.limit, width)[0])
        return m

    def _corrections(self, m: Module, distance: Bits, subtracts: Bits) -> tuple[Bits, Bits]:
        """For a sum and for a difference, a cycle later. Far apart is the tables' last step."""
        fraction = self.format.fraction
        steps = distance[SOFTPLUS_RANGE:-1]
        step = steps[:fraction] | steps[fraction:].any().replicate(fraction)
        if fraction > MOST_JOINED:
            plus = _look_up(m, self.roms, "sum", fraction, step)
            return plus, _look_up(m, self.roms, "difference", fraction, step)
        both = _look_up(m, self.roms, "sum", fraction, Cat(step, subtracts))
        return both, both


class Exp2(Elaboratable):
    """A logarithm as a number of `width` bits, `point` of them its fraction, rounded down.

    It is `arithmetic.exp2` if `exp`; or if `linear`, the logarithm itself where above zero, in one
    of `formats`. These controls come a cycle after `log`. A number that is too large is `clipped`.
    """

    cycles = 2
    CONTROL_CYCLE = 1

    def __init__(
        self, format: Format, widest: int, formats: Collection[tuple[int, int]], roms: Roms
    ) -> None:
        self.format, self.widest, self.formats, self.roms = format, widest, sorted(formats), roms
        self.log = Signal(signed(format.width))
        self.point = Signal(range(2 * widest))
        self.width = Signal(range(widest + 1))
        self.exp = Signal()
        self.linear = Signal()
        self.result = Signal(widest - 1)
        self.clipped = Signal()

    def elaborate(self, platform: Any) -> Module:
        m, fraction, widest = Module(), self.format.fraction, self.widest
        mantissa = _look_up(m, self.roms, "exp", fraction, self.log[:fraction])
        mantissa = Cat(register(m, mantissa, "mantissa", fraction + EXP_GUARD), 1)
        log = register(m, self.log, "log_1")

        top = (log >> fraction) + self.point  # the place of the leading one
        place = register(m, top[: (widest - 1).bit_length()], "place")
        shown = register(m, self.exp & (top >= 0), "shown")
        too_large = self.exp & (top >= self.width - 1)
        direct: Bits = Const(0, 1)
        for point, width in self.formats:
            number = log[:-1] << point >> fraction
            chosen = self.linear & (self.point == point) & (self.width == width) & ~log[-1]
            direct = Mux(chosen, number[: width - 1], direct)
            too_large = too_large | chosen & number[width - 1 :].any()
        direct, too_large = register(m, direct, "direct"), register(m, too_large, "too_large")
        limit = register(m, Cat(self.width > n + 1 for n in range(widest - 1)), "limit")

        power = (mantissa << place >> fraction + EXP_GUARD)[: widest - 1]
        m.d.comb += self.result.eq(Mux(too_large, limit, Mux(shown, power, direct)))
        m.d.comb += self.clipped.eq(too_large)
        return m
