"""Any transfer to whole records, so that all that follows stays in step."""

from typing import Any

from amaranth import Cat, Module, Mux, Signal
from amaranth.lib import data, wiring

from gpirs.radio import Records
from gpirs_hw.radio.streams import WORD, Slice, Stage, count, problem_beat

PATIENCE = 256  # idle cycles; see `Intake._wait`


def bus_beat(width: int) -> data.StructLayout:
    return data.StructLayout({"data": width, "keep": width // 8, "last": 1})


class Intake(Stage):
    """Cuts transfers into whole records, and checks their length and identity.

    It fills a short record with zeros, and drops what follows a transfer's final problem. A beat
    with no byte kept carries nothing but its `last`. In any other, bytes that `keep` leaves out
    count as missing, and as zeros. `gpirs.radio.model.split` is the same rule.
    """

    cycles = 2 * Slice.cycles + 1

    def __init__(self, records: Records, width: int) -> None:
        self.records, self.width = records, width
        super().__init__(bus_beat(width), problem_beat(width))

    def elaborate(self, platform: Any) -> Module:
        m, lanes = Module(), self.width // WORD
        m.submodules.slice = out = Slice(problem_beat(self.width))
        wiring.connect(m, out.o, wiring.flipped(self.o))
        filling = Signal()
        dropping = Signal()
        valid = Signal()
        waiting = Signal()
        taking = out.i.ready & ~filling & ~waiting
        beat, ahead = self._inspect(m, valid, taking)

        step = out.i.valid & out.i.ready
        _, final = count(m, "place", self.records.words_in // lanes, step)
        opening = Signal(init=1)
        second = Signal()
        with m.If(step):
            m.d.sync += [opening.eq(final), second.eq(opening)]

        # What the record's beats have shown up to and with this one.
        def seen(name: str, event: Any) -> Any:
            before = Signal(name=name)
            now = before | event & ~filling
            with m.If(step):
                m.d.sync += before.eq(now & ~final)
            return now

        foreign = seen("foreign", opening & beat.foreign)
        closing = foreign | seen("marked", (opening if lanes > 1 else second) & beat.marked)
        holed, ended = seen("holed", beat.holed), seen("ended", beat.last)

        # A record's final beat needs the next, which may be a null one that brings its `last`.
        open_ended = valid & final & ~beat.last & ~filling & ~dropping
        m.d.comb += waiting.eq(open_ended & self._wait(m, ahead, open_ended & ~closing, step))
        ends = ended | ahead.valid & ahead.payload.bare_last

        verdict = out.i.payload.verdict
        m.d.comb += [
            out.i.valid.eq(filling | valid & ~dropping & ~waiting),
            out.i.payload.data.eq(Mux(filling, 0, beat.data)),
            verdict.too_short.eq(holed | filling | ends & ~closing),
            verdict.too_long.eq(closing & ~ends),
            verdict.wrong_identity.eq(foreign),
            verdict.last.eq(closing | ends),
        ]
        with m.If(step):
            m.d.sync += [filling.eq(ended & ~final), dropping.eq(final & verdict.last & ~ended)]
        with m.Elif(taking & valid & beat.last):
            m.d.sync += dropping.eq(0)
        return m

    def _wait(self, m: Module, ahead: Any, may_give_up: Any, step: Any) -> Any:
        """Whether the next beat that matters is still to be waited for.

        A problem that is not marked `last` waits only for `PATIENCE` idle cycles, as its sender may
        want the answer before it goes on. In a well-formed transfer no `last` comes there anyway.
        """
        idle = Signal(range(PATIENCE + 1))
        expired = idle[-1]
        with m.If(step | ~may_give_up | ahead.valid):
            m.d.sync += idle.eq(0)
        with m.Elif(~expired):
            m.d.sync += idle.eq(idle + 1)
        return ~(ahead.valid & ~ahead.payload.void) & ~expired

    def _inspect(self, m: Module, valid: Any, taking: Any) -> tuple[Any, Any]:
        """A register for each beat, with what it says if it should prove to hold a header.

        With it, the stream that holds the next. A null beat there is `void`, or a `bare_last`.
        """
        shape = data.StructLayout({"beat": bus_beat(self.width), "void": 1, "bare_last": 1})
        m.submodules.port = port = Slice(shape)
        null, last = ~self.i.payload.keep.any(), self.i.payload.last
        m.d.comb += [
            port.i.payload.eq(Cat(self.i.payload, null & ~last, null & last)),
            port.i.valid.eq(self.i.valid),
            self.i.ready.eq(port.i.ready),
        ]

        flags = dict.fromkeys(["holed", "last", "foreign", "marked"], 1)
        beat = Signal(data.StructLayout({"data": self.width, **flags}), reset_less=True)
        ahead = port.o
        raw, void = ahead.payload.beat, ahead.payload.void
        kept = raw.data & Cat(bit.replicate(8) for bit in raw.keep)
        control = kept.word_select(1 if self.width > WORD else 0, WORD)
        m.d.comb += ahead.ready.eq(taking | ahead.valid & void)
        with m.If(taking):
            m.d.sync += [
                valid.eq(ahead.valid & ~void),
                beat.data.eq(kept),
                beat.holed.eq(~raw.keep.all()),
                beat.last.eq(raw.last),
                beat.foreign.eq(kept[:WORD] != self.records.identity),
                beat.marked.eq(control[16:].any()),
            ]
        return beat, ahead
