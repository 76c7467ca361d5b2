"""What is maximised. Each utility is a weighted sum of rates, with weights that set themselves.

Water-filling gives stream j the power level_j − floor_j, at which its rate is log2(level / floor)
and its weight is level · price. So a utility need only choose the levels:

levels(rates, price, floor): for each stream, given the present rates
weights(old, implied):       for the next prices, from the last ones and those that levels imply
score(rates):                a number that rises with the utility
send(rates):                 the outputs of its own
"""

import math
from typing import TYPE_CHECKING

from gpirs.arrays.logs import (
    Logs,
    antilog,
    at_least,
    largest,
    least,
    log_add,
    log_subtract,
    maximum,
    minimum,
    total,
)
from gpirs.arrays.values import exp2, linear, log2

if TYPE_CHECKING:
    from gpirs.algorithm.cell import Cell

import os


def K(n, d):
    return float(os.environ.get(n, d))


MOST_RATE = 63  # of a stream that nobody decodes; it keeps "rate" within its range
LEAST_CAPPED = -16  # log2 of the least share of its weight that a capped stream keeps


class WeightedSum:
    """Σ μ_j min(R_j, cap_j)"""

    passes = 1

    def __init__(self, cell: "Cell") -> None:
        self.cell = cell
        self.mu, self.cap = exp2("amplitude", cell.mu), minimum(cell.cap, MOST_RATE)

    def shares(self) -> Logs:
        """Of the private power at the start: by each user's weight and true gain."""
        return self.cell.weight - self.cell.noise

    def fill(self, rates: Logs, price: Logs, floor: Logs) -> tuple[Logs, Logs]:
        level = minimum(self.cell.mu - price, self.cell.cap + floor)
        return log_subtract(level, floor), level

    def weights(self, old: Logs, implied: Logs) -> Logs:
        """Halfway to where a capped stream wants no more, so that it stops pricing others out."""
        return maximum((implied + old) >> 1, self.cell.mu + LEAST_CAPPED)

    def score(self, rates: Logs) -> Logs:
        return log2(linear("rate", minimum(rates, self.cap)) @ self.mu)

    def first_score(self, rates: Logs, weighted: Logs) -> Logs:
        return weighted

    def send(self, rates: Logs) -> None:
        pass


class Fair(WeightedSum):
    """The largest t for which each user has μ_k t, with the common rate poured over the lowest."""

    @property
    def passes(self):
        return int(K("PASSES", 2))

    def shares(self) -> Logs:
        return (
            self.cell.noise + self.cell.weight
            if K("SH", 0) == 0
            else self.cell.weight + (self.cell.noise >> 1)
        )

    def fill(self, rates: Logs, price: Logs, floor: Logs) -> tuple[Logs, Logs]:
        cell, private = self.cell, self.cell.private
        wanted = Logs.empty(cell.m, cell.streams)
        wanted[private] = self.score(rates) + cell.weight + K("UP", 0)
        most = Logs.empty(cell.m, cell.streams)
        most[private] = 0 - cell.audience[0] if cell.shared else 128
        if cell.shared:
            wanted[0], most[0] = 6, cell.served[0]
        needed = floor + _sinr(minimum(wanted, log2(linear("rate", self.cap))))
        if cell.shared:
            needed = minimum(needed, log_subtract(most - price, floor))
            return needed, minimum(log_add(needed, floor), most - price)
        return needed, log_add(needed, floor)

    def weights(self, old: Logs, implied: Logs) -> Logs:
        cell = self.cell
        new = (implied + cell.served).copy()
        if K("DAMP", 0):
            new = (new + ((old - new) >> int(K("DAMP", 0)))).copy()
        if cell.shared and K("CMAX", 1):
            new[0] = largest(new[cell.private] + cell.audience[0])
        return maximum(new - largest(new), LEAST_CAPPED) + cell.served

    def score(self, rates: Logs) -> Logs:
        """log2 t = min over n of (R_c + the n lowest R_k) / (their μ_k), with no sort."""
        cell, usable = self.cell, linear("rate", minimum(rates, self.cap))
        own = maximum(log2(usable[cell.private]), -12) - cell.weight
        if not cell.shared:
            return least(own)
        lower = Logs.empty(rates.m, len(own), len(rates))
        lower[:, 0], lower[:, cell.private] = 0, at_least(own[:, None], own) + cell.audience[0]
        among = exp2("amplitude", lower)
        poured = log2(among @ usable) - log2(among[:, cell.private] @ self.mu[cell.private])
        poured = least(maximum(maximum(poured, -12), 0 - cell.audience[0] - 64))
        return poured if cell.residual is None else minimum(poured, least(own - cell.deaf))

    def first_score(self, rates: Logs, weighted: Logs) -> Logs:
        return self.score(rates)


class Guaranteed(WeightedSum):
    @property
    def passes(self):
        return int(K("PASSES", 2))

    def __init__(self, cell: "Cell") -> None:
        super().__init__(cell)
        self.owed = maximum(minimum(cell.asked["min_rate"], MOST_RATE) + cell.present, 0)
        self.safe = self.owed + minimum(self.owed >> 5, K("SAFE", 2**-6))
        self.aim = (self.safe + (self.owed >> int(K("AIM", 5)))).copy()
        self.sinr = _sinr(log2(linear("rate", minimum(self.aim, MOST_RATE))))
        self.scale = log2(linear("rate", minimum(largest(self.aim), MOST_RATE)))
        self.ceiling = (cell.mu[0] + K("C0", 1)).copy()

    def fill(self, rates: Logs, price: Logs, floor: Logs) -> tuple[Logs, Logs]:
        cell, private = self.cell, self.cell.private
        most = Logs.of(cell.m, K("MOST", 8))
        weight = cell.mu.copy()
        if cell.shared:
            pooled, _ = self._short(rates, self.aim)
            if K("REL", 0):
                up, down = (
                    antilog(
                        minimum(
                            log2(linear("rate", minimum(y, MOST_RATE)))
                            - minimum(self.scale - K("RS", 0), 0),
                            0,
                        )
                    )
                    for y in (pooled, 0 - pooled)
                )
                x = up - down
            else:
                x = maximum(minimum(pooled, 1), -1)
            x = {1: x, 1.5: x + (x >> 1), 0.5: x >> 1, 0.75: x - (x >> 2), 0.25: x >> 2}[
                K("GAIN", 1.5)
            ]
            self.ceiling.set(minimum(maximum(self.ceiling + x, cell.mu[0]), most))
            weight[0] = self.ceiling + cell.served[0]
            most = minimum(self.ceiling - cell.audience[0], most)
        level = minimum(weight - price, cell.cap + floor).copy()
        power = log_subtract(level, floor).copy()
        highest = minimum(most - price[private], cell.cap[private] + floor[private]) + cell.present
        owed = minimum(log_subtract(highest, floor[private]), floor[private] + self.sinr)
        power[private] = maximum(power[private], owed)
        level[private] = maximum(level[private], minimum(highest, floor[private] + self.aim))
        return power, level

    def score(self, rates: Logs) -> Logs:
        margin = self._margin(rates, self.safe)
        return maximum(maximum(super().score(rates), -16) + at_least(margin, 0), margin - 17)

    def first_score(self, rates: Logs, weighted: Logs) -> Logs:
        return self.score(rates)

    def send(self, rates: Logs) -> None:
        self.cell.m.output("margin", self._margin(rates, self.owed)[None].copy().view)

    def _margin(self, rates: Logs, owed: Logs) -> Logs:
        pooled, alone = self._short(rates, owed)
        return minimum(0 - pooled, 0) - alone

    def _short(self, rates: Logs, owed: Logs):
        cell, usable = self.cell, minimum(rates, self.cap)
        short = maximum(owed - usable[cell.private], 0)
        if not cell.shared:
            return total(short), 0
        common = maximum(usable[0] + cell.served[0], 0)
        if cell.residual is None:
            return total(short) - common, 0
        return total(maximum(short + cell.audience[0], 0)) - common, total(
            maximum(short + cell.deaf, 0)
        )


def _sinr(log_rate: Logs) -> Logs:
    """2**R − 1. The table of differences is too coarse for a small R, where a series does better."""
    rate = antilog(minimum(log_rate, 6))
    series = log_rate + math.log2(math.log(2)) + (rate >> 1)
    half_step = 2.0 ** (3 - rate.m.logarithm.fraction)
    return maximum(series, log_subtract(rate - half_step, 0))


UTILITIES = {"sum": WeightedSum, "fair": Fair, "guaranteed": Guaranteed}
