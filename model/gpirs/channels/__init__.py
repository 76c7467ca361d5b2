"""Channel estimates with their errors: seeded draws, and predictions from soundings.

Row k of a channel is the paper's ĥ_k^H, and a precoder f leaks f^H Φ_k f to user k. For one seed,
a larger `count` extends the draws of a smaller one, and the accuracy of the estimates changes
neither the users' angles nor the Gaussians underneath: curves over it are paired.
"""

from collections.abc import Sequence
from functools import lru_cache
from math import pi
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from gpirs.base.jit import kernel
from gpirs.base.limits import MAX_ANTENNAS, MAX_USERS, check_count, check_whole
from gpirs.channels.prediction import Prediction, predict
from gpirs.problem.problems import Complex, Real

__all__ = [
    "CLUSTERED_ANGLES",
    "CLUSTERED_GROUPS",
    "Draws",
    "Prediction",
    "one_ring",
    "predict",
    "rayleigh",
]

Seed = int | Sequence[int] | np.random.SeedSequence | np.random.Generator | None

# The paper's two-layer case: two pairs of users, each pair in one place.
CLUSTERED_ANGLES = (pi / 3, pi / 3, 2 * pi / 3, 2 * pi / 3)
CLUSTERED_GROUPS = ((0, 1), (2, 3))

MAX_DRAWS = 10**12  # far more than any memory holds

# A one-ring covariance is singular to rounding. This much on its unit diagonal makes it definite.
_LOADING = 1e-12
# Φ is a difference of terms of size 1/training, so weaker training would lose it to rounding.
_MIN_TRAINING = 1e-6
# Covariance entries worked on at a time: 1 MiB, which stays in the processor's cache.
_CHUNK_ENTRIES = 1 << 16


class Draws(NamedTuple):
    """Estimates (count, users, antennas) and their Φ_k (count, users, antennas, antennas)."""

    channel: Complex
    error_cov: Complex


def one_ring(
    count: int,
    antennas: int = 6,
    users: int = 4,
    *,
    training: float = 4.0,
    spread: float = pi / 6,
    angles: ArrayLike | None = None,
    seed: Seed = 0,
) -> Draws:
    """The paper's channels: LMMSE estimates of one-ring fading at a circular array.

    Neighbouring antennas are half a wavelength apart, and each has unit mean gain. User k's paths
    arrive evenly from `angles[k] ± spread` (radians), which gives the covariance R_k. Then
    Φ_k = R_k − R_k (R_k + I/training)⁻¹ R_k and ĥ_k ~ CN(0, R_k − Φ_k).

    training: the paper's τp, pilot energy over noise; `inf` is perfect CSIT.
    angles:   (users,) or (count, users); by default uniform, and new in every draw.
    """
    _check_sizes(count, antennas, users)
    if not training >= _MIN_TRAINING:
        raise ValueError(
            f"training must be at least {_MIN_TRAINING}, or inf for perfect CSIT, not {training!r}"
        )
    if not 0 <= spread <= pi:
        raise ValueError(f"spread must be from 0 to pi, in radians, not {spread!r}")
    if angles is not None:
        angles = _per_user("angles", angles, count, users).reshape(-1)

    rng = np.random.default_rng(seed)
    series = _covariance_series(antennas, float(spread))
    channel = np.empty((count * users, antennas), np.complex128)
    error_cov = np.empty((count * users, antennas, antennas), np.complex128)
    size = max(1, _CHUNK_ENTRIES // antennas**2)
    for start in range(0, count * users, size):
        part = slice(start, start + size)
        cov = error_cov[part]
        # The phase of one more Gaussian is the uniform angle, so one stream serves for everything.
        normal = gaussians(rng, len(cov), antennas + 1)
        angle = np.angle(normal[:, -1]) if angles is None else angles[part]
        harmonics = np.vander(np.exp(1j * angle), len(series) // 2, increasing=True)
        np.matmul(harmonics.view(np.float64), series, out=cov.reshape(len(cov), -1).view(float))
        _estimate(cov, normal, 1 / training, channel[part])
    return Draws(
        channel.reshape(count, users, antennas), error_cov.reshape(count, users, antennas, antennas)
    )


def rayleigh(
    count: int, antennas: int, users: int, *, error_var: ArrayLike = 0.0, seed: Seed = 0
) -> Draws:
    """Estimates of i.i.d. CN(0, 1) channels: ĥ_k ~ CN(0, (1 − error_var) I), Φ_k = error_var I.

    error_var: from 0 (perfect CSIT) to 1; a scalar, (users,) or (count, users).
    The covariances are a read-only view that repeats along the axes `error_var` does not have.
    """
    _check_sizes(count, antennas, users)
    variance = _per_user("error_var", error_var, count, users)
    if np.any((variance < 0) | (variance > 1)):
        raise ValueError(
            f"error_var is a share of the channel's unit gain, from 0 to 1, not {error_var!r}"
        )
    channel = gaussians(np.random.default_rng(seed), count, users, antennas)
    channel *= np.sqrt(1 - variance)[..., None]
    error_cov = np.multiply.outer(error_var, np.eye(antennas, dtype=np.complex128))
    return Draws(channel, np.broadcast_to(error_cov, (count, users, antennas, antennas)))


def gaussians(rng: np.random.Generator, *shape: int) -> Complex:
    """Independent CN(0, 1) values."""
    return rng.normal(0, np.sqrt(0.5), (*shape, 2)).view(np.complex128)[..., 0]


@lru_cache(maxsize=8)
def _covariance_series(antennas: int, spread: float) -> Real:
    """R(θ) as a Fourier series: rows for 1, 0, cos θ, sin θ, cos 2θ, ...; entries as real pairs.

    R is a(x) a(x)^H averaged over θ ± spread, for the array response a. That product is periodic
    in x, and the average scales its l-th harmonic by sinc(l · spread).
    """
    radius = 0.25 / np.sin(pi / antennas) if antennas > 1 else 0.0  # wavelengths
    # Harmonic l is at most the Bessel function J_l(z), which is below 1e-16 from this order on.
    z = 4 * pi * radius
    orders = int(z + 11 * z ** (1 / 3)) + 5
    x = np.linspace(0, 2 * pi, 2 * orders, endpoint=False)
    places = np.linspace(0, 2 * pi, antennas, endpoint=False)
    response = np.exp(-2j * pi * radius * np.cos(x[:, None] - places))
    outer = (response[:, :, None] * response[:, None, :].conj()).reshape(len(x), -1)
    harmonics = np.fft.rfft(outer.view(np.float64), axis=0, norm="forward")[:orders]
    harmonics[1:] *= 2 * np.sinc(np.arange(1, orders) * spread / pi)[:, None]
    return np.stack([harmonics.real, -harmonics.imag], axis=1).reshape(2 * orders, -1)


@kernel
def _estimate(cov: Complex, normal: Complex, noise: float, rows: Complex) -> None:
    """Turn each R of `cov` into Φ, in place, and write ĥ^H to `rows`.

    With L L^H = R + noise·I the received pilot is L g, so ĥ = L g − noise·L^-H g and
    Φ = noise·(I − noise·L^-H L⁻¹). LAPACK's cost per call would be most of the time at these sizes.
    """
    n = cov.shape[1]
    lower = np.zeros((n, n), np.complex128)
    upper = np.zeros((n, n), np.complex128)  # L^-H
    for user in range(len(cov)):
        r, g = cov[user], normal[user]
        for i in range(n):
            pivot = r[i, i].real + _LOADING + noise
            for j in range(i):
                total = r[i, j]
                for k in range(j):
                    total -= lower[i, k] * lower[j, k].conjugate()
                lower[i, j] = total * upper[j, j].real
                pivot -= lower[i, j].real ** 2 + lower[i, j].imag ** 2
            lower[i, i] = np.sqrt(pivot)
            upper[i, i] = 1 / lower[i, i].real
            for j in range(i):
                total = 0j
                for k in range(j, i):
                    total -= upper[j, k] * lower[i, k].conjugate()
                upper[j, i] = total * upper[i, i].real
        for i in range(n):
            pilot = removed = 0j
            for k in range(i + 1):
                pilot += lower[i, k] * g[k]
            for k in range(i, n):
                removed += upper[i, k] * g[k]
            rows[user, i] = (pilot - noise * removed).conjugate()
            for j in range(i + 1):
                total = 0j
                for k in range(i, n):
                    total += upper[i, k] * upper[j, k].conjugate()
                r[i, j] = -noise * noise * total
                r[j, i] = r[i, j].conjugate()
            r[i, i] = r[i, i].real + noise


def _check_sizes(count: int, antennas: int, users: int) -> None:
    check_whole("count", count, 0, MAX_DRAWS)
    check_count("antennas", antennas, MAX_ANTENNAS)
    check_count("users", users, MAX_USERS)


def _per_user(name: str, value: ArrayLike, count: int, users: int) -> Real:
    array = np.asarray(value)
    if array.dtype.kind not in "iuf" or not np.isfinite(array).all():
        raise ValueError(f"{name} must hold finite real numbers, not {value!r}")
    try:
        return np.broadcast_to(array.astype(np.float64), (count, users))
    except ValueError:
        raise ValueError(
            f"{name} has shape {array.shape}: give one value, one per user ({users},), "
            f"or one per draw and user ({count}, {users})"
        ) from None
