"""Users with several antennas, at linear MMSE receivers.

A user decodes the common stream with all its antennas, cancels it on all, and then decodes each of
its layers with all other layers as interference, its own included. For a stream that arrives as g,
over noise and interference of covariance R, that gives SINR = g^H R⁻¹ g with the combiner R⁻¹ g.
"""

import numpy as np

from gpirs.base.jit import borrowing, kernel, plain
from gpirs.problem.layout import Layout
from gpirs.problem.problems import Complex, Problems, Real
from gpirs.rates.streams import attempted


def floors(problems: Problems, precoders: Complex) -> Real:
    """The white power at each antenna of each user: (problems, users, 2).

    It is the noise and what the errors let through, before and after cancellation.
    """
    power = (precoders.real**2 + precoders.imag**2).sum(axis=1)
    common, private = power[:, :1], power[:, 1:].sum(axis=1, keepdims=True)
    heard = np.broadcast_arrays(private + common, private + common * problems.input("residual"))
    return problems.noise[:, None, None] + problems.error[..., None] * np.stack(heard, axis=-1)


def sinr(layout: Layout, gains: Complex, floor: Real, residual: Real) -> Real:
    """The SINR of each decoding, (..., decodings).

    gains:    (..., users, user_antennas, streams), channels times precoders
    floor:    (..., users, 2), as `floors` gives it; broadcast
    residual: (..., users), broadcast
    """
    *batch, users, antennas, streams = gains.shape
    flat = plain(gains, np.complex128).reshape(-1, users, antennas, streams)
    floor = plain(np.broadcast_to(floor, (*batch, users, 2)), np.float64).reshape(-1, users, 2)
    residual = plain(np.broadcast_to(residual, (*batch, users)), np.float64).reshape(-1, users)
    out = np.empty((len(flat), users + layout.layers))
    _sinr(flat, floor, residual, out)
    return out.reshape(*batch, out.shape[1])


def combiners(problems: Problems, precoders: Complex) -> Complex:
    """Each layer's linear MMSE combiner as a unit row, (problems, users, rank, user_antennas).

    `combiners @ channel` is what the layers' receivers see. A layer that is not decoded has zeros.
    """
    layout, count = problems.layout, len(problems)
    users, antennas, rank = layout.users, layout.user_antennas, layout.rank
    gains = problems.matrices @ precoders[:, None]
    gains[..., 0] *= np.sqrt(problems.input("residual"))[..., None]
    own = np.einsum("pkmkl->pkml", gains[..., 1:].reshape(count, users, antennas, users, rank))
    # Through the SVD, as R is singular to rounding where the noise is far below the signals.
    left, values, _ = np.linalg.svd(gains, full_matrices=False)
    power = values**2 + floors(problems, precoders)[..., 1:]
    rows = (left @ (left.conj().mT @ own * (power[..., -1:] / power)[..., None])).conj().mT
    norms = np.linalg.norm(rows, axis=-1, keepdims=True)
    decoded = attempted(problems)[:, users:].reshape(count, users, rank, 1)
    return rows / np.where(decoded & (norms > 0), norms, np.inf)


@kernel
def _sinr(gains: Complex, floor: Real, residual: Real, out: Real) -> None:
    """R is held as its Cholesky factor, which takes in one stream at a time.

    So nothing is subtracted, and the noise is never lost beside a strong interferer.
    """
    users, antennas, streams = gains.shape[1:]
    rank = (streams - 1) // users
    others = np.empty((antennas, antennas), np.complex128)
    factor = np.empty_like(others)
    column = np.empty(antennas, np.complex128)
    for p in range(len(gains)):
        for k in range(users):
            g, first = gains[p, k], 1 + k * rank
            others[:] = 0
            for m in range(antennas):
                others[m, m] = np.sqrt(floor[p, k, 1])
            for s in range(1, streams):
                if not first <= s < first + rank:
                    _absorb(others, g, s, 1.0, column)
            for layer in range(-1, rank):  # the common stream first
                for m in range(antennas):
                    for n in range(m + 1):
                        factor[m, n] = others[m, n]
                for own in range(rank):
                    if own != layer:
                        _absorb(factor, g, first + own, 1.0, column)
                if layer >= 0:
                    _absorb(factor, g, 0, np.sqrt(residual[p, k]), column)
                    out[p, users + k * rank + layer] = _whitened(factor, g, first + layer, column)
                    continue
                for m in range(antennas):
                    column[:] = 0
                    column[m] = np.sqrt(max(floor[p, k, 0] - floor[p, k, 1], 0.0))
                    _rotate_in(factor, column)
                out[p, k] = _whitened(factor, g, 0, column)


@borrowing
def _absorb(factor: Complex, gains: Complex, stream: int, scale: float, column: Complex) -> None:
    for m in range(len(column)):
        column[m] = scale * gains[m, stream]
    _rotate_in(factor, column)


@borrowing
def _rotate_in(factor: Complex, column: Complex) -> None:
    """L L^H gains x x^H, by Givens rotations that use x up."""
    for n in range(len(column)):
        pivot, x = factor[n, n].real, column[n]
        length = np.sqrt(pivot**2 + x.real**2 + x.imag**2)
        cosine, sine = pivot / length, x * (1 / length)
        factor[n, n] = length
        for m in range(n + 1, len(column)):
            old = factor[m, n]
            factor[m, n] = cosine * old + sine.conjugate() * column[m]
            column[m] = cosine * column[m] - sine * old


@borrowing
def _whitened(factor: Complex, gains: Complex, stream: int, column: Complex) -> float:
    """‖L⁻¹ g‖²."""
    total = 0.0
    for m in range(len(column)):
        x = gains[m, stream]
        for n in range(m):
            x -= factor[m, n] * column[n]
        column[m] = x * (1 / factor[m, m].real)
        total += column[m].real ** 2 + column[m].imag ** 2
    return total
