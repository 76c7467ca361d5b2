"""The core's answer and its problem's ticket become a record."""

from typing import Any

from amaranth import Cat, Const, Module, Mux
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In

from gpirs.arrays.formats import Format
from gpirs.radio import Records
from gpirs.radio.records import PRECODER_FRACTION, RATE_FRACTION, WORD_BYTES
from gpirs_hw.base.frames import Beat, Status
from gpirs_hw.base.pipeline import one_of
from gpirs_hw.radio.meter import Ticket
from gpirs_hw.radio.streams import WORD, Slice, Stage, answer_beat
from gpirs_hw.radio.walk import Walk

OPENING_WORDS = 2  # the identity and the tag


class Finisher(Stage):
    """Narrows the core's answer to the words of a record, and adds the tag and the flags.

    It gives a word a cycle, and begins a record only when the core begins its answer.
    """

    cycles = Slice.cycles

    def __init__(self, records: Records) -> None:
        self.records = records
        super().__init__(Beat, answer_beat(WORD), ticket=In(stream.Signature(Ticket)))

    def elaborate(self, platform: Any) -> Module:
        m, records, beat = Module(), self.records, self.i.payload
        m.submodules.slice = out = Slice(answer_beat(WORD))
        wiring.connect(m, out.o, wiring.flipped(self.o))
        step, fields = out.i.valid & out.i.ready, records.program.outputs
        from_core = {field.name: len(field.slots) for field in fields} | {"status": 1}
        padding = records.answer["padding"].itemsize // WORD_BYTES
        walk = Walk(m, step, {"identity": 1, "tag": 1, **from_core, "padding": padding})

        # A ticket is queued before its frame reaches the core, so it is never waited for.
        at, verdict = walk.at, self.ticket.payload.verdict
        framing = Cat(verdict.too_short, verdict.too_long, verdict.wrong_identity)
        flags = beat.real[:16] & (Status.SATURATED | Status.UNMET).value | framing << 1
        words = {
            "identity": Const(records.identity, WORD),
            "tag": self.ticket.payload.tag,
            "status": Cat(flags, beat.imag[:16]),
        }
        choices = [(at[name], word) for name, word in words.items()]
        for form in dict.fromkeys((field.logarithmic, field.format) for field in fields):
            alike = Cat(at[f.name] for f in fields if (f.logarithmic, f.format) == form)
            choices.append((alike.any(), _converted(beat, *form)))
        m.d.comb += [
            out.i.payload.data.eq(one_of(choices)),
            out.i.payload.last.eq(walk.final & verdict.last),
            out.i.valid.eq(self.i.valid | at.padding),
            self.i.ready.eq(out.i.ready & Cat(at[name] for name in from_core).any()),
            self.ticket.ready.eq(step & walk.final),
        ]
        return m


def _converted(beat: Any, logarithmic: bool, format: Format) -> Any:
    """One of the core's words as a record holds it: as `gpirs.radio.scaler.answer_fields`."""
    if logarithmic:
        return (beat.real << RATE_FRACTION - format.fraction)[:WORD]
    return Cat(
        _narrow(code, format.fraction - PRECODER_FRACTION) for code in (beat.real, beat.imag)
    )


def _narrow(code: Any, drop: int) -> Any:
    """Toward zero, so that no power grows."""
    if drop <= 0:
        return (code << -drop)[:16]
    return (code[drop:][:16] + Mux(code[:drop].any(), code[-1], 0))[:16]
