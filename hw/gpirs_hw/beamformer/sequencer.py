"""Each job becomes a cycle for each antenna, as long as the queue has room for what comes of it."""

from typing import Any

from amaranth import Cat, Module, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from gpirs.air.beamformer import Slots
from gpirs_hw.beamformer.intake import Marks, job_layout
from gpirs_hw.radio.streams import count


class Sequencer(wiring.Component):
    """The array cannot stall, so a beat is begun only with a place reserved for it.

    issuing: a beat begins, with the weights at `row` and the note at `subband`, and with `marks`
    started: a job was taken, and its first beat can begin in the next cycle
    swapped: that job begins on the other bank
    sent:    a beat has left, and its place is free
    """

    spare_places = 3  # beyond the cycles of a beat, for the counting's own registers

    def __init__(self, slots: Slots, places: int) -> None:
        self.antennas, self.places = slots.records.layout.antennas, places
        subbands = slots.carrier.subbands
        super().__init__(
            {
                "job": In(stream.Signature(job_layout(slots))),
                "row": Out(range(2 * subbands * self.antennas)),
                "subband": Out(range(2 * subbands)),
                "marks": Out(Marks),
                "sent": In(1),
                **dict.fromkeys(["issuing", "started", "swapped"], Out(1)),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m, offered = Module(), self.job.payload
        job, busy, room, bank = Signal.like(offered, name="current"), Signal(), Signal(), Signal()
        _, final = count(m, "antenna", self.antennas, self.issuing)
        m.d.comb += [
            self.issuing.eq(busy & room),
            self.job.ready.eq(~busy | room & final),
            self.started.eq(self.job.valid & self.job.ready),
            self.swapped.eq(self.started & offered.swap),
            self.row.eq(Cat(bank, job.row)),
            self.subband.eq(Cat(bank, job.subband)),
            self.marks.eq(job.marks),
            self.marks.last.eq(job.marks.last & final),
        ]
        with m.If(self.issuing):
            m.d.sync += job.row.eq(job.row + 1)
        with m.If(self.job.ready):
            m.d.sync += [busy.eq(self.job.valid), job.eq(offered), bank.eq(bank ^ self.swapped)]

        reserved, freed = Signal(range(self.places + 1)), Signal()
        m.d.sync += [
            freed.eq(self.sent),
            reserved.eq(reserved + self.issuing - freed),
            room.eq(reserved < self.places - 1),  # it is a cycle late
        ]
        return m
