"""The limit on the power: over all antennas, or on each. Both kinds answer the same questions.

loading(n):          the noise's part of a block, n I or n diag(λ)
norms(u, plain):     what each direction spends, given its plain norm
spend(u, q, norms):  the power against which the noise counts, for precoders u_j · 2**(q_j/2)
fill(f):             the share of the limit that the precoders f take
crest(u):            for each direction alone, its share of the limit over its power
"""

import math
from typing import TYPE_CHECKING

from gpirs.arrays.logs import Logs, largest, log_sum, maximum, minimum
from gpirs.arrays.tracer import Tracer
from gpirs.arrays.values import Values, add, exp2, lifted, log2, log_power, narrow

if TYPE_CHECKING:
    from gpirs.algorithm.cell import Cell
from gpirs.algorithm.options.utilities import K

LEAST_PRICE = -6  # log2 λ_n; an antenna that stays cool would drive it to log 0
MOST_HEAT = 2  # log2; an antenna counts as at most so many times too hot, or too cool


class Total:
    def loading(self, noise: Logs) -> Logs:
        return noise

    def norms(self, u: Values, plain: Logs) -> Logs:
        return plain

    def spend(self, u: Values, q: Logs, norms: Logs) -> Logs:
        return log_sum(q + norms)

    def fill(self, f: Values) -> Logs:
        return log_power(f)

    def crest(self, u: Values) -> Logs | float:
        return 0

    def finish(self, cell: "Cell", f: Values) -> Values:
        return f


class PerAntenna:
    """Each antenna's power has a price λ_n, with mean 1, that rises while it is too hot."""

    def __init__(self, m: Tracer, antennas: int) -> None:
        self.price = Logs.empty(m, antennas)
        self.price.set(0)
        step = 2.0**-m.logarithm.fraction
        self.antennas = math.ceil(math.log2(antennas) / step) * step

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

    def fill(self, f: Values) -> Logs:
        return largest(log_power(f, 1)) + self.antennas

    def crest(self, u: Values) -> Logs | float:
        return maximum(largest(log2(u.conj() * u).T) + self.antennas - log_power(u, 0), 0)

    def finish(self, cell: "Cell", f: Values) -> Values:
        return f


class Levelled(Total):
    """Solve for the total power. Then bring the antennas level, by steps that no user hears."""

    def __init__(self, m: Tracer, antennas: int) -> None:
        step = 2.0**-m.logarithm.fraction
        self.antennas = math.ceil(math.log2(antennas) / step) * step

    fill = PerAntenna.fill

    def finish(self, cell, f: Values) -> Values:
        m, block = cell.m, cell.private_block
        rows = narrow("whitened", cell.H * block.c[:, None])
        for _ in range(int(K("ROUNDS", 2))):
            heat = log_power(f, 1)
            over = math.log2(K("OVER", 1.3))
            even = minimum((log_sum(heat) - self.antennas - heat) >> 1, K("CLIP", 1)) + over
            less = narrow("scale", add("scale", Logs.of(m, over).broadcast(*heat.shape), less=even))
            step = narrow("direction", f * less[:, None])
            heard = narrow("step", rows @ step)
            x = Values.empty(m, "step", *heard.shape)
            lift = lifted(x, block.inverse @ heard, block.power >> 1)
            unheard = Values.empty(m, "best", *f.shape)
            lift = lift + lifted(unheard, rows.H @ x, block.power >> 1)
            f = narrow(
                "best", add("best", f, unheard * exp2("scale", block.power - lift), less=step)
            )
        return f
