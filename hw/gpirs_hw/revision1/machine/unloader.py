"""The output stream."""

from typing import Any

from amaranth import Module, Signal, signed
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from gpirs_hw.base.frames import Beat
from gpirs_hw.base.pipeline import complex_layout, rom
from gpirs_hw.revision1.compiler.plan import Plan
from gpirs_hw.revision1.instructions import read_layout

UNLOAD_CYCLES = 4  # from `done` to the first beat


class Unloader(wiring.Component):
    """Reads a result from the stores' output ports, and sends it with its status word.

    claim, done:          a result is being computed; it is complete
    status, iterations:   of that result, sampled with `done`
    free:                 no result is claimed or unsent
    value_read, log_read: commands for the two ports, which answer in `value` and `log`
    advance:              low under back-pressure, when those ports must hold
    """

    def __init__(self, plan: Plan) -> None:
        self.reads, program = plan.output_reads(), plan.program
        values, logs = (read_layout(s.address_bits, s.writers) for s in (plan.values, plan.logs))
        super().__init__(
            {
                "o": Out(stream.Signature(Beat)),
                "claim": In(1),
                "done": In(1),
                "free": Out(1, init=1),
                "status": In(3),
                "iterations": In(range(program.iterations + 1)),
                "value_read": Out(values),
                "log_read": Out(logs),
                "value": In(complex_layout(program.width)),
                "log": In(signed(program.logarithm.width)),
                "advance": Out(1),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m, beat = Module(), self.o.payload
        status, iterations = Signal.like(self.status), Signal.like(self.iterations)
        index, reading = Signal(range(len(self.reads) + 1)), Signal()
        at_status = index == len(self.reads)

        split = data.Layout.cast(self.value_read.shape()).size
        commands = [value | log << split for value, log in self.reads] + [0]
        command = rom(m, "order", commands, index, self.advance)
        m.d.comb += [
            self.advance.eq(~self.o.valid | self.o.ready),
            self.value_read.eq(command),
            self.log_read.eq(command >> split),
        ]

        valid, last = Signal(2), Signal(2)  # beside the command, then beside the word
        with m.If(self.advance):
            m.d.sync += [
                valid.eq(valid << 1 | reading),
                last.eq(last << 1 | at_status),
                self.o.valid.eq(valid[1]),
            ]
            with m.If(reading & at_status):
                m.d.sync += [reading.eq(0), index.eq(0)]
            with m.Elif(reading):
                m.d.sync += index.eq(index + 1)
            with m.If(valid[1] & last[1]):
                m.d.sync += [beat.real.eq(status), beat.imag.eq(iterations), beat.last.eq(1)]
            with m.Elif(valid[1]):  # the store that is not addressed reads zero
                word = self.value.real | self.log
                m.d.sync += [beat.real.eq(word), beat.imag.eq(self.value.imag), beat.last.eq(0)]

        with m.If(self.done):
            m.d.sync += [reading.eq(1), status.eq(self.status), iterations.eq(self.iterations)]
        with m.If(self.claim):
            m.d.sync += self.free.eq(0)
        with m.Elif(self.o.valid & self.o.ready & beat.last):
            m.d.sync += self.free.eq(1)
        return m
