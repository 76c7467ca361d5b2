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
class _Shared:
    """`entries[rows]`, not yet copied: errors that repeat along some of the batch axes only.

    No strides can describe covariances shared by the subcarriers of each drop, once drops and
    subcarriers are one axis.
    """

    entries: NDArray
    rows: NDArray[np.intp]

    def __getitem__(self, which: slice | NDArray) -> "_Shared":
        return _Shared(self.entries, self.rows[which])


class _ErrorField:
    """A dataclass field without a default that takes an array or `_Shared`, and gives an array."""

    def __set__(self, problems: "Problems", value: NDArray | _Shared) -> None:
        vars(problems)["error"] = value

    def __get__(self, problems: "Problems | None", _owner: type) -> NDArray:
        if problems is None:
            raise AttributeError("error")
        value = vars(problems)["error"]
        return value.entries[value.rows] if isinstance(value, _Shared) else value


@dataclass(frozen=True)
class Problems:
    """Problems of one layout, y = H x + n, with row k of H the paper's h_k^H.

    channel: (problems, users, antennas)
    error:   covariances (problems, users, antennas, antennas), or variances (problems, users);
             possibly a broadcast view, or gathered on each use: read it on a chunk
    noise:   (problems,), σ²/P
    shape:   the caller's batch axes
    """

    layout: Layout
    channel: Complex
    error: _ErrorField = _ErrorField()
    noise: Real  # type: ignore[misc]
    shape: tuple[int, ...]  # type: ignore[misc]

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
        noise = np.broadcast_to(10 ** (-checks.snr_db(snr_db, shape) / 10), shape).reshape(-1)
        error = _flatten(checks.error(error_cov, error_var, h.shape), shape)
        return cls(layout, h.reshape(-1, users, antennas), error, noise, shape)

    def __len__(self) -> int:
        return len(self.channel)

    def __getitem__(self, which: slice | NDArray) -> "Problems":
        noise = self.noise[which]
        error = vars(self)["error"][which]
        return Problems(self.layout, self.channel[which], error, noise, noise.shape)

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


def _flatten(error: NDArray, batch: tuple[int, ...]) -> NDArray | _Shared:
    """Merge the batch axes of a broadcast view without copying what it repeats."""
    distinct = checks.distinct(error, len(batch))
    own, each = distinct.shape[: len(batch)], error.shape[len(batch) :]
    if math.prod(own) in (1, math.prod(batch)):
        return error.reshape(-1, *each)
    rows = np.broadcast_to(np.arange(math.prod(own)).reshape(own), batch)
    return _Shared(distinct.reshape(-1, *each), rows.reshape(-1))
