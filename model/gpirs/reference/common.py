"""What the reference methods share: absent users, units, the start and the power limits."""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from gpirs.problem.layout import Layout
from gpirs.problem.problems import Complex, Problems, Real
from gpirs.rates.streams import attempted

Solution = tuple[Complex, NDArray[np.int64]]
"""Precoders (problems, antennas, streams) and iterations (problems,)."""
Iterates = Iterator[tuple[NDArray[np.intp], Complex]]
"""The start, then each iteration: the indices of the problems still running, their precoders."""

# Noise further below the strongest path than this (130 dB) vanishes from float64 sums, and leaves
# the matrices to be inverted singular.
NOISE_FLOOR = 1e-13


def in_chunks(method: Callable[[Problems], Solution], problems: Problems) -> Solution:
    """Apply `method` to one part of the batch after another, so that memory stays flat.

    It never meets an absent user: it gets the smaller problem of those who are present.
    """
    layout = problems.layout
    precoders = np.zeros((len(problems), layout.antennas, layout.streams), np.complex128)
    iterations = np.zeros(len(problems), np.int64)
    for where, part in problems.chunks():
        for which, present in _by_attendance(part):
            smaller, streams = _without_absent(part[which], present)
            rows = where.start + which
            found, iterations[rows] = method(smaller)
            precoders[rows[:, None], :, streams] = found.mT
    return precoders, iterations


def _by_attendance(problems: Problems) -> Iterator[tuple[NDArray[np.intp], NDArray[np.bool_]]]:
    """For each set of present users that is not empty: the problems that have it, and the set."""
    present = problems.present
    for users in present[:1] if present.all() else np.unique(present, axis=0):
        if users.any():
            yield np.flatnonzero((present == users).all(axis=1)), users


def _without_absent(problems: Problems, present: NDArray[np.bool_]) -> tuple[Problems, list[int]]:
    """The problems of the present users alone, and which of the streams remain."""
    layout, renumbered = problems.layout, np.cumsum(present) - 1
    audiences = [[renumbered[k] for k in users if present[k]] for users in layout.audiences]
    groups = filter(None, audiences[1 : layout.shared])
    smaller = replace(
        problems,
        layout=replace(layout, users=int(present.sum()), groups=tuple(map(tuple, groups))),
        per_user={name: x.compress(present, axis=1) for name, x in problems.per_user.items()},
        channel=problems.channel.compress(present, axis=1),
        errors=problems.error.compress(present, axis=1),
        error_rows=None,
        weights=None if problems.weights is None else problems.weights.compress(present, axis=1),
    )
    return smaller, [stream for stream, users in enumerate(audiences) if users]


def in_span(method: Callable[[Problems], Solution], problems: Problems) -> Solution:
    """Apply `method` within the span of the channel's rows, if the errors are white.

    Power sent outside it then only harms, so the best precoders under a total limit lie in it.
    """
    layout = problems.layout
    rows = problems.channel.reshape(len(problems), -1, layout.antennas)
    if problems.errors.ndim == 4 or rows.shape[1] >= layout.antennas:
        return method(problems)
    basis, factor = np.linalg.qr(rows.conj().mT)
    smaller = replace(layout, antennas=rows.shape[1])
    channel = factor.conj().mT.reshape(*problems.channel.shape[:-1], -1)
    found, iterations = method(replace(problems, layout=smaller, channel=channel))
    return basis @ found, iterations


def by_layer(problems: Problems) -> Problems:
    """Users with several antennas, as one user for each layer: its `strongest_modes`."""
    layout = problems.layout
    weights = np.repeat(problems.input("weights"), layout.rank, axis=1)
    others = (each for each in problems.per_user.items() if each[0] != "rank")
    return replace(
        problems,
        layout=Layout(layout.antennas, layout.layers),
        per_user={name: np.repeat(x, layout.rank, axis=1) for name, x in others},
        channel=strongest_modes(problems),
        errors=np.repeat(problems.error, layout.rank, axis=1),
        error_rows=None,
        weights=weights * attempted(problems)[:, -layout.layers :],
    )


def strongest_modes(problems: Problems) -> Complex:
    """(problems, layers, antennas): each channel as its first left singular vectors hear it."""
    layout = problems.layout
    if layout.user_antennas == 1:
        return problems.channel
    _, values, right = np.linalg.svd(problems.channel, full_matrices=False)
    modes = np.pad(values[..., None] * right, [(0, 0), (0, 0), (0, layout.rank), (0, 0)])
    return modes[:, :, : layout.rank].reshape(len(problems), layout.layers, layout.antennas)


def last(iterates: Iterates) -> Solution:
    """Where each problem ended, and after how many iterations."""
    precoders = next(iterates)[1].copy()
    iterations = np.zeros(len(precoders), np.int64)
    for running, latest in iterates:
        precoders[running] = latest
        iterations[running] += 1
    return precoders, iterations


def rescaled(problems: Problems) -> Problems:
    """The same problems, each in units that make its largest gain, error or noise 1.

    Its largest weight is 1 too.
    """
    error, weights = problems.error, problems.weights
    largest_error = antenna_variances(problems).max(axis=(1, 2))
    unit = np.maximum(
        np.abs(problems.rows).max(axis=(1, 2)),
        np.sqrt(np.maximum(largest_error, problems.noise)),
    )
    per_error = unit.reshape(-1, *[1] * (error.ndim - 1))
    return replace(
        problems,
        channel=problems.channel / unit.reshape(-1, *[1] * (problems.channel.ndim - 1)),
        errors=error / per_error / per_error,
        error_rows=None,
        noise=np.maximum(problems.noise / unit / unit, NOISE_FLOOR),
        weights=None if weights is None else weights / weights.max(axis=1, keepdims=True),
    )


def antenna_variances(problems: Problems) -> Real:
    """The diagonals of the Φ_k: (problems, users, antennas), or (problems, users, 1) if white."""
    error = problems.error
    return np.abs(error.diagonal(0, 2, 3)) if error.ndim == 4 else error[..., None]


def unit_power(precoders: Complex) -> Complex:
    """Scale each problem's precoders to total power 1. Zeros stay zeros."""
    norm = np.linalg.norm(precoders, axis=(1, 2), keepdims=True)
    return precoders * (1 / np.where(norm > 0, norm, 1))


def unit_columns(columns: Complex) -> Complex:
    """Zeros stay zeros."""
    norms = np.linalg.norm(columns, axis=-2, keepdims=True)
    return columns / np.where(norms > 0, norms, 1)


def to_hottest_antenna(precoders: Complex) -> Complex:
    """Scale each problem's precoders until the antenna with the most power has 1/N."""
    hottest = np.linalg.norm(precoders, axis=2, keepdims=True).max(axis=1, keepdims=True)
    return precoders / np.where(hottest > 0, hottest * np.sqrt(precoders.shape[1]), 1)


def matched(problems: Problems) -> Complex:
    """The MRT start: each stream points along the sum of the channels of those who decode it."""
    layout = problems.layout
    listens = np.eye(layout.users)[layout.user_of].T @ (
        attempted(problems)[..., None] * layout.decodes
    )
    return unit_power(problems.channel.conj().mT @ listens)


def regularised_inverse(channel: Complex, loading: Real) -> Complex:
    """(H^H H + loading · I)⁻¹ H^H through the SVD, as accurate for any shape and rank of H."""
    left, values, right = np.linalg.svd(channel, full_matrices=False)
    inverse = values / (values**2 + loading[:, None])
    return (right.conj().mT * inverse[:, None]) @ left.conj().mT


def private_only(layout: Layout, private: Complex) -> Complex:
    """Unit-power precoders with these (problems, antennas, users) and no shared streams."""
    return unit_power(np.pad(private, [(0, 0), (0, 0), (layout.shared, 0)]))
