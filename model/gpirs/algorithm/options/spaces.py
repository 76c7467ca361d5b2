"""Where a direction's coordinates live: one for each antenna, or one for each user.

With white errors every direction is H^H c for some c, and G = H H^H tells all about it. So the
iterations need nothing of the antennas' size. Near full load G is almost singular, and c would
cancel itself: directions then keep the antennas' coordinates, which are hardly more.
"""

from functools import cached_property

from gpirs.algorithm.inverse.blocks import Whitener
from gpirs.algorithm.norms import MARGIN, boost
from gpirs.arrays.logs import Logs, largest, log_sum, maximum
from gpirs.arrays.values import Sum, Term, Values, exp2, hermitian, lifted, log2, log_power, narrow

MOST_LOAD = 3 / 4  # users for each antenna, up to which the users' coordinates serve
LEAST_GAIN = -9  # log2 of the floor under G's diagonal, which keeps "balance" within its range
NORM_ERROR = -16  # log2 of about what G's rounding adds to c^H G c, for ‖c‖ = 1


class Basis:
    """Z = E⁻¹ H^H, the channels as the errors leave them, and G = H Z.

    Z:      None among the users' coordinates, where it is I
    gain:   G's diagonal
    powers: every |G_kj|²
    spread: at least the largest eigenvalue of G with its diagonal scaled to 1, by its row sums
    """

    def __init__(self, Z: Values | None, G: Values) -> None:
        self.Z, self.G = Z, G
        self.gain = maximum(log2(G.diagonal()), LEAST_GAIN)
        self.powers = log2(G.conj() * G)
        sums = log_sum((self.powers - self.gain) >> 1) - (self.gain >> 1)
        self.spread = maximum(largest(sums), 0)

    def combine(self, coefficients: Term) -> Term:
        """Z times coefficients."""
        if self.Z is None:
            return coefficients
        if not isinstance(coefficients, Values):
            coefficients = narrow("coefficient", coefficients)
        return self.Z @ coefficients


class AntennaSpace:
    def __init__(self, H: Values) -> None:
        self.H, self.size = H, H.shape[1]
        self.channel_gain = log_power(H, 1)

    @cached_property
    def plain(self) -> Basis:
        """For E = I. Whoever asks first must do so before the loop."""
        return Basis(self.H.H, hermitian("gram", self.H @ self.H.H))

    def basis(self, whitener: Whitener) -> Basis:
        if whitener.apply is None:
            return self.plain
        Z = narrow("whitened", whitener.apply(self.H.H))
        return Basis(Z, hermitian("gram", self.H @ Z))

    def match(self, u: Values) -> Values:
        """Set the columns of u to the h_k, times the factors that it returns."""
        factors = boost(self.channel_gain)
        u.set(self.H.H * factors)
        return factors

    def received(self, u: Values) -> Sum:
        return self.H @ u

    def norms(self, u: Values, received: Values) -> Logs:
        return maximum(log_power(u, 0), NORM_ERROR)

    def at_antennas(self, u: Values, power: Logs) -> Values:
        """A multiple of the precoders that u stands for, given about their power."""
        return u


class UserSpace:
    def __init__(self, H: Values) -> None:
        self.H, self.size = H, H.shape[0]
        self.plain = Basis(None, hermitian("gram", H @ H.H))
        self.channel_gain = log2(self.plain.G.diagonal())

    def basis(self, whitener: Whitener) -> Basis:
        return self.plain

    def match(self, u: Values) -> Values:
        factor = exp2("amplitude", Logs.of(u.m, -MARGIN))
        u.set_diagonal(factor)
        return factor

    def received(self, u: Values) -> Sum:
        return self.plain.G @ u

    def norms(self, u: Values, received: Values) -> Logs:
        return maximum(log2((u.conj() * received).sum(0)), NORM_ERROR)

    def at_antennas(self, u: Values, power: Logs) -> Values:
        f = Values.empty(u.m, "best", self.H.shape[1], u.shape[1])
        lifted(f, self.H.H @ u, (0 - power) >> 1)
        return f
