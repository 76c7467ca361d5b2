"""The scaler's first pass: it stores a record, and takes the logarithms that the second needs."""

from typing import Any

from amaranth import Cat, Const, Module, Mux, Signal, signed, unsigned
from amaranth.lib import data

from gpirs.problem.inputs import CODE_BITS
from gpirs.radio import Records, scaler
from gpirs.radio.records import MAX_SHIFT, WORD_BYTES
from gpirs_hw.base.pipeline import delay, register
from gpirs_hw.radio import arithmetic
from gpirs_hw.radio.store import Store
from gpirs_hw.radio.streams import WORD, Stage, Verdict, count, problem_beat
from gpirs_hw.radio.walk import Walk, later

# What goes round the core, from a problem to its answer.
Ticket = data.StructLayout({"tag": WORD, "verdict": Verdict})
# Whether a word `adds` to the sum, which sum it completes, and whether it ends the record.
Event = data.StructLayout(
    dict.fromkeys(["adds", "noise", "weight", "variance", "power", "final"], 1)
)
SUM_CYCLES = 5


class Meter(Stage):
    """Stores a record, and measures each user's power on the way.

    It takes a word a cycle, and rests for one cycle between records. Nothing in it stalls. It opens
    for a record once a bank is free and `o` has room for the ticket, so `o.ready` must not fall
    except by taking one. One accumulator and one logarithm serve the noise, and each user's weight,
    variance and power, since no two of these end on the same word. No sum can overflow.
    """

    cycles = 1 + SUM_CYCLES + arithmetic.LOG_CYCLES + 2  # from the final word to `store.filled`

    def __init__(self, records: Records, store: Store) -> None:
        self.records, self.store = records, store
        super().__init__(problem_beat(WORD), Ticket)

    def elaborate(self, platform: Any) -> Module:
        m, records, store = Module(), self.records, self.store
        codes = {row.field: divmod(place, 2) for place, row in enumerate(records.further)}
        user_run = {"scale": 1, "schedule": 1, **{f"asked{n}": 1 for n, _ in codes.values()}}
        user_run |= {"variance": int(records.white), "row": records.row}
        user_run |= {"covariance": records.triangle}
        step = self.i.valid & self.i.ready
        walk = Walk(
            m,
            step,
            dict.fromkeys(["identity", "control", "tag", "noise"], 1),
            user_run,
            {"padding": records.problem["padding"].itemsize // WORD_BYTES},
            users=records.layout.users,
            each_user=("scale",),
        )
        begun = Signal(2)
        with m.If(~self.i.ready):
            free = (begun - store.emptied)[:2] < store.banks
            m.d.sync += self.i.ready.eq(free & self.o.ready)
        with m.Elif(step & walk.final):
            m.d.comb += self.o.valid.eq(1)
            m.d.sync += [self.i.ready.eq(0), begun.eq(begun + 1)]

        word, kind = register(m, self.i.payload.data, "word"), walk.when(m, step, "kind")
        tag = Signal(WORD, reset_less=True)
        with m.If(kind.tag):
            m.d.sync += tag.eq(word)
        m.d.comb += self.o.payload.eq(Cat(tag, self.i.payload.verdict))

        entry = register(m, Cat(begun[0], walk.user), "entry")
        store.write(m, "iterations", kind.control, entry[0], word[:16])
        store.write(m, "exponent", kind.scale, entry, word[:8])
        store.write(m, "cap", kind.schedule, entry, word[16:])
        for field, (n, half) in codes.items():
            store.write(m, field, kind[f"asked{n}"], entry, word.word_select(half, CODE_BITS))

        completes = Signal()
        final = Signal()
        final_run = walk.at.row if records.white else walk.at.covariance
        m.d.sync += [completes.eq(step & walk.ending & final_run), final.eq(step & walk.final)]
        event = Signal(Event)
        m.d.comb += [
            event.adds.eq(kind.noise | kind.schedule | kind.variance | kind.row | kind.covariance),
            event.noise.eq(kind.noise),
            event.weight.eq(kind.schedule),
            event.variance.eq(kind.variance),
            event.power.eq(completes),
            event.final.eq(final),
        ]
        events = later(m, event, self.cycles - 2, "event")
        sample, term = self._term(m, word, kind, entry)
        self._keep_sample(m, sample, kind, events[1].final)
        self._keep_logs(m, self._sum(m, term, events[SUM_CYCLES - 1]), *events[-2:])
        return m

    def _term(self, m: Module, word: Any, kind: Any, entry: Any) -> tuple[Any, Any]:
        """The word as it is to be stored, a cycle later, and what it adds to the sum, in four.

        A row adds I² + Q², and the variance once for each entry. A diagonal adds I · 2**shift.
        """
        active = Signal(reset_less=True)
        served = Signal(reset_less=True)
        plain = Signal(WORD, reset_less=True)  # the part that needs no multiplier
        with m.If(kind.scale):
            m.d.sync += active.eq(word[16:].any())
        with m.If(kind.schedule):
            m.d.sync += [served.eq(active & word[:16].any()), plain.eq(word[:16])]
        with m.If(kind.noise | kind.variance):
            m.d.sync += plain.eq(Mux(kind.noise | served, word, 0))

        real, imag = word[:16].as_signed(), word[16:].as_signed()
        keeps_real, keeps_imag, real_factor = served, served, Mux(kind.row, real, 0)
        if not self.records.white:
            asked = Mux(word[8:16] > MAX_SHIFT, MAX_SHIFT, word[8:12])
            self.store.write(m, "shift", kind.scale, entry, asked)
            shift = Signal(4, reset_less=True)
            with m.If(kind.scale):
                m.d.sync += shift.eq(asked)
            with m.If(kind.row):
                m.d.sync += plain.eq(0)
            diagonal = kind.covariance & self._on_diagonal(m, kind.covariance)
            keeps_real, keeps_imag = served & ~(diagonal & real[-1]), served & ~diagonal
            real_factor = real_factor | Mux(diagonal, register(m, 1 << shift, "unit"), 0)

        parts = {"real": (real, keeps_real, real_factor)}
        parts["imag"] = imag, keeps_imag, Mux(kind.row, imag, 0)
        stored, products = [], []
        for name, (part, keeps, factor) in parts.items():
            stored.append(register(m, Mux(keeps, part, 0), name, signed(16)))
            product = stored[-1] * register(m, factor, f"{name}_factor", signed(17))
            products.append(register(m, product, f"{name}_product", unsigned(31)))
        squares = register(m, products[0] + products[1], "squares")
        return Cat(stored), register(m, squares + delay(m, plain, 2, "plain"), "term")

    def _on_diagonal(self, m: Module, step: Any) -> Any:
        """Whether the present entry of an upper triangle is the first of its row."""
        antennas = self.records.layout.antennas
        column = Signal(range(max(antennas, 2)))
        first = Signal(init=1)
        closes = column == antennas - 1
        row, final_row = count(m, "row", antennas, step & closes)
        with m.If(step):
            m.d.sync += first.eq(closes)
            m.d.sync += column.eq(Mux(closes, Mux(final_row, 0, row + 1), column + 1))
        return first

    def _sum(self, m: Module, term: Any, event: Any) -> Any:
        most = self.records.row * (2**31 + 2**WORD - 1)
        total = Signal(range(most + 1), reset_less=True)
        continuing = Signal()
        with m.If(event.adds):
            m.d.sync += total.eq(Mux(continuing, total, 0) + term)
            m.d.sync += continuing.eq(~(event.noise | event.weight | event.variance | event.power))
        return total

    def _keep_sample(self, m: Module, sample: Any, kind: Any, final: Any) -> None:
        """Rows and covariances come user by user, and are laid out in the order of the frame."""
        store = self.store
        _, final_bank = count(m, "bank", store.banks, final)
        runs = {"row": 0} if self.records.white else {"row": 0, "covariance": store.rows}
        writing, address = Const(0), Const(0)
        for run, start in runs.items():
            here = later(m, kind[run], 1, f"is_{run}")[1]
            pointer = Signal(range(2 * store.size), init=start, name=f"{run}_address")
            with m.If(final):
                m.d.sync += pointer.eq(Mux(final_bank, start, store.size + start))
            with m.Elif(here):
                m.d.sync += pointer.eq(pointer + 1)
            writing, address = writing | here, Mux(here, pointer, address) if start else pointer
        store.write(m, "samples", writing, address, sample)

    def _keep_logs(self, m: Module, total: Any, event: Any, event_after: Any) -> None:
        store = self.store
        user, _ = count(m, "logged", self.records.layout.users, event_after.power)
        entry = Cat(store.filled[0], user)
        log, zero = arithmetic.log2(m, total)
        store.write(m, "noise", event.noise, entry[0], Cat(log, zero))
        if self.records.white:
            store.write(m, "variance", event.variance, entry, Cat(log, zero))

        drop = scaler.LOG_FRACTION - scaler.WEIGHT_FRACTION
        weight = register(m, (log + (1 << drop - 1))[drop:], "weight")
        store.write(m, "weight", event_after.weight, entry, weight)
        attenuation = (log + scaler.ATTENUATION_OFFSET)[scaler.ATTENUATION_DROP : len(log)]
        attenuation = register(m, Cat(attenuation, zero), "attenuation")
        store.write(m, "attenuation", event_after.power, entry, attenuation)
        with m.If(event_after.final):
            m.d.sync += store.filled.eq(store.filled + 1)
