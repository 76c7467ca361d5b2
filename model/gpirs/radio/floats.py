"""Floating-point channels to records, as an estimator would give them, and answers back."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from gpirs.base.limits import check_whole
from gpirs.problem.problems import Complex, Problems, Real
from gpirs.radio.records import CAP_FRACTION, MAX_SHIFT, PRECODER_FRACTION, RATE_FRACTION, Records

FULL_SCALE = (1 << 15) - 1
MAX_HALF_WORD = (1 << 16) - 1
NOISE_BITS = 30


def pack(
    records: Records,
    channel: ArrayLike,
    snr_db: ArrayLike = 20,
    error_cov: ArrayLike | None = None,
    *,
    error_var: ArrayLike | None = None,
    weights: ArrayLike | None = None,
    max_rate: ArrayLike | None = None,
    iterations: int = 0,
) -> NDArray:
    """One transfer, of type `records.problem`, for the arguments of `gpirs.solve`.

    The batch becomes one axis. Tags count from 0, and 0 iterations runs them all.
    """
    groups = records.layout.groups
    problems = Problems.of(
        channel, snr_db, error_cov, groups, error_var, weights=weights, max_rate=max_rate
    )
    return pack_problems(records, problems, iterations)


def unpack(answers: NDArray) -> tuple[Complex, Real]:
    """The precoders (problems, antennas, streams) and the rates in bit/s/Hz, exactly."""
    precoders = answers["precoders"] @ [1, 1j] / 2**PRECODER_FRACTION
    return precoders, answers["rates"] / 2**RATE_FRACTION


def pack_problems(records: Records, problems: Problems, iterations: int = 0) -> NDArray:
    """`pack`, for problems that are already checked."""
    given, layout = problems.layout, records.layout
    if given != layout:
        raise ValueError(
            f"the channel has {given.users} users and {given.antennas} antennas, but the records "
            f"are for {layout.users} users and {layout.antennas} antennas"
        )
    if not len(problems):
        raise ValueError("the channel's batch is empty, and a transfer needs a problem")
    packed = np.zeros(len(problems), records.problem)
    packed["identity"], packed["tag"] = records.identity, np.arange(len(problems))
    packed["iterations"] = check_whole("iterations", iterations, 0, records.program.iterations)
    packed["last"][-1] = 1
    for where, part in problems.for_core(records.config).chunks(expanded=not records.white):
        _estimates(records, part, packed[where])
        _schedule(part, packed["users"][where])
    return packed


def _estimates(records: Records, problems: Problems, packed: NDArray) -> None:
    """Each user's exponent is the least at which its row, and the root of its error, fit."""
    users, rows = packed["users"], _pairs(problems.channel)
    if records.white:
        errors = largest = problems.error
    else:
        row, column = np.triu_indices(records.layout.antennas)
        errors = _pairs(problems.covariance()[..., row, column])
        largest = abs(errors).max((-2, -1))
    exponent = np.frexp(np.maximum(abs(rows).max((-2, -1)), np.sqrt(largest)) / FULL_SCALE)[1]
    users["channel"] = np.rint(np.ldexp(rows, -exponent[..., None, None]))
    if records.white:
        users["variance"] = np.rint(np.ldexp(errors, -2 * exponent))
    else:
        shift = np.frexp(np.ldexp(largest, -2 * exponent) / FULL_SCALE)[1].clip(0, MAX_SHIFT)
        users["shift"] = shift
        users["covariance"] = np.rint(np.ldexp(errors, -(2 * exponent + shift)[..., None, None]))

    # Exponents are counted from a unit in which the noise fills its word. Where one is clipped,
    # the SNR is far beyond the ±120 dB at which the core holds it anyway.
    unit = (np.frexp(problems.noise)[1] - NOISE_BITS) // 2
    packed["noise"] = np.rint(np.ldexp(problems.noise, -2 * unit))
    users["exponent"] = (exponent - unit[:, None]).clip(-128, 127)


def _schedule(problems: Problems, users: NDArray) -> None:
    """No weight or cap is rounded to 0, which means something else."""
    weights = np.ones(users.shape) if problems.weights is None else problems.weights
    heaviest = weights.max(axis=1, keepdims=True)
    relative = weights / np.where(heaviest > 0, heaviest, 1)
    users["active"] = weights > 0
    users["weight"] = np.maximum(np.rint(relative * MAX_HALF_WORD), weights > 0)
    if problems.max_rate is not None:
        caps = np.rint(np.minimum(problems.max_rate, MAX_HALF_WORD) * 2**CAP_FRACTION)
        users["cap"] = np.where(caps > MAX_HALF_WORD, 0, np.maximum(caps, 1))[:, None]


def _pairs(values: Complex) -> Real:
    return np.stack([values.real, values.imag], axis=-1)
