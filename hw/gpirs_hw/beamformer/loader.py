"""A transfer of answers goes into the spare bank: a memory for each stream, and one of notes."""

from typing import Any

from amaranth import Array, Cat, Module, Mux, Signal
from amaranth.lib import data, stream, wiring
from amaranth.lib.memory import Memory
from amaranth.lib.wiring import In, Out

from gpirs.air.beamformer import TAG_BITS, UNUSABLE, Slots
from gpirs.radio.records import WORD_BYTES
from gpirs_hw.base.pipeline import delay, register
from gpirs_hw.radio.streams import WORD, Slice, answer_beat, chain, count

Note = data.StructLayout({"muted": 1, "warned": 1, "surplus": 1, "tag": TAG_BITS})
# One bank is written while the other is read, and what no answer has filled is muted.
BANKS = {"no_rw_check": 1, "written_first": 1}


def words_at_once(slots: Slots, bus_width: int) -> int:
    """No more than there are streams, so that each word of a step has a memory to itself."""
    return min(bus_width // WORD, 1 << slots.records.layout.streams.bit_length() - 1)


class Loader(wiring.Component):
    """Two banks of weights. The lowest bit of every address is the bank.

    i:       the answers. It stalls from a transfer's end until `release`.
    loaded:  a whole transfer is waiting, at most `cycles` after its last beat was taken
    take:    a slot has claimed it
    release: the last read of the older bank is over
    rows:    for each stream, an address (sub-band, antenna), whose `weights` take `read_cycles`
    subband: an address, whose `note` takes as long
    """

    read_cycles = 2
    write_cycles = 3

    def __init__(self, slots: Slots, bus_width: int) -> None:
        self.records, self.subbands = slots.records, slots.carrier.subbands
        self.bus_width, self.words = bus_width, words_at_once(slots, bus_width)
        layout = self.records.layout
        self.depth = 2 * self.subbands * layout.antennas
        super().__init__(
            {
                "i": In(stream.Signature(answer_beat(bus_width))),
                "loaded": Out(1),
                "take": In(1),
                "release": In(1),
                "rows": In(range(self.depth)).array(layout.streams),
                "weights": Out(WORD).array(layout.streams),
                "subband": In(range(2 * self.subbands)),
                "note": Out(Note),
            }
        )

    @classmethod
    def cycles(cls, slots: Slots, bus_width: int) -> int:
        steps = bus_width // WORD // words_at_once(slots, bus_width)
        return Slice.cycles + 2 * steps + cls.write_cycles  # the slice may hold a beat before it

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        source = chain(m, self.i, port=Slice(answer_beat(self.bus_width)))
        filling, bank = Signal(init=1), Signal(init=1)
        moving = source.valid & filling
        part, whole = count(m, "part", self.bus_width // WORD // self.words, moving)
        m.d.comb += source.ready.eq(filling & whole)

        # A step is `words` words of a record. Everything below follows these three registers.
        words = register(m, source.payload.data.word_select(part, WORD * self.words), "words")
        took, ended = Signal(), Signal()
        m.d.sync += [took.eq(moving), ended.eq(moving & whole & source.payload.last)]
        steps = self.records.words_out // self.words
        step, final = Signal(range(max(steps, 2))), Signal(init=steps == 1)
        with m.If(took):
            m.d.sync += step.eq(Mux(final | ended, 0, step + 1))
            m.d.sync += final.eq(~ended & (step == steps - 2) if steps > 1 else 1)

        answers, full = Signal(range(self.subbands + 1)), Signal()
        with m.If(took & final & ~full):
            m.d.sync += [answers.eq(answers + 1), full.eq(answers == self.subbands - 1)]
        surplus = Signal()
        with m.If(took & full):
            m.d.sync += surplus.eq(1)

        for index in range(self.records.layout.streams):
            self._weights(m, index, words, step, took, final | ended, ~full, bank)
        totals = self._notes(m, words, step, took, took & final & ~full, Cat(bank, answers))

        landed = ended
        for stage in range(self.write_cycles - 1):
            landed, earlier = Signal(name=f"landed{stage}"), landed
            m.d.sync += landed.eq(earlier)
        with m.If(moving & whole & source.payload.last):
            m.d.sync += filling.eq(0)
        with m.If(landed):
            m.d.sync += [self.loaded.eq(1), totals[bank].eq(Cat(surplus, answers))]
        with m.If(self.take):
            m.d.sync += self.loaded.eq(0)
        with m.If(self.release):
            m.d.sync += [filling.eq(1), bank.eq(~bank), answers.eq(0), full.eq(0), surplus.eq(0)]
        return m

    def _word(self, name: str) -> int:
        """Where a field begins in a record."""
        return self.records.answer.fields[name][1] // WORD_BYTES  # type: ignore[index]

    def _weights(
        self,
        m: Module,
        index: int,
        words: Any,
        step: Any,
        took: Any,
        end: Any,
        room: Any,
        bank: Any,
    ) -> None:
        """One stream's memory. Its words lie a row of streams apart, and `ahead` is the next one's
        distance from the step's first word."""
        layout, name = self.records.layout, f"stream{index}"
        first = self._word("precoders") + index
        last = first + (layout.antennas - 1) * layout.streams
        ahead = Signal(range(max(first + 1, layout.streams)), init=first, name=f"{name}_ahead")
        done, row = Signal(name=f"{name}_done"), Signal(range(self.depth // 2), name=f"{name}_row")
        here = ahead < self.words
        with m.If(took & end):
            m.d.sync += [ahead.eq(first), done.eq(0)]
        with m.Elif(took):
            m.d.sync += ahead.eq(ahead + Mux(here, layout.streams - self.words, -self.words))
            m.d.sync += done.eq(done | (step == last // self.words))

        m.submodules[name] = memory = Memory(shape=WORD, depth=self.depth, init=[], attrs=BANKS)
        write, read = memory.write_port(), memory.read_port()
        word = words.word_select(ahead[: (self.words - 1).bit_length()], WORD)
        writing = Signal(name=f"{name}_writing")
        m.d.sync += writing.eq(took & here & ~done & room)
        with m.If(writing | self.release):
            m.d.sync += row.eq(Mux(self.release, 0, row + 1))
        m.d.comb += [
            write.en.eq(writing),
            write.addr.eq(Cat(bank, row)),
            write.data.eq(register(m, word, f"{name}_word")),
            read.addr.eq(self.rows[index]),
            self.weights[index].eq(delay(m, read.data, self.read_cycles - 1, f"{name}_read")),
        ]

    def _notes(self, m: Module, words: Any, step: Any, took: Any, whole: Any, address: Any) -> Any:
        """Returns each bank's register of its surplus flag and its number of whole answers."""
        fields = {}
        for name in "identity", "tag", "status":
            place, lane = divmod(self._word(name), self.words)
            fields[name] = Signal(WORD, name=name, reset_less=True)
            with m.If(took & (step == place)):
                m.d.sync += fields[name].eq(words.word_select(lane, WORD))
        status = fields["status"][:16]
        muted = (fields["identity"] != self.records.identity) | (status & UNUSABLE.value).any()
        note = register(m, Cat(muted, status.any() & ~muted, fields["tag"]), "new_note")

        m.submodules.notes = memory = Memory(
            shape=len(note), depth=2 * self.subbands, init=[], attrs=BANKS
        )
        write, read = memory.write_port(), memory.read_port()
        totals = Array(Signal(1 + self.subbands.bit_length(), name=f"total{n}") for n in range(2))
        total = totals[self.subband[0]]
        missing = register(m, self.subband[1:] >= total[1:], "missing")
        found = Mux(missing, 1, read.data)
        surplus = register(m, total[0], "had_surplus")
        m.d.comb += [
            write.en.eq(delay(m, whole, 2, "note_whole")),
            write.addr.eq(delay(m, address, 2, "note_address")),
            write.data.eq(note),
            read.addr.eq(self.subband),
            self.note.eq(register(m, Cat(found[:2], surplus, found[2:]), "note_read")),
        ]
        return totals
