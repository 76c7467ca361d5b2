"""One processor: an engine, a scalar unit and a writer, around their memories."""

from typing import Any

from amaranth import Cat, Const, Module, Mux, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from gpirs.arrays.program import MOST_HEADROOM
from gpirs_hw.assembler import timing
from gpirs_hw.assembler.plan import Plan
from gpirs_hw.base.frames import Status
from gpirs_hw.base.pipeline import Bits, delay, register
from gpirs_hw.datapath.rams import ram
from gpirs_hw.datapath.roms import Roms
from gpirs_hw.processor.endings import Endings
from gpirs_hw.processor.engine import Engine
from gpirs_hw.processor.scalar import ScalarUnit
from gpirs_hw.processor.signals import STATUS_BITS, answer_layout, flags, result_layout
from gpirs_hw.processor.writer import Writer

START_CYCLES = 3  # from `loaded` to the program's first cycle
DONE_CYCLES = 3  # from its last to `done`


def pull_cycles(plan: Plan) -> int:
    """From `pull` to `word`: a register at either end of the engine's whole pipeline."""
    return timing.summed(plan.engine) + timing.NARROWED + 2 * timing.REGISTER


def ports(plan: Plan) -> wiring.Signature:
    program = plan.program
    return wiring.Signature(
        {
            "coming": In(1),
            "item": In(result_layout(program).size),
            "loaded": In(1),
            "iterations": In(range(program.iterations + 1)),
            "status": In(plan.problems * (STATUS_BITS + 1)),
            "done": Out(1),
            "pull": In(1),
            "word": Out(answer_layout(program).size + 1),
        }
    )


class Tile(wiring.Component):
    """One processor or two, with the microcode and the tables that they share."""

    def __init__(self, plan: Plan, count: int, family: str) -> None:
        self.plan, self.family = plan, family
        super().__init__({"processors": Out(ports(plan)).array(count)})

    def elaborate(self, platform: Any) -> Module:
        m, roms = Module(), Roms(self.family, len(self.processors))
        for n, outside in enumerate(self.processors):
            m.submodules[f"processor{n}"] = processor = Processor(self.plan, roms)
            wiring.connect(m, wiring.flipped(outside), processor)
        m.submodules.roms = roms
        return m


class Processor(wiring.Component):
    """Solves one problem, or a pair. Every port meets a register, as the rest may be far away.

    coming, item:  each number of the frames, the item a cycle after its announcement
    loaded:        with or after the last announcement; with it come `iterations`, and for each
                   frame its `status` and whether it is a PHANTOM
    done:          pulses when the answers are ready, and the next frames may come
    pull, word:    each pull gives the answers' next word after `pull_cycles`, with a one above it
                   unless it is a phantom's; else all is zero. A pull is one step of the microcode's
                   last section, so loaded frames wait until all has been pulled.
    """

    def __init__(self, plan: Plan, roms: Roms) -> None:
        self.plan, self.roms = plan, roms
        super().__init__(ports(plan))

    def elaborate(self, platform: Any) -> Module:
        m, plan = Module(), self.plan
        m.submodules.engine = engine = Engine(plan, self.roms)
        m.submodules.endings = endings = Endings(engine, self.roms)
        m.submodules.scalar = scalar = ScalarUnit(plan, self.roms)
        m.submodules.writer = writer = Writer(plan, 1 + len(endings.further), self.roms)
        self._banks(m, engine, writer)
        self._headroom(m, endings, scalar, writer)

        arriving = flags(m, self.coming, 1, "arriving")[-1]
        item = register(m, Mux(arriving, self.item, 0), "item_held")
        m.d.comb += [
            writer.track.step.eq(flags(m, endings.soon | scalar.soon | self.coming, 1, "due")[-1]),
            writer.result.eq(endings.result.as_value() | scalar.result.as_value() | item),
            *(port.eq(value) for port, value in zip(writer.further, endings.further, strict=True)),
            writer.allowed.eq(scalar.allowed),
            scalar.store.eq(writer.to_logs),
        ]

        waiting = Signal()  # frames are loaded
        running = Signal()
        full = Signal()  # answers are not all pulled
        stepping = Signal()
        iterations = Signal.like(self.iterations, name="asked", reset_less=True)
        status = Signal.like(self.status, name="faults", reset_less=True)
        with m.If(self.loaded):
            m.d.sync += [iterations.eq(self.iterations), status.eq(self.status)]
        m.d.comb += [engine.track.step.eq(stepping), scalar.track.step.eq(stepping)]
        m.d.comb += [part.track.iterations.eq(iterations) for part in (engine, scalar, writer)]
        starts, ends = waiting & ~full, running & scalar.track.advance & scalar.track.final
        runs = (running | starts) & ~ends
        m.d.sync += [running.eq(runs), stepping.eq(runs | self.pull)]
        m.d.sync += waiting.eq(
            waiting & ~starts | flags(m, self.loaded, START_CYCLES - 2, "starting")[-1]
        )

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
        with m.If(self._send(m, endings, scalar, verdicts, counted)):
            m.d.sync += full.eq(0)
        return m

    def _banks(self, m: Module, engine: Engine, writer: Writer) -> None:
        width, family = self.plan.program.width, self.roms.family
        for side, (name, address) in enumerate(zip("ab", engine.addresses, strict=True)):
            for lane, codes in enumerate(self.plan.memory.value_constants(side)):
                real = [code % (1 << width) for code in codes]
                word = ram(m, f"bank_{name}{lane}", real, address, writer.banks[side][lane], family)
                m.d.comb += engine.words[side][lane].eq(word)

    def _headroom(self, m: Module, endings: Endings, scalar: ScalarUnit, writer: Writer) -> None:
        """The state of the floating products. The schedule lets one thing happen at a time.

        After each, the headroom is how often its diagonal could have been doubled. The OR of the
        diagonal's elements has the same leading one as the largest of them.
        """
        track, headroom = writer.track, endings.headroom
        peak = Signal.like(writer.diagonal, name="peak", reset_less=True)
        with m.If(writer.arrived):
            m.d.sync += peak.eq(Mux(register(m, track.first, "afresh"), 0, peak) | writer.diagonal)
        complete = flags(m, track.step & track.advance, 1 + timing.WRITE, "complete")[-1]
        its_width = delay(m, track.row.floating, 1 + timing.WRITE, "floating")
        for width in sorted({row.floating for row in self.plan.writer.rows} - {0}):
            with m.If(complete & (its_width == width)):
                most = min(MOST_HEADROOM, width - 2)
                m.d.sync += headroom.eq(most)
                for spare in reversed(range(most)):
                    with m.If(peak[width - 2 - spare]):
                        m.d.sync += headroom.eq(spare)

        whole, bits = scalar.log[self.plan.program.logarithm.fraction :], len(headroom)
        with m.If(scalar.lifts):
            asked = Mux(whole[bits:].any(), MOST_HEADROOM, whole[:bits])
            m.d.sync += headroom.eq(Mux(whole[-1], 0, asked))
        with m.If(endings.doubled):
            m.d.sync += scalar.doublings.eq(scalar.doublings + headroom)
        with m.If(scalar.cleared):
            m.d.sync += [scalar.doublings.eq(0), headroom.eq(0)]

    def _send(
        self, m: Module, endings: Endings, scalar: ScalarUnit, verdicts: Signal, counted: Signal
    ) -> Bits:
        """Returns whether the last word of all is being pulled."""
        count, lag = self.plan.answer_words, pull_cycles(self.plan) - 2 * timing.REGISTER
        each = count // self.plan.problems
        pulled = flags(m, self.pull, 1, "pulled")[-1]
        place = Signal(range(count))
        is_last = place == count - 1
        with m.If(pulled):
            m.d.sync += place.eq(Mux(is_last, 0, place + 1))
        verdict = Mux(place < each, verdicts[: STATUS_BITS + 1], verdicts[-STATUS_BITS - 1 :])

        # All is brought to the cycle in which the engine gives a value.
        real = flags(m, pulled & ~verdict[-1], lag, "real")[-1]
        is_status = flags(m, pulled & place.matches(each - 1, count - 1), lag, "is_status")[-1]
        faults, turns = (
            delay(m, verdict[:STATUS_BITS], lag, "verdict"),
            delay(m, counted, lag, "turns"),
        )
        log = register(m, Mux(scalar.sends, scalar.log, 0), "sent_log", scalar.log.shape())
        log = delay(m, log, lag - timing.SCALAR_WRITE - 1, "sent_log")
        clipped = Signal()  # a product that is made as it is sent may still saturate
        m.d.sync += clipped.eq((clipped | endings.sent.clipped.any()) & ~is_status)

        word = Signal(answer_layout(self.plan.program), name="leaving", reset_less=True)
        status = faults | Mux(clipped, Status.SATURATED.value, 0)
        m.d.sync += [
            word.real.eq(Mux(real, Mux(is_status, status, endings.sent.real | log), 0)),
            word.imag.eq(Mux(real, Mux(is_status, turns, endings.sent.imag), 0)),
            word.last.eq(real & is_status),
        ]
        m.d.comb += self.word.eq(Cat(word, flags(m, real, 1, "offered")[-1]))
        return pulled & is_last
