"""One processor: an engine, a scalar unit and a writer, around their memories."""

from functools import reduce
from operator import or_
from typing import Any

from amaranth import Cat, Const, Module, Mux, Signal
from amaranth.lib import wiring
from amaranth.lib.memory import Memory
from amaranth.lib.wiring import In, Out

from gpirs.arrays.program import MOST_HEADROOM
from gpirs_hw.assembler.plan import Plan
from gpirs_hw.base.pipeline import register
from gpirs_hw.processor.endings import Logarithm, Narrowing
from gpirs_hw.processor.engine import Engine
from gpirs_hw.processor.scalar import ScalarUnit
from gpirs_hw.processor.signals import NO_COLLISIONS, STATUS_BITS, answer_bits, flags, result_layout
from gpirs_hw.processor.writer import Writer

START_CYCLES = 3  # from `loaded` to the program's first cycle
DONE_CYCLES = 3  # from its last to `done`
PULL_CYCLES = 3  # from `pull` to `word`


class Processor(wiring.Component):
    """Solves one problem, or a pair. Every port meets a register, as the rest may be far away.

    coming, item:  each number of the frames, the item a cycle after its announcement
    loaded:        with or after the last announcement; with it come `iterations`, and for each
                   frame its `status` and whether it is a PHANTOM
    done:          pulses when the answers are ready, and the next frames may come
    pull, word:    each pull gives the answers' next word, with a one above it unless it is a
                   phantom's; else all is zero. Loaded frames wait until all has been pulled.
    """

    def __init__(self, plan: Plan) -> None:
        self.plan, program = plan, plan.program
        super().__init__(
            {
                "coming": In(1),
                "item": In(result_layout(program).size),
                "loaded": In(1),
                "iterations": In(range(program.iterations + 1)),
                "status": In(plan.problems * (STATUS_BITS + 1)),
                "done": Out(1),
                "pull": In(1),
                "word": Out(answer_bits(program) + 1),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.engine = engine = Engine(self.plan)
        m.submodules.narrowing = narrowing = Narrowing(engine)
        m.submodules.logarithm = logarithm = Logarithm(engine)
        m.submodules.scalar = scalar = ScalarUnit(self.plan)
        m.submodules.writer = writer = Writer(self.plan)
        self._values(m, engine, writer)
        self._headroom(m, engine, scalar, writer)

        arriving = flags(m, self.coming, 1, "arriving")[-1]
        item = register(m, Mux(arriving, self.item, 0), "item_held")
        sources = narrowing, logarithm, scalar
        m.d.comb += [
            writer.track.step.eq(reduce(or_, (source.coming for source in sources), arriving)),
            writer.result.eq(reduce(or_, (source.result.as_value() for source in sources), item)),
            writer.allowed.eq(scalar.allowed),
            *(port.eq(value) for port, value in zip(scalar.store, writer.to_logs, strict=True)),
        ]

        waiting, running, full = (Signal(name=n) for n in ("waiting", "running", "full"))
        iterations = Signal.like(self.iterations, name="asked", reset_less=True)
        status = Signal.like(self.status, name="faults", reset_less=True)
        with m.If(self.loaded):
            m.d.sync += [iterations.eq(self.iterations), status.eq(self.status)]
        m.d.comb += [engine.track.step.eq(running), scalar.track.step.eq(running)]
        m.d.comb += [part.track.iterations.eq(iterations) for part in (engine, scalar, writer)]
        ends = running & scalar.track.advance & scalar.track.final
        with m.If(waiting & ~full):
            m.d.sync += [waiting.eq(0), running.eq(1)]
        with m.If(flags(m, self.loaded, START_CYCLES - 2, "starting")[-1]):
            m.d.sync += waiting.eq(1)
        with m.If(ends):
            m.d.sync += running.eq(0)

        *_, ended, done = flags(m, ends, DONE_CYCLES, "ending")
        saturated = Signal.like(writer.clipped, name="saturated")
        verdicts = Signal.like(status, name="verdicts", reset_less=True)
        counted = Signal.like(iterations, name="counted", reset_less=True)
        m.d.comb += self.done.eq(done)
        m.d.sync += saturated.eq(saturated | writer.clipped)
        with m.If(ended):
            spread = Cat(Cat(flag, Const(0, STATUS_BITS)) for flag in saturated)
            m.d.sync += [verdicts.eq(status | spread), counted.eq(iterations)]
            m.d.sync += [saturated.eq(0), full.eq(1)]
        with m.If(self._send(m, writer, verdicts, counted)):
            m.d.sync += full.eq(0)
        return m

    def _values(self, m: Module, engine: Engine, writer: Writer) -> None:
        mask = (1 << self.plan.program.width) - 1
        for side, name in enumerate("ab"):
            for lane, codes in enumerate(self.plan.memory.value_constants(side)):
                shape, init = writer.value.size, [code & mask for code in codes]
                bank = Memory(shape=shape, depth=len(init), init=init, attrs=NO_COLLISIONS)
                m.submodules[f"bank_{name}{lane}"] = bank
                read, write, port = bank.read_port(), bank.write_port(), writer.banks[side][lane]
                m.d.comb += [
                    read.addr.eq(engine.addresses[side]),
                    engine.words[side][lane].eq(read.data),
                    write.en.eq(port.enable),
                    write.addr.eq(port.address),
                    write.data.eq(port.value),
                ]

    def _headroom(self, m: Module, engine: Engine, scalar: ScalarUnit, writer: Writer) -> None:
        """The state of the floating products. The schedule lets one thing happen at a time."""
        whole = scalar.log[self.plan.program.logarithm.fraction :]
        bits = MOST_HEADROOM.bit_length()
        with m.If(writer.measured):
            m.d.sync += engine.headroom.eq(writer.headroom)
        with m.If(scalar.lifts):
            asked = Mux(whole[bits:].any(), MOST_HEADROOM, whole[:bits])
            m.d.sync += engine.headroom.eq(Mux(whole[-1], 0, asked))
        with m.If(engine.doubled):
            m.d.sync += scalar.doublings.eq(scalar.doublings + engine.headroom)
        with m.If(scalar.cleared):
            m.d.sync += [scalar.doublings.eq(0), engine.headroom.eq(0)]

    def _send(self, m: Module, writer: Writer, verdicts: Signal, counted: Signal) -> Any:
        """Returns whether the last word of all is being pulled."""
        count, bits = self.plan.answer_words, len(self.word) - 1
        answers = Memory(shape=bits, depth=count, init=[], attrs=NO_COLLISIONS)
        m.submodules.answers = answers
        read, write = answers.read_port(), answers.write_port()
        ports = write.en, write.addr, write.data
        m.d.comb += [port.eq(value) for port, value in zip(ports, writer.to_output, strict=True)]

        pulled = flags(m, self.pull, 1, "pulled")[-1]
        place = Signal(range(count))
        each, is_last = count // self.plan.problems, place == count - 1
        is_status = place.matches(each - 1, count - 1)
        verdict = Mux(place < each, verdicts[: STATUS_BITS + 1], verdicts[-STATUS_BITS - 1 :])
        m.d.comb += read.addr.eq(place)
        with m.If(pulled):
            m.d.sync += place.eq(Mux(is_last, 0, place + 1))
        stored = register(m, pulled & ~is_status, "stored")
        status = Mux(pulled & is_status, Cat(verdict[:STATUS_BITS], counted), 0)
        word = Mux(stored, read.data, 0) | register(m, status, "status_word")
        real = flags(m, pulled & ~verdict[-1], 2, "real")[-1]
        m.d.comb += self.word.eq(Cat(register(m, word, "pulled_word")[:bits], real))
        return pulled & is_last
