"""Floating-point channels to records, as an estimator would give them, and answers back."""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike, NDArray

from gpirs.base.limits import check_whole
from gpirs.problem.config import Config
from gpirs.problem.inputs import INPUTS
from gpirs.problem.layout import Layout
from gpirs.problem.problems import Complex, Problems, Real
from gpirs.radio.records import MAX_SHIFT, PRECODER_FRACTION, RATE_FRACTION, Records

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
    **asked: ArrayLike | None,
) -> NDArray:
    """One transfer, of type `records.problem`, for the arguments of `gpirs.solve`.

    The batch becomes one axis. Tags count from 0, and 0 iterations runs them all. With no `rank`,
    users with several antennas get the most layers that the core has.
    """
    asked |= {"weights": weights, "max_rate": max_rate}
    problems = problems_for(records.layout, channel, snr_db, error_cov, error_var, **asked)
    return pack_problems(records, problems, iterations)


def unpack(answers: NDArray) -> tuple[Complex, Real]:
    """The precoders (problems, antennas, streams) and the rates in bit/s/Hz, exactly."""
    return values(answers, "precoders"), values(answers, "rates")


def values(answers: NDArray, name: str) -> NDArray:
    """What "precoders", "combiners", "rates" or "margin" stands for, exactly."""
    held = [field for field in answers.dtype.names or () if answers.dtype[field].base.kind == "i"]
    if name not in held:
        raise ValueError(f"these answers hold no {name!r}; they hold {', '.join(held)}")
    codes = answers[name]
    return (
        codes @ [1, 1j] / 2**PRECODER_FRACTION if codes.itemsize == 2 else codes / 2**RATE_FRACTION
    )


def problems_for(
    layout: Layout,
    channel: ArrayLike,
    snr_db: ArrayLike,
    error_cov: ArrayLike | None,
    error_var: ArrayLike | None,
    **asked: ArrayLike | None,
) -> Problems:
    """`Problems.of`, with the groups of a core's layout, and by default with its rank."""
    if layout.user_antennas > 1 and asked.get("rank") is None:
        asked["rank"] = layout.rank
    return Problems.of(channel, snr_db, error_cov, layout.groups, error_var, **asked)


def fitted(problems: Problems, layout: Layout, config: Config) -> Problems:
    """As a core of this size and configuration takes them. Its rank may be more than they ask."""
    check_size(problems.layout, layout)
    return replace(problems, layout=layout).for_core(config)


def check_size(given: Layout, layout: Layout) -> None:
    """Refuse problems that a core of `layout` has no room for."""
    if given.channel_shape != layout.channel_shape:
        raise ValueError(f"the channel has {_size(given)}, but the core is for {_size(layout)}")
    if given.groups != layout.groups:
        raise ValueError(f"the groups are {given.groups}, but the core's are {layout.groups}")
    if given.rank > layout.rank:
        raise ValueError(
            f"a user asks for rank {given.rank}, but the core is for rank {layout.rank} at most; "
            "lower the one, or build the core with a larger rank"
        )


def pack_problems(records: Records, problems: Problems, iterations: int = 0) -> NDArray:
    """`pack`, for problems that are already checked."""
    problems = fitted(problems, records.layout, records.config)
    if not len(problems):
        raise ValueError("the channel's batch is empty, and a transfer needs a problem")
    packed = np.zeros(len(problems), records.problem)
    packed["identity"], packed["tag"] = records.identity, np.arange(len(problems))
    packed["iterations"] = check_whole("iterations", iterations, 0, records.program.iterations)
    packed["last"][-1] = 1
    for where, part in problems.chunks(expanded=not records.white):
        _estimates(records, part, packed[where])
        _schedule(records, part, packed["users"][where])
    return packed


def _estimates(records: Records, problems: Problems, packed: NDArray) -> None:
    """Each user's exponent is the least at which its row, and the root of its error, fit."""
    users, rows = packed["users"], _pairs(problems.rows)
    if records.white:
        errors = largest = problems.error
    else:
        row, column = np.triu_indices(records.layout.antennas)
        errors = _pairs(problems.covariance()[..., row, column])
        largest = abs(errors).max((-2, -1))
    exponent = np.frexp(np.maximum(abs(rows).max((-2, -1)), np.sqrt(largest)) / FULL_SCALE)[1]
    samples = np.rint(np.ldexp(rows, -exponent[..., None, None]))
    users["channel"] = samples.reshape(users["channel"].shape)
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


def _schedule(records: Records, problems: Problems, users: NDArray) -> None:
    """A weight travels as it is, and never as 0 unless it is. The others have the table's codes."""
    weights = problems.input("weights")
    heaviest = weights.max(axis=1, keepdims=True)
    relative = weights / np.where(heaviest > 0, heaviest, 1)
    users["active"] = weights > 0
    users["weight"] = np.maximum(np.rint(relative * MAX_HALF_WORD), weights > 0)
    for row in INPUTS["user_max_rate"], *records.further:
        users[row.field] = row.codes(problems.input(row.name))


def _size(layout: Layout) -> str:
    several = f" of {layout.user_antennas} antennas each" * (layout.user_antennas > 1)
    return f"{layout.users} users{several} and {layout.antennas} antennas"


def _pairs(values: Complex) -> Real:
    return np.stack([values.real, values.imag], axis=-1)
