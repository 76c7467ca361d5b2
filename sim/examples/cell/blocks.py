"""The model of block errors, and the outer loop that holds them at their target.

A block is one stream in one sub-band and slot. Its SINR is the one whose capacity is the mean of
its tones' capacities. It is lost if that, with a Gaussian scatter of SCATTER_DB, is less than
GAP_DB above the SINR at which its scheme's efficiency is the capacity.
"""

import numpy as np
from numpy.typing import NDArray

from gpirs.problem.problems import Complex, Real
from link import mcs

GAP_DB, SCATTER_DB = 2.0, 0.3  # as 5G's LDPC code and QAM, in blocks of some 2,000 bits
TARGET = 0.1
BACKOFF_DB = -10.0, 25.0  # the outer loop's range

Flags = NDArray[np.bool_]
Schemes = NDArray[np.intp]

EFFICIENCY = np.array([*(scheme.efficiency for scheme in mcs.SCHEMES), 0])  # the last is SILENT's


def sinr(gains: Complex, noise: Real | float) -> Real:
    """Each stream's SINR at a linear MMSE receiver, from gains (..., 1 or 2 antennas, streams)."""
    if gains.shape[-2] == 1:
        power = abs(gains[..., 0, :]) ** 2
        return power / (power.sum(axis=-1, keepdims=True) - power + noise)
    first, second = gains[..., 0, :], gains[..., 1, :]  # g^H R⁻¹ g, with R's inverse written out
    p, q, cross = abs(first) ** 2, abs(second) ** 2, first * second.conj()
    a, d, b = (x.sum(axis=-1, keepdims=True) for x in (p, q, cross))
    a, d = a + noise, d + noise
    share = (d * p + a * q - 2 * (b.conj() * cross).real) / (a * d - abs(b) ** 2)
    return share / (1 - share)


def lost(schemes: Schemes, sinrs: Real, rng: np.random.Generator) -> Flags:
    """sinrs: (drops, sub-bands, tones, ...), for schemes with no axis of tones."""
    effective = np.expm1(np.log1p(sinrs).mean(axis=2))
    gap_db = rng.normal(GAP_DB, SCATTER_DB, effective.shape)
    return effective < (2 ** EFFICIENCY[schemes] - 1) * 10 ** (gap_db / 10)


class OuterLoop:
    """A back-off from the expected SINR, which lost blocks raise and delivered ones lower."""

    def __init__(self, *shape: int) -> None:
        self.backoff_db = np.full(shape, GAP_DB)

    def choose(self, sinrs: Real) -> Schemes:
        """The fastest schemes that the back-off allows, for expected SINRs (drops, sub-bands, ...).

        It silences no stream that seems fit for the slowest, as then it would never learn.
        """
        allowed = np.log2(1 + sinrs * 10 ** (-self.backoff_db[:, None] / 10))
        slowest = np.minimum(mcs.choose(np.log2(1 + sinrs), GAP_DB), 0)
        return np.maximum(mcs.choose(allowed, 0), slowest)

    def cap(self) -> Real:
        """The expected rate past which the fastest scheme leaves nothing to gain."""
        return np.log2(1 + (2 ** mcs.cap(0) - 1) * 10 ** (self.backoff_db / 10))

    def learn(self, sent: NDArray, lost: NDArray, step_db: float) -> None:
        """From counts of blocks. It stands still, on average, where TARGET of them are lost."""
        change = step_db * (lost - TARGET * sent) / (1 - TARGET)
        self.backoff_db = np.clip(self.backoff_db + change, *BACKOFF_DB)
