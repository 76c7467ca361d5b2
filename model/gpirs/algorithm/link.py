"""What the users make of given directions and powers, and what it would cost to disturb them.

A *decoding* d is user k decoding one stream, while the streams P(d) are not yet cancelled:

    b_d = Σ_{j ∈ P(d)} p_j (g_kj + e_kj) + ν_k P − signal_d        a_d = b_d + signal_d
    R_d = log2(a_d / b_d)                                          δ_d = w_d signal_d / (a_d b_d)

The weights w_d of a stream's decodings sum to its μ. δ_d is the rate lost to a unit of noise.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

from gpirs.algorithm.cell import Cell
from gpirs.algorithm.gains import Gains
from gpirs.algorithm.options.utilities import MOST_RATE
from gpirs.arrays.logs import Logs, least, log_add, log_sum, minimum


class Stage(NamedTuple):
    """One decoding of each user."""

    signal: Logs
    a: Logs
    b: Logs
    w: Logs


Layer = Stage  # the released names, here and in `Link`


@dataclass(frozen=True)
class Link:
    """For the precoders u_j · 2**(q_j/2), which spend the power `total`."""

    q: Logs
    total: Logs
    layers: list[Stage]
    rates: Logs

    @property
    def stages(self) -> list[Stage]:
        return self.layers


def receive(
    cell: Cell, gains: Gains, q: Logs, total: Logs, weigh: Callable[[int, Logs], Logs], mu: Logs
) -> Link:
    """From each user's last decoding to its first, so that nothing is subtracted.

    `total` may be one for each user.
    `weigh(j, strengths)` shares stream j's weight among its decodings.
    """
    rates = Logs.empty(cell.m, cell.streams)
    b = log_add(cell.noise + total, log_sum(gains.crosstalk + q[-gains.crosstalk.shape[1] :]))
    signal = gains.wanted[-1] + q[cell.private]
    a = log_add(signal, b)
    last = Stage(signal, a, b, mu[cell.private])
    if gains.residue is not None:  # no part of the common decoding's own noise
        left = gains.residue + q[0]
        last = last._replace(a=log_add(left, a), b=log_add(left, b))
    stages, rates[cell.private] = [last], last.a - last.b
    for j in reversed(range(cell.shared)):
        b = a if cell.expected else log_add(gains.own[j] + q[j], a)
        signal = gains.wanted[j] + q[j]
        a = log_add(signal, b)
        stages.insert(0, Stage(signal, a, b, weigh(j, cell.utility.strength(signal, a, b)) + mu[j]))
        rates[j] = minimum(least(a - b - cell.audience[j]), MOST_RATE)
    return Link(q, total, stages, rates)


class Prices:
    """What disturbing a link costs.

    delta:   for each stage, each user's δ summed over its decodings up to that one
    private: each user's δ of its last decoding alone
    pull:    for each shared stream, the w/a of its decodings
    noise:   n = Σ δ_d ν_k, the price of power as such
    """

    def __init__(self, cell: Cell, link: Link) -> None:
        self.cell, self.noise = cell, Logs.empty(cell.m)
        self.delta = [Logs.empty(cell.m, cell.layout.users) for _ in link.stages]
        self.pull = [Logs.empty(cell.m, cell.layout.users) for _ in link.stages[:-1]]
        self.private = Logs.empty(cell.m, cell.layout.users)
        self.update(link)

    def update(self, link: Link) -> None:
        for j, (signal, a, b, w) in enumerate(link.stages):
            own = signal - a - b + w
            self.delta[j].set(log_add(own, self.delta[j - 1]) if j else own)
        self.private.set(own)
        for pull, stage in zip(self.pull, link.stages, strict=False):
            pull.set(stage.w - stage.a)
        self.noise.set(log_sum(self.delta[-1] + self.cell.noise))
