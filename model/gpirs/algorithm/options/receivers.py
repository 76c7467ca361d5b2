"""Users with one antenna, or with several. Both kinds answer the same questions.

The rest of the algorithm knows only rows h^H, each with one private stream. A user with several
antennas becomes `rank` such rows w^H H_k, for fixed combiners w, and all first layers come first.

H, errors:  the rows, and their estimation errors
noise(ν):   for each row, from each user's
weight(μ):  likewise; NOTHING for a layer beyond its user's rank
each(x):    any other number of each user, for each of its rows
places:     for each row, its private stream's place among the outgoing ones
send():     the outputs of its own
"""

import math
from collections.abc import Callable

from gpirs.algorithm.norms import boost, root_reciprocal
from gpirs.algorithm.options.uncertainty import Covariances, Variances
from gpirs.arrays.logs import Logs, at_least, first_largest, log_add, maximum
from gpirs.arrays.tracer import Tracer
from gpirs.arrays.values import Sum, Values, add, exp2, log2, log_power, narrow
from gpirs.problem.config import Config
from gpirs.problem.layout import Layout

SQUARINGS = 2  # of H H^H. The result is applied twice, which makes eight power iterations.


class OneAntenna:
    def __init__(self, m: Tracer, layout: Layout, config: Config, rank: Logs | None) -> None:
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
    """The combiners are the strongest eigenvectors of each H_k H_k^H, found for all users at once.

    Each row is scaled up as the input scaling would have scaled it, by taps that are a multiple of
    its combiner. Its noise and its variance grow with the taps' own power, so no SINR changes.
    """

    def __init__(self, m: Tracer, layout: Layout, config: Config, rank: Logs | None) -> None:
        users, own, antennas = layout.channel_shape
        variance, channel = Logs.empty(m, users), Values.empty(m, "channel", users, own, antennas)
        m.input("variance", variance.view)
        m.input("channel", channel.view)
        self.rows = [slice(n * users, (n + 1) * users) for n in range(layout.rank)]
        self.places = [k * layout.rank + n for n in range(layout.rank) for k in range(users)]
        self.combiners = Values.empty(m, "combiner", users, layout.rank, own)
        self.H = Values.empty(m, "channel", layout.layers, antennas)
        self.used, self.growth = Logs.empty(m, layout.layers), Logs.empty(m, layout.layers)

        grams = Values.empty(m, "gram", users, own, own, hermitian=True)
        for k in range(users):
            grams[k] = channel[k] @ channel[k].H
        # What the errors add to a row's power, and what rounding may hide of it.
        rounding = math.log2(2 * own) - m.signals["gram"].fraction
        rest = log_add(variance + math.log2(antennas), rounding)

        left = grams
        for n, rows in enumerate(self.rows):
            self.used[rows] = at_least(rank, n + 1) if rank is not None and n else 0
            w = _strongest(left, self.used[rows])
            power = log_add(log2((w.conj() * narrow("step", _times(grams, w))).sum(1)), rest)
            taps = narrow("tap", w.conj() * root_reciprocal("tap", power, -1 / 8)[:, None])
            self.H[rows] = (taps[:, None] * channel.transposed(0, 2, 1)).sum(-1)
            self.growth[rows] = maximum(log_power(taps, 1), -1)  # taps of zero leave the noise
            self.combiners[:, n] = w.conj() * 1
            left = _without(left, w)  # dropped after the last layer, as nothing reads it
        self.errors = Variances(self.H, self.noise(variance))

    def each(self, x: Logs) -> Logs:
        repeated = Logs.empty(x.m, len(self.places))
        for rows in self.rows:
            repeated[rows] = x
        return repeated

    def noise(self, x: Logs) -> Logs:
        return self.each(x) + self.growth

    def weight(self, x: Logs) -> Logs:
        return self.each(x) + self.used

    def send(self) -> None:
        self.H.m.output("combiners", self.combiners.view)


def _strongest(grams: Values, wanted: Logs) -> Values:
    """For each matrix of a stack, its dominant eigenvector of unit norm; zero unless `wanted`."""
    factor = boost(log2((grams.conj() * grams).sum(2).sum(1)))
    A = _by_rows(grams, lambda i: grams[:, i] * factor[:, None])
    for _ in range(SQUARINGS):
        A = _product(A, A)
    v = exp2("amplitude", first_largest(log2(A.diagonal())))
    for _ in range(2):
        v = narrow("direction", _times(A, v))
        v = narrow("precoder", v * boost(log_power(v, 1))[:, None])
    below = -8 * 2.0 ** -min(v.m.logarithm.fraction, v.m.signals["scale"].fraction)  # 1 is too much
    factor = root_reciprocal("scale", log_power(v, 1), below)
    return narrow("combiner", v * narrow("scale", factor * exp2("amplitude", wanted))[:, None])


def _without(grams: Values, w: Values) -> Values:
    """P A P for the projection P = I − w w^H. Both factors are −P, which is the cheaper."""
    P = _by_rows(grams, lambda i: w[:, i, None] * w.conj(), "step")
    P.diagonal().set(add("step", w * w.conj(), less=Logs.of(w.m, 0)))
    return _product(_product(P, grams), P)


def _times(stack: Values, vectors: Values) -> Sum:
    return (stack * vectors[:, None]).sum(-1)


def _product(a: Values, b: Values) -> Values:
    """a b^H, for two stacks of matrices."""
    return _by_rows(a, lambda i: _times(b.conj(), a[:, i]))


def _by_rows(like: Values, row: Callable[[int], Sum], signal: str = "gram") -> Values:
    """An instruction has three loops, so a stack of matrices is made a row at a time."""
    stack = Values.empty(like.m, signal, *like.shape)
    for i in range(like.shape[1]):
        stack[:, i] = row(i)
    return stack
