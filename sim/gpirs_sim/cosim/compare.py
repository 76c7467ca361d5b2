"""Judge what a design sent: every word against the model, and its timing against the declared."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from gpirs import radio
from gpirs.fixed.model import Codes
from gpirs_hw.radio import AnyUnit, Radio
from gpirs_hw.radio.way import Scaler
from gpirs_hw.units import Unit
from gpirs_hw.verilog import Nameplate
from gpirs_sim.cosim.script import Answer, Burst, Event, Fault, Started

MISFRAMED = (~(radio.Status.SATURATED | radio.Status.UNMET)).value
# A scaler's two banks may take turns at a short and a long gap, which differ by its pipelines.
JITTER_CYCLES = 2 * Scaler.cycles


@dataclass(frozen=True)
class Mismatch:
    """One difference, such as ("problem 3", "precoders[2, 0].real", 1201, 1200)."""

    problem: str
    signal: str
    expected: float | str
    got: float | str

    def __str__(self) -> str:
        return f"{self.problem}, {self.signal}: expected {self.expected}, got {self.got}"


@dataclass
class Outcome:
    """What came of one burst."""

    burst: Burst
    started: int | None = None
    answers: list[Answer] = field(default_factory=list)
    fault: Fault | None = None

    def add(self, event: Event) -> None:
        if isinstance(event, Started):
            self.started = event.cycle
        elif isinstance(event, Answer):
            self.answers.append(event)
        else:
            self.fault = event

    @property
    def complete(self) -> bool:
        return bool(self.burst.reset_after) or len(self.answers) == len(self.burst.frames)

    @property
    def ends(self) -> list[int]:
        """The cycle in which each problem's answer ended."""
        return [cycle for answer in self.answers for cycle in (*answer.earlier, answer.cycle)]

    @property
    def latency(self) -> int | None:
        if self.started is None or not self.answers:
            return None
        return self.ends[0] - self.started + 1

    @property
    def intervals(self) -> list[int]:
        return np.diff(self.ends).tolist()

    def interval(self, in_flight: int, first: int = 0, last: int = 0) -> float | None:
        """The mean over whole rounds of `in_flight` answers, but for the `first` and `last` few."""
        ends = self.ends[first : -last or None]
        count = max(len(ends) - 1, 0) // in_flight * in_flight
        return _mean(ends[count] - ends[0], count) if count else None

    def problem(self, index: int) -> str:
        """What to call a frame; for the radio interface, a transfer."""
        kind = " transfer" * bool(self.burst.record_beats)
        return f"{self.burst.name}{kind} {min(index, len(self.burst.frames) - 1)}"


def codes(words: bytes) -> Codes:
    return np.frombuffer(words, "<i4").reshape(-1, 2)


def mismatches(
    unit: AnyUnit, outcomes: list[Outcome], plate: Nameplate | None = None, timed: bool = True
) -> Iterator[Mismatch]:
    """In the order of the script. A run that ends early is a mismatch even if no bench says why.

    If `timed`, the cycles must be those of `plate`, or else of the unit.
    """
    for outcome in outcomes:
        if isinstance(unit, Radio):
            transfers = [radio.exchange(unit.records, sent) for sent in outcome.burst.frames]
            yield from _records(unit.records, outcome, transfers)
            answers = np.concatenate(transfers)
            counts, whole = answers["iterations"], not (answers["status"] & MISFRAMED).any()
        else:
            frames = [codes(frame) for frame in outcome.burst.frames]
            expected = unit.framing.answers(frames)
            yield from _words(unit, outcome, expected)
            counts, whole = expected[:, -1, 1], {*map(len, frames)} == {unit.framing.words_in}
        regular = whole and (counts == counts[0]).all()
        if timed and regular and outcome.burst.source == outcome.burst.sink == 1:
            yield from _timing(plate or unit, outcome, int(counts[0]), len(counts))
        if stop := stopped(outcome):
            yield stop
            return


def stopped(outcome: Outcome) -> Mismatch | None:
    """Why the run ended in this burst, if it did."""
    where = outcome.problem(len(outcome.answers))
    if fault := outcome.fault:
        return Mismatch(where, fault.signal, fault.expected, fault.got)
    return None if outcome.complete else Mismatch(where, "m_axis_tvalid", "an answer", "none")


def _words(unit: Unit, outcome: Outcome, expected: Codes) -> Iterator[Mismatch]:
    names = [(f"{name}.real", f"{name}.imag") for name in unit.framing.output_names()[:-1]]
    names.append(("status", "iterations"))
    for index, (answer, wanted) in enumerate(zip(outcome.answers, expected, strict=False)):
        problem, got = outcome.problem(index), codes(answer.words)
        if len(got) != len(wanted):
            yield Mismatch(problem, "words up to m_axis_tlast", len(wanted), len(got))
            continue
        for word, half in np.argwhere(got != wanted):
            values = int(wanted[word, half]), int(got[word, half])
            yield Mismatch(problem, names[word][half], *values)


def _records(
    records: radio.Records, outcome: Outcome, expected: list[NDArray]
) -> Iterator[Mismatch]:
    """Problems are counted through all of the burst's transfers."""
    first, names = 0, [name for name in records.answer.names or () if records.answer[name].itemsize]
    for index, (answer, wanted) in enumerate(zip(outcome.answers, expected, strict=False)):
        if len(answer.words) != wanted.nbytes:
            lengths = wanted.nbytes, len(answer.words)
            yield Mismatch(outcome.problem(index), "bytes up to m_axis_tlast", *lengths)
        elif answer.words != wanted.tobytes():
            got = np.frombuffer(answer.words, records.answer)
            for place, name in itertools.product(range(len(got)), names):
                ours, theirs = wanted[name][place], got[name][place]
                for where in map(tuple, np.argwhere(ours != theirs).tolist()):
                    signal, values = (
                        f"{name}{[*where] or ''}",
                        (int(ours[where]), int(theirs[where])),
                    )
                    yield Mismatch(f"{outcome.burst.name} {first + place}", signal, *values)
        first += len(wanted)


def unsteady(declared: AnyUnit | Nameplate, problems: int) -> tuple[int, int]:
    """How many answers at a burst's start and end need not keep the interval, having no partner.

    Behind the radio interface a pair's second problem may be late until the scalers have filled.
    """
    if not declared.pairs:
        return 0, 0
    if declared.bus_width:
        return declared.in_flight, declared.ways
    return 0, problems % 2


def _timing(
    declared: AnyUnit | Nameplate, outcome: Outcome, iterations: int, problems: int
) -> Iterator[Mismatch]:
    latency, interval = declared.latency(iterations), declared.interval(iterations)
    ends, count = outcome.ends, declared.in_flight
    alone = count == 1 or problems == 1  # problems in flight may delay each other
    if alone and ends and outcome.latency != latency:
        got = "an answer before any input" if outcome.latency is None else outcome.latency
        yield Mismatch(outcome.problem(0), "latency in cycles", latency, got)

    first, last = unsteady(declared, problems)
    for index in range(first + count, min(len(ends), problems - last)):
        if outcome.burst.record_beats:  # the radio's interval bounds the mean since the start
            span = (index - first) // count * count
            cycles = ends[index] - ends[index - span]
            wrong = cycles > round(interval * span) + JITTER_CYCLES
        else:
            span, cycles = count, ends[index] - ends[index - count]
            wrong = cycles != round(interval * span)
        if wrong:
            where = f"{outcome.burst.name} {index}"
            yield Mismatch(where, "interval in cycles", interval, _mean(cycles, span))
            return


def _mean(cycles: int, count: int) -> float:
    return cycles / count if cycles % count else cycles // count
