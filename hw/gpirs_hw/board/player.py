"""Plays stored beats to the core at its own speed, and reports each beat that comes back."""

from typing import Any

from amaranth import Cat, Module, ResetInserter, Signal, signed
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from gpirs_hw.board.protocol import STAMP_BITS, Request
from gpirs_hw.radio.streams import Slice

LINGER_CYCLES = 64  # after the last answer, for beats that should not come


class Player(wiring.Component):
    """One run: from `start` until `done`. The highest bit of a beat is its `last`.

    first, end:  the addresses of the beats, read as `address`, `reading` and `word` say
    request:     how often each stream stalls, and how many answers and cycles end the run
    heard:       a beat of the core's, above its cycle. The first beat went in at cycle 0.
    stopped:     the cycles ran out, so `reset` was high for one
    """

    def __init__(self, bits_in: int, bits_out: int, depth: int) -> None:
        self.beat = data.StructLayout({"bits": bits_in})
        super().__init__(
            {
                **dict.fromkeys(["first", "end"], In(range(depth + 1))),
                **dict.fromkeys(["done", "stopped", "reset", "reading"], Out(1)),
                "start": In(1),
                "request": In(Request),
                "address": Out(range(depth + 1)),
                "word": In(bits_in),
                "to_core": Out(stream.Signature(self.beat)),
                "from_core": In(stream.Signature(bits_out)),
                "heard": Out(stream.Signature(STAMP_BITS + bits_out, always_ready=True)),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m, request, back = Module(), self.request, self.from_core
        running, offering, read = Signal(), Signal(), Signal()
        dice = Signal(32, init=1)  # xorshift, since each cycle needs 32 new bits
        mixed = dice
        for shift in (lambda x: x << 13), (lambda x: x >> 17), (lambda x: x << 5):
            mixed = (mixed ^ shift(mixed))[:32]
        m.d.sync += [dice.eq(mixed), offering.eq(dice[:16] <= request.source)]
        m.d.sync += back.ready.eq(running & (dice[16:] <= request.sink))

        port = Slice(self.beat)
        m.submodules.port = ResetInserter(self.reset)(port)
        wiring.connect(m, port.o, wiring.flipped(self.to_core))
        m.d.comb += [
            port.i.payload.eq(self.word),
            port.i.valid.eq(read),
            self.reading.eq(running & offering & (self.address != self.end) & port.i.ready),
        ]
        with m.If(port.i.ready | self.reset):
            m.d.sync += [read.eq(self.reading), self.address.eq(self.address + self.reading)]

        cycle, begun = Signal(STAMP_BITS), Signal()
        with m.If(begun | self.to_core.valid & self.to_core.ready):
            m.d.sync += [begun.eq(1), cycle.eq(cycle + 1)]
        m.d.sync += self.heard.valid.eq(back.valid & back.ready)
        m.d.sync += self.heard.payload.eq(Cat(cycle, back.payload))

        cycles, answers = Signal(signed(len(request.cycles) + 1)), Signal.like(request.answers)
        lingered = Signal(range(LINGER_CYCLES + 1))
        m.d.sync += [cycles.eq(cycles - 1), self.reset.eq(0), self.done.eq(0)]
        with m.If(answers == 0):
            m.d.sync += lingered.eq(lingered + 1)
        with m.Elif(self.heard.valid & self.heard.payload[-1]):
            m.d.sync += answers.eq(answers - 1)
        with m.If(running & (cycles[-1] | (lingered == LINGER_CYCLES))):
            m.d.sync += [running.eq(0), self.done.eq(1)]
            m.d.sync += [self.reset.eq(cycles[-1]), self.stopped.eq(cycles[-1])]
        with m.If(self.start):
            m.d.sync += [running.eq(1), self.address.eq(self.first), lingered.eq(0)]
            m.d.sync += [cycles.eq(request.cycles), answers.eq(request.answers)]
            m.d.sync += [begun.eq(0), cycle.eq(0)]
        return m
