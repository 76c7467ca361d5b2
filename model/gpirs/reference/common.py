"""What the reference methods share: units, the start and the power constraint."""

from collections.abc import Callable, Iterator

import numpy as np
from numpy.typing import NDArray

from gpirs.layout import Layout
from gpirs.problems import Complex, Problems

Solution = tuple[Complex, NDArray[np.int64]]
"""Precoders (problems, antennas, streams) and iterations (problems,)."""
Iterates = Iterator[tuple[NDArray[np.intp], Complex]]
"""The start, then each iteration: the indices of the problems still running, their precoders."""

# Noise further below the strongest path than this (130 dB) vanishes from float64 sums, and leaves
# the matrices to be inverted singular.
NOISE_FLOOR = 1e-13


def in_chunks(method: Callable[[Problems], Solution], problems: Problems) -> Solution:
    """Apply `method` to one part of the batch after another, so that memory stays flat."""
    layout = problems.layout
    precoders = np.empty((len(problems), layout.antennas, layout.streams), np.complex128)
    iterations = np.empty(len(problems), np.int64)
    for where, part in problems.chunks():
        precoders[where], iterations[where] = method(part)
    return precoders, iterations


def last(iterates: Iterates) -> Solution:
    """Where each problem ended, and after how many iterations."""
    precoders = next(iterates)[1].copy()
    iterations = np.zeros(len(precoders), np.int64)
    for running, latest in iterates:
        precoders[running] = latest
        iterations[running] += 1
    return precoders, iterations


def rescaled(problems: Problems) -> Problems:
    """The same problems, each in units that make its largest gain, error or noise 1."""
    error = problems.covariance()
    largest_error = np.abs(np.diagonal(error, axis1=2, axis2=3)).max(axis=(1, 2))
    unit = np.maximum(
        np.abs(problems.channel).max(axis=(1, 2)),
        np.sqrt(np.maximum(largest_error, problems.noise)),
    )
    per_matrix = unit[:, None, None, None]
    channel = problems.channel / unit[:, None, None]
    noise = np.maximum(problems.noise / unit / unit, NOISE_FLOOR)
    return Problems(problems.layout, channel, error / per_matrix / per_matrix, noise, noise.shape)


def unit_power(precoders: Complex) -> Complex:
    """Scale each problem's precoders to total power 1. Zeros stay zeros."""
    norm = np.linalg.norm(precoders, axis=(1, 2), keepdims=True)
    return precoders * (1 / np.where(norm > 0, norm, 1))


def matched(problems: Problems) -> Complex:
    """The MRT start: each stream points along the sum of the channels of those who decode it."""
    layout = problems.layout
    listens = np.eye(layout.users)[layout.user_of].T @ layout.decodes
    return unit_power(problems.channel.conj().mT @ listens)


def private_only(layout: Layout, private: Complex) -> Complex:
    """Unit-power precoders with these (problems, antennas, users) and no shared streams."""
    return unit_power(np.pad(private, [(0, 0), (0, 0), (layout.shared, 0)]))
