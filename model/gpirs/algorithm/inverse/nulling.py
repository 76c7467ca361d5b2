"""The inverse of a block B = E + Σ δ_k h_k h_k^H, by a series of the users' size.

By Woodbury's formula, with Z = E⁻¹ H^H, G = H Z and Δ = diag(δ),

    B⁻¹ H^H Δ = Z (G + Δ⁻¹)⁻¹ = Z c M⁻¹ c,      M = c (G + Δ⁻¹) c,      c_k = (G_kk + 1/δ_k)^−½

Users 20 dB apart have δ that far apart. The c_k take that spread out, as M has a unit diagonal.
A truncated E⁻¹ never spoils the nulls, since G comes from the Z in hand.

Only the direction of each result counts, so its length is whatever fills its format. Where two
results are added, each is a `Scaled`, which carries its length beside it.
"""

import math
from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple, Protocol

from gpirs.algorithm.inverse import neumann
from gpirs.algorithm.inverse.blocks import Block
from gpirs.algorithm.inverse.chebyshev import Factors
from gpirs.algorithm.norms import MARGIN, boost, root_reciprocal
from gpirs.algorithm.options.spaces import AntennaSpace, UserSpace
from gpirs.arrays.logs import Logs, largest, log_add, log_sum, maximum, minimum
from gpirs.arrays.values import Sum, Values, add, exp2, lifted, log2, log_power, narrow, upper_half

LEAST_REGARD = -10  # log2 of the floor under δ_k G_kk; a smaller one would leave u_k no bits


class Setting(Protocol):
    """What `Nulling` needs of a `Cell`."""

    @property
    def space(self) -> AntennaSpace | UserSpace: ...
    @property
    def series(self) -> Factors: ...
    def invert(self, block: Values) -> tuple[Values, Logs]: ...


class Scaled(NamedTuple):
    """The columns `values` · 2**`size`."""

    values: Values
    size: Logs

    @classmethod
    def of(cls, x: Values) -> "Scaled":
        """With columns of about unit norm."""
        factor = boost(log_power(x, 0))
        return cls(narrow("coefficient", x * factor), 0 - log2(factor))


class Nulling:
    """slack:   1/δ, in the units of G
    c:       as above, and smaller by what brings M's spectrum under the series' ceiling
    inverse: M⁻¹ / 2**power
    """

    def __init__(self, cell: Setting, errors: Block, delta: Logs) -> None:
        self.space, self.bound, self.whitener = cell.space, errors.bound, errors.inverse()
        self.basis = basis = cell.space.basis(self.whitener)
        self.slack = minimum(self.whitener.scale - delta, basis.gain - LEAST_REGARD)
        shrink = basis.spread - math.log2(cell.series.ceiling)
        self.diagonal = log_add(self.slack, basis.gain) + shrink
        self.c = c = root_reciprocal("balance", self.diagonal)
        M = neumann.loaded(upper_half("gram", basis.G * c) * c[:, None], self.slack - self.diagonal)
        self.inverse, self.power = cell.invert(M)

    def each_alone(self, u: Values) -> None:
        """Set each column of u to a multiple of B⁻¹ h_k, which is column k of Z c M⁻¹."""
        self._combine(u, self.inverse)

    def toward(self, u: Values, targets: Values, spill: Callable[[Logs], Sum] | None) -> None:
        """Set each column of u to a multiple of B⁻¹ (H^H Δ targets + spill(δ)).

        With V = E⁻¹ spill, that is V + Z c M⁻¹ c (targets − H V).
        """
        if spill is None:
            self._through(u, targets)
            return
        V = self._whitened(spill)
        excess = maximum(V.size, 0)  # all terms shrink by this, so that none overflows
        heard = narrow("received", self.space.received(V.values))
        heard_part = heard * exp2("amplitude", V.size - excess)
        wanted = targets * exp2("amplitude", 0 - excess)
        nulled = Values.empty(u.m, "direction", *u.shape)
        grown = self._through(nulled, narrow("target", add("target", wanted, less=heard_part)))
        u.set(_joined(Scaled(V.values, V.size - excess + grown), nulled))

    def quietly_less(self, f: Values, share: Values, kept: Values) -> Values:
        """f less a share of each of its rows, but with what the users would hear of that put back:

            f − step + H^H c M⁻¹ c H step,      step = diag(share) f

        `kept` is 1 − share. It is for white errors, where Z is H^H.
        """
        m, H, c = f.m, self.space.H, self.c[:, None]
        heard = narrow("step", narrow("step", H @ narrow("direction", f * share[:, None])) * c)
        mix, terms = Values.empty(m, "step", *heard.shape), Values.empty(m, "best", *f.shape, 2)
        half = self.power >> 1  # M⁻¹ gives back at most the root of its power at each side
        lift = lifted(mix, self.inverse @ heard, half)
        relative, unit = self._relative
        lift = (
            lift + unit + lifted(terms[:, :, 1], H.H @ narrow("step", mix * relative), half - unit)
        )
        terms[:, :, 0] = f * kept[:, None]
        sizes = Logs.empty(m, 2)
        sizes[0], sizes[1] = 0, minimum(self.power - lift, m.signals["scale"].range - 1)
        return narrow("best", (terms * exp2("scale", sizes)).sum(-1))

    def mean_noise(self) -> Logs:
        """Of the users' noise and white error together, weighted by δ."""
        return 0 - log_sum(0 - self.slack)

    def _whitened(self, spill: Callable[[Logs], Sum]) -> Scaled:
        """E⁻¹ spill(δ)"""
        V, size = Scaled.of(narrow("spill", spill(self.whitener.scale - self.slack - self.bound)))
        if self.whitener.apply:
            V, more = Scaled.of(narrow("spill", self.whitener.apply(V)))
            size = size + more
        return Scaled(V, size + self.bound - self.whitener.scale)

    def _through(self, u: Values, targets: Values) -> Logs:
        """Set u to Z c M⁻¹ c targets times a factor for each column, and return those."""
        balanced = Scaled.of(narrow("target", targets * self.c[:, None]))
        mix = narrow("coefficient", self.inverse @ balanced.values * 0.5)
        return (0 - balanced.size - (self.power + 1)) + self._combine(u, mix)

    @cached_property
    def _relative(self) -> tuple[Values, Logs]:
        """The column c times a factor that makes its largest entry 1, and that factor."""
        unit = root_reciprocal("balance", largest(0 - self.diagonal) + MARGIN)
        return narrow("amplitude", self.c * unit)[:, None], log2(unit)

    def _combine(self, u: Values, x: Values) -> Logs:
        """Set u to Z c x times a factor, and return that."""
        if self.basis.Z is None:
            relative, unit = self._relative
            u.set(x * relative)
            return unit
        # As x is M⁻¹ / 2**power, the columns' squared norms are below 2**−power.
        return lifted(u, narrow("whitened", self.basis.Z * self.c) @ x, self.power >> 1)


def _joined(first: Scaled, second: Values) -> Sum:
    """A multiple of the sum of both, with columns of less than unit norm."""
    whole = log_add(first.size, 0) + MARGIN
    one, other = exp2("amplitude", first.size - whole), exp2("amplitude", 0 - whole)
    return add("direction", first.values * one, second * other)
