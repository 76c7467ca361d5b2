"""Every place where a value is rounded, with the range that it is given.

Ranges are static. Each covers the peaks of the paper's channels from 0 to 40 dB, as `gpirs study`
shows them. Products that meet in one sum have equal ranges where possible, because the hardware
then adds them in one cycle.
"""

from typing import NamedTuple

from gpirs.problem.config import Config
from gpirs.problem.layout import Layout


class Signal(NamedTuple):
    """Magnitudes are below 2**range, where the range moves with the problem's size."""

    meaning: str
    base: int
    per_user_doubling: int = 0
    with_many_antennas: int = 0

    def range(self, layout: Layout) -> int:
        doublings = layout.users.bit_length() - 1
        if self.per_user_doubling < 0:
            doublings = min(doublings, MOST_DOUBLINGS)
        many = layout.antennas > FEW_ANTENNAS
        return self.base + self.per_user_doubling * doublings + self.with_many_antennas * many


FEW_ANTENNAS = 8  # with more, power spreads so thinly that each entry needs a bit less
MOST_DOUBLINGS = 3  # beyond 8 users, a few may still hold all the weight


def bounds(layout: Layout, config: Config) -> tuple[int, int]:
    """The default iterations and series. A longer series amplifies a narrow word's rounding."""
    return 8 if layout.antennas <= FEW_ANTENNAS else 12, min(6, config.width // 3 + 1)


SIGNALS = {
    "channel": Signal("the rows h_k^H", 0),
    "covariance": Signal("the error covariances Φ_k", 0),
    "start": Signal("the first iterate, before it is normalised", 2, +1),
    "precoder": Signal("the iterate f", 3, 0, -1),
    "received": Signal("h_k^H f_j", 3),
    "gram": Signal("Σ f_j f_j^H over the private streams", 4, 0, -1),
    "leak": Signal("Φ_k f_j", 1),
    "scale": Signal("the normalising factors", 3),
    "weight": Signal("δ/λ and w/(aλ)", 0),
    "weighted": Signal("δ_k h_k/λ", 0),
    "pull": Signal("the coefficient of h_k in a private residual", 1, -1),
    "residual": Signal("g/λ of a private stream", -1, -1),
    "shared_weight": Signal("δ/λ and w/(aλ) of a shared stream", 5),
    "shared_pull": Signal("the coefficient of h_k in a shared residual", 1),
    "shared_residual": Signal("g/λ of a shared stream", 1),
    "block": Signal("B/λ, and the factors of its series", 0),
    "inverse": Signal("the series' product, without its power of two", 0),
    "step": Signal("the inverse times the residual", 3, 0, -1),
    "direction": Signal("the direction of the Sherman–Morrison correction", 3),
    "along": Signal("h_j^H times the step", 1),
    "gain": Signal("the reciprocal of the correction's denominator", 8),
    "amount": Signal("the size of the correction", 3, 0, -1),
    "output": Signal("the best iterate, normalised", 0),
}
