"""Means and paired ratios of means over independent draws, with 95% confidence intervals."""

import math
from dataclasses import astuple, dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

CONFIDENCE = 0.95


class Estimate(NamedTuple):
    """value ± margin holds the truth 95 times in 100. One draw gives a margin of NaN."""

    value: float
    margin: float

    @property
    def low(self) -> float:
        return self.value - self.margin

    @property
    def high(self) -> float:
        return self.value + self.margin

    def __format__(self, spec: str) -> str:
        """Both numbers in one format: f"{estimate:+.1%}" is "+4.2% ± 0.3%"."""
        value = format(self.value, spec)
        if math.isnan(self.margin):
            return value
        return f"{value} ± {format(self.margin, spec.lstrip('+'))}"


def mean(values: ArrayLike) -> Estimate:
    """The mean of all the values, with Student's interval."""
    return PairedSums.of(values, values).mean()


def ratio(values: ArrayLike, reference: ArrayLike) -> Estimate:
    """mean(values) / mean(reference), where both were measured on the same draws."""
    return PairedSums.of(values, reference).ratio()


def extended_mean(values: ArrayLike, reference: ArrayLike) -> Estimate:
    """The mean that `values` would have over all the draws of `reference`, given its first few.

    It is their paired ratio times the reference's mean. Most of the scatter is the draw's and not
    the method's, so this is far tighter than the mean of the few.
    """
    few, whole = np.ravel(values), np.ravel(reference)
    if len(few) >= len(whole):
        return mean(few)
    factor, base = ratio(few, whole[: len(few)]), mean(whole)
    margin = math.hypot(factor.margin * base.value, factor.value * base.margin)
    return Estimate(factor.value * base.value, margin)


@dataclass(frozen=True)
class PairedSums:
    """Running sums over pairs (value, reference). Add those of chunks; start from `PairedSums()`.

    They are sums of the reference r and the difference d = value − r, so that the interval of a
    ratio keeps its digits when the two agree to many places.
    """

    count: int = 0
    r: float = 0.0
    d: float = 0.0
    rr: float = 0.0
    rd: float = 0.0
    dd: float = 0.0

    @classmethod
    def of(cls, values: ArrayLike, reference: ArrayLike) -> "PairedSums":
        x, r = np.asarray(values, np.float64), np.asarray(reference, np.float64)
        if x.shape != r.shape:
            raise ValueError(f"pairs need two arrays of one shape, not {x.shape} and {r.shape}")
        d = x - r
        return cls(r.size, *(float(np.sum(term)) for term in (r, d, r * r, r * d, d * d)))

    def __add__(self, other: "PairedSums") -> "PairedSums":
        return PairedSums(*(a + b for a, b in zip(astuple(self), astuple(other), strict=True)))

    def mean(self) -> Estimate:
        """The mean of the values."""
        return self._mean_of(d=1, r=1)

    def reference_mean(self) -> Estimate:
        return self._mean_of(d=0, r=1)

    def ratio(self) -> Estimate:
        """The ratio of the two means, with the delta method's interval; NaN over a mean of 0."""
        if self.r == 0:
            return Estimate(math.nan, math.nan)
        excess = self.d / self.r
        residual = self._mean_of(d=1, r=-excess)
        return Estimate(1 + excess, residual.margin * self.count / abs(self.r))

    def _mean_of(self, d: float, r: float) -> Estimate:
        """The mean of d·difference + r·reference."""
        from scipy.special import stdtrit

        n, total = self.count, d * self.d + r * self.r
        if n < 2:
            return Estimate(total if n else math.nan, math.nan)
        squares = d * d * self.dd + 2 * d * r * self.rd + r * r * self.rr
        variance = max(squares - total * total / n, 0.0) / (n - 1)
        quantile = float(stdtrit(n - 1, (1 + CONFIDENCE) / 2))
        return Estimate(total / n, quantile * math.sqrt(variance / n))
