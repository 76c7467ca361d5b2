"""The two scores of a set of precoders, in bit/s/Hz: the paper's bound and the achieved rate.

    y = H x + n,  x = precoders @ symbols,  unit-power symbols,  noise variance 10^(−snr_db/10)

    channel:    (..., users, antennas), the transmitter's estimate; row k is h_k^H
    precoders:  (..., antennas, streams): common, one per group, one per user. They are scored as
                given, so `snr_db` is P/σ² when their total power is 1.
    error_cov:  (..., users, antennas, antennas), the Φ_k; or `error_var` for Φ_k = σ_k² I
    weights:    (..., users). A stream's rate is multiplied by the weight of its heaviest user.
    max_rate:   (...). A stream's rate is cut to this, before it is weighted.

Each user decodes and cancels the common stream, then its group's, then its own. A stream's rate is
the least that any of its users can decode. A user of weight 0, or with no channel and no error, is
absent: it decodes nothing, and a stream with nobody to decode it has no rate.
"""

import numpy as np
from numpy.typing import ArrayLike

from gpirs.channels import Seed
from gpirs.problem import checks
from gpirs.problem.layout import Groups
from gpirs.problem.problems import Complex, Problems, Real
from gpirs.rates.closed_form import bound
from gpirs.rates.sampled import SAMPLES, achieved, signal_and_rest, square_root
from gpirs.rates.streams import credited, stream_weights, weakest

__all__ = [
    "SAMPLES",
    "achieved",
    "achieved_rate",
    "achieved_stream_rates",
    "bound",
    "credited",
    "signal_and_rest",
    "square_root",
    "stream_rates",
    "stream_weights",
    "sum_rate",
    "weakest",
]


def stream_rates(
    channel: ArrayLike,
    precoders: ArrayLike,
    snr_db: ArrayLike = 20,
    error_cov: ArrayLike | None = None,
    groups: Groups = (),
    *,
    error_var: ArrayLike | None = None,
    weights: ArrayLike | None = None,
    max_rate: ArrayLike | None = None,
) -> Real:
    """The paper's lower bound on each stream's rate, (..., streams).

    All that the estimation error lets through counts as noise, the stream's own share included.
    """
    problems = Problems.of(
        channel, snr_db, error_cov, groups, error_var, weights=weights, max_rate=max_rate
    )
    problems, f, shape = _pair(problems, precoders)
    return credited(problems, bound(problems, f)).reshape(shape)


def sum_rate(
    channel: ArrayLike,
    precoders: ArrayLike,
    snr_db: ArrayLike = 20,
    error_cov: ArrayLike | None = None,
    groups: Groups = (),
    *,
    error_var: ArrayLike | None = None,
    weights: ArrayLike | None = None,
    max_rate: ArrayLike | None = None,
) -> Real:
    """The paper's lower bound on the sum rate, (...): the sum of `stream_rates`."""
    rates = stream_rates(
        channel,
        precoders,
        snr_db,
        error_cov,
        groups,
        error_var=error_var,
        weights=weights,
        max_rate=max_rate,
    )
    return rates.sum(axis=-1)


def achieved_stream_rates(
    channel: ArrayLike,
    precoders: ArrayLike,
    snr_db: ArrayLike = 20,
    error_cov: ArrayLike | None = None,
    groups: Groups = (),
    *,
    error_var: ArrayLike | None = None,
    weights: ArrayLike | None = None,
    max_rate: ArrayLike | None = None,
    samples: int = SAMPLES,
    seed: Seed = 0,
) -> Real:
    """Each stream's rate to receivers that know their true channel, (..., streams).

    Every log2(1 + SINR) is averaged over `samples` errors e_k ~ CN(0, Φ_k) around the estimate.
    Each problem gets errors of its own; one seed gives the same errors to any precoders.
    """
    problems = Problems.of(
        channel, snr_db, error_cov, groups, error_var, weights=weights, max_rate=max_rate
    )
    problems, f, shape = _pair(problems, precoders)
    return credited(problems, achieved(problems, f, samples, seed)).reshape(shape)


def achieved_rate(
    channel: ArrayLike,
    precoders: ArrayLike,
    snr_db: ArrayLike = 20,
    error_cov: ArrayLike | None = None,
    groups: Groups = (),
    *,
    error_var: ArrayLike | None = None,
    weights: ArrayLike | None = None,
    max_rate: ArrayLike | None = None,
    samples: int = SAMPLES,
    seed: Seed = 0,
) -> Real:
    """The achieved sum rate, (...): the sum of `achieved_stream_rates`."""
    rates = achieved_stream_rates(
        channel,
        precoders,
        snr_db,
        error_cov,
        groups,
        error_var=error_var,
        weights=weights,
        max_rate=max_rate,
        samples=samples,
        seed=seed,
    )
    return rates.sum(axis=-1)


def _pair(problems: Problems, precoders: ArrayLike) -> tuple[Problems, Complex, tuple[int, ...]]:
    """Check the precoders, and give flat batches of one length with the shape of their rates."""
    layout, f = problems.layout, np.asarray(precoders)
    each = (layout.antennas, layout.streams)
    if f.shape[-2:] != each:
        raise ValueError(
            f"precoders must have shape (..., {each[0]}, {each[1]}), not {f.shape}: a row per "
            f"antenna, and columns for the common stream, {len(layout.groups)} groups and "
            f"{layout.users} users. Pass the groups they were made for; unused streams are zero"
        )
    if f.dtype.kind not in "iufc":
        raise ValueError(f"precoders must hold numbers, not {f.dtype}")
    f = np.ascontiguousarray(f, np.complex128)
    checks.finite("precoders", f, ("antenna", "stream"))
    try:
        batch = np.broadcast_shapes(problems.shape, f.shape[:-2])
    except ValueError:
        raise ValueError(
            f"the precoders' batch axes {f.shape[:-2]} do not match the channel's "
            f"{problems.shape}: give one set of precoders per problem"
        ) from None
    if batch != problems.shape:
        index = np.arange(len(problems)).reshape(problems.shape)
        problems = problems[np.broadcast_to(index, batch).reshape(-1)]
    f = np.broadcast_to(f, (*batch, *each))
    return problems, f.reshape(-1, *each), (*batch, layout.streams)
