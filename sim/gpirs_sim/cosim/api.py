"""`cosimulate`, which checks a design, and `solve_rtl`, which uses one."""

import dataclasses
import time
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike, NDArray

from gpirs.algorithm.programs import Parts
from gpirs.api import FixedPoint, Result
from gpirs.base import atomic
from gpirs.base.atomic import StrPath
from gpirs.base.errors import GpirsWarning
from gpirs.base.limits import check_count, warn_outside_range
from gpirs.fixed.model import Words
from gpirs.problem.config import Config, check_whole, checked_config
from gpirs.problem.layout import Groups, Layout
from gpirs.problem.problems import Problems
from gpirs.radio.floats import check_size, problems_for
from gpirs_hw.base.frames import Status
from gpirs_hw.base.tools import check_timeout
from gpirs_hw.beamformer import Beamformer
from gpirs_hw.radio import AnyUnit, Radio
from gpirs_hw.units import Core, Unit, samples
from gpirs_hw.verilog import Nameplate
from gpirs_sim.cosim import compare, radio, stimulus
from gpirs_sim.cosim.compare import Mismatch, Outcome
from gpirs_sim.cosim.origin import Origin
from gpirs_sim.cosim.script import LONE, Answer, Burst, Event, Started
from gpirs_sim.cosim.simulators import TIMEOUT_SECONDS, Simulator
from gpirs_sim.cosim.waves import write_layout

MAX_PROBLEMS = 1_000_000  # about a day of the default core under Verilator
MAX_SEED = 2**64
KEPT_MISMATCHES = 100
LEAST_TIMED_SECONDS = 0.2  # events are collected every 0.02 s

Progress = Callable[[int, int], None]


@dataclass(frozen=True)
class Report:
    """The result of a co-simulation.

    simulator, version: the one that ran; `passed_over` says why each better one did not
    problems:           the real problems that were sent
    frames, words:      the answers that came back, with those to the stress frames; their words,
                        which have 32 bits in the radio interface
    mismatches:         how many differences there were; `first_mismatches` holds up to 100
    cycles:             the latency, measured on an idle design; None without an answer
    interval:           the mean cycles for each real problem, back to back, over whole rounds of
                        as many as are in flight; None with no more problems than that
    solves_per_second:  of the real problems, from the first word in to the last word out; None
                        if that was too quick to time
    timing_checked:     False for a file that declares no timing to compare those with
    """

    simulator: str
    version: str
    passed_over: tuple[str, ...]
    problems: int
    frames: int
    words: int
    mismatches: int
    first_mismatches: tuple[Mismatch, ...]
    cycles: int | None
    interval: float | None
    solves_per_second: float | None
    timing_checked: bool = True

    @property
    def passed(self) -> bool:
        return not self.mismatches


def cosimulate(
    unit: AnyUnit | Beamformer | None = None,
    channel: ArrayLike | None = None,
    snr_db: ArrayLike | None = None,
    error_cov: ArrayLike | None = None,
    *,
    error_var: ArrayLike | None = None,
    weights: ArrayLike | None = None,
    max_rate: ArrayLike | None = None,
    count: int | None = None,
    seed: int = 0,
    stress: bool = True,
    simulator: str | Simulator = "auto",
    verilog: StrPath | Origin | None = None,
    waves: StrPath | None = None,
    timeout: float = TIMEOUT_SECONDS,
    progress: Progress | None = None,
    parts: Parts | None = None,
    **asked: ArrayLike | None,
) -> Report:
    """Simulate a `gpirs_hw.Core`, `Radio` or `BlockUpdate`, and compare its words with the model.

    unit:      by default, the one that `verilog` says it is
    channel, snr_db, error_cov, error_var, weights, max_rate, and each user's other inputs: as for
               `gpirs.solve`. By default the paper's channels, spread over 0 to 40 dB, with random
               inputs for the unit's options.
    count:     how many problems; by default all of `channel`, or else 20 under Verilator and 2
               under the slower simulators or with `waves`, and enough to show the interval
    seed:      of the channels and the stress frames
    stress:    go on to corner codes, arbitrary bits, wrong lengths, stalls and resets
    simulator: "verilator", "icarus", "amaranth", or "auto" for the first of these that works
    verilog:   a file to simulate in place of the unit's own export. Its own timing counts.
    waves:     a .vcd file to write. A layout for GTKWave goes beside it.
    timeout:   seconds for which simulated time may stand still
    progress:  called with the frames answered and their total, from 0 once the build is done
    parts:     those of the variant in `verilog`, if no unit is given
    """
    if not (isinstance(unit, AnyUnit | Beamformer) or (unit is None and verilog is not None)):
        raise ValueError(
            f"unit must be a gpirs_hw.Core, Radio, BlockUpdate or Beamformer, not {unit!r}"
        )
    check_timeout(timeout)
    seed = check_whole("seed", seed, 0, MAX_SEED)
    if count is not None:
        count = check_count("count", count, MAX_PROBLEMS)
    if waves is not None:
        _check_trace(Path(waves))
    origin = None if verilog is None else Origin.load(verilog)
    if origin:
        unit = origin.matching(unit) if unit else origin.unit(parts)
    assert unit is not None
    if unit.config.with_parts(parts) != unit.config:
        raise ValueError("the unit was built with other parts; give them to the unit instead")
    problems, asked = None, asked | {"weights": weights, "max_rate": max_rate}
    if channel is not None:
        snr_db = 20 if snr_db is None else snr_db
        problems = problems_for(unit.layout, channel, snr_db, error_cov, error_var, **asked)
        problems = _checked(problems[:count])
        check_size(problems.layout, unit.layout)
    elif error_cov is not None or error_var is not None:
        raise ValueError("error_cov and error_var describe a channel; give that too")
    chosen = Simulator.choose(simulator, needs_verilog=origin is not None)
    declared = origin.plate if origin and origin.plate else unit
    places = declared.in_flight
    if problems is None:
        least = places + 1 + sum(compare.unsteady(declared, places + 1))  # to show an interval
        quick = chosen.name in ("verilator", "board") and waves is None
        count = count or max(20 if quick else 2, least)
        problems = samples.usual(unit, count, seed, snr_db, **asked)

    trace = None if waves is None else Path(waves)
    if isinstance(unit, Beamformer):
        from gpirs_sim.air.beamformer import check  # which has three streams to drive

        report = check(unit, problems, chosen, origin, stress, seed, trace, timeout, progress)
    else:
        bursts = chosen.suited(unit, _script(unit, problems, stress, seed, origin))
        recorder = _play(chosen, unit, bursts, origin, progress, trace, timeout)
        report = _report(unit, chosen, recorder, origin, len(problems))
    if trace and trace.exists():
        core = unit.core if isinstance(unit, Radio) else unit
        own = not origin or origin.plate == Nameplate.of(unit)  # and so has today's microcode
        write_layout(trace, core if own and isinstance(core, Unit) else None)
    return report


def solve_rtl(
    channel: ArrayLike,
    snr_db: ArrayLike = 20,
    error_cov: ArrayLike | None = None,
    groups: Groups = (),
    config: Config | None = None,
    *,
    error_var: ArrayLike | None = None,
    weights: ArrayLike | None = None,
    max_rate: ArrayLike | None = None,
    lanes: int | None = None,
    simulator: str = "auto",
    verilog: StrPath | None = None,
    parts: Parts | None = None,
    **asked: ArrayLike | None,
) -> Result:
    """`gpirs.solve`, with precoders, iterations and saturation flags from the simulated core.

    Nothing is compared with the model: a faulty `verilog` gives its own precoders, or RuntimeError
    if it breaks the stream's rules. Each call starts a simulator, so pass whole batches. With
    `verilog`, the default `config` is the file's.
    """
    asked |= {"weights": weights, "max_rate": max_rate}
    problems = _checked(Problems.of(channel, snr_db, error_cov, groups, error_var, **asked))
    core, codes, iterations = _through_rtl(problems, config, parts, lanes, simulator, verilog)
    output = codes.outputs.values
    combiners = output("combiners") if core.layout.user_antennas > 1 else None
    problems = dataclasses.replace(problems, layout=core.layout)
    outcome = output("precoders"), iterations, codes.saturated, combiners
    return Result.scored(problems, core.config.utility, *outcome)


def fixed_point_rtl(
    channel: ArrayLike,
    snr_db: ArrayLike = 20,
    error_cov: ArrayLike | None = None,
    groups: Groups = (),
    config: Config | None = None,
    *,
    error_var: ArrayLike | None = None,
    weights: ArrayLike | None = None,
    max_rate: ArrayLike | None = None,
    lanes: int | None = None,
    simulator: str = "auto",
    verilog: StrPath | None = None,
    parts: Parts | None = None,
    **asked: ArrayLike | None,
) -> FixedPoint:
    """`solve_rtl` as codes, like `gpirs.fixed_point`: it has the rates that the core reports."""
    asked |= {"weights": weights, "max_rate": max_rate}
    problems = _checked(Problems.of(channel, snr_db, error_cov, groups, error_var, **asked))
    return _through_rtl(problems, config, parts, lanes, simulator, verilog)[1]


def _through_rtl(
    problems: Problems,
    config: Config | None,
    parts: Parts | None,
    lanes: int | None,
    simulator: str,
    verilog: StrPath | None,
) -> tuple[Core, FixedPoint, NDArray[np.int64]]:
    """The core, its words, and the iterations that it ran."""
    origin, layout = None if verilog is None else Origin.load(verilog), problems.layout
    if origin:
        config = origin.config(config and checked_config(config))
    if origin and origin.plate and layout.rank < origin.plate.layout.rank <= layout.user_antennas:
        layout = dataclasses.replace(layout, rank=origin.plate.layout.rank)
    core = _core(layout, problems.configured(config, parts), lanes)
    if origin and origin.plate and (found := origin.plate.differences(core)):
        raise RuntimeError(
            f"{verilog} was not generated for this size and config: {'; '.join(found)}"
        )
    chosen = Simulator.choose(simulator, needs_verilog=origin is not None)
    if chosen.passed_over:
        notice = " ".join([f"Simulating slowly, with {chosen.name}.", *chosen.passed_over])
        warnings.warn(notice, GpirsWarning, stacklevel=3)

    inputs = Words(core.framing.program.inputs, stimulus.input_codes(core, problems))
    frames = core.framing.frames(inputs.codes)
    recorder = _play(chosen, core, [stimulus.burst(core, "problem", frames)], origin)
    if stop := compare.stopped(outcome := recorder.outcomes[0]):
        raise RuntimeError(f"the simulated core failed at {stop}")
    answers = [compare.codes(answer.words) for answer in outcome.answers]
    misframed = Status.TOO_SHORT | Status.TOO_LONG
    if any(len(a) != core.framing.words_out or a[-1, 0] & misframed.value for a in answers):
        raise RuntimeError("the simulated core has other frames; was it generated for this size?")

    words = np.stack(answers)
    outputs = Words(core.framing.program.outputs, words[:, :-1])
    status, iterations = words[:, -1].T.astype(np.int64)
    return core, FixedPoint(inputs, outputs, status & Status.SATURATED.value != 0), iterations


class _Recorder:
    """Sorts a bench's events by burst."""

    def __init__(self, bursts: list[Burst], progress: Progress | None = None) -> None:
        self.outcomes, self.progress = [Outcome(burst) for burst in bursts], progress
        self.answered = 0
        self.total = sum(len(burst.frames) for burst in bursts if not burst.reset_after)
        self.times: list[float] = []  # of the first burst's events

    def __call__(self, event: Event) -> None:
        outcome = self.outcomes[event.burst]
        outcome.add(event)
        if event.burst == 0:
            self.times.append(time.perf_counter())
        if self.progress and isinstance(event, Started) and not self.answered:
            self.progress(0, self.total)
        if self.progress and isinstance(event, Answer) and not outcome.burst.reset_after:
            self.answered += 1
            self.progress(self.answered, self.total)


def _script(
    unit: AnyUnit, problems: Problems, stress: bool, seed: int, origin: Origin | None
) -> list[Burst]:
    plate = origin.plate if origin else None
    if isinstance(unit, Radio):  # a file that does not say so may take null beats for bytes
        null_beats = plate.null_beats if plate else origin is None
        bursts = radio.script(unit, problems, stress, seed, null_beats=null_beats)
    else:
        bursts = stimulus.script(unit, problems, stress, seed, (plate or unit).in_flight)
    linger = unit.latency(1 if stress else None)
    return [*bursts[:-1], dataclasses.replace(bursts[-1], linger=linger)]


def _play(
    simulator: Simulator,
    unit: AnyUnit,
    bursts: list[Burst],
    origin: Origin | None,
    progress: Progress | None = None,
    waves: Path | None = None,
    timeout: float = TIMEOUT_SECONDS,
) -> _Recorder:
    if origin:  # which may be slower than the unit; at worst it has one lane
        slower = origin.plate.latency() / unit.latency() if origin.plate else unit.lanes
        bursts = [dataclasses.replace(b, patience=int(b.patience * max(slower, 1))) for b in bursts]
    recorder = _Recorder(bursts, progress)
    simulator.play(unit, bursts, recorder, origin.design if origin else None, waves, timeout)
    return recorder


def _report(
    unit: AnyUnit, simulator: Simulator, recorder: _Recorder, origin: Origin | None, problems: int
) -> Report:
    plate = origin.plate if origin else None
    count, kept, timed = 0, [], origin is None or plate is not None
    for count, mismatch in enumerate(compare.mismatches(unit, recorder.outcomes, plate, timed), 1):
        if count <= KEPT_MISMATCHES:
            kept.append(mismatch)
    real, declared = recorder.outcomes[0], plate or unit
    lone = next((outcome for outcome in recorder.outcomes if outcome.burst.name == LONE), real)
    answers = [answer for outcome in recorder.outcomes for answer in outcome.answers]
    seconds = recorder.times[-1] - recorder.times[0] if real.complete else 0
    return Report(
        simulator=simulator.name,
        version=simulator.version,
        passed_over=simulator.passed_over,
        problems=problems,
        frames=sum(len(outcome.ends) for outcome in recorder.outcomes),
        words=sum(len(answer.words) for answer in answers) // (4 if isinstance(unit, Radio) else 8),
        mismatches=count,
        first_mismatches=tuple(kept),
        cycles=lone.latency,
        interval=real.interval(declared.in_flight, *compare.unsteady(declared, problems)),
        solves_per_second=problems / seconds if seconds > LEAST_TIMED_SECONDS else None,
        timing_checked=timed,
    )


@lru_cache(maxsize=4)
def _core(layout: Layout, config: Config, lanes: int | None) -> Core:
    return Core(**dataclasses.asdict(layout), config=config, lanes=lanes)


def _checked(problems: Problems) -> Problems:
    check_count("the number of problems", len(problems), MAX_PROBLEMS)
    warn_outside_range(problems)
    return problems


def _check_trace(path: Path) -> None:
    if path.suffix.lower() != ".vcd":
        raise ValueError(f"the trace is a VCD file, so its name must end in .vcd, unlike {path}")
    atomic.check_writable(path)
