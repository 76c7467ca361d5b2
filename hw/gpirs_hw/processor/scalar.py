"""The scalar unit: one op((x ± y) >> shift, z) of logarithms in every cycle."""

from typing import Any

import numpy as np
from amaranth import Cat, Const, Elaboratable, Module, Mux, Signal, signed
from amaranth.lib.memory import Memory

from gpirs.arrays.program import Op
from gpirs.fixed.tables import EXP_GUARD, SOFTPLUS_RANGE, softminus, tables
from gpirs_hw.assembler import timing
from gpirs_hw.assembler.plan import Plan
from gpirs_hw.assembler.rows import Outlet, Stride
from gpirs_hw.base.pipeline import Bits, delay, one_of, register, rom, saturate
from gpirs_hw.processor.signals import NO_COLLISIONS, flags, offer, result_layout
from gpirs_hw.processor.track import Track


class ScalarUnit(Elaboratable):
    """It owns the memory of logarithms, which has a copy for each of x, y and z.

    store:      the writer's turn at that memory: enable, address and logarithm, a cycle ahead
    doublings:  what an `Exponent` reads, as `cleared` pulses
    log:        each result, saturated, in cycle SCALAR_WRITE; `lifts` pulses if it is the headroom
    allowed:    whether the flag is at least zero
    result:     as a value for the writer, in cycle CONVERTED
    """

    def __init__(self, plan: Plan) -> None:
        self.plan, self.format = plan, plan.program.logarithm
        self.track = Track(plan.scalar, plan.program.iterations)
        self.log = Signal(signed(self.format.width), reset_less=True)
        self.store = Signal(), Signal(range(plan.memory.log_depth)), Signal.like(self.log)
        self.doublings = Signal(self.format.range)
        self.cleared = Signal()
        self.lifts = Signal()
        self.coming = Signal()
        self.allowed = Signal(reset_less=True)
        self.result = Signal(result_layout(plan.program), reset_less=True)

    def elaborate(self, platform: Any) -> Module:
        m, track, row = Module(), self.track, self.track.row
        m.submodules.track = track
        index = Signal(len(row.count), reset_less=True)
        over = Signal(reset_less=True)
        with m.If(track.advance):
            m.d.sync += [index.eq(0), over.eq(0)]
        with m.Elif(track.step):
            m.d.sync += [index.eq(index + 1), over.eq(over | (index == row.count))]
        active = track.step & row.active & ~over

        def walk(name: str, stride: Stride) -> Signal:
            address = Signal(
                range(self.plan.memory.log_depth), name=f"{name}_address", reset_less=True
            )
            m.d.sync += address.eq(Mux(track.first, stride.address, address + stride.step))
            return address

        def arriving(outlets: list[Outlet], cycle: int, name: str) -> Bits:
            return flags(
                m, active & Cat(row.outlet == each for each in outlets).any(), cycle, name
            )[-1]

        enable = Signal()
        place = Signal(range(self.plan.memory.log_depth), reset_less=True)
        stored = Signal.like(self.log, name="stored", reset_less=True)
        operands = []
        for name, stride in ("x", row.x), ("y", row.y), ("z", row.z):
            shape, init = self.log.shape(), self.plan.memory.log_constants()
            m.submodules[name] = memory = Memory(
                shape=shape, depth=len(init), init=init, attrs=NO_COLLISIONS
            )
            read, write = memory.read_port(), memory.write_port()
            m.d.comb += [write.en.eq(enable), write.addr.eq(place), write.data.eq(stored)]
            m.d.comb += read.addr.eq(walk(name, stride))
            operands.append(register(m, read.data, name))
        m.d.comb += self.cleared.eq(
            flags(m, active & row.exponent, timing.EXPONENT_READ, "exponent")[-1]
        )
        computed = self._compute(m, *operands)

        last = timing.SCALAR_WRITE - 1
        kept = arriving([Outlet.LOGS], last, "to_logs") & (
            self.allowed | ~delay(m, row.guarded, last, "guarded")
        )
        other, other_place, other_log = self.store
        m.d.sync += [
            self.log.eq(computed),
            enable.eq(kept | other),
            place.eq(
                Mux(other, other_place, delay(m, walk("target", row.target), last - 1, "target"))
            ),
            stored.eq(Mux(other, other_log, computed)),
        ]
        with m.If(arriving([Outlet.FLAG], timing.SCALAR_WRITE, "to_flag")):
            m.d.sync += self.allowed.eq(self.log >= 0)
        converted = [Outlet.EXP, Outlet.LINEAR, Outlet.PLAIN]
        m.d.comb += [
            self.lifts.eq(arriving([Outlet.HEADROOM], timing.SCALAR_WRITE, "to_headroom")),
            self.coming.eq(arriving(converted, timing.CONVERTED - 1, "to_writer")),
        ]
        self._convert(m)
        return m

    def _compute(self, m: Module, x: Bits, y: Bits, z: Bits) -> Bits:
        """From the operands in cycle 3 to the result in cycle 7."""
        row, fraction, width = self.track.row, self.format.fraction, self.format.width
        subtract, shift = delay(m, row.subtract, 3, "subtract"), delay(m, row.shift, 4, "shift")
        pair = (Cat(1, x, x[-1]) + Cat(subtract, Cat(y, y[-1]) ^ subtract.replicate(width + 1)))[1:]
        pair = register(m, pair, "pair", signed(width + 1))
        z = register(m, Mux(self.cleared, self.doublings << fraction, z), "z_4", z.shape())

        t = Signal.like(pair, name="t")
        shifts = sorted({each.shift for each in self.plan.scalar.rows})
        with m.Switch(shift):
            for each in shifts:
                with m.Case(each) if each != shifts[-1] else m.Default():
                    m.d.comb += t.eq(pair >> each)
        above, below, total = (register(m, value, name) for name, value in
                               (("above", t - z), ("below", z - t), ("total", t + z)))  # fmt: skip
        t, z = register(m, t, "t_5"), register(m, z, "z_5")
        op = delay(m, row.op, 4, "op")
        is_ = {each: register(m, op == each, f"is_{each.name.lower()}") for each in Op}

        less = above[-1]
        apart = Mux(less, below, above)[SOFTPLUS_RANGE:-1]
        step = apart[:fraction] | apart[fraction:].any().replicate(fraction)
        table = np.concatenate([tables(fraction).softplus, softminus(fraction)])
        correction = rom(m, "table", table, Cat(step, is_[Op.LOG_SUBTRACT]))
        larger = is_[Op.MAXIMUM] | is_[Op.LOG_ADD]
        nothing = is_[Op.AT_LEAST] & less | is_[Op.LOG_SUBTRACT] & ~below[-1]
        wide = signed(width + 2)
        options = {
            "total": (is_[Op.ADD], total),
            "above": (is_[Op.SUBTRACT], above),
            "below": (is_[Op.SUBTRACT_FROM], below),
            "t": (larger & ~less | is_[Op.MINIMUM] & less | is_[Op.LOG_SUBTRACT], t),
            "z": (larger & less | is_[Op.MINIMUM] & ~less, z),
        }
        base = one_of(
            (chosen, (value | Const(0, wide)).as_unsigned()) for chosen, value in options.values()
        )
        base, nothing = register(m, base, "base_6", wide), register(m, nothing, "nothing")
        adds, takes = (
            register(m, is_[op], name)
            for op, name in ((Op.LOG_ADD, "adds"), (Op.LOG_SUBTRACT, "takes"))
        )

        base = register(m, Mux(nothing, -self.format.limit, base), "base_7", wide)
        takes = takes & ~nothing
        term = Mux(takes, ~Cat(correction, 0).as_signed(), Mux(adds, correction, 0))
        term, carry = register(m, term, "term"), register(m, takes, "carry")
        exact = (Cat(1, base).as_signed() + Cat(carry, term).as_signed())[1:].as_signed()
        return saturate(exact, self.format.limit, width)[0]

    def _convert(self, m: Module) -> None:
        """From `log` in cycle 8 to `result`, as `arithmetic.exp2`, or with a shift alone."""
        row, fraction, log = self.track.row, self.format.fraction, self.log
        rows = self.plan.scalar.rows
        width = max(2, *(each.width for each in rows))
        point, its_width = (
            delay(m, x, timing.SCALAR_WRITE + 1, n)
            for x, n in ((row.point, "point"), (row.width, "width"))
        )
        outlet = delay(m, row.outlet, timing.SCALAR_WRITE + 1, "outlet")
        mantissa = register(m, rom(m, "exp", tables(fraction).exp, log[:fraction]), "mantissa")
        log = register(m, log, "log_9")

        top = (log >> fraction) + point  # the place of the leading one
        is_exp = outlet == Outlet.EXP
        place = register(m, top[: (width - 1).bit_length()], "place")
        shown = register(m, is_exp & (top >= 0), "shown")
        too_large = is_exp & (top >= its_width - 1)
        direct: Bits = Mux(outlet == Outlet.PLAIN, log, 0)
        for each in {(r.point, r.width) for r in rows if r.outlet == Outlet.LINEAR}:
            number = log[:-1] << each[0] >> fraction
            chosen = (
                (outlet == Outlet.LINEAR) & (point == each[0]) & (its_width == each[1]) & ~log[-1]
            )
            direct = Mux(chosen, number[: each[1] - 1], direct)
            too_large = too_large | chosen & number[each[1] - 1 :].any()
        direct, too_large = register(m, direct, "direct"), register(m, too_large, "too_large")
        limit = register(m, Cat(its_width > n + 1 for n in range(width - 1)), "limit")

        power = (mantissa << place >> fraction + EXP_GUARD)[: width - 1]
        value = Mux(too_large, limit, Mux(shown, power, direct))
        offer(m, self.result, self.coming, value, 0, too_large)
