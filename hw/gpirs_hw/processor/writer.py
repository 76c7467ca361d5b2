"""The writer: takes results in the order of its rows, and puts each wherever it is needed.

It counts results and not cycles, so an input frame may come at any pace. It has three cycles:

    step     a result is announced; the row is at hand, and the walks move
    arrival  the result comes, and is made what its array is to hold
    write    the banks take it; a conjugate follows one cycle later
"""

from typing import Any

from amaranth import Cat, Elaboratable, Module, Mux, Signal
from amaranth.lib import data

from gpirs_hw.assembler.plan import Plan
from gpirs_hw.assembler.rows import Sink
from gpirs_hw.base.pipeline import Bits, complex_layout, delay, negated_if, register
from gpirs_hw.datapath.roms import Roms
from gpirs_hw.processor.scalar import store_layout
from gpirs_hw.processor.signals import result_layout
from gpirs_hw.processor.track import Moves, Track, pointer


class Writer(Elaboratable):
    """Puts each result into both memories of values, or among the logarithms.

    At the step:
      track.step: a result is coming
    At its arrival:
      result, further: from the first outlet, and if the lanes work apart from the others
      allowed:    whether a guarded result is stored
      to_logs:    a logarithm's write
      arrived:    pulses. `diagonal` is then a Hermitian's element on its diagonal, or else zero.
    At its write:
      banks:      for each side and lane: enable, address and value
      clipped:    for each problem: what is stored has saturated
    """

    def __init__(self, plan: Plan, outlets: int, roms: Roms) -> None:
        self.plan, program = plan, plan.program
        self.track = Track("writer", plan.writer, program.iterations, roms)
        self.result = Signal(result_layout(program))
        self.further = [Signal.like(self.result, name=f"result{n}") for n in range(1, outlets)]
        self.allowed = Signal()
        self.to_logs = Signal(store_layout(plan))
        self.arrived = Signal()
        self.diagonal = Signal(program.width - 1)
        self.sides = [Side(plan, side, outlets) for side in (0, 1)]
        self.banks = [side.banks for side in self.sides]
        self.clipped = Signal(plan.problems)

    def elaborate(self, platform: Any) -> Module:
        m, track, row = Module(), self.track, self.track.row
        m.submodules.track = track
        i = Signal(len(row.columns), reset_less=True)
        j = Signal(len(row.columns), reset_less=True)
        new_line = Signal(reset_less=True)
        line_ends = j == row.columns
        with m.If(track.advance):
            m.d.sync += [i.eq(0), j.eq(0), new_line.eq(1)]
        with m.Elif(track.step):
            m.d.sync += [j.eq(j + 1), new_line.eq(line_ends)]
            with m.If(line_ends):
                m.d.sync += [i.eq(i + 1), j.eq(Mux(row.upper, i + 1, 0))]
        on_diagonal = row.diagonal | row.upper & new_line

        # At the arrival. A Hermitian matrix's diagonal is real, and at least zero.
        m.d.sync += self.arrived.eq(track.step)
        stored = self.arrived & (self.allowed | ~register(m, row.guarded, "guarded"))
        diagonal = register(m, on_diagonal, "on_diagonal")
        negative = diagonal & self.result.real[-1]
        real, imag = Mux(negative, 0, self.result.real), Mux(diagonal, 0, self.result.imag)
        m.d.comb += self.diagonal.eq(Mux(diagonal, real, 0))

        outlets = 1 + len(self.further)
        filled = (row.apart & ~(line_ends & (row.tail <= n)) for n in range(1, outlets))
        filled_outlets = register(m, Cat(1, *filled), "filled")
        clipped = (self.result.clipped & ~Cat(negative, diagonal)).any()
        for n, result in enumerate(self.further, 1):
            clipped |= result.clipped.any() & filled_outlets[n]
        problem = register(m, row.problem, "problem")  # X at first, which a shift would pass on
        m.d.sync += self.clipped.eq(
            Cat(stored & clipped & (problem == n) for n in range(len(self.clipped)))
        )

        further = [
            register(m, Cat(each.real[: len(each.imag)], each.imag), f"value{n}")
            for n, each in enumerate(self.further, 1)
        ]
        moves = Moves(track.step, track.first, new_line, 1, row.apart, outlets)
        for name, side, sink in zip("ab", self.sides, (row.a, row.b), strict=True):
            m.submodules[f"side_{name}"] = side
            side.follow(sink, moves, on_diagonal)
            m.d.comb += [side.value.real.eq(real), side.value.imag.eq(imag)]
            m.d.comb += side.stored.eq(Mux(stored, filled_outlets, 0))
            m.d.comb += [port.eq(value) for port, value in zip(side.further, further, strict=True)]
        m.d.comb += [
            self.to_logs.enable.eq(stored & register(m, row.to_logs, "is_log")),
            self.to_logs.address.eq(self.sides[0].address),
            self.to_logs.value.eq(self.result.real),
        ]
        return m


class Side(Elaboratable):
    """The writes to one memory of values: each element, and a cycle later perhaps its conjugate.

    At the arrival:
      value:   the first outlet's. A complement stores σI less it.
      stored:  a bit for each outlet whose element is to be written
      address: where; the first side's also serves the logarithms
    At the write:
      further: the other outlets' values
      banks:   for each lane: enable, address and value
    """

    def __init__(self, plan: Plan, side: int, outlets: int) -> None:
        self.lanes, self.outlets, self.crowded = plan.lanes, outlets, plan.crowded_lanes(side)
        depth, word = plan.memory.depths[side], complex_layout(plan.program.width)
        self.depth = max(depth, plan.memory.log_depth) if side == 0 else depth
        self.value = Signal(word)
        self.stored = Signal(outlets)
        self.address = Signal(range(self.depth))
        self.further = [Signal(word, name=f"value{n}") for n in range(1, outlets)]
        port = data.StructLayout({"enable": 1, "address": range(depth), "value": word})
        self.banks = [Signal(port, name=f"bank{n}") for n in range(plan.lanes)]

    def follow(self, sink: Sink, moves: Moves, on_diagonal: Bits) -> None:
        """What it is to do, at each step."""
        self.sink, self.moves, self.on_diagonal = sink, moves, on_diagonal

    def elaborate(self, platform: Any) -> Module:
        m, sink = Module(), self.sink
        address, lane = pointer(m, "own", sink.walk, self.depth, self.lanes, self.moves)
        turned = sink.walk._replace(cell=sink.mirror_cell, cell_lane=sink.mirror_lane)
        depth, singly = 1 << len(self.banks[0].address), self.moves._replace(apart=0)
        mirror, mirror_lane = pointer(m, "mirror", turned, depth, self.lanes, singly)
        m.d.comb += self.address.eq(address)

        # At the arrival: which lanes take the element, and which its conjugate.
        enabled, spread, apart, mirrored, flips, sigma = (
            register(m, value, name)
            for name, value in [
                ("enabled", sink.enabled),
                ("spread", sink.spread),
                ("apart", self.moves.apart),
                ("mirrored", sink.mirrored & ~self.on_diagonal),
                ("flips", sink.complement),
                ("sigma", Mux(self.on_diagonal, sink.sigma, 0)),
            ]
        )
        direct = Signal(self.lanes)
        soon = Signal(self.lanes)
        for n in range(self.lanes):
            in_group = self.stored[n % self.outlets] & (lane == n - n % self.outlets)
            alone = self.stored[0] & (spread | (lane == n))
            m.d.sync += direct[n].eq(enabled & Mux(apart, in_group, alone))
            m.d.sync += soon[n].eq(mirrored & self.stored[0] & (spread | (mirror_lane == n)))
        value = Signal.like(self.value, name="first", reset_less=True)
        m.d.sync += value.real.eq(negated_if(flips, self.value.real, sigma))
        m.d.sync += value.imag.eq(negated_if(flips, self.value.imag))

        # At the write. Unless it is crowded, a lane shares its choice with its whole outlet.
        late = Signal(self.lanes)
        m.d.sync += late.eq(soon)
        any_late = register(m, soon.any(), "any_late")
        conjugate = register(m, Cat(value.real, -value.imag), "conjugate", len(value.as_value()))
        place, late_place = register(m, address, "place"), delay(m, mirror, 2, "late_place")
        in_groups = register(m, apart, "in_groups")
        values = [value, *(Mux(in_groups, each, value) for each in self.further)]
        for n, bank in enumerate(self.banks):
            is_late = late[n] if n < self.crowded else any_late
            m.d.comb += [
                bank.enable.eq(direct[n] | late[n]),
                bank.address.eq(Mux(is_late, late_place, place)),
                bank.value.eq(Mux(is_late, conjugate, values[n % self.outlets])),
            ]
        return m
