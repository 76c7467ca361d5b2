"""A validated, flat batch of precoding problems: what every method takes."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from gpirs.layout import Groups, Layout

Complex = NDArray[np.complex128]
Real = NDArray[np.float64]


@dataclass(frozen=True)
class Problems:
    """Problems of one layout, y = H x + n, with row k of H the paper's h_k^H.

    channel: (problems, users, antennas)
    error:   covariances (problems, users, antennas, antennas), or variances (problems, users);
             possibly a broadcast view
    noise:   (problems,), σ²/P
    shape:   the caller's batch axes
    """

    layout: Layout
    channel: Complex
    error: Complex | Real
    noise: Real
    shape: tuple[int, ...]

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
        h = np.asarray(channel, np.complex128)
        *batch, users, antennas = h.shape
        if error_cov is None:
            variance = np.asarray(0.0 if error_var is None else error_var, np.float64)
            error = np.broadcast_to(variance, (*batch, users)).reshape(-1, users)
        else:
            each = (users, antennas, antennas)
            error = np.broadcast_to(np.asarray(error_cov, complex), (*batch, *each))
            error = error.reshape(-1, *each)
        noise = np.broadcast_to(10 ** (-np.asarray(snr_db, np.float64) / 10), batch).reshape(-1)
        layout = Layout(antennas, users, groups)
        return cls(layout, h.reshape(-1, users, antennas), error, noise, tuple(batch))

    def __len__(self) -> int:
        return len(self.channel)

    def __getitem__(self, which: slice | NDArray) -> "Problems":
        noise = self.noise[which]
        return Problems(self.layout, self.channel[which], self.error[which], noise, noise.shape)

    def covariance(self) -> Complex:
        """Φ_k in full, (problems, users, antennas, antennas). Call it on a chunk."""
        if self.error.ndim == 4:
            return np.asarray(self.error, np.complex128)
        return self.error[..., None, None] * np.eye(self.layout.antennas, dtype=np.complex128)

    def chunks(self, entries: int = 1 << 18) -> Iterator[tuple[slice, "Problems"]]:
        """Consecutive parts whose covariances hold about `entries` numbers, to keep memory flat."""
        size = max(1, entries // (self.layout.users * self.layout.antennas**2))
        for start in range(0, len(self), size):
            where = slice(start, start + size)
            yield where, self[where]
