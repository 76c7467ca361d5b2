"""Users with one antenna, or with several. Both kinds answer the same questions.

The rest of the algorithm knows only rows h^H, each with one private stream. A user with several
antennas becomes `rank` such rows w^H H_k, for fixed combiners w, and all first layers come first.

H, errors:  the rows, and their estimation errors
growth:     by how much each row's power was scaled up
noise(ν):   for each row, from each user's
weight(μ):  likewise; NOTHING for a layer beyond its user's rank
each(x):    any other number of each user, for each of its rows
places:     for each row, its private stream's place among the outgoing ones
send():     the outputs of its own
"""

import math
from typing import NamedTuple

from gpirs.algorithm.inverse import eigenvectors, neumann
from gpirs.algorithm.inverse.blocks import Multiple
from gpirs.algorithm.inverse.chebyshev import Factors
from gpirs.algorithm.inverse.nulling import Nulling
from gpirs.algorithm.norms import root_reciprocal, unit
from gpirs.algorithm.options.spaces import AntennaSpace
from gpirs.algorithm.options.uncertainty import Covariances, Variances
from gpirs.arrays.logs import FAINTEST, Logs, at_least, log_add, maximum
from gpirs.arrays.tracer import Tracer
from gpirs.arrays.values import Values, add, exp2, log2, log_power, narrow
from gpirs.problem.config import Config
from gpirs.problem.layout import Layout

REFIT_SERIES = 5  # factors; the refit needs only rough nulls


class OneAntenna:
    refitted, growth = False, 0

    def __init__(
        self, m: Tracer, layout: Layout, config: Config, requests: Logs, rank: Logs | None
    ) -> None:
        self.H = Values.empty(m, "channel", layout.users, layout.antennas)
        white = config.errors == "white"
        self.errors = Variances(self.H) if white else Covariances(self.H, layout, config)
        self.places = list(range(layout.users))

    def each(self, x: Logs) -> Logs:
        return x

    noise = weight = each

    def send(self) -> None:
        pass


class SeveralAntennas:
    """The combiners start as the strongest eigenvectors of each H_k H_k^H.

    A user with antennas to spare does better to listen where the others are not: so its combiners
    are refitted once, to what it would receive of RZF precoders for those first rows.
    """

    def __init__(
        self, m: Tracer, layout: Layout, config: Config, requests: Logs, rank: Logs | None
    ) -> None:
        users, own, antennas = layout.channel_shape
        self.variance = Logs.empty(m, users)
        self.channel = Values.empty(m, "channel", users, own, antennas)
        m.input("variance", self.variance.view)
        m.input("channel", self.channel.view)
        self.layers = [slice(n * users, (n + 1) * users) for n in range(layout.rank)]
        self.places = [k * layout.rank + n for n in range(layout.rank) for k in range(users)]
        self.used = self.each(at_least(requests[:, 1], FAINTEST))
        for n, rows in enumerate(self.layers):
            if rank is not None and n:
                self.used[rows] = self.used[rows] + at_least(rank, n + 1)

        self.grams = Values.empty(m, "gram", users, own, own, hermitian=True)
        for k in range(users):
            self.grams[k] = self.channel[k] @ self.channel[k].H
        w = eigenvectors.strongest(self.grams, layout.rank)
        self.refitted = layout.rank < own and users > 1
        if self.refitted:
            w = self._refit(w, log_add(requests[:, 0], self.variance))

        self.combiners = Values.empty(m, "unit", users, layout.rank, own)
        for n, rows in enumerate(self.layers):
            self.combiners[:, n] = w[n].conj() * exp2("amplitude", self.used[rows])[:, None]
        self.H, self.growth = self._rows(w)
        self.errors = Variances(self.H, self.noise(self.variance))

    def each(self, x: Logs) -> Logs:
        repeated = Logs.empty(x.m, len(self.places))
        for rows in self.layers:
            repeated[rows] = x
        return repeated

    def noise(self, x: Logs) -> Logs:
        return self.each(x) + self.growth

    def weight(self, x: Logs) -> Logs:
        return self.each(x) + self.used

    def send(self) -> None:
        self.H.m.output("combiners", self.combiners.view)

    def _rows(self, combiners: list[Values]) -> tuple[Values, Logs]:
        """The rows w^H H_k, each scaled up as the input scaling would have, and by how much."""
        m, (_, own, antennas) = self.channel.m, self.channel.shape
        H, growth = (
            Values.empty(m, "channel", len(self.places), antennas),
            Logs.empty(m, len(self.places)),
        )
        hidden = math.log2(2 * own) - m.signals["gram"].fraction  # of a row's power, by rounding
        rest = log_add(self.variance + math.log2(antennas), hidden)
        for w, rows in zip(combiners, self.layers, strict=True):
            gain = log2((w.conj() * narrow("step", eigenvectors.times(self.grams, w))).sum(1))
            factor = root_reciprocal("tap", log_add(gain, rest) - self.used[rows], -1 / 8)
            taps = narrow("tap", w.conj() * factor[:, None])
            H[rows] = (taps[:, None] * self.channel.transposed(0, 2, 1)).sum(-1)
            growth[rows] = maximum(log_power(taps, 1), -1)  # taps of zero leave the noise as it is
        return H, growth

    def _refit(self, combiners: list[Values], noise: Logs) -> list[Values]:
        """w ← H_k f, and as far again: a power iteration on what the other rows leave free."""
        H, growth = self._rows(combiners)
        delta = self.used - (self.each(noise) + growth) - math.log2(len(self.places))
        f = Values.empty(H.m, "direction", *H.T.shape)
        rough = _Rough(AntennaSpace(H), neumann.series(REFIT_SERIES))
        Nulling(rough, Multiple(Logs.of(H.m, 0)), delta).each_alone(f)
        refitted = []
        for w, rows in zip(combiners, self.layers, strict=True):
            v = unit(narrow("direction", eigenvectors.times(self.channel, f.T[rows])))
            further = narrow("direction", add("direction", v * 0.5, less=w * 0.25))
            refitted.append(unit(further))
        return refitted


class _Rough(NamedTuple):
    """The setting of the refit's inverse."""

    space: AntennaSpace
    series: Factors

    def invert(self, block: Values) -> tuple[Values, Logs]:
        return neumann.invert(self.series, block)
