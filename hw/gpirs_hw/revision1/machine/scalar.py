"""The scalar unit: arithmetic on logarithms, and the way back from them."""

from typing import Any

from amaranth import Module, Mux, Signal, signed
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from gpirs.fixed.tables import EXP_GUARD, SOFTPLUS_RANGE, tables
from gpirs.frozen.revision1.trace.program import Op
from gpirs_hw.base.pipeline import delay, register, rom, saturate, select
from gpirs_hw.revision1.geometry import READ_CYCLES
from gpirs_hw.revision1.instructions import ScalarSet


class ScalarUnit(wiring.Component):
    """One operation per cycle, with no multiplier.

    x, y:   the operands, READ_CYCLES after their instruction
    log:    QUICK_CYCLES after it, or TABLE_CYCLES for LOG_ADD; it saturates silently
    value:  an EXP, TABLE_CYCLES after it; it saturates at its limit, and `saturated` says so
    """

    def __init__(self, instructions: ScalarSet) -> None:
        self.set = instructions
        log = signed(instructions.log_width)
        super().__init__(
            {
                "instruction": In(instructions.layout),
                "x": In(log),
                "y": In(log),
                "log": Out(log),
                "value": Out(instructions.width - 1),
                "saturated": Out(1),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m, width = Module(), self.set.log_width
        limit = (1 << width - 1) - 1
        instruction = delay(m, self.instruction, READ_CYCLES + 1, "instruction")
        x, y = register(m, self.x, "x"), register(m, self.y, "y")
        total = register(m, self.x + self.y, "total")
        difference = register(m, self.x - self.y, "difference")
        opposite = register(m, self.y - self.x, "opposite")
        less = difference[-1]
        larger = Mux(less, y, x)

        quick = Signal(signed(width))
        shifted = [x.shift_right(count) for count in self.set.shifts.values]
        results = {
            Op.ADD: saturate(total, limit, width)[0],
            Op.SUBTRACT: saturate(difference, limit, width)[0],
            Op.MINIMUM: Mux(less, x, y),
            Op.MAXIMUM: larger,
            Op.AT_LEAST: Mux(less, -limit, 0),
            Op.BELOW: Mux(less, 0, -limit),
            Op.SHIFT: select(m, instruction.detail, shifted, signed(width), "shifted"),
        }
        with m.Switch(instruction.op):
            for op, result in results.items():
                with m.Case(op.value):
                    m.d.comb += quick.eq(result)

        slow = self._log_add(m, larger, Mux(less, opposite, difference))
        is_slow = delay(m, instruction.op == Op.LOG_ADD.value, 2, "is_slow")
        result = Mux(is_slow, saturate(slow, limit, width)[0], quick)
        m.d.comb += self.log.eq(register(m, result, "result"))
        self._exp(m, difference, instruction.detail)
        return m

    def _log_add(self, m: Module, larger: Any, apart: Any) -> Any:
        """max(x, y) + log2(1 + 2**−|x − y|), two cycles later."""
        fraction = self.set.log_fraction
        steps = apart[SOFTPLUS_RANGE:]
        index = Mux(steps[fraction:].any(), -1, steps[:fraction])[:fraction]
        extra = register(m, rom(m, "softplus", tables(fraction).softplus, index), "extra")
        return delay(m, larger, 2, "larger") + extra

    def _exp(self, m: Module, log: Any, detail: Any) -> None:
        """A look-up of the fraction, shifted by the whole part."""
        fraction, formats = self.set.log_fraction, self.set.exponentials.values
        looked_up = rom(m, "exp", tables(fraction).exp, log[:fraction])
        mantissa = register(m, looked_up, "mantissa")
        point = select(m, detail, [format.point for format in formats], signed(7), "point")
        exponent = register(m, log[fraction:].as_signed() + point, "exponent")

        detail = register(m, detail, "detail")
        bits = select(m, detail, [format.limit.bit_length() for format in formats], 5, "bits")
        limit = select(m, detail, [format.limit for format in formats], len(self.value), "limit")
        outside = register(m, exponent >= bits, "outside")
        vanishes = register(m, exponent < 0, "vanishes")
        amount = register(m, exponent[: (self.set.width - 1).bit_length()], "amount")

        power = Mux(vanishes, 0, (mantissa << amount)[fraction + EXP_GUARD :])
        value = Mux(outside, register(m, limit, "largest"), power[: len(self.value)])
        m.d.comb += [
            self.value.eq(register(m, value, "power")),
            self.saturated.eq(register(m, outside, "was_outside")),
        ]
