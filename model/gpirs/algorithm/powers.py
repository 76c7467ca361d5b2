"""How much power each stream gets: water-filling against the price of its interference.

    price_j = Σ_{d: j interferes} δ_d g_kj + Σ_{d: j ∈ P(d)} δ_d e_kj + n ‖u_j‖²
    floor_j = b / g_jj, or for a shared stream  Σ_d (w_d/a_d) b_d / Σ_d (w_d/a_d) g_kj
    p_j ← μ_j / price_j − floor_j

It rests where the paper's step does, but does not swing about that point at high SINR.
"""

import math

import numpy as np

from gpirs.algorithm.cell import Cell
from gpirs.algorithm.gains import Gains
from gpirs.algorithm.link import Link, Prices, receive
from gpirs.algorithm.options import crowding
from gpirs.algorithm.options.utilities import LEAST_CAPPED as LEAST_CAPPED
from gpirs.algorithm.options.utilities import Water
from gpirs.arrays.logs import Logs, log_add, log_sum, maximum, minimum

COMMON_START = 2 / 3  # of the power; a weak common stream would grow more slowly than it can fade
LINGERING_START = 0.9  # of one that must also keep clear of some users
GROUP_START = 1 / 10  # for each, so that an absent group changes nothing
TIE_BREAK = 0.25  # log2 of the spread of the first powers; equal users would stay tied for good
GOLDEN_RATIO = (1 + math.sqrt(5)) / 2  # its multiples keep any two users' fractions apart
MOST_STEP = 4  # log2 of the most by which a power moves at once
FORGETTING = 5  # the soft minimum forgets 2**-5 of its state in each iteration


class Powers:
    """What one iteration hands to the next.

    p:     each stream's power
    mu:    its weight, as the utility sets it
    state: the soft minimum's, for each shared stream
    """

    def __init__(self, cell: Cell) -> None:
        self.cell, shared = cell, cell.shared
        self.p = Logs.empty(cell.m, cell.streams)
        common = COMMON_START if cell.residual is None else LINGERING_START
        if shared:
            self.p[0] = math.log2(common)
        if shared > 1:
            self.p[1:shared] = cell.mu[1:shared] + math.log2(GROUP_START)
        share, rest = self.first_shares(), 1 - common * bool(shared)
        self.p[cell.private] = share + math.log2(rest) - log_sum(share) + cell.present
        self.mu = cell.mu.copy()
        self.state = [audience.copy() for audience in cell.audience]

    def first_shares(self) -> Logs:
        """Of the private power: in proportion to each user's weight and true gain."""
        cell = self.cell
        uneven = TIE_BREAK * (np.arange(cell.layout.users) * GOLDEN_RATIO % 1)
        return cell.weight - cell.noise - uneven

    def along(self, gains: Gains) -> Link:
        """The link if new directions get the old powers."""
        q, total = self.p - gains.norm, log_sum(self.p)
        return receive(self.cell, gains, q, total, self.soft_minimum, self.mu)

    def water_fill(self, gains: Gains, link: Link) -> Logs:
        """New powers, for each unit of a direction's norm."""
        cell, prices = self.cell, Prices(self.cell, link)
        price, floor = self._price(gains, prices), self._floor(gains, link, prices)
        power, level = cell.utility.fill(Water(link.rates, self.mu, price, floor, gains.norm))
        filled = cell.utility.damped(link.q, maximum(link.q - MOST_STEP, power))
        self.mu.set(cell.utility.weights(self.mu, price + level))
        filled = minimum(link.q + MOST_STEP, filled)
        if cell.crowded and cell.private_block is not None:
            filled = filled.copy()
            cuts = crowding.cuts(cell, cell.private_block.inverse, link, self.mu)
            filled[cell.private] = filled[cell.private] + cuts
        return filled

    def settle(self, gains: Gains, q: Logs, total: Logs) -> Link:
        """The link at the new powers, which become the old ones."""
        link = receive(self.cell, gains, q, total, self.soft_minimum, self.mu)
        self.p.set(q + gains.norm - total + self.cell.served)
        for j, (state, audience) in enumerate(zip(self.state, self.cell.audience, strict=True)):
            shares = link.stages[j].w - self.mu[j]
            state.set(shares - (shares >> FORGETTING) + audience)
        return link

    def soft_minimum(self, j: int, rates: Logs) -> Logs:
        """Shares that lean toward the users who have been stream j's weakest, and are now."""
        z = self.state[j] - rates
        return z - log_sum(z)

    def _price(self, gains: Gains, prices: Prices) -> Logs:
        cell, delta = self.cell, prices.delta
        harm = Logs.empty(cell.m, cell.streams)
        harm[-gains.crosstalk.shape[1] :] = log_sum(gains.crosstalk.T + delta[-1])
        if cell.shared:
            # Its own users hear a stream while they decode those before it, and hear its own leak.
            harm[cell.private] = log_add(gains.wanted[-1] + delta[-2], harm[cell.private])
            harm[0] = log_sum(gains.own[0] + delta[0])
        if gains.residue is not None:
            harm[0] = log_add(log_sum(gains.residue + prices.private), harm[0])
        for j in range(1, cell.shared):
            members = log_add(gains.wanted[j] + delta[0], gains.own[j] + delta[j])
            harm[j] = log_add(log_sum(members), harm[j])
        return log_add(prices.noise + gains.norm, harm)

    def _floor(self, gains: Gains, link: Link, prices: Prices) -> Logs:
        floor = Logs.empty(self.cell.m, self.cell.streams)
        floor[self.cell.private] = link.stages[-1].b - gains.wanted[-1]
        for j, pull in enumerate(prices.pull):
            floor[j] = log_sum(pull + link.stages[j].b) - log_sum(pull + gains.wanted[j])
        return floor
