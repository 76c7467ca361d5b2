"""From past soundings to the channel that is to come, and how wrong that may be."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from gpirs.base.limits import check_count
from gpirs.problem.problems import Complex, Real

USUAL_ORDER, MAX_ORDER = 4, 16
MAX_AHEAD = 1000
# Of the soundings' power. A channel that stands still would leave the fit singular.
_LOADING = 1e-10


class Prediction(NamedTuple):
    """`solve`'s arguments of the same names: a channel, and one variance a user (..., users)."""

    channel: Complex
    error_var: Real


def predict(
    soundings: ArrayLike,
    *,
    order: int | None = None,
    ahead: int = 1,
    noise_var: ArrayLike = 0.0,
    tones: bool = False,
    user_antennas: bool = False,
) -> Prediction:
    """The channel `ahead` periods after the last sounding, and the variance of its error.

    The prediction is Σ_i c_i h[t − i] over the last `order` soundings. Each user's c_i are those
    that would have predicted its earlier soundings best, by least squares over all its antennas.
    The variance is the mean square of what such a fit misses in a sounding that was left out of
    it. So no speed need be known.

    soundings:     (times, ..., users, antennas): evenly spaced, the oldest first, and at least
                   order + ahead + 1 of them. Eight are plenty. Their phase must be coherent from
                   one to the next.
    order:         1 only shrinks and turns the last sounding; more follow the Doppler spectrum.
                   By default it is half the soundings, and at most 4.
    noise_var:     the variance of the noise in each entry of a sounding; broadcasts to
                   (..., users). The channel to come has none, so it is taken off the error.
    tones:         whether there is an axis of a sub-band's tones before that of the users. One
                   channel is predicted for them all, and their spread counts as error.
    user_antennas: whether there is an axis of each user's antennas after that of the users
    """
    check_count("ahead", ahead, MAX_AHEAD)
    given = _checked(soundings, tones, user_antennas)
    if order is None:
        order = min(max((len(given) - ahead + 1) // 2, 1), USUAL_ORDER)
    check_count("order", order, MAX_ORDER)
    if len(given) < order + ahead + 1:
        raise ValueError(
            f"{len(given)} soundings are too few: order={order} and ahead={ahead} need "
            f"{order + ahead + 1}, along the first axis. Give more"
            + ", or lower the order"
            * (order > 1)
        )
    flat = given.reshape(*given.shape[:-2], -1) if user_antennas else given
    flat = flat if tones else flat[..., None, :, :]
    means = flat.mean(axis=-3, dtype=np.complex128)
    spread = np.maximum(_power(flat).mean(axis=(0, -2)) - _power(means).mean(axis=0), 0) * tones
    noise = _noise(noise_var, spread.shape)

    # Every inner product of the fit is one between two soundings.
    series = np.moveaxis(means, 0, -2)  # (..., users, times, entries)
    products = series.conj() @ series.mT
    windows = np.arange(order - 1, len(given) - ahead)[:, None] - np.r_[:order, -ahead]
    each = products[..., windows[:, :, None], windows[:, None, :]]
    every = each.sum(axis=-3, keepdims=True)
    factors = _fit(every)[..., 0, :]
    # Antennas are alike, so a fit follows its own data too well: judge each window by the others'.
    misses = np.insert(_fit(every - each), order, -1, axis=-1)
    missed = np.vecdot(misses, (each @ misses[..., None])[..., 0]).real.mean(-1) / series.shape[-1]

    passed_on = noise / flat.shape[-3] * np.vecdot(factors, factors).real  # no error is less
    channel = (factors[..., None, :] @ series[..., : -order - 1 : -1, :])[..., 0, :]
    shape = (*channel.shape[:-1], *given.shape[-1 - user_antennas :])
    return Prediction(channel.reshape(shape), np.maximum(missed + spread - noise, passed_on))


def _fit(products: Complex) -> Complex:
    """The factors that best make the last vector from the rest, given their inner products."""
    loading = _LOADING * np.trace(products, axis1=-2, axis2=-1).real[..., None, None]
    loaded = products + np.where(loading > 0, loading, 1) * np.eye(products.shape[-1])
    return np.asarray(np.linalg.solve(loaded[..., :-1, :-1], loaded[..., :-1, -1:])[..., 0])


def _power(rows: Complex) -> Real:
    return np.vecdot(rows, rows).real / rows.shape[-1]


def _checked(soundings: ArrayLike, tones: bool, user_antennas: bool) -> Complex:
    for name, flag in ("tones", tones), ("user_antennas", user_antennas):
        if not isinstance(flag, bool | np.bool_):
            raise ValueError(f"{name} says whether that axis is there: True or False, not {flag!r}")
    axes = ["times", "...", *["tones"] * tones, "users", *["user_antennas"] * user_antennas]
    rule = f"soundings must be an array of numbers, ({', '.join(axes)}, antennas)"
    try:
        array = np.asarray(soundings)
    except ValueError:
        raise ValueError(f"{rule}, but they differ in shape") from None
    if array.dtype.kind not in "iufc":
        raise ValueError(f"{rule}, not of {array.dtype}")
    if array.ndim < len(axes) or 0 in array.shape[1:]:
        raise ValueError(f"{rule}, not of shape {array.shape}")
    if not np.isfinite(array).all():
        where = tuple(np.argwhere(~np.isfinite(array))[0].tolist())
        raise ValueError(f"soundings must be finite, but the entry at {where} is {array[where]}")
    return array.astype(np.complex128, copy=False)


def _noise(noise_var: ArrayLike, shape: tuple[int, ...]) -> Real:
    noise = np.asarray(noise_var)
    if noise.dtype.kind not in "iuf" or not np.all(np.isfinite(noise) & (noise >= 0)):
        raise ValueError(f"noise_var must be finite and not negative, not {noise_var!r}")
    try:
        return np.broadcast_to(noise.astype(np.float64), shape)
    except ValueError:
        raise ValueError(
            f"noise_var has shape {noise.shape}: give one value, or one per user {shape}"
        ) from None
