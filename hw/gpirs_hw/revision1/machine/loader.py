"""The input stream."""

from typing import Any

from amaranth import Cat, Module, Mux, Signal, signed
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from gpirs_hw.base.frames import Beat, Framing
from gpirs_hw.base.pipeline import complex_layout, register, saturate


class Loader(wiring.Component):
    """Turns any sequence of beats into whole frames in the stores' input banks.

    A short frame is filled with zeros and a long one cut, so the next frame starts in step.

    address, value, log:  a word, held to the range of the datapath
    is_value, is_log:     which store takes it in this cycle, if any
    loaded:               from the cycle after a frame's last word until `consumed`
    status, iterations:   of that frame; `status` is complete two cycles after `loaded` rises
    """

    def __init__(self, framing: Framing) -> None:
        self.framing = framing
        program = framing.program
        super().__init__(
            {
                "i": In(stream.Signature(Beat)),
                "address": Out(range(framing.words_in)),
                "value": Out(complex_layout(program.width)),
                "log": Out(signed(program.logarithm.width)),
                "is_value": Out(1),
                "is_log": Out(1),
                "loaded": Out(1),
                "consumed": In(1),
                "status": Out(3),
                "iterations": Out(range(program.iterations + 1), init=program.iterations),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m, beat = Module(), self.i.payload
        index = Signal(range(self.framing.words_in))
        at_end = index == self.framing.words_in - 1
        stepping, padding = Signal(), Signal()
        saturated, too_short, too_long = self.status

        with m.FSM():
            with m.State("EMPTY"):  # also keeps `ready` low during a reset
                m.d.sync += [index.eq(0), self.status.eq(0)]
                m.next = "RECEIVE"
            with m.State("RECEIVE"):
                m.d.comb += [self.i.ready.eq(1), stepping.eq(self.i.valid)]
                with m.If(self.i.valid & at_end & beat.last):
                    m.next = "LOADED"
                with m.Elif(self.i.valid & at_end):
                    m.next = "DROP"
                with m.Elif(self.i.valid & beat.last):
                    m.next = "PAD"
            with m.State("PAD"):
                m.d.comb += [stepping.eq(1), padding.eq(1)]
                m.d.sync += too_short.eq(1)
                with m.If(at_end):
                    m.next = "LOADED"
            with m.State("DROP"):
                m.d.comb += self.i.ready.eq(1)
                m.d.sync += too_long.eq(1)
                with m.If(self.i.valid & beat.last):
                    m.next = "LOADED"
            with m.State("LOADED"):
                m.d.comb += self.loaded.eq(1)
                with m.If(self.consumed):
                    m.next = "EMPTY"
        with m.If(stepping):
            m.d.sync += index.eq(index + 1)

        real = register(m, Mux(padding, 0, beat.real), "real", beat.real.shape())
        imag = register(m, Mux(padding, 0, beat.imag), "imag", beat.imag.shape())
        with m.If(self._deliver(m, index, stepping, real, imag)):
            m.d.sync += saturated.eq(1)
        return m

    def _deliver(self, m: Module, index: Any, stepping: Any, real: Any, imag: Any) -> Any:
        """Sort the word of the cycle before by its place in the frame. Returns its saturation."""
        program, header = self.framing.program, int(self.framing.counted)
        logs = sum(len(field.slots) for field in program.inputs if field.logarithmic)  # come first
        is_header, is_log, is_value = Signal(), Signal(), Signal()
        m.d.sync += [
            is_header.eq(stepping & (index < header)),
            is_log.eq(stepping & (index >= header) & (index < header + logs)),
            is_value.eq(stepping & (index >= header + logs)),
            self.is_log.eq(is_log),
            self.is_value.eq(is_value),
        ]
        with m.If(is_header):
            in_range = (real >= 1) & (real <= program.iterations)
            m.d.sync += self.iterations.eq(Mux(in_range, real, program.iterations))

        def held(width: int) -> tuple[Any, Any]:
            parts = [saturate(part, (1 << width - 1) - 1, width) for part in (real, imag)]
            return Cat(code for code, _ in parts), parts[0][1] | parts[1][1]

        value, value_outside = held(program.width)
        log, log_outside = held(program.logarithm.width)
        address = register(m, index - header, "place")
        m.d.comb += [
            self.address.eq(register(m, address, "address")),
            self.value.eq(register(m, value, "value")),
            self.log.eq(register(m, log[: len(self.log)], "log")),
        ]
        return is_value & value_outside | is_log & log_outside
