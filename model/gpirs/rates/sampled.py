"""The achieved rate: log2(1 + SINR) on true channels, averaged over sampled errors."""

from collections.abc import Iterator

import numpy as np

from gpirs.base.limits import check_count
from gpirs.channels import Seed, gaussians
from gpirs.problem.layout import Layout
from gpirs.problem.problems import Complex, Problems, Real
from gpirs.rates import receivers
from gpirs.rates.closed_form import bound
from gpirs.rates.streams import decodable

SAMPLES = 1000
MAX_SAMPLES = 10**12
# Sampled channel entries held at a time.
_SAMPLE_ENTRIES = 1 << 16


def achieved(
    problems: Problems, precoders: Complex, samples: int = SAMPLES, seed: Seed = 0
) -> Real:
    """The achieved rates of a flat batch, (problems, streams), with no weight and no cap."""
    samples = check_count("samples", samples, MAX_SAMPLES)
    if not any(part.error.any() for _, part in problems.chunks(expanded=False)):
        return bound(problems, precoders)
    layout, rng = problems.layout, np.random.default_rng(seed)
    rates = np.empty((len(problems), layout.streams))
    rows = layout.users * layout.user_antennas
    for where, part in problems.chunks(_SAMPLE_ENTRIES * layout.antennas // samples):
        f, error = precoders[where, None], part.error
        known = part.matrices @ f
        spread = square_root(error) @ f if error.ndim == 4 else np.sqrt(error)[..., None, None] * f
        total = np.zeros((len(part), len(layout.user_of)))
        for count in _batches(samples, _SAMPLE_ENTRIES // (rows * layout.antennas)):
            shape = len(part), layout.users, count * layout.user_antennas, layout.antennas
            strays = (gaussians(rng, *shape) @ spread).reshape(*shape[:2], count, *known.shape[2:])
            total += np.log1p(_sinr(part, known[:, :, None] + strays)).sum(axis=-1)
        rates[where] = decodable(part, total) / (samples * np.log(2))
    return rates


def _sinr(problems: Problems, gains: Complex) -> Real:
    """From (problems, users, samples, user_antennas, streams) to (problems, decodings, samples)."""
    layout, noise = problems.layout, problems.noise[:, None, None]
    residual = problems.input("residual")
    if layout.user_antennas > 1:
        return receivers.sinr(layout, gains.swapaxes(1, 2), noise[..., None], residual[:, None]).mT
    signal, rest = signal_and_rest(layout, gains[..., 0, :], noise, residual)
    return signal / rest


def signal_and_rest(
    layout: Layout, gains: Complex, noise: Real | float, residual: Real | None = None
) -> tuple[Real, Real]:
    """Each decoding's wanted power, and its interference plus noise: (..., decodings, samples).

    gains:    (..., users, samples, streams), true channels times precoders
    noise:    a scalar, or (..., users, 1)
    residual: (..., users)
    """
    power = (gains.real**2 + gains.imag**2).swapaxes(-1, -2)
    rest = (layout.pending & ~layout.decodes).astype(np.float64) @ power
    rest += np.asarray(noise)[..., None]
    user = layout.user_of
    rest = rest[..., user, np.arange(len(user)), :]
    if residual is not None and residual.any():
        rest += (residual[..., user] * (layout.stream_of > 0))[..., None] * power[..., user, 0, :]
    return power[..., user, layout.stream_of, :], rest


def square_root(covariance: Complex) -> Complex:
    """The Hermitian root, which exists for singular Φ too. A row of CN(0, 1) times it is an e^H."""
    values, vectors = np.linalg.eigh(covariance)
    return (vectors * np.sqrt(np.maximum(values, 0))[..., None, :]) @ vectors.conj().mT


def _batches(total: int, size: int) -> Iterator[int]:
    return (min(size, total - start) for start in range(0, total, size))
