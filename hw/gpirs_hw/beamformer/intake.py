"""Beats of symbols are counted into blocks, and each block becomes a job for the array."""

from typing import Any

from amaranth import Module, Mux, Signal
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from gpirs.air.beamformer import Slots
from gpirs_hw.base.pipeline import register
from gpirs_hw.radio.streams import WORD, answer_beat, count

Marks = data.StructLayout({"too_short": 1, "too_long": 1, "late": 1, "last": 1})


def job_layout(slots: Slots) -> data.StructLayout:
    """`row` is the sub-band's first antenna in a bank. With `swap` it begins on the other bank."""
    subbands = slots.carrier.subbands
    rows = subbands * slots.records.layout.antennas
    return data.StructLayout(
        {"subband": range(subbands), "row": range(rows), "swap": 1, "marks": Marks}
    )


class Intake(wiring.Component):
    """Takes a block's beats, and then stalls until its job has been taken.

    beat, writing, stream: each beat and its stream, a cycle after the port. A block that `last`
                           cuts short is filled with zeros.
    loaded, take:          a slot takes the waiting weights in the cycle of its first beat, or never
    """

    def __init__(self, slots: Slots) -> None:
        self.slots, width = slots, WORD * slots.per_beat
        super().__init__(
            {
                "i": In(stream.Signature(answer_beat(width))),
                "job": Out(stream.Signature(job_layout(slots))),
                "beat": Out(width),
                "writing": Out(1),
                "stream": Out(range(slots.records.layout.streams)),
                "loaded": In(1),
                "take": Out(1),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m, job, last = Module(), self.job, self.i.payload.last
        taken = self.i.valid & self.i.ready
        opening, padding, dropping = Signal(init=1), Signal(), Signal()
        writing = taken & ~dropping | padding
        index, final_stream = count(m, "streams", self.slots.records.layout.streams, writing)
        m.d.sync += [self.writing.eq(writing), self.stream.eq(index)]
        m.d.comb += self.beat.eq(register(m, Mux(padding, 0, self.i.payload.data), "port"))

        late, swap = Signal(), Signal()
        m.d.comb += self.take.eq(taken & opening & self.loaded)
        with m.If(taken):
            m.d.sync += [opening.eq(last), dropping.eq(dropping & ~last)]
            with m.If(opening):
                m.d.sync += [late.eq(~self.loaded), swap.eq(self.loaded)]

        whole, ending = writing & final_stream, padding | last
        final_block = self._place(m)
        waiting, pads = whole | job.valid & ~job.ready, writing & ending & ~final_stream
        m.d.sync += [job.valid.eq(waiting), padding.eq(pads), self.i.ready.eq(~waiting & ~pads)]
        with m.If(whole):
            marks = job.payload.marks
            m.d.sync += [
                marks.too_short.eq(padding | last & ~final_block),
                marks.too_long.eq(final_block & ~ending),
                marks.late.eq(late),
                marks.last.eq(final_block | ending),
                dropping.eq(final_block & ~ending),
                job.payload.swap.eq(swap),
                swap.eq(0),
            ]
        return m

    def _place(self, m: Module) -> Any:
        """Step the job's place as it is taken. Returns whether the block is a whole slot's last.

        A block takes two cycles or more, which is time for each comparison to pass a register.
        """
        slots, job = self.slots, self.job.payload
        lengths = {"part": slots.subband_blocks, "block": slots.symbol_blocks}
        lengths["symbol"] = slots.carrier.symbols
        part, block, symbol = (Signal(range(max(n, 2)), name=name) for name, n in lengths.items())
        final_part, final_block, final_symbol = (
            register(m, counter == length - 1, f"final_{name}")
            for counter, (name, length) in zip((part, block, symbol), lengths.items(), strict=True)
        )
        with m.If(self.job.valid & self.job.ready):
            m.d.sync += [block.eq(block + 1), part.eq(Mux(final_part, 0, part + 1))]
            with m.If(final_block | job.marks.last):
                m.d.sync += [counter.eq(0) for counter in (part, block, job.subband, job.row)]
                m.d.sync += symbol.eq(Mux(job.marks.last, 0, symbol + 1))
            with m.Elif(final_part):
                antennas = slots.records.layout.antennas
                m.d.sync += [job.subband.eq(job.subband + 1), job.row.eq(job.row + antennas)]
        return final_block & final_symbol
