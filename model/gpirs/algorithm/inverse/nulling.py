"""The inverse of a block B = E + Σ δ_k h_k h_k^H, by a series of the users' size.

By Woodbury's formula B⁻¹ H^H Δ = Z (G + Δ⁻¹)⁻¹, with Z = E⁻¹ H^H, G = H Z and Δ = diag(δ).
Users 20 dB apart have δ that far apart. The factors c_k = (G_kk + 1/δ_k)^−½ take that spread out:

    M = c (G + Δ⁻¹) c  has a unit diagonal, and  (G + Δ⁻¹)⁻¹ = c M⁻¹ c.

A truncated E⁻¹ never spoils the nulls, since G comes from the Z in hand.
"""

import math
from collections.abc import Callable

from gpirs.algorithm.cell import Cell
from gpirs.algorithm.inverse import neumann
from gpirs.algorithm.inverse.blocks import Block
from gpirs.algorithm.norms import MARGIN, boost, root_reciprocal
from gpirs.arrays.logs import Logs, largest, log_add, maximum, minimum
from gpirs.arrays.values import Sum, Values, add, exp2, lifted, log2, log_power, narrow, upper_half

LEAST_REGARD = -10  # log2 of the floor under δ_k G_kk; a smaller one would leave u_k no bits


class Nulling:
    def __init__(self, cell: Cell, errors: Block, delta: Logs) -> None:
        self.space, self.bound, self.whitener = cell.space, errors.bound, errors.inverse()
        self.basis = basis = cell.space.basis(self.whitener)
        self.slack = minimum(self.whitener.scale - delta, basis.gain - LEAST_REGARD)  # 1/δ
        # The series wants M's spectrum under its ceiling, so c takes that factor too.
        diagonal = log_add(self.slack, basis.gain) + (basis.spread - math.log2(cell.series.ceiling))
        self.diagonal = diagonal
        self.c = c = root_reciprocal("balance", diagonal)
        half = upper_half("gram", basis.G * c)
        block = neumann.loaded(half * c[:, None], self.slack - diagonal)
        self.inverse, self.power = cell.invert(block)

    def each_alone(self, u: Values) -> None:
        """Set each column of u to a multiple of B⁻¹ h_k."""
        self._combine(u, self.inverse)

    def toward(self, u: Values, targets: Values, spill: Callable[[Logs], Sum] | None) -> None:
        """Set each column of u to a multiple of B⁻¹ (H^H Δ targets + spill(δ)).

        With V = E⁻¹ spill, that is V + Z (G + Δ⁻¹)⁻¹ (targets − H V).
        """
        if spill is None:
            self._through(u, targets)
            return
        V, size = _unit(narrow("spill", spill(self.whitener.scale - self.slack - self.bound)))
        if self.whitener.apply:
            V, more = _unit(narrow("spill", self.whitener.apply(V)))
            size = size + more
        size = size + self.bound - self.whitener.scale
        excess = maximum(size, 0)  # both sides shrink by this
        heard = narrow("received", self.space.received(V)) * exp2("amplitude", size - excess)
        rest = narrow("target", add("target", targets * exp2("amplitude", 0 - excess), less=heard))
        nulled = Values.empty(u.m, "direction", *u.shape)
        size = size - excess + self._through(nulled, rest)
        excess = log_add(size, 0) + MARGIN
        V_part, nulled_part = exp2("amplitude", size - excess), exp2("amplitude", 0 - excess)
        u.set(add("direction", V * V_part, nulled * nulled_part))

    def _through(self, u: Values, targets: Values) -> Logs:
        """Set u to Z (G + Δ⁻¹)⁻¹ targets times a factor for each column, and return those."""
        balanced, size = _unit(narrow("target", targets * self.c[:, None]))
        mix = narrow("coefficient", self.inverse @ balanced * 0.5)
        return (0 - size - (self.power + 1)) + self._combine(u, mix)

    def _combine(self, u: Values, x: Values) -> Logs:
        """Set u to Z c x times a factor, and return that."""
        if self.basis.Z is None:
            unit = root_reciprocal("balance", largest(0 - self.diagonal) + MARGIN)
            u.set(x * narrow("amplitude", self.c * unit)[:, None])  # the largest factor is 1
            return log2(unit)
        # As x is M⁻¹ / 2**power, the columns' squared norms are below 2**−power.
        return lifted(u, narrow("whitened", self.basis.Z * self.c) @ x, self.power >> 1)


def _unit(x: Values) -> tuple[Values, Logs]:
    """Columns of about unit norm, and the factors that give x back."""
    factor = boost(log_power(x, 0))
    return narrow("coefficient", x * factor), 0 - log2(factor)
