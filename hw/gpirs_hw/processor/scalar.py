"""The scalar unit: one op((x ± y) >> shift, z) of logarithms in every step."""

from typing import Any

from amaranth import Elaboratable, Module, Mux, Signal, signed
from amaranth.lib import data

from gpirs_hw.assembler import timing
from gpirs_hw.assembler.plan import Plan
from gpirs_hw.assembler.rows import Result, Stride
from gpirs_hw.base.pipeline import Bits, delay, register
from gpirs_hw.datapath.logarithms import Exp2, Operation
from gpirs_hw.datapath.rams import ram
from gpirs_hw.datapath.roms import Roms
from gpirs_hw.processor.signals import flags, offer, result_layout
from gpirs_hw.processor.track import Track


def store_layout(plan: Plan) -> data.StructLayout:
    """A write to the memory of logarithms."""
    address, log = range(plan.memory.log_depth), signed(plan.program.logarithm.width)
    return data.StructLayout({"enable": 1, "address": address, "value": log})


class ScalarUnit(Elaboratable):
    """Computes among logarithms, and owns their memory, which has a copy for each of x, y and z.

    store:     the writer's turn at that memory, a cycle ahead
    doublings: what an `Exponent` reads, as `cleared` pulses
    log:       each result, saturated, in cycle SCALAR_WRITE. With it `lifts` pulses if it is the
               headroom, and `sends` if it is a word of the answer.
    allowed:   whether the flag is at least zero
    result:    as a value for the writer, in cycle CONVERTED, two after `soon`; else zero
    """

    def __init__(self, plan: Plan, roms: Roms) -> None:
        self.plan, self.format, self.roms = plan, plan.program.logarithm, roms
        self.track = Track("scalar", plan.scalar, plan.program.iterations, roms)
        self.store = Signal(store_layout(plan))
        self.doublings = Signal(self.format.range)
        self.cleared = Signal()
        self.log = Signal(signed(self.format.width), reset_less=True)
        self.lifts = Signal()
        self.sends = Signal()
        self.allowed = Signal(reset_less=True)
        self.soon = Signal()
        self.result = Signal(result_layout(plan.program), reset_less=True)

    def elaborate(self, platform: Any) -> Module:
        m, track, row = Module(), self.track, self.track.row
        m.submodules.track = track
        index = Signal(len(row.count), reset_less=True)
        over = Signal(reset_less=True)  # the row lasts until the next one starts
        with m.If(track.advance):
            m.d.sync += [index.eq(0), over.eq(0)]
        with m.Elif(track.step):
            m.d.sync += [index.eq(index + 1), over.eq(over | (index == row.count))]
        active = track.step & row.active & ~over

        def later(condition: Bits, cycle: int, name: str) -> Bits:
            return flags(m, active & condition, cycle, name)[-1]

        write = Signal.like(self.store, name="write", reset_less=True)
        computed = self._compute(m, write)
        last = timing.SCALAR_WRITE - 1
        target = delay(m, self._walk(m, "target", row.target), last - timing.SCALAR_READ, "target")
        barred = delay(m, row.guarded, last, "guarded") & ~self.allowed
        kept = later(row.result == Result.LOG, last, "to_logs") & ~barred
        other = self.store
        m.d.sync += [
            self.log.eq(computed),
            write.enable.eq(kept | other.enable),
            write.address.eq(Mux(other.enable, other.address, target)),
            write.value.eq(Mux(other.enable, other.value, computed)),
        ]
        with m.If(later(row.result == Result.FLAG, timing.SCALAR_WRITE, "to_flag")):
            m.d.sync += self.allowed.eq(self.log >= 0)
        m.d.comb += [
            self.cleared.eq(later(row.exponent, timing.SCALAR_OPERANDS, "exponent")),
            self.lifts.eq(later(row.result == Result.HEADROOM, timing.SCALAR_WRITE, "to_headroom")),
            self.sends.eq(later(row.result == Result.SENT, timing.SCALAR_WRITE, "to_answer")),
            self.soon.eq(later(row.result >= Result.EXP, timing.CONVERTED - 2, "to_writer")),
        ]
        self._convert(m)
        return m

    def _walk(self, m: Module, name: str, stride: Stride) -> Signal:
        """Its address, in cycle SCALAR_READ."""
        address = Signal.like(self.store.address, name=f"{name}_address", reset_less=True)
        with m.If(self.track.step):
            m.d.sync += address.eq(Mux(self.track.first, stride.address, address + stride.step))
        return address

    def _compute(self, m: Module, write: Any) -> Bits:
        """From the memories to the result, a cycle before SCALAR_WRITE."""
        row = self.track.row
        shifts = {each.shift for each in self.plan.scalar.rows}
        m.submodules.operation = operation = Operation(self.format, shifts, self.roms)
        operands, constants = [], self.plan.memory.log_constants()
        for name, depth in zip("xyz", self.plan.memory.log_depths, strict=True):
            address = self._walk(m, name, getattr(row, name))
            word = ram(m, f"logs_{name}", constants[:depth], address, write, self.roms.family)
            operands.append(register(m, word.as_signed(), name))  # block RAM is slow to answer
        x, y, z = operands
        z = Mux(self.cleared, self.doublings << self.format.fraction, z)
        m.d.comb += [operation.x.eq(x), operation.y.eq(y), operation.z.eq(z)]
        for name in "subtract", "shift", "op":
            control = delay(m, getattr(row, name), timing.SCALAR_OPERANDS, name)
            m.d.comb += getattr(operation, name).eq(control)
        return operation.result

    def _convert(self, m: Module) -> None:
        row, rows = self.track.row, self.plan.scalar.rows
        formats = {(each.point, each.width) for each in rows if each.result == Result.LINEAR}
        widest = max(2, *(each.width for each in rows))
        m.submodules.exp2 = exp2 = Exp2(self.format, widest, formats, self.roms)
        m.d.comb += exp2.log.eq(self.log)
        for port, value in [
            (exp2.point, row.point),
            (exp2.width, row.width),
            (exp2.exp, row.result == Result.EXP),
            (exp2.linear, row.result == Result.LINEAR),
        ]:
            due = timing.SCALAR_WRITE + Exp2.CONTROL_CYCLE
            m.d.comb += port.eq(delay(m, value, due, port.name))
        offer(m, self.result, flags(m, self.soon, 1, "coming")[-1], exp2.result, 0, exp2.clipped)
