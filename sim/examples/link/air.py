"""One block of every stream, from the transmitter's bits to each user's.

    y_k = Σ_j (h_k^H f_j) s_j + n_k

User k knows its gains h_k^H f_j, and takes what it is not decoding as Gaussian noise. It decodes
the common stream, modulates what it decoded, right or wrong, and subtracts that. Then it decodes
its own. So a common block that is lost stays in the signal, with the wrong one added.
"""

from collections.abc import Iterator
from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from gpirs.channels import Seed, gaussians
from gpirs.problem.problems import Complex, Real
from link.mcs import SCHEMES, SILENT, SYMBOLS, Scheme, payloads

Bits = NDArray[np.bool_]
Schemes = NDArray[np.intp]

MOST_BITS = SCHEMES[-1].payload


class Modem(Protocol):
    def modulate(self, scheme: Scheme, bits: Bits) -> Complex:
        """(blocks, payload) bits to (blocks, SYMBOLS) symbols of unit mean power."""

    def demodulate(self, scheme: Scheme, symbols: Complex, noise: Real) -> Bits:
        """The way back, given each block's noise variance."""


class Outcome(NamedTuple):
    """Each is (drops, 2, users): a user's decoding of the common stream, then of its own."""

    schemes: Schemes
    right: Bits

    @property
    def sent(self) -> Bits:
        return self.schemes != SILENT

    @property
    def lost(self) -> Bits:
        return self.sent & ~self.right

    def delivered(self) -> Real:
        """Payload bits a symbol, (drops, 2). Each user owns an equal part of a common block."""
        bits = payloads(self.schemes) * self.right / SYMBOLS
        return np.stack([bits[:, 0].mean(axis=1), bits[:, 1].sum(axis=1)], axis=1)


def transmit(modem: Modem, gains: Complex, schemes: Schemes, noise: float, seed: Seed) -> Outcome:
    """gains: (drops, users, streams), H F.   schemes: (drops, streams), the common one first.

    One seed gives any method the same bits and noise. A silent stream's power goes unused.
    """
    drops, users, streams = gains.shape
    rng = np.random.default_rng(seed)
    bits = rng.integers(2, size=(drops, streams, MOST_BITS), dtype=np.bool_)
    bits &= np.arange(MOST_BITS) < payloads(schemes)[..., None]
    gains = gains * (schemes != SILENT)[:, None]
    y = gains @ _modulate(modem, schemes, bits)
    y += np.sqrt(noise) * gaussians(rng, drops, users, SYMBOLS)

    common, own = np.broadcast_to(schemes[:, :1], (drops, users)), schemes[:, 1:]
    private = abs(gains[..., 1:]) ** 2
    first = _demodulate(modem, common, y, gains[..., 0], noise + private.sum(axis=2))
    y -= gains[..., :1] * _modulate(modem, common, first)
    others = (private * (1 - np.eye(users))).sum(axis=2)
    second = _demodulate(modem, own, y, gains[..., 1:].diagonal(0, 1, 2), noise + others)

    right = (first == bits[:, :1]).all(axis=2), (second == bits[:, 1:]).all(axis=2)
    return Outcome(np.stack([common, own], axis=1), np.stack(right, axis=1))


def _modulate(modem: Modem, schemes: Schemes, bits: Bits) -> Complex:
    symbols = np.zeros((*schemes.shape, SYMBOLS), np.complex128)
    for scheme, where in _by_scheme(schemes):
        symbols[where] = modem.modulate(scheme, bits[where, : scheme.payload])
    return symbols


def _demodulate(modem: Modem, schemes: Schemes, y: Complex, gain: Complex, noise: Real) -> Bits:
    bits = np.zeros((*schemes.shape, MOST_BITS), np.bool_)
    # A narrow core may report a rate for a precoder that it rounded to zero.
    for scheme, where in _by_scheme(np.where(gain == 0, SILENT, schemes)):
        equalised, variance = y[where] / gain[where, None], noise[where] / abs(gain[where]) ** 2
        bits[where, : scheme.payload] = modem.demodulate(scheme, equalised, variance)
    return bits


def _by_scheme(schemes: Schemes) -> Iterator[tuple[Scheme, Bits]]:
    for index in np.unique(schemes[schemes != SILENT]):
        yield SCHEMES[index], schemes == index
