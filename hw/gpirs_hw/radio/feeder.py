"""The scaler's second pass: a stored problem becomes the core's frame."""

from typing import Any

from amaranth import Cat, Const, Module, Mux, Signal, signed
from amaranth.lib import wiring
from amaranth.lib.wiring import Out

from gpirs.problem.inputs import CODE_BITS, REQUESTS
from gpirs.radio import Records, scaler
from gpirs.radio.scaler import ATTENUATION_DROP, LOG_FRACTION, TABLE_BITS
from gpirs_hw.base.frames import HALF_BITS, Beat
from gpirs_hw.base.pipeline import delay, one_of, register
from gpirs_hw.radio import arithmetic
from gpirs_hw.radio.store import Store
from gpirs_hw.radio.streams import count
from gpirs_hw.radio.walk import Walk, later

GAIN_STAGE = 3  # at which a sample's attenuation is known
DEPTH = GAIN_STAGE + arithmetic.ATTENUATE_CYCLES


class Feeder(wiring.Component):
    """Scales each user of a stored problem, and sends it as the core's frame.

    It gives a word a cycle, without a gap inside a frame. Its owner stalls it as a whole.
    `kinds[n]` and `entries[n]` describe the word in stage n. Each part of a word is read from the
    store just in time to be ready in stage `DEPTH`, so that only addresses are delayed.
    """

    beat: Out(Beat)  # type: ignore[valid-type]
    valid: Out(1)  # type: ignore[valid-type]

    cycles = DEPTH  # from `store.filled` to the first word

    def __init__(self, records: Records, store: Store) -> None:
        self.records, self.store = records, store
        super().__init__()

    def elaborate(self, platform: Any) -> Module:
        m, records, store = Module(), self.records, self.store
        begun = Signal(2)
        step = begun != store.filled
        users, fields = records.layout.users, records.program.inputs
        runs = {field.name: len(field.slots) // users for field in fields}
        runs["covariance" if records.white else "variance"] = 0
        parts = [{name: length} for name, length in runs.items()]
        walk = Walk(m, step, {"count": 1}, *parts, users=users, each_user=(*runs,))
        with m.If(step & walk.final):
            m.d.sync += begun.eq(begun + 1)

        kinds = [walk.at, *later(m, walk.when(m, step, "kind"), DEPTH - 1, "kind")]
        valid, final = later(m, step, DEPTH, "valid"), later(m, step & walk.final, DEPTH, "final")
        entries = [Cat(begun[0], walk.user)]
        for stage in range(DEPTH - 2):
            entries.append(register(m, entries[-1], f"entry_{stage}"))
        with m.If(final[DEPTH - 1]):
            m.d.sync += store.emptied.eq(store.emptied + 1)

        opening = Signal(init=1)  # the word is the first of its run
        with m.If(step):
            m.d.sync += opening.eq(walk.ending)
        samples = self._samples(m, kinds, entries, opening & walk.at.covariance)
        scalars = self._scalars(m, kinds, entries)
        is_sample = register(m, kinds[-2].channel | kinds[-2].covariance, "is_sample")
        for half, sample, scalar in zip(("real", "imag"), samples, scalars, strict=True):
            m.d.comb += self.beat[half].eq(Mux(is_sample, sample, scalar))
        m.d.comb += [self.valid.eq(valid[-1]), self.beat.last.eq(final[-1])]
        return m

    def _samples(self, m: Module, kinds: list[Any], entries: list[Any], corner: Any) -> Any:
        """The entries of the rows and the covariances. `corner` says that stage 0 has a Φ[0, 0]."""
        records, store = self.records, self.store
        names = ["channel"] if records.white else ["channel", "covariance"]
        fractions = [records.format(name).fraction for name in names]
        # One shifter serves both formats: the coarser one is attenuated by its missing bits.
        missing = [max(fractions) - fraction << TABLE_BITS for fraction in fractions]

        attenuation = store.read(m, "attenuation", entries[0])[:-1]
        log = register(m, attenuation, "row_log") + missing[0]
        if not records.white:
            shift = store.read(m, "shift", entries[0])
            squared = register(m, (attenuation << 1) - (shift << TABLE_BITS), "covariance_log")
            log = Mux(kinds[2].channel, log, Mux(squared[-1], 0, squared[:-1]) + missing[1])
        log = register(m, log[: len(attenuation) + 1], "log")

        reading = kinds[GAIN_STAGE].channel | kinds[GAIN_STAGE].covariance
        address, _ = count(m, "address", store.banks * store.size, reading)
        sample = register(m, store.read(m, "samples", address), "sample")
        width, marked = scaler.sample_width(records), None
        if records.config.arithmetic.marks_errors and not records.white:
            stage = GAIN_STAGE + arithmetic.GAIN_CYCLES
            marked = delay(m, corner, stage, "corner") & sample[:16].any()
        clip = not records.white
        return arithmetic.attenuate(m, log, sample, max(fractions), width, clip, marked)

    def _scalars(self, m: Module, kinds: list[Any], entries: list[Any]) -> tuple[Any, Any]:
        """The words before the rows: the count, and each user's noise, requests and variance."""
        store, noise_format = self.store, self.records.format("noise")
        log, zero, absent = self._scaled_log(m, kinds[DEPTH - 4], entries[DEPTH - 5])
        bound = scaler.noise_bound(noise_format)
        high, low = register(m, log > bound, "high"), register(m, log < -bound, "low")
        log = register(m, log, "unbounded")
        zero, absent = delay(m, zero, 3, "zero"), delay(m, absent, 3, "absent")

        entry, kind = entries[DEPTH - 2], kinds[DEPTH - 1]
        iterations = store.read(m, "iterations", entry[0])
        weight, cap = store.read(m, "weight", entry), store.read(m, "cap", entry)
        plain = {"count": iterations}
        for row in self.records.further:
            code = store.read(m, row.field, entry)
            plain[row.field] = code.shift_left(noise_format.fraction - row.fraction)
        width = max(noise_format.width, *(len(word) + 1 for word in plain.values()))
        real = Signal(signed(width), reset_less=True)
        with m.If(Cat(kind[name] for name in plain).any()):
            m.d.sync += real.eq(one_of((kind[name], word) for name, word in plain.items()))
        with m.Elif(kind.variance):
            m.d.sync += real.eq(Mux(zero, -noise_format.limit, log))
        with m.Elif(absent | high & ~zero):
            m.d.sync += real.eq(bound)
        with m.Else():
            m.d.sync += real.eq(Mux(low | zero, -bound, log))
        codes = Mux(absent, Const(scaler.ABSENT, CODE_BITS), weight), cap
        requests = Signal(HALF_BITS)
        for row, code in zip(REQUESTS, codes, strict=True):
            m.d.comb += requests[row.offset :][:CODE_BITS].eq(code)
        return real, register(m, Mux(kind.noise, requests, 0), "request_word")

    def _scaled_log(self, m: Module, kind: Any, entry: Any) -> tuple[Any, Any, Any]:
        """The noise or the variance in the user's unit, three cycles after `entry`.

        With it, but two cycles sooner, whether that was 0 and whether the user has no power.
        """
        store = self.store
        noise, attenuation = store.read(m, "noise", entry[0]), store.read(m, "attenuation", entry)
        exponent = store.read(m, "exponent", entry).as_signed()
        own, zero = noise[:-1] - (exponent << LOG_FRACTION + 1), noise[-1]
        if self.records.white:
            variance = store.read(m, "variance", entry)
            own = Mux(kind.variance, variance[:-1], own)
            zero = Mux(kind.variance, variance[-1], zero)
        drop = LOG_FRACTION - self.records.format("noise").fraction
        unit = register(m, (1 << drop >> 1) - (attenuation[:-1] << ATTENUATION_DROP), "unit")
        log = register(m, (register(m, own, "own") + unit).shift_right(drop), "scaled_log")
        return log, zero, attenuation[-1]
