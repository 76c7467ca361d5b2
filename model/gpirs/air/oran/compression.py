"""Block floating point: one exponent for each stream of each sub-band, shared by its antennas.

Rounding to the nearest could raise an antenna's power, and rounding toward zero doubles the noise
that leaks between users. So every mantissa is first cut toward zero, and the power that this frees
on an antenna then pays for rounding its mantissas up, the nearest to their next code first.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from gpirs.air.samples import LIMIT, complex_array, decode
from gpirs.base.limits import check_whole
from gpirs.radio.records import PRECODER_FRACTION

DEFAULT_BITS = 9
BITS = 2, 16
RANK_BITS = 3  # of what was cut off, by which the mantissas are ranked
TOLERANCE = 1e-3  # by which a weight may pass 1, for the rounding of whoever computed it


@dataclass(frozen=True, eq=False)
class Weights:
    """Precoders as the fronthaul carries them: mantissa · 2^exponent, with 15 fraction bits.

    mantissas: (..., antennas, streams, 2), I and Q of `bits` bits
    exponents: (..., streams)
    """

    mantissas: NDArray[np.int64]
    exponents: NDArray[np.int64]
    bits: int

    @property
    def precoders(self) -> NDArray[np.complex128]:
        """(..., antennas, streams), exactly."""
        return decode(self.mantissas << self.exponents[..., None, :, None], PRECODER_FRACTION)


def quantize(precoders: ArrayLike, bits: int = DEFAULT_BITS) -> NDArray[np.complex128]:
    """What a radio gets of precoders (..., antennas, streams). No antenna's power grows."""
    return compress(precoders, bits).precoders


def compress(precoders: ArrayLike, bits: int = DEFAULT_BITS) -> Weights:
    """The integers of `quantize`. Each is less than a step from its weight."""
    bits = check_whole("the weights' bits", bits, *BITS)
    codes = _codes(precoders)
    size, most = abs(codes), (1 << bits - 1) - 1
    exponents = np.searchsorted(most + 1 << np.arange(BITS[1]), size.max((-3, -1)), side="right")
    shift = exponents[..., None, :, None]
    mantissas = size >> shift
    freed = (size**2 - (mantissas << shift) ** 2).sum((-2, -1))
    costs = 2 * mantissas + 1 << 2 * shift
    ranks = np.where(mantissas < most, (size << RANK_BITS >> shift) % (1 << RANK_BITS), 0)
    for rank in reversed(range(1 << RANK_BITS - 1, 1 << RANK_BITS)):
        for stream, part in np.ndindex(codes.shape[-2:]):
            cost = costs[..., stream, part]
            raised = (ranks[..., stream, part] == rank) & (cost <= freed)
            mantissas[..., stream, part] += raised
            freed -= cost * raised
    return Weights(np.sign(codes) * mantissas, exponents, bits)


def _codes(precoders: ArrayLike) -> NDArray[np.int64]:
    """To 16 bits toward zero, as the radio interface narrows them."""
    weights = complex_array("precoders", precoders)
    if weights.ndim < 2 or 0 in weights.shape[-2:]:
        raise ValueError(f"precoders must be (..., antennas, streams), not {weights.shape}")
    parts = np.stack([weights.real, weights.imag], axis=-1)
    if (largest := abs(parts).max(initial=0)) > 1 + TOLERANCE:
        raise ValueError(
            f"the precoders hold a weight of {largest:.4g}, and the fronthaul's reach 1; scale "
            "them to a total power of at most 1"
        )
    return np.ldexp(parts, PRECODER_FRACTION).clip(-LIMIT, LIMIT).astype(np.int64)
