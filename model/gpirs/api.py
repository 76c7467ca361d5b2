"""`gpirs.solve`: channels in, precoders and rates out."""

import math
import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from gpirs import rates, reference
from gpirs.algorithm import programs
from gpirs.arrays import twin
from gpirs.arrays.program import Program
from gpirs.base.limits import check_count, warn_outside_range
from gpirs.fixed import model
from gpirs.fixed.model import AnyProgram
from gpirs.fixed.scaling import input_fields, input_values, input_words
from gpirs.fixed.vectors import TILE
from gpirs.frozen.revision1 import twin as first_twin
from gpirs.problem.config import Config, checked_config
from gpirs.problem.layout import Groups
from gpirs.problem.problems import Complex, Problems, Real
from gpirs.reference import METHODS

MAX_THREADS = 1024
CHUNK_ENTRIES = 100_000  # input words per task: its arrays then stay in the CPU's cache

_Solver = Callable[[AnyProgram, Problems], tuple[Complex, ArrayLike, ArrayLike]]


@dataclass(frozen=True)
class Result:
    """Leading axes are the channel's batch axes.

    precoders:  (..., antennas, streams): common, one per group, one per user; total power ≤ 1
    rates:      (..., streams), the paper's bound in bit/s/Hz, computed in float64, with no weight
                and no cap
    sum_rate:   (...)
    iterations: (...)
    saturated:  (...), whether a fixed-point signal reached the end of its range
    """

    precoders: Complex
    rates: Real
    sum_rate: Real
    iterations: NDArray[np.int64]
    saturated: NDArray[np.bool_]

    @classmethod
    def of(
        cls, shape: tuple[int, ...], precoders: Complex, rates: Real, *others: NDArray
    ) -> "Result":
        """Give flat precoders, rates, iterations and saturation flags the batch axes `shape`."""
        flat = precoders, rates, rates.sum(axis=-1), *others
        return cls(*(array.reshape(shape + array.shape[1:])[()] for array in flat))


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
    threads: int | None = None,
) -> Result:
    """Rate-splitting precoders for y = H x + n.

    channel:   (..., users, antennas). Row k is h_k^H, so `channel @ precoders` is what users get.
    snr_db:    total transmit power over noise, for the channel as given; broadcasts over the batch
    error_cov: (..., users, antennas, antennas), the covariances Φ_k of the estimation errors
    groups:    disjoint groups of users that each share a stream, such as [(0, 1), (2, 3)]
    method:    "fixed" (bit-accurate), "float" (its twin), "paper" (Algorithm 1), or a baseline:
               "mrt", "rzf", "rzf-equal", "sdma", "wmmse"
    config:    for "fixed" and "float". The others heed only `power`, and warn of what they ignore.
    error_var: σ² for Φ_k = σ² I, one number or one per user. With neither, CSIT is perfect.
    weights:   (..., users), the μ_k ≥ 0 of the objective Σ μ_k R_k; a shared stream counts with
               its heaviest user's. A user of weight 0, or with no channel and no error, is absent:
               it gets nothing and decodes nothing.
    max_rate:  the most bit/s/Hz that a stream can use; broadcasts over the batch
    threads:   for "fixed" and "float"; every core by default. The result does not depend on it.
    """
    problems = Problems.of(
        channel, snr_db, error_cov, groups, error_var, weights=weights, max_rate=max_rate
    )
    result = solve_problems(problems, method, config, threads)
    warn_outside_range(problems)
    if method in METHODS:
        reference.warn_of_ignored(method, problems, checked_config(config))
    return result


@dataclass(frozen=True)
class FixedPoint:
    """What the core takes and gives, for a batch flattened to one leading axis.

    inputs:    the fields "noise" (log2), "channel" and "covariance", scaled user by user
    outputs:   the fields "precoders" and "rates", the latter as the core computes them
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
) -> FixedPoint:
    """`solve(method="fixed")`, with its inputs and outputs as codes."""
    problems = Problems.of(
        channel, snr_db, error_cov, groups, error_var, weights=weights, max_rate=max_rate
    )
    warn_outside_range(problems)
    config = checked_config(config)
    return _codes(programs.core(problems.layout, config), problems.for_core(config))


def solve_problems(
    problems: Problems,
    method: str = "fixed",
    config: Config | None = None,
    threads: int | None = None,
) -> Result:
    """`solve`, for problems that are already checked."""
    config = checked_config(config)
    threads = cores() if threads is None else check_count("threads", threads, MAX_THREADS)
    if method in ("fixed", "float"):
        problems = problems.for_core(config)
    if method == "fixed":
        program = programs.core(problems.layout, config)
        model.prepare(program)  # once, and not by every thread
        return _in_parts(_fixed, program, problems, threads)
    if method == "float":
        return solve_twin(programs.twin(problems.layout, config), problems, threads)
    if method not in tuple(METHODS):
        raise ValueError(f"unknown method {method!r}; choose fixed, float, {', '.join(METHODS)}")
    precoders, iterations = reference.solve(method, problems, config)
    unsaturated = np.zeros(len(problems), np.bool_)
    bound = rates.bound(problems, precoders)
    return Result.of(problems.shape, precoders, bound, iterations, unsaturated)


def solve_twin(program: AnyProgram, problems: Problems, threads: int = 1) -> Result:
    """Run a precoder's program in floating point."""
    return _in_parts(_float, program, problems, threads)


def cores() -> int:
    """How many cores this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _codes(program: AnyProgram, problems: Problems) -> FixedPoint:
    inputs = input_words(program, problems)
    return FixedPoint(inputs, *model.run(program, inputs.codes))


def _fixed(program: AnyProgram, problems: Problems) -> tuple[Complex, ArrayLike, ArrayLike]:
    codes = _codes(program, problems)
    return codes.outputs.values("precoders"), program.iterations, codes.saturated


def _float(program: AnyProgram, problems: Problems) -> tuple[Complex, ArrayLike, ArrayLike]:
    if isinstance(program, Program):
        outputs = twin.run(program, input_fields(program, problems))
        return outputs["precoders"], program.iterations, False
    field = program.outputs[0]
    values = first_twin.run(program, input_values(problems)).view(np.complex128)
    return values[:, : len(field.slots)].reshape(-1, *field.shape), program.iterations, False


def _in_parts(solver: _Solver, program: AnyProgram, problems: Problems, threads: int) -> Result:
    layout, count = problems.layout, len(problems)
    precoders = np.empty((count, layout.antennas, layout.streams), np.complex128)
    bound = np.empty((count, layout.streams))
    iterations, saturated = np.empty(count, np.int64), np.empty(count, np.bool_)
    words = sum(len(field.slots) for field in program.inputs)
    turns = max(math.ceil(count * words / CHUNK_ENTRIES / threads), 1)
    size = TILE * max(math.ceil(count / (turns * threads * TILE)), 1)  # threads finish together

    def task(start: int) -> None:
        where = slice(start, start + size)
        part = problems[where]
        precoders[where], iterations[where], saturated[where] = solver(program, part)
        bound[where] = rates.bound(part, precoders[where])

    starts = range(0, count, size)
    if threads == 1 or len(starts) <= 1:
        for start in starts:
            task(start)
    else:
        with ThreadPoolExecutor(threads) as pool:
            list(pool.map(task, starts))
    return Result.of(problems.shape, precoders, bound, iterations, saturated)
