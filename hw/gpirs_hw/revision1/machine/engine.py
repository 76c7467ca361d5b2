"""The dot-product engine: all of the machine's multipliers."""

from typing import Any

from amaranth import Cat, Module, Mux, Signal, signed
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from gpirs.frozen.revision1.trace.program import Op
from gpirs_hw.base.pipeline import complex_layout, delay, register, saturate, select
from gpirs_hw.revision1.geometry import READ_CYCLES
from gpirs_hw.revision1.instructions import EngineSet


class Engine(wiring.Component):
    """Σ a·b over the lanes, and over consecutive cycles, exactly; then rounded and saturated.

    instruction: one per cycle
    a, b:        each lane's operands, READ_CYCLES after their instruction
    total:       the real part of the exact sum, `Geometry.sum_cycles` after its last instruction
    ending:      that instruction's field, in step with `total`
    result:      the narrowed sum, one cycle later. It saturates at ±limit, and `saturated` says so.

    No sum can overflow: `sum_width` is derived from the largest codes.
    """

    def __init__(self, instructions: EngineSet) -> None:
        self.set = instructions
        word = complex_layout(instructions.width)
        super().__init__(
            {
                "instruction": In(instructions.layout),
                "a": In(word).array(instructions.lanes),
                "b": In(word).array(instructions.lanes),
                "total": Out(signed(instructions.sum_width)),
                "ending": Out(instructions.endings.bits),
                "result": Out(word),
                "saturated": Out(1),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m, choices = Module(), self.set
        wide = signed(choices.sum_width)
        signs = delay(m, self.instruction.signs, READ_CYCLES + 1, "signs")
        lanes = [self._multiply(m, lane, signs[lane]) for lane in range(choices.lanes)]

        summed = READ_CYCLES + 4 + (choices.lanes - 1).bit_length()
        shift = delay(m, self.instruction.shift, summed, "shift")
        start = delay(m, self.instruction.start, summed, "start")
        m.d.comb += self.ending.eq(delay(m, self.instruction.ending, summed + 2, "ending"))
        continues = register(m, start == choices.starts.index[None], "continues")

        totals = []
        for part, name in enumerate(("real", "imag")):
            chunk = _adder_tree(m, [lane[part] for lane in lanes], name)
            shifted = [chunk.shift_left(amount) for amount in choices.shifts.values]
            aligned = register(m, select(m, shift, shifted, wide, name), f"{name}_aligned")
            biases = [0 if bias is None else bias[part] for bias in choices.starts.values]
            bias = register(m, select(m, start, biases, wide, name), f"{name}_bias")
            total = Signal(wide, name=f"{name}_total", reset_less=True)
            m.d.sync += total.eq(Mux(continues, total, bias) + aligned)
            totals.append(total)
        m.d.comb += self.total.eq(totals[0])
        self._narrow(m, *totals)
        return m

    def _multiply(self, m: Module, lane: int, signs: Any) -> tuple[Any, Any]:
        """Four cycles: register, negate, multiply, combine. Codes are symmetric, so −x fits."""
        name, operand = f"lane{lane}", signed(self.set.width)
        a, b = register(m, self.a[lane], f"{name}_a"), register(m, self.b[lane], f"{name}_b")

        def negated(value: Any, flag: Any, part: str) -> Any:
            # The flag enters as a carry. Yosys would move a plain sum into the pre-adder of one
            # DSP48E1, and leave the other multiplier of this operand without it.
            flipped = (Cat(1, value ^ flag.replicate(len(value))) + flag)[1:]
            return register(m, flipped, f"{name}_{part}", operand)

        ar, ai = negated(a.real, signs[2], "ar"), negated(a.imag, signs[1], "ai")
        br, bi = register(m, b.real, f"{name}_br"), negated(b.imag, signs[0], "bi")
        rr, ii = register(m, ar * br, f"{name}_rr"), register(m, ai * bi, f"{name}_ii")
        ri, ir = register(m, ar * bi, f"{name}_ri"), register(m, ai * br, f"{name}_ir")
        product = signed(2 * self.set.width)
        real = register(m, rr - ii, f"{name}_real", product)
        return real, register(m, ri + ir, f"{name}_imag", product)

    def _narrow(self, m: Module, real: Any, imag: Any) -> None:
        """The half that rounds is already in the sums, from where they started."""
        choices, endings = self.set, self.set.endings.values
        narrowing = next(ending for ending in endings if ending.op != Op.LOG)
        limits = [ending.limit or narrowing.limit for ending in endings]
        limit = select(m, self.ending, limits, choices.width - 1, "limit")
        is_complex = select(m, self.ending, [end.op == Op.DOT for end in endings], 1, "is_complex")

        parts = []
        for total in real, imag:
            rounded = Signal(signed(choices.sum_width - choices.dropped))
            m.d.comb += rounded.eq(total[choices.dropped :])
            if choices.ties_to_even:
                m.d.comb += rounded[0].eq(total[choices.dropped] & total[: choices.dropped].any())
            parts.append(saturate(rounded, limit, choices.width))
        (real, real_outside), (imag, imag_outside) = parts
        m.d.comb += [
            self.result.real.eq(register(m, real, "real_result")),
            self.result.imag.eq(register(m, Mux(is_complex, imag, 0), "imag_result")),
            self.saturated.eq(register(m, real_outside | imag_outside & is_complex, "outside")),
        ]


def _adder_tree(m: Module, values: list[Any], name: str) -> Any:
    """One cycle for each halving."""
    while len(values) > 1:
        pairs = [values[index : index + 2] for index in range(0, len(values), 2)]
        values = [
            register(m, sum(pair[1:], pair[0]), f"{name}_{index}_of_{len(pairs)}")
            for index, pair in enumerate(pairs)
        ]
    return values[0]
