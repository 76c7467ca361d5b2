"""One core between its scaler and its finisher."""

from typing import Any

from amaranth import EnableInserter, Module
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import Out

from gpirs.radio import Records
from gpirs_hw.base.frames import Beat
from gpirs_hw.processor import loader
from gpirs_hw.processor.collector import RESTART_CYCLES
from gpirs_hw.radio import store
from gpirs_hw.radio.feeder import Feeder
from gpirs_hw.radio.finisher import OPENING_WORDS, Finisher
from gpirs_hw.radio.meter import Meter, Ticket
from gpirs_hw.radio.streams import WORD, Queue, Slice, Stage, answer_beat, chain, problem_beat
from gpirs_hw.units import Core


class Scaler(Stage):
    """Words of records in, the core's frames out, and a ticket for each. It has four multipliers.

    `tickets` must lead to a queue. The bits are those of `gpirs.radio.scaler.core_codes`.
    """

    cycles = Meter.cycles + Feeder.cycles + Slice.cycles  # from the final word to the first

    def __init__(self, records: Records, banks: int) -> None:
        self.records, self.banks = records, banks
        super().__init__(problem_beat(WORD), Beat, tickets=Out(stream.Signature(Ticket)))

    def elaborate(self, platform: Any) -> Module:
        m, banks = Module(), store.Store(self.records, self.banks)
        tickets = chain(m, self.i, meter=Meter(self.records, banks))
        wiring.connect(m, tickets, wiring.flipped(self.tickets))
        feeder = Feeder(self.records, banks)
        m.submodules.feeder = EnableInserter(banks.advance)(feeder)
        m.submodules.slice = out = Slice(Beat)
        m.submodules.store = banks  # last, when the others have asked for their ports
        m.d.comb += [out.i.payload.eq(feeder.beat), out.i.valid.eq(feeder.valid)]
        m.d.comb += banks.advance.eq(out.i.ready)
        wiring.connect(m, out.o, wiring.flipped(self.o))
        return m


class Way(Stage):
    """Words of problems in and words of answers out, in order."""

    def __init__(self, records: Records, core: Core) -> None:
        self._MustUse__silence = True  # a simulation of several needs only its replicas
        self.records, self.core = records, core
        super().__init__(problem_beat(WORD), answer_beat(WORD))

    def elaborate(self, platform: Any) -> Module:
        m, finisher = Module(), Finisher(self.records)
        scaler = Scaler(self.records, store.banks(self.records, self.core.pairs))
        out = chain(m, self.i, scaler=scaler, core=self.core, slice=Slice(Beat), finisher=finisher)
        wiring.connect(m, out, wiring.flipped(self.o))
        # A core may be loading, solving and sending a batch each, and the scaler holds two more.
        depth = 3 * self.core.in_flight + 3
        tickets = chain(m, scaler.tickets, tickets=Queue(Ticket, depth))
        wiring.connect(m, tickets, finisher.ticket)
        return m


def latency(records: Records, core: Core, iterations: int | None) -> int:
    """Cycles from an idle way's first word in to its final word out, both counted."""
    to_core = records.words_in - 1 + Scaler.cycles
    from_core = Slice.cycles + Finisher.cycles + records.words_out - core.framing.words_out
    return to_core + core.latency(iterations) + from_core


def interval(records: Records, core: Core, iterations: int | None) -> float:
    """A bound. Between the answers of a pair, the core may have to wait for a record's padding."""
    stalls = records.words_out - core.framing.words_out + OPENING_WORDS + 2 * RESTART_CYCLES
    waiting = stalls / core.in_flight
    solving = core.interval(iterations) + waiting if core.pairs else core.interval(iterations)
    loading = loader.frame_cycles(core.plan) + loader.GAP_CYCLES + loader.PEEK_CYCLES * core.pairs
    return max(solving, least_interval(records, store.banks(records, core.pairs), loading))


def least_interval(records: Records, banks: int, loading: int) -> float:
    """The way's own, if a frame takes `loading` cycles. Both passes hold the bank.

    Each record's opening and padding stall the core's answers, which then have to start again.
    """
    held = records.words_in + Meter.cycles + loading + Feeder.cycles - 1
    return max(records.words_in + 1, held / banks, records.words_out + RESTART_CYCLES)
