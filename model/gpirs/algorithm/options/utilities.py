"""What is maximised. Each utility is a weighted sum of rates, with weights that set themselves.

Water-filling gives stream j the power level_j − floor_j. Its rate is then log2(level / floor), and
that is the best power for the weight level · price. So a utility need only choose the levels:

fill(water):             each stream's new power, and its level
damped(old, new):        the powers to go on with
weights(old, implied):   for the next prices, from the last ones and those that the levels imply
strength(signal, a, b):  by which the soft minimum compares the decodings of a shared stream
score(rates):            a number that rises with the utility
send(rates):             the outputs of its own
"""

import math
from typing import TYPE_CHECKING, NamedTuple

from gpirs.arrays.logs import (
    Logs,
    antilog,
    at_least,
    largest,
    least,
    log_add,
    log_subtract,
    log_sum,
    maximum,
    minimum,
    total,
)
from gpirs.arrays.values import exp2, linear, log2

if TYPE_CHECKING:
    from gpirs.algorithm.cell import Cell

MOST_RATE = 63  # of a stream that nobody decodes; it keeps "rate" within its range
LOG_MOST_RATE = math.log2(MOST_RATE)
LEAST_RATE = -12  # log2; a rate of zero counts as this, so that it still has a place in an order
LEAST_CAPPED = -16  # log2 of the least share of its weight that a capped stream keeps
LEAST_SINR = -16  # log2, for the soft minimum

LAG = 2  # a power stays 2**-2 of its step behind
MOST_OWED = 12  # log2 of the most weight that a floor can claim, over the heaviest user's
OVERSHOOT = 5  # a floor is aimed at 2**-5 too high, since the powers come to it from below
SAFETY = 7  # it counts as met 2**-7 above, as the rates are measured again, and rounded...
MOST_SAFETY = 2**-8  # ...but by no more bit/s/Hz than this
MOST_SQUEEZE = 0.5  # log2 of the most that the floors take at once from the power beyond them


class Water(NamedTuple):
    """For each stream: its present rate and weight, and for its new direction the price of a unit
    of power, the power at which its SINR would be 1, and the norm.
    """

    rates: Logs
    mu: Logs
    price: Logs
    floor: Logs
    norm: Logs


class WeightedSum:
    """Σ μ_j min(R_j, cap_j)"""

    def __init__(self, cell: "Cell") -> None:
        self.cell = cell
        self.mu, self.cap = exp2("amplitude", cell.mu), minimum(cell.cap, MOST_RATE)

    def fill(self, water: Water) -> tuple[Logs, Logs]:
        level = minimum(self.cell.mu - water.price, self.cell.cap + water.floor)
        return log_subtract(level, water.floor), level

    def damped(self, old: Logs, new: Logs) -> Logs:
        return new

    def weights(self, old: Logs, implied: Logs) -> Logs:
        """Halfway: a capped stream's falls until it wants no more, and stops pricing others out."""
        return maximum((implied + old) >> 1, self.cell.mu + LEAST_CAPPED)

    def strength(self, signal: Logs, a: Logs, b: Logs) -> Logs:
        return a - b

    def score(self, rates: Logs) -> Logs:
        return log2(linear("rate", minimum(rates, self.cap)) @ self.mu)

    def score_alone(self, rates: Logs, weighted: Logs) -> Logs:
        """The score of one user served alone, given a finer logarithm of its weighted rate."""
        return weighted

    def send(self, rates: Logs) -> None:
        pass


class _ForEachUser(WeightedSum):
    """Each user is owed a rate. Its private stream carries as much of that as it can more cheaply
    than the common stream, whose weight is the price of a bit there. That stream is owed the rest.

    Weak users count here, so the common stream matters even where it carries a hundredth of a bit.
    """

    def strength(self, signal: Logs, a: Logs, b: Logs) -> Logs:
        """The SINR, which tells such users apart. Where rates are large, it is the rate."""
        return maximum(signal - b, LEAST_SINR)

    def damped(self, old: Logs, new: Logs) -> Logs:
        """Two streams that each meet a rate against the other would swing in turn."""
        return new + ((old - new) >> LAG)

    def score_alone(self, rates: Logs, weighted: Logs) -> Logs:
        return self.score(rates)

    def _common_level(self, water: Water, short: Logs) -> Logs:
        """For what the users leave short. Beyond its cap it grows dearer, until they leave less."""
        beyond = minimum(short - self.cap[0], 1)
        dearer = water.mu[0] - water.price[0] + beyond + at_least(beyond, 0)
        return maximum(water.floor[0] + minimum(short, self.cap[0]), dearer)


class Fair(_ForEachUser):
    """The largest t for which each user has μ_k t, with the common rate poured over the lowest.

    Each user is owed the present t. Scaling all powers to the limit then raises it.
    """

    def fill(self, water: Water) -> tuple[Logs, Logs]:
        cell, private, floor = self.cell, self.cell.private, water.floor
        log_aim = self.score(water.rates) + cell.weight
        wanted = Logs.empty(cell.m, cell.streams)
        wanted[private] = minimum(log_aim, _log(self.cap[private]))
        if not cell.shared:
            power = floor + _sinr(wanted)
            return power, log_add(power, floor)

        highest = water.mu[0] - cell.audience[0] - water.price[private]
        own = minimum(maximum(highest - floor[private], 0), self.cap[private])
        short = _among(antilog(minimum(log_aim, LOG_MOST_RATE)) - own, cell.audience[0])
        wanted[0] = _log(minimum(short, self.cap[0]))
        wanted[private] = minimum(wanted[private], maximum(_log(own), LEAST_RATE))
        power = floor + _sinr(wanted)
        level = Logs.empty(cell.m, cell.streams)
        level[0] = self._common_level(water, short)
        level[private] = minimum(log_add(power, floor)[private], highest)
        return power, level

    def weights(self, old: Logs, implied: Logs) -> Logs:
        """Only their ratios count."""
        new = ((implied + old) >> 1) + self.cell.served
        return maximum(new - largest(new), LEAST_CAPPED) + self.cell.served

    def score(self, rates: Logs) -> Logs:
        """log2 t = min over n of (R_c + the n lowest R_k) / (their μ_k), with no sort.

        Each user stands for one n: that of the users who are no better off than itself.
        """
        cell, usable = self.cell, linear("rate", minimum(rates, self.cap))
        own = maximum(log2(usable[cell.private]), LEAST_RATE) - cell.weight
        if not cell.shared:
            return least(own)
        lower = Logs.empty(cell.m, len(own), cell.streams)
        lower[:, 0], lower[:, cell.private] = 0, at_least(own[:, None], own) + cell.audience[0]
        among = exp2("amplitude", lower)
        poured = log2(among @ usable) - log2(among[:, cell.private] @ self.mu[cell.private])
        level = least(maximum(poured, LEAST_RATE) - cell.audience[0])
        return level if cell.residual is None else minimum(level, least(own - cell.deaf))


class Guaranteed(_ForEachUser):
    """The weighted sum, with each user owed its floor."""

    def __init__(self, cell: "Cell") -> None:
        super().__init__(cell)
        self.owed = maximum(minimum(cell.asked["min_rate"], MOST_RATE) + cell.present, 0)
        self.safe = self.owed + minimum(self.owed >> SAFETY, MOST_SAFETY)
        self.aim, self.sinr = Logs.empty(cell.m, cell.streams), Logs.empty(cell.m, cell.streams)
        self._owe(cell.private, self.safe + (self.owed >> OVERSHOOT))

    def fill(self, water: Water) -> tuple[Logs, Logs]:
        cell, private, price, floor = self.cell, self.cell.private, water.price, water.floor
        most = Logs.of(cell.m, MOST_OWED).broadcast(cell.streams).copy()
        if cell.shared:
            most[private] = minimum(water.mu[0] - cell.audience[0], MOST_OWED)
            own = maximum(most[private], cell.weight) - price[private] - floor[private]
            own = minimum(maximum(own, 0), self.cap[private])
            self._owe(slice(1), _among(self.aim[private] - own, cell.audience[0])[None])
        highest = minimum(most - price, cell.cap + floor) + cell.served
        owed = minimum(log_subtract(highest, floor), floor + self.sinr)

        # Scaling all to the limit would take from the floors too, so the rest makes room first.
        power, level = super().fill(water)
        spare = log_subtract(power, owed)
        room = log_subtract(Logs.of(cell.m, 0), log_sum(owed + water.norm))
        squeeze = maximum(minimum(room - log_sum(spare + water.norm), 0), -MOST_SQUEEZE)
        level = maximum(level, minimum(highest, floor + self.aim)).copy()
        if cell.shared:
            dearer = minimum(self._common_level(water, self.aim[0]), most[0] - price[0])
            level[0] = maximum(level[0], dearer + cell.served[0])
        return log_add(owed, spare + squeeze), level

    def score(self, rates: Logs) -> Logs:
        """Any iterate that meets every floor beats all that do not, which go by their shortfall."""
        margin = self._margin(rates, self.safe)
        met = maximum(super().score(rates), LEAST_RATE) + at_least(margin, 0)
        return maximum(met, margin + (LEAST_RATE - 1))

    def send(self, rates: Logs) -> None:
        self.cell.m.output("margin", self._margin(rates, self.owed)[None].copy().view)

    def _owe(self, streams: slice, rates: Logs) -> None:
        self.aim[streams] = minimum(rates, MOST_RATE)
        self.sinr[streams] = _sinr(_log(self.aim[streams]))

    def _margin(self, rates: Logs, owed: Logs) -> Logs:
        """Zero, less all that the users lack once the common rate is handed out."""
        cell, usable = self.cell, minimum(rates, self.cap)
        short = owed - usable[cell.private]
        if not cell.shared:
            return 0 - _among(short, cell.present)
        pooled = minimum(
            maximum(usable[0] + cell.served[0], 0) - _among(short, cell.audience[0]), 0
        )
        return pooled if cell.residual is None else pooled - _among(short, cell.deaf)


def _among(short: Logs, users: Logs) -> Logs:
    """The sum of the shortfalls above zero, over a mask of users."""
    return total(maximum(short + users, 0))


def _log(rates: Logs) -> Logs:
    return log2(linear("rate", rates))


def _sinr(log_rate: Logs) -> Logs:
    """2**R − 1, from log2 R. For a small R a series is finer than the table of differences.

    Both fall short of it, so the larger is the better.
    """
    rate = antilog(minimum(log_rate, LOG_MOST_RATE))
    series = log_rate + math.log2(math.log(2)) + (rate >> 1)
    half_step = 2.0 ** (3 - rate.m.logarithm.fraction)
    return maximum(series, log_subtract(rate - half_step, 0))


UTILITIES = {"sum": WeightedSum, "fair": Fair, "guaranteed": Guaranteed}
