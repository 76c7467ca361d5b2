"""The input stream, dealt to the processors in turn."""

from typing import Any

from amaranth import Cat, Module, Mux, Signal, signed
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from gpirs.arrays.program import REQUEST_BITS, REQUEST_FRACTION
from gpirs_hw.assembler.plan import Plan
from gpirs_hw.base.frames import HALF_BITS, Beat, Status
from gpirs_hw.base.pipeline import Bits, one_of, register, saturate
from gpirs_hw.processor.signals import PHANTOM, STATUS_BITS, flags, offer, result_layout

LOADED_CYCLES = 2  # from a frame's last beat to `loaded`
GAP_CYCLES = 2  # without a beat, between two frames
PEEK_CYCLES = 2  # more within a pair, to compare the second frame's iteration count
RELEASE_CYCLES = 2  # from a processor's `done` to the first beat that it can take
LEAST_PATIENCE = 48  # cycles; the radio interface's scaler can leave most of that between frames


def frame_cycles(plan: Plan, counted: bool = True) -> int:
    """From a frame's first beat until the last of its words has had its cycles."""
    paces, fields = plan.paces(), plan.program.inputs
    words = sum(pace * len(field.slots) for pace, field in zip(paces, fields, strict=True))
    return counted + words


def patience_cycles(plan: Plan) -> int:
    """How long the first frame of a pair waits for a second to begin."""
    return max(frame_cycles(plan), LEAST_PATIENCE)


class Loader(wiring.Component):
    """Turns any sequence of beats into whole frames, each for the next processor once it is free.

    A short frame is filled with zeros and a long one cut, so the next frame starts in step.
    The frames of a pair must ask for the same iterations. If the next does not, or has not begun
    in time, a PHANTOM of zeros takes its place, and it goes to the next processor.
    The other ports are those of `Processor`, with a bit for each where it is not shared.
    """

    def __init__(self, plan: Plan, processors: int, counted: bool = True) -> None:
        self.plan, self.program, self.counted = plan, plan.program, counted
        super().__init__(
            {
                "i": In(stream.Signature(Beat)),
                "coming": Out(processors),
                "item": Out(result_layout(self.program)),
                "loaded": Out(processors),
                "iterations": Out(range(self.program.iterations + 1)),
                "status": Out(plan.problems * (STATUS_BITS + 1)),
                "done": In(processors),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m, beat = Module(), self.i.payload
        lengths = [1] * self.counted + [len(field.slots) for field in self.program.inputs]
        field = Signal(len(lengths), init=1)  # one-hot; the first may be the iteration count
        left = Signal(range(max(lengths) + 1), init=lengths[0])
        field_ends = Signal(init=lengths[0] == 1)
        pause = Signal(2)  # a bit for each cycle that the last word still needs
        turn, busy = (
            Signal.like(self.done, name="turn", init=1),
            Signal.like(self.done, name="busy"),
        )
        stepping = Signal()
        padding = Signal()
        at_end = field[-1] & field_ends

        second = Signal()
        status = Signal(STATUS_BITS + 1)
        patience = Signal(range(patience_cycles(self.plan)), reset_less=True)
        low, high = (Signal(signed(HALF_BITS), name=n, reset_less=True) for n in ("low", "high"))
        most = self.program.iterations
        valid = (low >= 1) & (low <= most) & self.counted
        asked = register(m, Mux(valid, low, most), "asked", range(most + 1))

        m.d.sync += [self.loaded.eq(0), busy.eq(busy & ~self.done), pause.eq(pause >> 1)]
        with m.FSM():
            with m.State("WAIT"):  # also keeps `ready` low during a reset
                with m.If((turn & ~busy).any()):
                    m.next = "RECEIVE"
            with m.State("RECEIVE"):
                m.d.comb += [self.i.ready.eq(~pause[0]), stepping.eq(self.i.valid & ~pause[0])]
                with m.If(stepping & at_end & beat.last):
                    m.next = "END"
                with m.Elif(stepping & at_end):
                    m.next = "DROP"
                with m.Elif(stepping & beat.last):
                    m.next = "PAD"
            with m.State("PAD"):
                m.d.comb += [stepping.eq(~pause[0]), padding.eq(1)]
                m.d.sync += status.eq(status | Status.TOO_SHORT.value)
                with m.If(stepping & at_end):
                    m.next = "END"
            with m.State("DROP"):
                m.d.comb += self.i.ready.eq(1)
                m.d.sync += status.eq(Status.TOO_LONG.value)
                with m.If(self.i.valid & beat.last):
                    m.next = "END"
            with m.State("END"), m.If(~pause[0]):
                m.d.sync += [self.status.eq(Cat(self.status[len(status) :], status)), status.eq(0)]
                with m.If(second | (self.plan.problems == 1)):
                    m.d.sync += [self.loaded.eq(turn), turn.eq(turn.rotate_left(1)), second.eq(0)]
                    m.d.sync += busy.eq(busy & ~self.done | turn)
                    m.next = "WAIT"
                if self.plan.problems > 1:
                    with m.Else():
                        m.d.sync += [second.eq(1), patience.eq(patience_cycles(self.plan) - 1)]
                        m.next = "EXPECT"
            if self.plan.problems > 1:
                self._pair(m, patience, asked, status)

        following = [*lengths[1:], lengths[0]]
        with m.If(stepping):
            paces = [1] * self.counted + self.plan.paces()
            m.d.sync += pause.eq(
                one_of((field[n], (1 << pace - 1) - 1) for n, pace in enumerate(paces))
            )
            m.d.sync += [left.eq(left - 1), field_ends.eq(left == 2)]
            with m.If(field_ends):
                m.d.sync += [
                    field.eq(field.rotate_left(1)),
                    left.eq(one_of(zip(field, following, strict=True))),
                    field_ends.eq(one_of(zip(field, (n == 1 for n in following), strict=True))),
                ]

        taken = Signal.like(field, name="taken", init=0)
        m.d.sync += [taken.eq(Mux(stepping, field, 0)), low.eq(Mux(padding, 0, beat.real))]
        m.d.sync += high.eq(Mux(padding, 0, beat.imag))
        with m.If(flags(m, taken[0] & ~second, 1, "counted")[-1]):
            m.d.sync += self.iterations.eq(asked)
        self._deliver(m, taken[self.counted :], low, high, turn)
        return m

    def _pair(self, m: Module, patience: Signal, asked: Bits, status: Signal) -> None:
        """A beat that is offered stays until it is taken, so it can be looked at before."""

        def phantom() -> None:
            m.d.sync += status.eq(PHANTOM)
            m.next = "PAD"

        with m.State("EXPECT"):
            m.d.sync += patience.eq(patience - 1)
            with m.If(self.i.valid):
                m.next = "PEEK"
            with m.Elif(patience == 0):
                phantom()
        with m.State("PEEK"):
            m.next = "COMPARE"
        with m.State("COMPARE"):
            with m.If(asked == self.iterations):
                m.next = "RECEIVE"
            with m.Else():
                phantom()

    def _deliver(self, m: Module, taken: Bits, low: Bits, high: Bits, turn: Bits) -> None:
        """From a word and its field, in the cycle after its beat, to one item or three."""
        program, fields = self.program, self.program.inputs
        fraction = program.logarithm.fraction
        requests = Cat(taken[n] for n, port in enumerate(program.input_ports) if port.requests)
        is_weight = Signal()
        is_cap = Signal()
        m.d.sync += [is_weight.eq(requests.any()), is_cap.eq(is_weight)]
        weight = register(m, high[:REQUEST_BITS].as_signed(), "weight")
        cap = register(m, register(m, high[REQUEST_BITS:], "cap_1"), "cap_2")
        cap = Mux(cap.any(), cap << fraction >> REQUEST_FRACTION, program.logarithm.limit)
        real = Mux(is_weight, weight << fraction >> REQUEST_FRACTION, Mux(is_cap, cap, low))
        is_value = Cat(taken[n] for n, f in enumerate(fields) if not f.logarithmic).any()
        real, imag = (
            register(m, real, "real", low.shape()),
            register(m, Mux(is_value, high, 0), "imag", high.shape()),
        )
        limits = [(taken[n], f.format.limit) for n, f in enumerate(fields)]
        limit = register(
            m, one_of([*limits, (is_weight | is_cap, program.logarithm.limit)]), "limit"
        )
        flagged = register(m, taken.any(), "flagged")  # any weight and any cap is in range
        m.d.sync += self.coming.eq(Mux(taken.any() | is_weight | is_cap, turn, 0))

        item = Signal.like(self.item, name="held", reset_less=True)
        real, real_clipped = saturate(real, limit, len(item.real))
        imag, imag_clipped = saturate(imag, limit, len(item.imag))
        offer(m, item, 1, real, imag, Mux(flagged, Cat(real_clipped, imag_clipped), 0))
        m.d.comb += self.item.eq(item)
