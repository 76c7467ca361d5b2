"""The output stream, gathered from the processors in the order in which they were loaded."""

from functools import reduce
from operator import or_
from typing import Any

from amaranth import Cat, Module, Mux, Signal, signed
from amaranth.lib import data, stream, wiring
from amaranth.lib.fifo import SyncFIFOBuffered
from amaranth.lib.wiring import In, Out

from gpirs_hw.assembler.plan import Plan
from gpirs_hw.base.frames import Beat, Status
from gpirs_hw.base.pipeline import delay, register
from gpirs_hw.processor.processor import PULL_CYCLES
from gpirs_hw.processor.signals import STATUS_BITS, answer_bits, flags

FAN_IN = 4  # words that meet in one OR; two levels of them reach all processors
TRIP_CYCLES = 1 + PULL_CYCLES + 3  # from the decision to pull a word until the queue takes it
QUEUE = 16  # words; it absorbs those under way when the stream stalls
RESTART_CYCLES = 3  # lost after a stall has stopped the pulls, as the queue then runs dry
ANSWER_CYCLES = 2 + TRIP_CYCLES + 2  # from `done` to the first beat
DRAIN_CYCLES = 5  # from `done` to the next start, besides a cycle for each word
GAP_CYCLES = 1  # without a beat, between two processors' answers


class Collector(wiring.Component):
    """The ports but `o` are those of `Processor`, with an element for each."""

    def __init__(self, plan: Plan, processors: int) -> None:
        self.program, self.problems = plan.program, plan.problems
        super().__init__(
            {
                "done": In(processors),
                "pull": Out(processors),
                "words": In(answer_bits(plan.program) + 1).array(processors),
                "o": Out(stream.Signature(Beat)),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m, program = Module(), self.program
        logs = [field.logarithmic for field in program.outputs for _ in field.slots]
        changes = [n for n in range(len(logs) - 1) if logs[n] != logs[n + 1]]
        half = signed(
            max(program.width, program.logarithm.width, program.iterations.bit_length() + 1)
        )
        beat = Signal(data.StructLayout({"real": half, "imag": half, "last": 1}), reset_less=True)
        m.submodules.queue = queue = SyncFIFOBuffered(width=beat.shape().size, depth=QUEUE + 1)

        turn, full = (
            Signal.like(self.done, name="turn", init=1),
            Signal.like(self.done, name="full"),
        )
        sending = Signal()
        room = Signal()
        at_status = Signal()
        at_log = Signal(init=logs[0])
        second = Signal()  # this is the second answer of a pair
        place = Signal(range(len(logs) + 1))
        pulling = sending & room
        m.d.sync += [room.eq(queue.level < QUEUE - TRIP_CYCLES - 1), full.eq(full | self.done)]
        m.d.sync += self.pull.eq(Mux(pulling, turn, 0))
        with m.If(~sending):
            m.d.sync += sending.eq((turn & full).any())
        with m.Elif(room & at_status):
            m.d.sync += [
                Cat(place, at_status).eq(0),
                at_log.eq(logs[0]),
                second.eq(~second & (self.problems > 1)),
            ]
            with m.If(second | (self.problems == 1)):
                m.d.sync += [sending.eq(0), turn.eq(turn.rotate_left(1))]
                m.d.sync += full.eq(full & ~turn | self.done)
        with m.Elif(room):
            m.d.sync += [place.eq(place + 1), at_status.eq(place == len(logs) - 1)]
            m.d.sync += at_log.eq(at_log ^ place.matches(*changes))

        groups = [self.words[n : n + FAN_IN] for n in range(0, len(self.words), FAN_IN)]
        merged = [register(m, reduce(or_, group), f"group{n}") for n, group in enumerate(groups)]
        word = register(m, reduce(or_, merged), "word")
        width, lead = program.width, TRIP_CYCLES - 1
        under_way = flags(m, pulling, lead, "under_way")[-1]  # and not from before a reset
        is_status = delay(m, at_status, lead, "is_status")
        is_log = delay(m, at_log, lead, "is_log")
        unmet = Signal(reset_less=True)  # the word before was negative
        with m.If(under_way):
            m.d.sync += unmet.eq(word[program.logarithm.width - 1])
        verdict = Mux(unmet & (program.outputs[-1].name == "margin"), Status.UNMET.value, 0)
        m.d.sync += beat.last.eq(is_status)
        with m.If(is_status):
            count = word[STATUS_BITS:][: program.iterations.bit_length()]
            m.d.sync += [beat.real.eq(word[:STATUS_BITS] | verdict), beat.imag.eq(count)]
        with m.Elif(is_log):
            m.d.sync += [beat.real.eq(word[: program.logarithm.width].as_signed()), beat.imag.eq(0)]
        with m.Else():
            m.d.sync += beat.real.eq(word[:width].as_signed())
            m.d.sync += beat.imag.eq(word[width : 2 * width].as_signed())

        queued = beat.shape()(Mux(queue.r_rdy, queue.r_data, 0))  # never X, even before the first
        m.d.comb += [
            queue.w_en.eq(flags(m, word[-1] & under_way, 1, "arrived")[-1]),
            queue.w_data.eq(beat),
            queue.r_en.eq(self.o.ready),
            self.o.valid.eq(queue.r_rdy),
            *(self.o.payload[name].eq(queued[name]) for name in ("real", "imag", "last")),
        ]
        return m
