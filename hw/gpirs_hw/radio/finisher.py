"""The core's answer and its problem's ticket become a record."""

from typing import Any

from amaranth import Cat, Const, Module, Mux
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In

from gpirs.radio import Records
from gpirs.radio.records import PRECODER_FRACTION, RATE_FRACTION, WORD_BYTES
from gpirs_hw.base.frames import Beat
from gpirs_hw.base.pipeline import one_of
from gpirs_hw.radio.meter import Ticket
from gpirs_hw.radio.streams import WORD, Slice, Stage, answer_beat
from gpirs_hw.radio.walk import Walk

OPENING_WORDS = 2  # the identity and the tag


class Finisher(Stage):
    """Gives a word a cycle. It begins a record only when the core begins its answer."""

    cycles = Slice.cycles

    def __init__(self, records: Records) -> None:
        self.records = records
        super().__init__(Beat, answer_beat(WORD), ticket=In(stream.Signature(Ticket)))

    def elaborate(self, platform: Any) -> Module:
        m, records, beat = Module(), self.records, self.i.payload
        m.submodules.slice = out = Slice(answer_beat(WORD))
        wiring.connect(m, out.o, wiring.flipped(self.o))
        layout, step = records.layout, out.i.valid & out.i.ready
        runs = {"identity": 1, "tag": 1, "precoders": layout.antennas * layout.streams}
        runs |= {"rates": layout.streams, "status": 1}
        walk = Walk(m, step, runs | {"padding": records.answer["padding"].itemsize // WORD_BYTES})

        # A ticket is queued before its frame reaches the core, so it is never waited for.
        at, verdict = walk.at, self.ticket.payload.verdict
        flags = Cat(beat.real[0], verdict.too_short, verdict.too_long, verdict.wrong_identity)
        rate = beat.real << RATE_FRACTION - records.format("rates").fraction
        words = {
            "identity": Const(records.identity, WORD),
            "tag": self.ticket.payload.tag,
            "precoders": Cat(self._narrow(beat.real), self._narrow(beat.imag)),
            "rates": rate[:WORD],
            "status": Cat(flags, Const(0, 16 - len(flags)), beat.imag[:16]),
        }
        m.d.comb += [
            out.i.payload.data.eq(one_of((at[name], word) for name, word in words.items())),
            out.i.payload.last.eq(walk.final & verdict.last),
            out.i.valid.eq(self.i.valid | at.padding),
            self.i.ready.eq(out.i.ready & (at.precoders | at.rates | at.status)),
            self.ticket.ready.eq(step & walk.final),
        ]
        return m

    def _narrow(self, code: Any) -> Any:
        """Toward zero, so that no power grows."""
        drop = self.records.format("precoders").fraction - PRECODER_FRACTION
        if drop <= 0:
            return (code << -drop)[:16]
        return (code[drop:][:16] + Mux(code[:drop].any(), code[-1], 0))[:16]
