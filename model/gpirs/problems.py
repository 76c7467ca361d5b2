"""A validated, flat batch of precoding problems: what every method takes."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from gpirs import checks
from gpirs.layout import Groups, Layout

Complex = NDArray[np.complex128]
Real = NDArray[np.float64]


@dataclass(frozen=True)
class Problems:
    """Problems of one layout, y = H x + n, with row k of H the paper's h_k^H.

    channel:    (problems, users, antennas)
    errors:     covariances (rows, users, antennas, antennas), or variances (rows, users)
    noise:      (problems,), σ²/P
    shape:      the caller's batch axes
    error_rows: each problem's row of `errors`, or None if there is one row per problem. No strides
                can describe errors shared by the subcarriers of each drop, once drops and
                subcarriers are one axis, and copies would multiply the memory.

    The arrays may be views of the caller's: never write to them.
    """

    layout: Layout
    channel: Complex
    errors: NDArray
    noise: Real
    shape: tuple[int, ...]
    error_rows: NDArray[np.intp] | None = None

    @classmethod
    def of(
        cls,
        channel: ArrayLike,
        snr_db: ArrayLike = 20,
        error_cov: ArrayLike | None = None,
        groups: Groups = (),
        error_var: ArrayLike | None = None,
    ) -> "Problems":
        """Check the arguments of `gpirs.solve` and flatten their batch axes."""
        h = checks.channel(channel)
        *batch, users, antennas = h.shape
        shape = tuple(batch)
        layout = Layout(antennas, users, groups)
        noise = np.full(shape, 10 ** (checks.snr_db(snr_db, shape) / -10)).reshape(-1)
        errors, rows = _flatten(checks.error(error_cov, error_var, h.shape), shape)
        return cls(layout, h.reshape(-1, users, antennas), errors, noise, shape, rows)

    def __len__(self) -> int:
        return len(self.channel)

    def __getitem__(self, which: slice | NDArray) -> "Problems":
        channel, noise = self.channel[which], self.noise[which]
        if self.error_rows is None:
            return Problems(self.layout, channel, self.errors[which], noise, noise.shape)
        rows = self.error_rows[which]
        return Problems(self.layout, channel, self.errors, noise, noise.shape, rows)

    @property
    def error(self) -> NDArray:
        """Each problem's covariances or variances. It may be a copy: read it on a chunk."""
        return self.errors if self.error_rows is None else self.errors[self.error_rows]

    def covariance(self) -> Complex:
        """Φ_k in full, (problems, users, antennas, antennas). Call it on a chunk."""
        error = self.error
        if error.ndim == 4:
            return np.asarray(error, np.complex128)
        return error[..., None, None] * np.eye(self.layout.antennas, dtype=np.complex128)

    def chunks(self, entries: int = 1 << 18) -> Iterator[tuple[slice, "Problems"]]:
        """Consecutive parts whose covariances hold about `entries` numbers, to keep memory flat."""
        size = max(1, entries // (self.layout.users * self.layout.antennas**2))
        for start in range(0, len(self), size):
            where = slice(start, start + size)
            yield where, self[where]


def _flatten(error: NDArray, batch: tuple[int, ...]) -> tuple[NDArray, NDArray[np.intp] | None]:
    """Merge the batch axes of a broadcast view without copying what it repeats."""
    distinct = checks.distinct(error, len(batch))
    own, each = distinct.shape[: len(batch)], error.shape[len(batch) :]
    if math.prod(own) in (1, math.prod(batch)):
        return error.reshape(-1, *each), None
    rows = np.broadcast_to(np.arange(math.prod(own)).reshape(own), batch)
    return distinct.reshape(-1, *each), rows.reshape(-1)
