"""The two scores of a set of precoders, in bit/s/Hz: the paper's bound and the achieved rate.

    y = H x + n,  x = precoders @ symbols,  unit-power symbols,  noise variance 10^(−snr_db/10)

    channel:    (..., users, antennas), the transmitter's estimate; row k is h_k^H
    precoders:  (..., antennas, streams): common, one per group, one per user. They are scored as
                given, so `snr_db` is P/σ² when their total power is 1.
    error_cov:  (..., users, antennas, antennas), the Φ_k; or `error_var` for Φ_k = σ_k² I
    max_rate:   (...). A stream's rate is cut to this, before it is weighted.

Each score also takes the per-user inputs of `gpirs.solve` by name, each (..., users):

    weights:        a stream's rate is multiplied by the weight of the heaviest user who decodes it
    user_max_rate:  a stream's rate is cut to the least cap among those who decode it
    residual:       the share of the common stream that a user still hears. At 1 it skips it.
    rank:           each user's layers. The channel is then (..., users, user_antennas, antennas),
                    every user has as many columns, and the receivers are linear MMSE.
    min_rate:       matters only to `user_rates`

Each user decodes and cancels the common stream, then its group's, then its own. A stream's rate is
the least that any of its users can decode. A user of weight 0, or with no channel and no error, is
absent: it decodes nothing, and a stream with nobody to decode it has no rate.
"""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from gpirs.channels import Seed
from gpirs.problem import checks
from gpirs.problem.config import Config
from gpirs.problem.layout import Groups
from gpirs.problem.problems import Complex, Problems, Real
from gpirs.rates.closed_form import bound
from gpirs.rates.receivers import combiners
from gpirs.rates.sampled import SAMPLES, achieved, signal_and_rest, square_root
from gpirs.rates.streams import credited, stream_weights, weakest
from gpirs.rates.users import divide, met, shortfall, utility

__all__ = [
    "SAMPLES",
    "achieved",
    "achieved_rate",
    "achieved_stream_rates",
    "bound",
    "combiners",
    "credited",
    "divide",
    "met",
    "shortfall",
    "signal_and_rest",
    "square_root",
    "stream_rates",
    "stream_weights",
    "sum_rate",
    "user_rates",
    "utility",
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
    **asked: ArrayLike | None,
) -> Real:
    """The paper's lower bound on each stream's rate, (..., streams).

    All that the estimation error lets through counts as noise, the stream's own share included.
    """
    problems = Problems.of(
        channel, snr_db, error_cov, groups, error_var, weights=weights, max_rate=max_rate, **asked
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
    **asked: ArrayLike | None,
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
        **asked,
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
    **asked: ArrayLike | None,
) -> Real:
    """Each stream's rate to receivers that know their true channel, (..., streams).

    Every log2(1 + SINR) is averaged over `samples` errors e_k ~ CN(0, Φ_k) around the estimate.
    Each problem gets errors of its own; one seed gives the same errors to any precoders.
    """
    problems = Problems.of(
        channel, snr_db, error_cov, groups, error_var, weights=weights, max_rate=max_rate, **asked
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
    **asked: ArrayLike | None,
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
        **asked,
    )
    return rates.sum(axis=-1)


def user_rates(
    channel: ArrayLike,
    precoders: ArrayLike,
    snr_db: ArrayLike = 20,
    error_cov: ArrayLike | None = None,
    groups: Groups = (),
    *,
    error_var: ArrayLike | None = None,
    max_rate: ArrayLike | None = None,
    utility: str | None = None,
    config: Config | None = None,
    **asked: ArrayLike | None,
) -> Real:
    """The bound on each user's rate, (..., users): its layers and its part of the shared streams.

    Every stream counts up to its cap. The weights steer the division, and multiply nothing.

    utility: how a shared stream is divided among those who decode it. "sum" gives it to the
             heaviest, "fair" to those with the lowest R_k / weight_k, and "guaranteed" to those
             below their `min_rate`, with the rest as for the sum. The default is that of `config`.
             With neither it is "guaranteed" if there is a `min_rate`, and otherwise "sum".
    """
    problems = Problems.of(
        channel, snr_db, error_cov, groups, error_var, max_rate=max_rate, **asked
    )
    chosen = problems.configured(config).utility if utility is None else utility
    problems, f, shape = _pair(problems, precoders)
    divided = divide(problems, bound(problems, f), chosen)
    return divided.reshape(*shape[:-1], problems.layout.users)


def _pair(problems: Problems, precoders: ArrayLike) -> tuple[Problems, Complex, tuple[int, ...]]:
    """Check the precoders, and give flat batches of one length with the shape of their rates."""
    layout, f = problems.layout, np.asarray(precoders)
    if f.ndim > 1:  # they may have been made in a batch whose largest rank was higher
        rank, extra = divmod(f.shape[-1] - layout.shared, layout.users)
        if not extra and layout.rank < rank <= layout.user_antennas:
            layout = replace(layout, rank=rank)
            problems = replace(problems, layout=layout)
    each = (layout.antennas, layout.streams)
    if f.shape[-2:] != each:
        raise ValueError(
            f"precoders must have shape (..., {each[0]}, {each[1]}), not {f.shape}: a row per "
            f"antenna, and columns for the common stream, {len(layout.groups)} groups and "
            f"{layout.users} users{f' of rank {layout.rank}' * (layout.rank > 1)}. Pass the groups "
            "they were made for; unused streams are zero"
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
