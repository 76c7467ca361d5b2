"""Who is served in each sub-band, and by which precoders: the core's answer, and pairing's."""

import warnings
from collections.abc import Callable
from typing import NamedTuple, Protocol, TypeVar

import numpy as np

import gpirs
from cell.blocks import Flags
from gpirs.base.errors import GpirsWarning
from gpirs.channels import Prediction
from gpirs.problem.config import Common
from gpirs.problem.problems import Complex, Real


class Scheduler(Protocol):
    def cancels(self, users: int) -> Flags:
        """Which phones decode the common stream."""

    def precode(self, known: Prediction, snr_db: float, weights: Real, caps: Real) -> Complex:
        """Precoders (drops, sub-bands, antennas, streams), for weights and caps (drops, 1, users).

        The streams are the common one, and then a layer for each antenna of each user.
        """


class Core(NamedTuple):
    """Every user goes to the bit-accurate model. With "some", every second phone cancels.

    margin_db: how much weaker the core is told that each channel is. It maximises Shannon's rate,
               which is too hopeful of weak streams; with a margin it serves fewer of them.
    """

    common: Common
    margin_db: float = 0.0

    def cancels(self, users: int) -> Flags:
        return np.resize([self.common != "none", self.common == "all"], users)

    def precode(self, known: Prediction, snr_db: float, weights: Real, caps: Real) -> Complex:
        *batch, users, rank, antennas = known.channel.shape
        channel = known.channel * 10 ** (-self.margin_db / 20)
        with warnings.catch_warnings():  # a prediction that knows little is rightly weak
            warnings.filterwarnings("ignore", ".* outside the working range", GpirsWarning)
            answer = gpirs.fixed_point(
                channel if rank > 1 else channel[..., 0, :],
                snr_db,
                config=gpirs.Config(errors="white", common=self.common),
                error_var=known.error_var,
                weights=weights,
                user_max_rate=caps,
                rank=rank if rank > 1 else None,
                residual=~self.cancels(users) if self.common == "some" else None,
            ).outputs
        return answer.values("precoders").reshape(*batch, antennas, -1)


class Pairing(NamedTuple):
    """Take layers in order of priority, skip those too like one already taken, then RZF.

    A user's layers are its channel's eigenmodes. A layer's priority is its user's weight times the
    rate that it would have alone, with its share of the power. All that are taken get equal power.

    correlation: the most |cos| between two layers
    layers:      the most in a sub-band
    loading:     RZF's regularisation, over the MMSE one: the noise and the errors of those taken
    """

    correlation: float
    layers: int
    loading: float

    def cancels(self, users: int) -> Flags:
        return np.zeros(users, np.bool_)

    def precode(self, known: Prediction, snr_db: float, weights: Real, caps: Real) -> Complex:
        *batch, _, rank, antennas = known.channel.shape
        modes, noise = known.channel, 10 ** (-snr_db / 10)
        if rank > 1:
            modes = np.linalg.eigh(modes @ modes.conj().mT).eigenvectors.conj().mT @ modes
        rows = modes.reshape(*batch, -1, antennas)
        error, weights, caps = (np.repeat(x, rank, -1) for x in (known.error_var, weights, caps))
        gram = rows @ rows.conj().mT
        power = np.einsum("...kk->...k", gram).real
        alone = np.minimum(np.log2(1 + power / (self.layers * (noise + error))), caps)
        alike = abs(gram) ** 2 > self.correlation**2 * power[..., None] * power[..., None, :]
        taken = self._take(weights * alone, alike)

        count = taken.sum(axis=-1, keepdims=True)
        loading = self.loading * np.sum(taken * (noise + error), axis=-1)[..., None, None]
        gram = gram * (taken[..., None] & taken[..., None, :])
        inverse = np.linalg.inv(gram + loading * np.eye(gram.shape[-1]))
        beams = inverse @ (rows * taken[..., None])  # each is a precoder's conjugate
        beams /= np.sqrt(count * np.vecdot(beams, beams).real + ~taken)[..., None]
        return np.insert(beams.conj().mT, 0, 0, axis=-1)

    def _take(self, priority: Real, alike: Flags) -> Flags:
        taken, free = np.zeros(priority.shape, np.bool_), np.ones(priority.shape, np.bool_)
        for _ in range(self.layers):
            best = np.argmax(np.where(free, priority, -1), axis=-1, keepdims=True)
            taken |= free & (best == np.arange(priority.shape[-1]))
            free &= ~taken & ~np.take_along_axis(alike, best[..., None], axis=-2)[..., 0, :]
        return taken


Tuned = TypeVar("Tuned", Core, Pairing)


def tuned_core(score: Callable[[Scheduler], float]) -> Core:
    return _climb(score, Core("none", 3.0), margin_db=[0.0, 3.0, 6.0, 9.0, 12.0, 15.0])


def tuned_pairing(score: Callable[[Scheduler], float], most_layers: int) -> Pairing:
    counts = [count for count in (1, 2, 3, 4, 6, 8, 10, 12, 16, 24, 32, 48) if count < most_layers]
    return _climb(
        score,
        Pairing(0.5, min(most_layers, 8), 0.25),
        layers=[*counts, most_layers],
        correlation=[0.1, 0.15, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.85, 1.0],
        loading=[4.0**exponent for exponent in range(-5, 4)],
    )


def _climb(score: Callable[[Scheduler], float], best: Tuned, **grid: list) -> Tuned:
    """Go a setting at a time to where no neighbour on the grid is better."""
    scores, before = {best: score(best)}, None
    while best != before:
        before = best
        for name, values in grid.items():
            for step in 1, -1:
                while 0 <= (place := values.index(getattr(best, name)) + step) < len(values):
                    other = best._replace(**{name: values[place]})
                    if other not in scores:
                        scores[other] = score(other)
                    if scores[other] <= scores[best]:
                        break
                    best = other
    return best
