"""The lanes: one complex product each, summed exactly."""

from enum import Enum
from typing import Any, NamedTuple

from amaranth import Cat, Const, Elaboratable, Module, Mux, Signal, signed
from amaranth.lib import data

from gpirs_hw.base.pipeline import Bits, added, complex_layout, delay, negated_if, register

Terms = dict[str, Bits]


class Form(Enum):
    """How a complex product is made of real ones. All give the same exact result.

    THREE adds before it multiplies, which makes one operand a bit wider. That suits a DSP48, whose
    multiplier is 25 or 27 bits by 18. SPLIT is THREE for a square multiplier: the sum's last bit
    selects the other operand, which is added in the fabric.
    """

    FOUR = "four"
    THREE = "three"
    SPLIT = "split"

    @property
    def multipliers(self) -> int:
        return 4 if self is Form.FOUR else 3


class Lanes(NamedTuple):
    """So many lanes, which can finish as many elements at once as they have `outlets`.

    Lane n belongs to outlet n mod `outlets`, which must divide `count`.
    """

    count: int  # type: ignore[assignment]
    outlets: int = 1
    form: Form = Form.FOUR

    @property
    def forked(self) -> int:
        """Cycles from the operands until each outlet has the sum of its own lanes."""
        fetch, conjugate, multiply, combine = 1, 1, 1, 1
        extra = {Form.FOUR: 0, Form.THREE: 1, Form.SPLIT: 2}[self.form]  # to add before, and after
        return fetch + conjugate + multiply + combine + extra + _levels(self.count // self.outlets)

    @property
    def cycles(self) -> int:
        return self.forked + _levels(self.outlets)


class Products(Elaboratable):
    """Σ a·b over the lanes that are `used`. It cannot overflow.

    a, b:       a word for each lane
    conjugates: a bit for each of a and b; like `used` and `apart`, it comes a cycle after them
    apart:      sums[n] has only the lanes of outlet n; otherwise sums[0] has all
    sums:       `lanes.cycles` after a and b
    """

    CONTROL_CYCLE = 1

    def __init__(self, lanes: Lanes, width: int) -> None:
        self.lanes, self.width = lanes, width
        row = data.ArrayLayout(complex_layout(width), lanes.count)
        self.a, self.b = Signal(row, name="a"), Signal(row, name="b")
        self.conjugates = Signal(2)
        self.used = Signal(lanes.count)
        self.apart = Signal()
        # Codes are symmetric, so the two products in a real or an imaginary part need no more bits.
        self._own = 2 * width + _levels(lanes.count // lanes.outlets)
        widths = [2 * width + _levels(lanes.count), *[self._own] * (lanes.outlets - 1)]
        self.sums = [Signal(complex_layout(bits), name=f"sum{n}") for n, bits in enumerate(widths)]

    def elaborate(self, platform: Any) -> Module:
        m, lanes = Module(), self.lanes
        # THREE conjugates a for nothing, in the two adders that its imaginary part meets.
        self._turned: list[Bits] = [None, None]
        if lanes.form is Form.THREE:
            first = register(m, self.conjugates[0], "turned")
            self._turned = [first, delay(m, first, lanes.forked - self.CONTROL_CYCLE - 2, "turned")]
        made = [self._multiply(m, n) for n in range(lanes.count)]
        own = [self._outlet(m, made[n :: lanes.outlets], n) for n in range(lanes.outlets)]

        # A register that clears costs no logic, so each further outlet's sum has one for each path.
        apart = delay(m, self.apart, lanes.forked - self.CONTROL_CYCLE - 1, "apart")
        joining = [own[0], *({k: Mux(apart, 0, v) for k, v in each.items()} for each in own[1:])]
        total = _tree(m, joining, len(self.sums[0].real), "all")
        for name in "real", "imag":
            m.d.comb += self.sums[0][name].eq(register(m, total[name], f"all_{name}"))
            for n in range(1, lanes.outlets):
                wait = lanes.cycles - lanes.forked + 1
                alone = Mux(apart, own[n][name], 0)
                m.d.comb += self.sums[n][name].eq(delay(m, alone, wait, f"own{n}_{name}"))
        return m

    def _multiply(self, m: Module, lane: int) -> Terms:
        """One lane's real products, as they leave the multipliers."""
        operands = []
        for side, (words, used) in enumerate([(self.a, Const(1)), (self.b, self.used[lane])]):
            name = f"{'ab'[side]}{lane}"
            word = register(m, words[lane], f"word_{name}")  # block RAM is slow to answer
            later = side == 0 and self.lanes.form is Form.THREE
            imag = word.imag if later else negated_if(self.conjugates[side], word.imag)
            parts = {"real": word.real, "imag": imag}
            operands += [
                register(m, Mux(used, value, 0), f"{name}_{part}", signed(self.width))
                for part, value in parts.items()
            ]
        ar, ai, br, bi = operands
        if self.lanes.form is Form.FOUR:
            return {"rr": ar * br, "ii": ai * bi, "ri": ar * bi, "ir": ai * br}

        # real = ar (br + bi) − bi (ar + ai), and imag = ai (br − bi) + bi (ar + ai).
        factors = {
            "real": (br + bi, ar),
            "imag": (br - bi, ai),
            "both": (_plus_or_minus(ar, ai, self._turned[0]), bi),
        }
        terms = {}
        for name, (x, y) in factors.items():
            wide, other = register(m, x, f"{name}{lane}_sum"), register(m, y, f"{name}{lane}_other")
            if self.lanes.form is Form.THREE:
                terms[name] = wide * other
            else:
                terms[name] = wide[1:].as_signed() * other
                terms[f"{name}_odd"] = Mux(wide[0], other, 0)
        return terms

    def _outlet(self, m: Module, made: list[Terms], outlet: int) -> Terms:
        """The sum of its lanes, a cycle before `lanes.forked`.

        Whichever are fewer go through the tree: the parts of the result, or three products.
        """
        name, bits = f"outlet{outlet}", self._own
        if self.lanes.form is Form.FOUR:
            held = [_held(m, each, bits, f"{name}_lane{n}") for n, each in enumerate(made)]
            parts = [{"real": x["rr"] - x["ii"], "imag": x["ri"] + x["ir"]} for x in held]
            return _tree(m, [_cut(each, 2 * self.width) for each in parts], bits, name)
        x = _held(m, _tree(m, made, bits, name), bits, f"{name}_products")
        if self.lanes.form is Form.SPLIT:
            whole = {k: Cat(0, x[k]).as_signed() + x[f"{k}_odd"] for k in ("real", "imag", "both")}
            x = _held(m, whole, bits, f"{name}_whole")
        return _cut(
            {
                "real": x["real"] - x["both"],
                "imag": _plus_or_minus(x["both"], x["imag"], self._turned[1]),
            },
            bits,
        )


def _plus_or_minus(x: Bits, y: Bits, minus: Bits | None) -> Bits:
    if minus is None:
        return x + y
    flipped = (y.as_unsigned() ^ minus.replicate(len(y))).as_signed()
    return added(x, flipped, minus)


def _levels(terms: int) -> int:
    return (terms - 1).bit_length()


def _cut(terms: Terms, bits: int) -> Terms:
    """A partial sum may wrap, as long as the whole one fits."""
    return {name: value[:bits].as_signed() for name, value in terms.items()}


def _held(m: Module, terms: Terms, bits: int, name: str) -> Terms:
    return {key: register(m, value, f"{name}_{key}") for key, value in _cut(terms, bits).items()}


def _tree(m: Module, terms: list[Terms], bits: int, name: str) -> Terms:
    """Their sum, with a register before each level of adders."""
    for level in range(_levels(len(terms))):
        held = [_held(m, each, bits, f"{name}_level{level}_{n}") for n, each in enumerate(terms)]
        pairs = [held[n : n + 2] for n in range(0, len(held), 2)]
        terms = [{k: x[k] + rest[0][k] for k in x} if rest else x for x, *rest in pairs]
    return _cut(terms[0], bits)
