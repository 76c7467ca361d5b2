"""A validated, flat batch of precoding problems: what every method takes."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from gpirs.problem import checks
from gpirs.problem.config import Config, checked_config
from gpirs.problem.inputs import INPUTS
from gpirs.problem.layout import Groups, Layout
from gpirs.problem.revisions import LATEST

Complex = NDArray[np.complex128]
Real = NDArray[np.float64]

# How far an entry of Φ may lie from σ² I, over σ²: a few roundings of single precision.
WHITE_TOLERANCE = 1e-6


@dataclass(frozen=True)
class Problems:
    """Problems of one layout, y = H x + n, with row k of H the paper's h_k^H.

    channel:    (problems, users, antennas), or (problems, users, user_antennas, antennas) for
                users with several
    errors:     covariances (rows, users, antennas, antennas), or variances (rows, users)
    noise:      (problems,), σ²/P
    shape:      the caller's batch axes
    error_rows: each problem's row of `errors`, or None if there is one row per problem. No strides
                can describe errors shared by the subcarriers of each drop, once drops and
                subcarriers are one axis, and copies would multiply the memory.
    weights:    (problems, users), the μ_k, or None for all 1
    max_rate:   (problems,), the cap on each stream in bit/s/Hz, with inf for none; or None
    per_user:   the other `INPUTS` that were given, each (problems, users). `asked` has them all.

    The arrays may be views of the caller's: never write to them.
    """

    layout: Layout
    channel: Complex
    errors: NDArray
    noise: Real
    shape: tuple[int, ...]
    error_rows: NDArray[np.intp] | None = None
    weights: Real | None = None
    max_rate: Real | None = None
    per_user: Mapping[str, Real] = field(default_factory=dict)

    @classmethod
    def of(
        cls,
        channel: ArrayLike,
        snr_db: ArrayLike = 20,
        error_cov: ArrayLike | None = None,
        groups: Groups = (),
        error_var: ArrayLike | None = None,
        *,
        max_rate: ArrayLike | None = None,
        **asked: ArrayLike | None,
    ) -> "Problems":
        """Check the arguments of `gpirs.solve` and flatten their batch axes."""
        several = asked.get("rank") is not None
        h = checks.channel(channel, several)
        *batch, users, own, antennas = (h if several else h[..., None, :]).shape
        shape, layout = tuple(batch), Layout(antennas, users, groups, own)
        if own > 1 and error_cov is not None:
            raise ValueError(
                "covariances (error_cov) are not built for users with several antennas; give "
                "variances (error_var)"
            )
        noise = np.full(shape, 10 ** (checks.snr_db(snr_db, shape) / -10)).reshape(-1)
        errors, rows = _flatten(
            checks.error(error_cov, error_var, (*shape, users, antennas)), shape
        )
        given = {
            name: checks.asked(name, value, shape, layout).reshape(-1, users)
            for name, value in asked.items()
            if value is not None or name not in INPUTS
        }
        if several:
            layout = replace(layout, rank=int(given["rank"].max(initial=1)))
        caps = None
        if max_rate is not None:
            caps = np.full(shape, checks.max_rate(max_rate, shape)).reshape(-1)
        flat, mu = h.reshape(-1, *layout.channel_shape), given.pop("weights", None)
        return cls(layout, flat, errors, noise, shape, rows, mu, caps, given)

    def __len__(self) -> int:
        return len(self.channel)

    def __getitem__(self, which: slice | NDArray) -> "Problems":
        channel, noise = self.channel[which], self.noise[which]
        errors = self.errors[which] if self.error_rows is None else self.errors
        optional: tuple[NDArray | None, ...] = self.error_rows, self.weights, self.max_rate
        rows, mu, caps = (None if array is None else array[which] for array in optional)
        others = {name: values[which] for name, values in self.per_user.items()}
        return Problems(self.layout, channel, errors, noise, noise.shape, rows, mu, caps, others)

    @property
    def asked(self) -> dict[str, Real]:
        """The `INPUTS` that were given, each (problems, users). `max_rate` is among the caps."""
        asked = {**({} if self.weights is None else {"weights": self.weights}), **self.per_user}
        if self.max_rate is not None:
            caps = asked.get("user_max_rate", np.full(self.layout.users, np.inf))
            asked["user_max_rate"] = np.minimum(caps, self.max_rate[:, None])
        return asked

    def input(self, name: str) -> Real:
        """One of the `INPUTS`, (problems, users), whether it was given or not."""
        values = self.asked.get(name, np.float64(INPUTS[name].unset))
        return np.broadcast_to(values, (len(self), self.layout.users))

    @property
    def rows(self) -> Complex:
        """(problems, users, entries): each user's whole channel in one row."""
        layout = self.layout
        return self.channel.reshape(len(self), layout.users, layout.user_antennas * layout.antennas)

    @property
    def matrices(self) -> Complex:
        """(problems, users, user_antennas, antennas), also for users with one antenna."""
        return self.channel if self.channel.ndim == 4 else self.channel[:, :, None]

    @property
    def present(self) -> NDArray[np.bool_]:
        """(problems, users): who has a weight above 0, and some channel or error."""
        present = self.matrices[:, :, 0, 0] != 0
        if not present.all():  # the first antenna settles it for most batches
            error = self.errors
            uncertain: Any = error.diagonal(0, 2, 3).any(axis=2) if error.ndim == 4 else error > 0
            present = self.rows.any(axis=2) | self._of_each_problem(uncertain)
        return present if self.weights is None else present & (self.weights > 0)

    @property
    def error(self) -> NDArray:
        """Each problem's covariances or variances. It may be a copy: read it on a chunk."""
        return self._of_each_problem(self.errors)

    def covariance(self) -> Complex:
        """Φ_k in full, (problems, users, antennas, antennas). Call it on a chunk."""
        error = self.error
        if error.ndim == 4:
            return np.asarray(error, np.complex128)
        return error[..., None, None] * np.eye(self.layout.antennas, dtype=np.complex128)

    def variances(self) -> Real:
        """σ_k², (problems, users). Covariances are refused unless they are σ_k² I."""
        if self.errors.ndim == 2:
            return self.error
        variances = np.empty((len(self), self.layout.users))
        for where, part in self.chunks():
            phi = checks.distinct(part.error, 2)
            first = phi[..., :1, :1].real
            excess = abs(phi - first * np.eye(self.layout.antennas)) > WHITE_TOLERANCE * first
            if excess.any():
                problem, user = np.argwhere(excess)[0, :2]
                raise ValueError(
                    'errors = "white" takes one variance for each user, but the error covariance '
                    f"of user {user} in problem {where.start + problem} is not a multiple of the "
                    'identity. Use errors = "full", or give variances (error_var)'
                )
            variances[where] = first[..., 0, 0]
        return variances

    def configured(self, config: Config | None, parts: Any = None) -> Config:
        """The configuration to solve these with. If none is given, the inputs select their options.

        Users with several antennas have variances, so they take the core for white errors.
        """
        chosen: dict[str, Any] = {"errors": "white"} if self.layout.user_antennas > 1 else {}
        if config is None:
            chosen.update(filter(None, (INPUTS[name].option for name in self.asked)))
        config = checked_config(config, parts)
        return replace(config, **chosen) if chosen and config.arithmetic.live else config

    def check_options(self, config: Config) -> None:
        """Refuse an input whose option the configuration lacks."""
        for row in (INPUTS[name] for name in self.asked):
            if row.option and getattr(config, row.option[0]) != row.option[1]:
                key, value = row.option
                newer = f" and revision = {LATEST.number}" * (key in config.arithmetic.lacks)
                raise ValueError(
                    f'{row.name} needs {key} = "{value}", and this configuration has {key} = '
                    f'"{getattr(config, key)}"; set {key} = "{value}"{newer}, or give no {row.name}'
                )

    def for_core(self, config: Config) -> "Problems":
        """These problems as a core of `config` takes them. What it has no place for is refused."""
        self.check_options(config)
        config.check(self.layout)
        for name in self.asked.keys() - config.arithmetic.inputs:
            if INPUTS[name].wanted(self.layout):
                name = name if name in self.per_user else name.removeprefix("user_")
                raise ValueError(
                    f"revision {config.revision} takes no {name}; set revision = {LATEST.number}, "
                    "or give none"
                )
        if config.errors == "white" and self.errors.ndim == 4:
            return replace(self, errors=self.variances(), error_rows=None)
        return self

    def chunks(
        self, entries: int = 1 << 18, *, expanded: bool = True
    ) -> Iterator[tuple[slice, "Problems"]]:
        """Consecutive parts whose largest array holds about `entries` numbers: memory stays flat.

        expanded: whether the caller turns variances into covariances
        """
        users, antennas = self.layout.users * self.layout.user_antennas, self.layout.antennas
        square = expanded or self.errors.ndim == 4
        size = max(1, entries // (users * antennas * (antennas if square else 1)))
        for start in range(0, len(self), size):
            where = slice(start, start + size)
            yield where, self[where]

    def _of_each_problem(self, rows: NDArray) -> NDArray:
        return rows if self.error_rows is None else rows[self.error_rows]


def _flatten(error: NDArray, batch: tuple[int, ...]) -> tuple[NDArray, NDArray[np.intp] | None]:
    """Merge the batch axes of a broadcast view without copying what it repeats."""
    distinct = checks.distinct(error, len(batch))
    own, each = distinct.shape[: len(batch)], error.shape[len(batch) :]
    if math.prod(own) in (1, math.prod(batch)):
        return error.reshape(-1, *each), None
    rows = np.broadcast_to(np.arange(math.prod(own)).reshape(own), batch)
    return distinct.reshape(-1, *each), rows.reshape(-1)
