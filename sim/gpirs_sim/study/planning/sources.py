"""Where a study's problems come from. Problem i depends on the seed and on i, and nothing else."""

import hashlib
import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from enum import IntEnum
from typing import Any, NamedTuple

import numpy as np

from gpirs import channels
from gpirs.files import Pool
from gpirs.files.channels import mean_gain, unit_of
from gpirs.problem.layout import Layout
from gpirs.problem.problems import Complex, Problems, Real

BLOCK = 16  # problems that share a seed; seeding each would take longer than solving it


class Stream(IntEnum):
    """What random numbers are for. No two uses share any."""

    CHANNELS = 0
    PILOT_NOISE = 1
    SCORE = 2


class Scenario(NamedTuple):
    """A `training` of None leaves given channels with the errors that they came with."""

    snr_db: float
    training: float | None


@dataclass(frozen=True)
class Part:
    """Problems `first` to `stop`, small enough to send to a worker.

    given: the problems themselves, at any SNR; without them they are the paper's one-ring draws,
           or Rayleigh draws for users with several antennas
    white: spread the error of each such draw evenly over the antennas
    """

    layout: Layout
    seed: int
    first: int
    stop: int
    angles: tuple[float, ...] | None = None
    given: Problems | None = None
    white: bool = False
    weights: Real | None = None
    max_rate: Real | None = None
    per_user: Mapping[str, Real] = field(default_factory=dict)

    def __len__(self) -> int:
        return self.stop - self.first

    def blocks(self, stream: Stream) -> Iterator[tuple[slice, np.random.Generator]]:
        for start in range(0, len(self), BLOCK):
            sequence = np.random.SeedSequence(self.seed, spawn_key=(stream, self.first + start))
            yield slice(start, min(start + BLOCK, len(self))), np.random.default_rng(sequence)

    def problems(self, scenario: Scenario) -> Problems:
        noise = np.full(len(self), 10 ** (scenario.snr_db / -10))
        if self.given is None and self.layout.user_antennas > 1:
            true = self._gaussians(Stream.CHANNELS)
            channel, errors = self._estimated(true, scenario.training or math.inf)
        elif self.given is None:
            channel, errors = self._one_ring(scenario.training or math.inf)
        elif scenario.training is None:
            channel, errors = self.given.channel, self.given.error
        else:
            channel, errors = self._estimated(self.given.channel, scenario.training)
        asked = self.weights, self.max_rate, self.per_user
        return Problems(self.layout, channel, errors, noise, noise.shape, None, *asked)

    def _gaussians(self, stream: Stream) -> Complex:
        shape = self.layout.channel_shape
        drawn = [
            channels.gaussians(rng, at.stop - at.start, *shape) for at, rng in self.blocks(stream)
        ]
        return np.concatenate(drawn)

    def _one_ring(self, training: float) -> tuple[Complex, np.ndarray]:
        size = self.layout.antennas, self.layout.users
        draws = [
            channels.one_ring(
                at.stop - at.start, *size, training=training, angles=self.angles, seed=rng
            )
            for at, rng in self.blocks(Stream.CHANNELS)
        ]
        errors = [
            cov.diagonal(0, 2, 3).real.mean(axis=2) if self.white else cov for _, cov in draws
        ]
        return np.concatenate([d.channel for d in draws]), np.concatenate(errors)

    def _estimated(self, true: Complex, training: float) -> tuple[Complex, np.ndarray]:
        """LMMSE estimates and their error variances, for a prior of each user's gain times I.

        The pilot noise is the problem's mean gain over `training`, as it is for one-ring draws.
        Users with no channel do not count toward that mean.
        """
        shape, true = true.shape, true.reshape(*true.shape[:2], -1)
        normal = self._gaussians(Stream.PILOT_NOISE).reshape(true.shape)
        gain = mean_gain(true[:, :, None])
        heard = np.mean(gain > 0, axis=1)
        noise = unit_of(mean_gain(true) / unit_of(heard))[:, None] / training
        trust = gain / unit_of(gain + noise)
        pilots = true + np.sqrt(noise)[..., None] * normal
        return (trust[..., None] * pilots).reshape(shape), trust * noise


@dataclass(frozen=True)
class Source:
    """One-ring draws, or the problems of `data` in order, or draws from its pool of users.

    weights, max_rate, per_user: rows that the problems take in turn
    """

    layout: Layout
    seed: int
    description: str
    data: Problems | Pool | None = None
    normalize: bool = False
    angles: tuple[float, ...] | None = None
    white: bool = False
    weights: Real | None = None
    max_rate: Real | None = None
    per_user: Mapping[str, Real] = field(default_factory=dict)

    @property
    def asked(self) -> dict[str, Real]:
        rows = {"weights": self.weights, "max_rate": self.max_rate, **self.per_user}
        return {name: values for name, values in rows.items() if values is not None}

    def parts(self, first: int, stop: int, size: int) -> Iterator[Part]:
        for start in range(first, stop, size):
            part = Part(self.layout, self.seed, start, min(start + size, stop), self.angles)
            turn = np.arange(part.first, part.stop)
            own = {name: rows[turn % len(rows)] for name, rows in self.asked.items()}
            yield replace(part, given=self._given(part), white=self.white, **as_fields(own))

    def digest(self) -> str | None:
        """A hash of the given channels, by which a resumed run knows them again."""
        if self.data is None:
            return None
        digest = hashlib.sha256()
        if isinstance(self.data, Pool):
            digest.update(self.data.channel.tobytes())
        else:
            for _, part in self.data.chunks():
                digest.update(part.channel.tobytes() + part.error.tobytes())
            for name, rows in self.asked.items():
                digest.update(name.encode() + rows.tobytes())
        return digest.hexdigest()

    def _given(self, part: Part) -> Problems | None:
        if isinstance(self.data, Pool):
            drawn = [
                self.data.draw(self.layout.users, at.stop - at.start, rng, self.normalize)
                for at, rng in part.blocks(Stream.CHANNELS)
            ]
            return Problems.of(
                np.concatenate(drawn), rank=1 if self.data.channel.ndim > 2 else None
            )
        if self.data is None:
            return None
        given = self.data[part.first : part.stop]
        return replace(given, errors=given.error, error_rows=None)  # not the whole file's errors


def as_fields(asked: Mapping[str, Real]) -> dict[str, Any]:
    """Inputs by name, as `Problems`, `Part` and `Source` hold them."""
    per_user = dict(asked)
    own = {name: per_user.pop(name, None) for name in ("weights", "max_rate")}
    return own | {"per_user": per_user}
