"""The multipliers: a column for each subcarrier of a beat, and in it a tap for each stream.

A tap holds its symbol for a whole block, and each cycle brings another antenna's weight to a row of
taps. Sums run down the columns a stream a cycle, as the cascades of DSP blocks add, so everything
for stream s comes s cycles after that for stream 0.

A product of w = a + jb and a symbol c + jd takes three multipliers, of 16 by 17 bits:

    real = a (c + d) − (a + b) d        imaginary = a (c + d) + (b − a) c

Each of the three is summed over the streams before they are joined. The sums of a and b serve a
whole row, and that of c and d a whole block.
"""

from typing import Any

from amaranth import Cat, Const, Module, Mux, Signal, signed
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from gpirs.air.samples import BITS, LIMIT
from gpirs.radio.records import PRECODER_FRACTION
from gpirs_hw.base.pipeline import delay, register, saturate
from gpirs_hw.base.replicas import replicas
from gpirs_hw.radio.streams import WORD

FACTORS = BITS + 2 * (BITS + 1)  # of a weight: a, a + b and b − a


class Array(wiring.Component):
    """It never stalls. Sums are exact; a sample is rounded once, and saturates.

    beat, writing, stream: symbols, which wait beside their taps from `stage_cycles` later
    advance:   the waiting symbols serve the weights of the next cycle and after
    weights:   for each stream, skewed
    muted:     gives zeros, and comes a cycle before the samples that it means
    samples:   `cycles` after the weight of stream 0
    """

    stage_cycles = 3

    def __init__(self, streams: int, per_beat: int) -> None:
        self.streams, self.per_beat = streams, per_beat
        super().__init__(
            {
                "beat": In(WORD * per_beat),
                "writing": In(1),
                "stream": In(range(streams)),
                "advance": In(1),
                "weights": In(WORD).array(streams),
                "muted": In(1),
                "samples": Out(WORD * per_beat),
                "saturated": Out(1),
            }
        )

    @staticmethod
    def cycles(streams: int) -> int:
        return 1 + Column.cycles(streams)

    def elaborate(self, platform: Any) -> Module:
        m, streams = Module(), range(self.streams)
        stage = Cat(self.writing & (self.stream == index) for index in streams)
        stage = delay(m, stage, self.stage_cycles - 1, "stage")
        advance = Signal(self.streams, name="advancing", reset_less=True)
        m.d.sync += advance.eq(Cat(self.advance, advance))
        factors = []
        for index, weight in enumerate(self.weights):
            a, b = _parts(weight)
            factors.append(register(m, Cat(a, a + b, b - a), f"factors{index}"))

        columns = replicas(lambda: Column(self.streams), self.per_beat)
        for index, column in enumerate(columns):
            m.submodules[f"column{index}"] = column
            m.d.comb += [
                column.symbol.eq(self.beat.word_select(index, WORD)),
                column.stage.eq(stage),
                column.advance.eq(advance),
                column.factors.eq(Cat(factors)),
                column.muted.eq(self.muted),
                self.samples.word_select(index, WORD).eq(column.sample),
            ]
        m.d.comb += self.saturated.eq(Cat(column.saturated for column in columns).any())
        return m


class Column(wiring.Component):
    """One subcarrier. `stage`, `advance` and `factors` have a part for each stream."""

    def __init__(self, streams: int) -> None:
        self.streams = streams
        inputs = {"symbol": WORD, "stage": streams, "advance": streams, "muted": 1}
        members = {name: In(width) for name, width in inputs.items()}
        members["factors"] = In(FACTORS * streams)
        super().__init__(members | {"sample": Out(WORD), "saturated": Out(1)})

    @staticmethod
    def cycles(streams: int) -> int:
        """To multiply, to add each stream, to join and to saturate."""
        return 1 + streams + 2

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        c, d = _parts(register(m, self.symbol, "symbol_in"))
        arriving = register(m, Cat(c + d, d, c), "arriving")

        # Both parts hold the first sum, so the half that rounds them is added to it alone.
        sums: list[Any] = [Const(1 << PRECODER_FRACTION - 1), 0, 0]
        for index in range(self.streams):
            waiting, held = (
                Signal(len(arriving), name=f"{name}{index}", reset_less=True)
                for name in ("waiting", "held")
            )
            with m.If(self.stage[index]):
                m.d.sync += waiting.eq(arriving)
            with m.If(self.advance[index]):
                m.d.sync += held.eq(waiting)
            ours = _split(held, BITS + 1, BITS, BITS)
            theirs = _split(self.factors.word_select(index, FACTORS), BITS, BITS + 1, BITS + 1)
            for term, (left, right) in enumerate(zip(ours, theirs, strict=True)):
                product = register(m, left * right, f"product{index}_{term}")
                shape = signed(len(product) + index.bit_length())
                sums[term] = register(m, sums[term] + product, f"sum{index}_{term}", shape)

        shared, by_d, by_c = sums
        rounded = (
            register(m, exact[PRECODER_FRACTION:].as_signed(), name)
            for name, exact in (("real", shared - by_d), ("imag", shared + by_c))
        )
        parts, outside = zip(*(saturate(part, LIMIT, BITS) for part in rounded), strict=True)
        result = register(m, Mux(self.muted, 0, Cat(*parts, Cat(outside).any())), "result")
        m.d.comb += Cat(self.sample, self.saturated).eq(result)
        return m


def _parts(word: Any) -> list[Any]:
    return _split(word, BITS, BITS)


def _split(bits: Any, *widths: int) -> list[Any]:
    """Signed numbers of these widths, the lowest first."""
    return [bits[sum(widths[:n]) :][:width].as_signed() for n, width in enumerate(widths)]
