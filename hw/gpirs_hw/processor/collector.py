"""The output stream, gathered from the processors in the order in which they were loaded."""

from functools import reduce
from operator import or_
from typing import Any

from amaranth import Module, Mux, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.fifo import SyncFIFOBuffered
from amaranth.lib.wiring import In, Out

from gpirs_hw.assembler.plan import Plan
from gpirs_hw.base.frames import Beat, Status
from gpirs_hw.base.pipeline import register
from gpirs_hw.processor.processor import pull_cycles
from gpirs_hw.processor.signals import answer_layout, flags

FAN_IN = 4  # words that meet in one OR; two levels of them reach all processors
RESTART_CYCLES = 3  # lost after a stall has stopped the pulls, as the queue then runs dry
DRAIN_CYCLES = 5  # from `done` to the next start, besides a cycle for each word
GAP_CYCLES = 1  # without a beat, between two processors' answers


def trip_cycles(plan: Plan) -> int:
    """From the decision to pull a word until the queue takes it: the pull, two ORs and the beat."""
    return 1 + pull_cycles(plan) + 3


def answer_cycles(plan: Plan) -> int:
    """From `done` to the first beat. It takes two cycles to notice, and two through the queue."""
    return 2 + trip_cycles(plan) + 2


def queue_depth(plan: Plan) -> int:
    """It absorbs the words under way when the stream stalls, and has as many for the restart."""
    return 2 * trip_cycles(plan) + RESTART_CYCLES


class Collector(wiring.Component):
    """Pulls each processor's answers in turn, as fast as the stream takes them.

    If the last field is a "margin", a negative one sets UNMET in the status. The ports but `o` are
    those of `Processor`, with an element for each.
    """

    def __init__(self, plan: Plan, processors: int) -> None:
        self.plan, self.layout = plan, answer_layout(plan.program)
        super().__init__(
            {
                "done": In(processors),
                "pull": Out(processors),
                "words": In(self.layout.size + 1).array(processors),
                "o": Out(stream.Signature(Beat)),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m, plan, trip = Module(), self.plan, trip_cycles(self.plan)
        m.submodules.queue = queue = SyncFIFOBuffered(
            width=self.layout.size, depth=queue_depth(plan)
        )

        turn = Signal.like(self.done, name="turn", init=1)
        full = Signal.like(self.done, name="full")
        sending = Signal()
        room = Signal()
        at_end = Signal()
        place = Signal(range(plan.answer_words))
        pulling = sending & room
        m.d.sync += [room.eq(queue.level < queue.depth - trip - 2), full.eq(full | self.done)]
        m.d.sync += self.pull.eq(Mux(pulling, turn, 0))
        with m.If(~sending):
            m.d.sync += sending.eq((turn & full).any())
        with m.Elif(room & at_end):
            m.d.sync += [place.eq(0), at_end.eq(0), sending.eq(0), turn.eq(turn.rotate_left(1))]
            m.d.sync += full.eq(full & ~turn | self.done)
        with m.Elif(room):
            m.d.sync += [place.eq(place + 1), at_end.eq(place == plan.answer_words - 2)]

        groups = [self.words[n : n + FAN_IN] for n in range(0, len(self.words), FAN_IN)]
        merged = [register(m, reduce(or_, group), f"group{n}") for n, group in enumerate(groups)]
        word = register(m, reduce(or_, merged), "word")
        under_way = flags(m, pulling, trip - 1, "under_way")[-1]  # and not from before a reset
        beat = Signal(self.layout, reset_less=True)
        offered = word[-1] & under_way
        with m.If(offered):
            m.d.sync += beat.eq(word)
            if plan.program.outputs[-1].name == "margin":
                with m.If(self.layout(word[:-1]).last & (beat.real < 0)):
                    m.d.sync += beat.real.eq(self.layout(word[:-1]).real | Status.UNMET.value)

        queued = self.layout(Mux(queue.r_rdy, queue.r_data, 0))  # never X, even before the first
        m.d.comb += [
            queue.w_en.eq(flags(m, offered, 1, "arrived")[-1]),
            queue.w_data.eq(beat),
            queue.r_en.eq(self.o.ready),
            self.o.valid.eq(queue.r_rdy),
            *(self.o.payload[name].eq(queued[name]) for name in ("real", "imag", "last")),
        ]
        return m
