"""The writer: takes results in the order of its rows, and puts each wherever it is needed."""

from typing import Any

from amaranth import Cat, Elaboratable, Module, Mux, Signal, signed
from amaranth.lib import data

from gpirs.arrays.program import MOST_HEADROOM
from gpirs_hw.assembler.plan import Plan
from gpirs_hw.assembler.rows import Sink
from gpirs_hw.base.pipeline import Bits, complex_layout, delay, register
from gpirs_hw.processor.signals import answer_bits, result_layout
from gpirs_hw.processor.track import Track, pointer


class Writer(Elaboratable):
    """It counts results and not cycles, so the input frame may come at any pace.

    track.step: a result is coming
    result:     a cycle later
    allowed:    with it, whether a guarded result is stored
    to_logs:    with it too: enable, address and logarithm
    banks:      a cycle after that, for each side and lane: enable, address and value
    to_output:  likewise: enable, address and word
    clipped:    likewise: for each problem, what is stored has saturated
    measured:   likewise: a floating product is complete, and leaves this `headroom`
    """

    def __init__(self, plan: Plan) -> None:
        self.plan, program = plan, plan.program
        self.track = Track(plan.writer, program.iterations)
        self.result = Signal(result_layout(program))
        self.allowed = Signal()
        self.value = complex_layout(program.width)
        ports = [
            data.StructLayout({"enable": 1, "address": range(depth), "value": self.value})
            for depth in plan.memory.depths
        ]
        self.banks = [Signal(data.ArrayLayout(port, plan.lanes)) for port in ports]
        self.to_logs = (
            Signal(),
            Signal(range(plan.memory.log_depth)),
            Signal(signed(program.logarithm.width)),
        )
        self.to_output = (
            Signal(name="output_enable"),
            Signal(range(plan.answer_words), name="output_address", reset_less=True),
            Signal(answer_bits(program), name="output_word", reset_less=True),
        )
        self.clipped = Signal(plan.problems)
        self.measured = Signal()
        self.headroom = Signal(range(MOST_HEADROOM + 1))

    def elaborate(self, platform: Any) -> Module:
        m, plan, track, row = Module(), self.plan, self.track, self.track.row
        m.submodules.track = track
        i, j = (Signal(len(row.columns), name=name, reset_less=True) for name in "ij")
        new_line = Signal(reset_less=True)
        valid = Signal()
        ends = Signal()
        with m.If(track.advance):
            m.d.sync += [i.eq(0), j.eq(0), new_line.eq(1)]
        with m.Elif(track.step):
            m.d.sync += [j.eq(j + 1), new_line.eq(j == row.columns)]
            with m.If(j == row.columns):
                m.d.sync += [i.eq(i + 1), j.eq(Mux(row.upper, i + 1, 0))]
        m.d.sync += [valid.eq(track.step), ends.eq(track.step & track.advance & row.floating.any())]
        moves = track.step & track.first, track.step & new_line, track.step

        # In the result's cycle. A Hermitian matrix's diagonal is real, and at least zero.
        diagonal = register(m, row.diagonal | row.upper & new_line, "diagonal")
        stored = valid & (self.allowed | ~register(m, row.guarded, "guarded"))
        negative = diagonal & self.result.real[-1]
        real, imag = Mux(negative, 0, self.result.real), Mux(diagonal, 0, self.result.imag)
        clipped = stored & (self.result.clipped & ~Cat(negative, diagonal)).any()
        problem = register(m, row.problem, "problem")  # X at first, which a shift would pass on
        m.d.sync += self.clipped.eq(Cat(clipped & (problem == n) for n in range(plan.problems)))
        on_diagonal = row.diagonal | row.upper & new_line
        depths = (
            max(plan.memory.depths[0], plan.memory.log_depth, plan.answer_words),
            plan.memory.depths[1],
        )
        address, _ = (
            self._side(
                m, name, sink, banks, depth, moves, (stored, diagonal, on_diagonal, real, imag)
            )
            for name, sink, banks, depth in zip(
                "ab", (row.a, row.b), self.banks, depths, strict=True
            )
        )

        to_logs, to_output = (
            register(m, x, n) for x, n in ((row.to_logs, "to_logs"), (row.to_output, "to_output"))
        )
        logs = stored & to_logs, address, self.result.real
        m.d.comb += [port.eq(value) for port, value in zip(self.to_logs, logs, strict=True)]
        # A logarithm may be wider than a real part. Its upper bits then lie where `imag` is zero.
        width = plan.program.width
        is_rate = register(m, row.to_output & row.plain, "is_rate")
        word = Mux(is_rate, self.result.real, Cat(self.result.real[:width], self.result.imag))
        output = stored & to_output, address, word
        m.d.sync += [port.eq(value) for port, value in zip(self.to_output, output, strict=True)]
        self._watch(m, real, valid, diagonal, ends)
        return m

    def _side(
        self, m: Module, name: str, sink: Sink, banks: Any, depth: int, moves: Any, result: Any
    ) -> Signal:
        """One memory's writes: an element, and a cycle on its conjugate. Returns the address."""
        stored, diagonal, on_diagonal, real, imag = result
        sigma = register(m, Mux(on_diagonal, sink.sigma, 0), f"{name}_sigma")
        lanes, width = self.plan.lanes, self.plan.program.width
        turned = sink.walk._replace(cell=sink.mirror_cell, cell_lane=sink.mirror_lane)
        address, lane = pointer(m, name, sink.walk, (depth, lanes), *moves)
        mirror, mirror_lane = pointer(m, f"{name}_mirror", turned, (depth, lanes), *moves)
        enabled, spread, mirrored, flip = (
            register(m, getattr(sink, flag), f"{name}_{flag}")
            for flag in ("enabled", "spread", "mirrored", "complement")
        )

        def chosen(wanted: Bits, lane: Bits, label: str) -> Signal:
            mask = Signal(lanes, name=f"{name}_{label}")
            m.d.sync += mask.eq(Cat(wanted & (spread | (lane == n)) for n in range(lanes)))
            return mask

        def less(base: Bits, part: Bits) -> Bits:
            """`base − part` for a complement, or else `part`."""
            flipped = part[:width] ^ flip.replicate(width)
            return (Cat(1, Mux(flip, base, 0)) + Cat(flip, flipped))[1 : width + 1]

        direct = chosen(stored & enabled, lane, "direct")
        late = Signal(lanes, name=f"{name}_late")
        m.d.sync += late.eq(chosen(stored & mirrored & ~diagonal, mirror_lane, "soon"))
        value = Signal(self.value, name=f"{name}_value", reset_less=True)
        m.d.sync += value.eq(Cat(less(sigma, real), less(0, imag)))
        conjugate = register(m, Cat(value.real, (-value.imag)[:width]), f"{name}_conjugate")
        place = register(m, address, f"{name}_place")
        late_place = register(m, register(m, mirror, f"{name}_soon_place"), f"{name}_late_place")
        for n, bank in enumerate(banks):
            m.d.comb += [
                bank.enable.eq(direct[n] | late[n]),
                bank.address.eq(Mux(late[n], late_place, place)),
                bank.value.eq(Mux(late[n], conjugate, value)),
            ]
        return address

    def _watch(self, m: Module, real: Bits, valid: Bits, diagonal: Bits, ends: Bits) -> None:
        """How often a floating product's diagonal could be doubled."""
        widths = sorted({row.floating for row in self.plan.writer.rows} - {0})
        peak = Signal(max(widths, default=2) - 1, reset_less=True)
        first = register(m, self.track.first, "first")
        with m.If(valid):
            m.d.sync += peak.eq(Mux(first, 0, peak) | Mux(diagonal, real[: len(peak)], 0))
        m.d.sync += self.measured.eq(ends)
        with m.Switch(delay(m, self.track.row.floating, 2, "floating")):
            for width in widths:
                with m.Case(width) if width != widths[-1] else m.Default():
                    most = min(MOST_HEADROOM, width - 2)
                    m.d.comb += self.headroom.eq(most)
                    for spare in reversed(range(most)):
                        with m.If(peak[width - 2 - spare]):
                            m.d.comb += self.headroom.eq(spare)
