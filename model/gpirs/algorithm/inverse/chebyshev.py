"""The constants of the Neumann series in product form, for a block M with spectrum in [0, ceiling].

The plain product M⁻¹ ≈ Π (I + E^(2^i)), E = I − M, is the recurrence M ← M (2I − M), which drives
M to I while the factors (2I − M) multiply up to the inverse. Each step doubles the small
eigenvalues. It also folds the spectrum about 1, so an early step can be followed by a gain of
almost 2 and quadruple them, as in Chebyshev acceleration.

Here each factor is (σI − M)·2^k. The constant σ carries the gain, so that no product needs scaling
by anything but a shift. Both revisions use these numbers, so they never change.
"""

import math
from dataclasses import dataclass
from typing import Self

from gpirs.arrays.formats import CONSTANT_FRACTION

# The gain before each factor, counted from the last. It tapers so that the spectrum ends near 1.
GAINS = (1.0, 1.2, 1.5, 1.8, 1.9)
FULL_SCALE = 15 / 16  # σ and the partial products stay below this, clear of saturation


@dataclass(frozen=True)
class Factors:
    """The constants (σ, 2^k) of each factor, and the largest eigenvalue that M may have."""

    steps: tuple[tuple[float, float], ...]
    ceiling: float

    @classmethod
    def of(cls, length: int, plain: int = 0) -> Self:
        """The gains leave an error of 0.16%. The `plain` last factors have none, and square it."""
        steps: list[tuple[float, float]] = []
        peak = 1.0  # the most that the next factor can take; the last one must end on 1
        for remaining in range(length):
            # M (σ − M)·scale peaks at σ²·scale/4.
            scale = 2.0 ** math.ceil(math.log2(4 * peak / FULL_SCALE**2))
            grid = 2**CONSTANT_FRACTION
            sigma = math.floor(math.sqrt(4 * peak / scale) * grid) / grid
            steps.insert(0, (sigma, scale))
            peak = GAINS[min(max(remaining - plain, 0), len(GAINS) - 1)] * sigma / 2
        return cls(tuple(steps), peak)
