"""The best precoders seen so far, by the utility's score, and their way out."""

import math

from gpirs.algorithm import outgoing
from gpirs.algorithm.cell import Cell
from gpirs.algorithm.gains import Gains
from gpirs.algorithm.link import Link
from gpirs.arrays.logs import (
    NOTHING,
    Logs,
    first_largest,
    largest,
    log_add,
    log_sum,
    maximum,
    minimum,
    where_positive,
)
from gpirs.arrays.values import Values, exp2, linear, log2

LINEAR_RATE = -6  # below 2**-6 bit, SINR / ln 2 tells rates apart better than their own codes


class Best:
    """f:       (coordinates, streams), the precoders, with about `power`
    rates:   (streams), theirs as the iteration saw them
    backoff: the logarithm by which to aim below the limit, so that no rounding passes it
    """

    def __init__(self, cell: Cell, backoff: float) -> None:
        self.cell, self.backoff, m = cell, backoff, cell.m
        self.f = Values.empty(m, "best", cell.space.size, cell.streams)
        self.rates, self.score = Logs.empty(m, cell.streams), Logs.empty(m)
        self.power = Logs.empty(m)
        self.mu, self.cap = cell.utility.mu, cell.utility.cap

    def start(self, u: Values, gains: Gains) -> None:
        """All the power to the best user. Parallel channels can trap the iteration at a tie."""
        cell, private, shared = self.cell, self.cell.private, self.cell.shared
        spent = gains.norm[private] + cell.budget.crest(u[:, private])
        leak = gains.crosstalk[:, -cell.layout.users :].diagonal()
        sinr = gains.wanted[-1] - log_add(cell.noise + spent, leak)
        rates = log_add(sinr, 0)
        usable = maximum(log2(linear("rate", minimum(rates, self.cap[private]))), LINEAR_RATE)
        scores = minimum(sinr - math.log2(math.log(2)), usable) + cell.weight
        chosen = Logs.empty(cell.m, cell.streams)
        chosen[private] = first_largest(scores) + cell.present
        self.rates[private] = maximum(rates + chosen[private], 0)
        if shared:
            chosen[:shared], self.rates[:shared] = NOTHING, 0

        self.f.set(u * exp2("amplitude", chosen))
        self.score.set(cell.utility.score_alone(self.rates, largest(scores)))
        self.power.set(largest(gains.norm + chosen))

    def keep(self, u: Values, link: Link) -> None:
        cell, score = self.cell, self.cell.utility.score(link.rates)
        unit = log_sum(link.q)  # keeps the coordinates within their range
        amplitudes = exp2("amplitude", ((link.q - unit) >> 1) + cell.served)
        with where_positive(score - self.score - 2.0**-cell.m.logarithm.fraction):
            self.f.set(u * amplitudes)
            self.rates.set(maximum(link.rates + cell.served, 0))
            self.score.set(score)
            self.power.set(link.total - unit)

    def send(self) -> None:
        cell = self.cell
        f = cell.space.at_antennas(self.f, self.power)
        if cell.private_block is not None:
            f = cell.budget.finish(f, cell.private_block)
        outgoing.send(cell, f, self.backoff)
