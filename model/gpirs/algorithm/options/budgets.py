"""The limit on the power: over all antennas, or on each. All kinds answer the same questions.

loading(n):          the noise's part of a block, n I or n diag(λ)
norms(u, plain):     what each direction spends, given its plain norm
spend(u, q, norms):  the power against which the noise counts, for precoders u_j · 2**(q_j/2)
crest(u):            for each direction alone, its share of the limit over its power
finish(f, block):    the precoders to send, given the last block of the private streams
fill(f):             the share of the limit that the precoders f take
"""

import math
from typing import TYPE_CHECKING

from gpirs.arrays.logs import Logs, largest, log_add, log_sum, maximum, minimum
from gpirs.arrays.tracer import Tracer
from gpirs.arrays.values import Values, exp2, log2, log_power, narrow
from gpirs.arrays.views import Kind

if TYPE_CHECKING:
    from gpirs.algorithm.inverse.nulling import Nulling

LEAST_PRICE = -6  # log2 λ_n; an antenna that stays cool would drive it to log 0
MOST_HEAT = 2  # log2; an antenna counts as at most so many times too hot, or too cool
OVERSTEP = 1.3  # makes up for the part of a levelling step that is taken out again
AUDIBLE_STEP = 3.5  # log2 of the plain step that pays, over N times the users' mean noise


class Total:
    def loading(self, noise: Logs) -> Logs:
        return noise

    def norms(self, u: Values, plain: Logs) -> Logs:
        return plain

    def spend(self, u: Values, q: Logs, norms: Logs) -> Logs:
        return log_sum(q + norms)

    def crest(self, u: Values) -> Logs | float:
        return 0

    def finish(self, f: Values, block: "Nulling") -> Values:
        return f

    def fill(self, f: Values) -> Logs:
        return log_power(f)


class Levelled(Total):
    """For a short loop: solve for the total power, and only then bring the antennas level."""

    def __init__(self, m: Tracer, antennas: int, rounds: int) -> None:
        self.antennas, self.rounds = _log_count(m, antennas), rounds

    def finish(self, f: Values, block: "Nulling") -> Values:
        """Each round scales every antenna to the mean power, and takes out what users would hear.

        A last step is a plain one, as far as it stays under the noise: all the way at a low SNR.
        """
        m, heat = f.m, log_power(f, 1)
        mean = (log_sum(heat) - self.antennas).copy()
        terms = Values.empty(m, "scale", len(heat), 3)  # 1.3 √(mean / heat), 1.3 and 1
        terms[:, 1], terms[:, 2] = Logs.of(m, math.log2(OVERSTEP)), Logs.of(m, 0)
        taken, left = (Values(m, m.constant(Kind.VALUE, x)) for x in ([-1, 1, 0], [1, -1, 1]))
        most = log_add(minimum(block.mean_noise() + self.antennas + AUDIBLE_STEP, 0), 0)
        for _ in range(self.rounds):
            terms[:, 0] = (minimum(mean - heat, MOST_HEAT) >> 1) + math.log2(OVERSTEP)
            share, kept = (narrow("scale", terms @ signs) for signs in (taken, left))
            f = block.quietly_less(f, share, kept)
            heat = log_power(f, 1)
        factors = minimum((largest(heat) - heat) >> 1, most) - most
        return narrow("best", f * exp2("amplitude", factors)[:, None])

    def fill(self, f: Values) -> Logs:
        return largest(log_power(f, 1)) + self.antennas


class PerAntenna:
    """Each antenna's power has a price λ_n, with mean 1, that rises while it is too hot."""

    def __init__(self, m: Tracer, antennas: int) -> None:
        self.price = Logs.empty(m, antennas)
        self.price.set(0)
        self.antennas = _log_count(m, antennas)

    def loading(self, noise: Logs) -> Logs:
        return self.price + noise

    def norms(self, u: Values, plain: Logs) -> Logs:
        relative = self.price - largest(self.price)
        weighted = narrow("precoder", u * exp2("amplitude", relative >> 1)[:, None])
        return maximum(log_power(weighted, 0) + largest(self.price), plain + LEAST_PRICE)

    def spend(self, u: Values, q: Logs, norms: Logs) -> Logs:
        """That of the hottest antenna, N times. The prices move halfway to where all are as hot."""
        unit = log_sum(q)
        heat = log_power(narrow("best", u * exp2("amplitude", (q - unit) >> 1)), 1)
        excess = heat - (log_sum(heat) - self.antennas)
        moved = self.price + (maximum(minimum(excess, MOST_HEAT), -MOST_HEAT) >> 1)
        self.price.set(maximum(moved - (log_sum(moved) - self.antennas), LEAST_PRICE))
        return maximum(largest(heat) + self.antennas + unit, log_sum(q + norms) - 1)

    def crest(self, u: Values) -> Logs | float:
        return maximum(largest(log2(u.conj() * u).T) + self.antennas - log_power(u, 0), 0)

    def finish(self, f: Values, block: "Nulling") -> Values:
        return f

    def fill(self, f: Values) -> Logs:
        return largest(log_power(f, 1)) + self.antennas


def _log_count(m: Tracer, antennas: int) -> float:
    """Rounded up, so that the limit holds."""
    step = 2.0**-m.logarithm.fraction
    return math.ceil(math.log2(antennas) / step) * step
