"""`gpirs.solve`: channels in, precoders and rates out."""

import math
import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from gpirs import rates, reference
from gpirs.algorithm import programs
from gpirs.algorithm.programs import Parts
from gpirs.base.limits import check_count, warn_outside_range
from gpirs.fixed import model
from gpirs.fixed.model import AnyProgram
from gpirs.fixed.scaling import input_words
from gpirs.fixed.vectors import TILE
from gpirs.problem import revisions
from gpirs.problem.config import Config, checked_config
from gpirs.problem.inputs import INPUTS
from gpirs.problem.layout import Groups
from gpirs.problem.problems import Complex, Problems, Real
from gpirs.reference import METHODS

MAX_THREADS = 1024
CHUNK_ENTRIES = 100_000  # input words per task: its arrays then stay in the CPU's cache

_Solver = Callable[[AnyProgram, Problems], tuple[Callable[[str], NDArray], ArrayLike]]


@dataclass(frozen=True)
class Result:
    """Leading axes are the channel's batch axes.

    precoders:  (..., antennas, streams): common, one per group, then each user's layers in turn;
                total power ≤ 1
    rates:      (..., streams), the paper's bound in bit/s/Hz, computed in float64, with no weight
                and no cap. Users with several antennas have linear MMSE receivers.
    sum_rate:   (...)
    iterations: (...)
    saturated:  (...), whether a fixed-point signal reached the end of its range
    user_rates: (..., users), each user's private rates and its share of the shared ones, up to
                their caps, divided as the utility says
    met:        (...), whether every user has its `min_rate`
    combiners:  (..., users, rank, user_antennas), if a rank was given: unit rows, or zeros for a
                layer not used. `combiners @ channel` is the channel that each layer was aimed at.
    """

    precoders: Complex
    rates: Real
    sum_rate: Real
    iterations: NDArray[np.int64]
    saturated: NDArray[np.bool_]
    user_rates: Any = None
    met: Any = None
    combiners: Any = None

    @classmethod
    def of(
        cls, shape: tuple[int, ...], precoders: Complex, rates: Real, *others: NDArray | None
    ) -> "Result":
        """Give flat precoders, rates, and the fields after `sum_rate`, the batch axes `shape`."""
        flat = precoders, rates, rates.sum(axis=-1), *others
        shaped: list[Any] = [x if x is None else x.reshape(shape + x.shape[1:])[()] for x in flat]
        return cls(*shaped)

    @classmethod
    def scored(
        cls,
        problems: Problems,
        utility: str,
        precoders: Complex,
        iterations: ArrayLike,
        saturated: ArrayLike = False,
        combiners: Complex | None = None,
        bound: Real | None = None,
    ) -> "Result":
        """From flat precoders, with every rate computed afresh unless their `bound` is given."""
        count = len(problems)
        bound = rates.bound(problems, precoders) if bound is None else bound
        user_rates = rates.divide(problems, bound, utility)
        if "rank" in problems.asked and combiners is None:
            combiners = rates.combiners(problems, precoders)
        met = rates.met(problems, user_rates)
        each = np.full(count, iterations, np.int64), np.full(count, saturated, np.bool_)
        return cls.of(problems.shape, precoders, bound, *each, user_rates, met, combiners)


def solve(
    channel: ArrayLike,
    snr_db: ArrayLike = 20,
    error_cov: ArrayLike | None = None,
    groups: Groups = (),
    method: str = "fixed",
    config: Config | None = None,
    *,
    error_var: ArrayLike | None = None,
    weights: ArrayLike | None = None,
    max_rate: ArrayLike | None = None,
    user_max_rate: ArrayLike | None = None,
    rank: ArrayLike | None = None,
    residual: ArrayLike | None = None,
    min_rate: ArrayLike | None = None,
    parts: Parts | None = None,
    threads: int | None = None,
) -> Result:
    """Rate-splitting precoders for y = H x + n.

    channel:   (..., users, antennas). Row k is h_k^H, so `channel @ precoders` is what users get.
               With a `rank` it is (..., users, user_antennas, antennas).
    snr_db:    total transmit power over noise, for the channel as given; broadcasts over the batch
    error_cov: (..., users, antennas, antennas), the covariances Φ_k of the estimation errors
    groups:    disjoint groups of users that each share a stream, such as [(0, 1), (2, 3)]
    method:    "fixed" (bit-accurate), "float" (its twin), "paper" (Algorithm 1), or a baseline:
               "mrt", "rzf", "rzf-equal", "sdma", "wmmse"; or a slow optimum: "mimo-wmmse" with
               no common stream, and "slsqp" for any utility
    config:    for "fixed" and "float". The others heed only `power`, and warn of what they ignore.
    error_var: σ² for Φ_k = σ² I, one number or one per user. With neither, CSIT is perfect.
    weights:   (..., users), the μ_k ≥ 0 of the objective Σ μ_k R_k; a shared stream counts with
               its heaviest user's. A user of weight 0, or with no channel and no error, is absent:
               it gets nothing and decodes nothing.
    max_rate:  the most bit/s/Hz that a stream can use; broadcasts over the batch
    user_max_rate: (..., users), the same for each user's streams, and for those that it decodes
    rank:      (..., users), how many layers each user receives
    residual:  (..., users), from 0 to 1: the share of the common stream that each user still hears
               after cancelling it. At 1 it does not decode it. It needs common="some".
    min_rate:  (..., users), the bit/s/Hz that each user is owed. It needs utility="guaranteed".
               With no `config`, these last two select the option that they need.
    parts:     a variant of the algorithm, for "fixed" and "float"
    threads:   for "fixed" and "float"; every core by default. The result does not depend on it.
    """
    asked = {name: value for name, value in locals().items() if name in INPUTS}
    problems = Problems.of(
        channel, snr_db, error_cov, groups, error_var, max_rate=max_rate, **asked
    )
    result = solve_problems(problems, method, config, threads, parts=parts)
    warn_outside_range(problems)
    if method in METHODS:
        reference.warn_of_ignored(method, problems, checked_config(config, parts))
    return result


@dataclass(frozen=True)
class FixedPoint:
    """What the core takes and gives, for a batch flattened to one leading axis.

    inputs:    the fields "noise" (log2), "channel" and "covariance" or "variance", scaled user by
               user, and the inputs of the core's options
    outputs:   the fields "precoders" and "rates", the latter as the core computes them, and with
               their options "combiners" and "margin"
    saturated: (problems,)

    Read a field with `.raw(name)` for codes, `.values(name)` for floats or `.fxp(name)`.
    """

    inputs: model.Words
    outputs: model.Words
    saturated: NDArray[np.bool_]


def fixed_point(
    channel: ArrayLike,
    snr_db: ArrayLike = 20,
    error_cov: ArrayLike | None = None,
    groups: Groups = (),
    config: Config | None = None,
    *,
    error_var: ArrayLike | None = None,
    weights: ArrayLike | None = None,
    max_rate: ArrayLike | None = None,
    parts: Parts | None = None,
    **asked: ArrayLike | None,
) -> FixedPoint:
    """`solve(method="fixed")`, with its inputs and outputs as codes."""
    problems = Problems.of(
        channel, snr_db, error_cov, groups, error_var, weights=weights, max_rate=max_rate, **asked
    )
    warn_outside_range(problems)
    config = problems.configured(config, parts)
    problems = problems.for_core(config)
    return _codes(programs.core(problems.layout, config), problems)


def solve_problems(
    problems: Problems,
    method: str = "fixed",
    config: Config | None = None,
    threads: int | None = None,
    *,
    parts: Parts | None = None,
) -> Result:
    """`solve`, for problems that are already checked."""
    config = problems.configured(config, parts)
    threads = cores() if threads is None else check_count("threads", threads, MAX_THREADS)
    if method in ("fixed", "float"):
        problems = problems.for_core(config)
    if method == "fixed":
        program = programs.core(problems.layout, config)
        model.prepare(program)  # once, and not by every thread
        return _in_parts(_fixed, program, problems, threads, config.utility)
    if method == "float":
        return solve_twin(programs.twin(problems.layout, config), problems, threads, config.utility)
    if method not in tuple(METHODS):
        raise ValueError(f"unknown method {method!r}; choose fixed, float, {', '.join(METHODS)}")
    problems.check_options(config)
    return Result.scored(problems, config.utility, *reference.solve(method, problems, config))


def solve_twin(
    program: AnyProgram, problems: Problems, threads: int = 1, utility: str = "sum"
) -> Result:
    """Run a precoder's program in floating point."""
    return _in_parts(_float, program, problems, threads, utility)


def cores() -> int:
    """How many cores this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _codes(program: AnyProgram, problems: Problems) -> FixedPoint:
    inputs = input_words(program, problems)
    return FixedPoint(inputs, *model.run(program, inputs.codes))


def _fixed(program: AnyProgram, problems: Problems) -> tuple[Callable[[str], NDArray], ArrayLike]:
    codes = _codes(program, problems)
    return codes.outputs.values, codes.saturated


def _float(program: AnyProgram, problems: Problems) -> tuple[Callable[[str], NDArray], ArrayLike]:
    return revisions.running(program).model.floating(program, problems).get, False


def _in_parts(
    solver: _Solver, program: AnyProgram, problems: Problems, threads: int, utility: str
) -> Result:
    count = len(problems)
    arrays = (field for field in program.outputs if not field.logarithmic)
    found = {field.name: np.empty((count, *field.shape), np.complex128) for field in arrays}
    bound, saturated = np.empty((count, problems.layout.streams)), np.empty(count, np.bool_)
    words = sum(len(field.slots) for field in program.inputs)
    turns = max(math.ceil(count * words / CHUNK_ENTRIES / threads), 1)
    size = TILE * max(math.ceil(count / (turns * threads * TILE)), 1)  # threads finish together

    def task(start: int) -> None:
        where = slice(start, start + size)
        part = problems[where]
        output, saturated[where] = solver(program, part)
        for name, array in found.items():
            array[where] = output(name)
        bound[where] = rates.bound(part, found["precoders"][where])

    starts = range(0, count, size)
    if threads == 1 or len(starts) <= 1:
        for start in starts:
            task(start)
    else:
        with ThreadPoolExecutor(threads) as pool:
            list(pool.map(task, starts))
    outcome = found["precoders"], program.iterations, saturated, found.get("combiners"), bound
    return Result.scored(problems, utility, *outcome)
