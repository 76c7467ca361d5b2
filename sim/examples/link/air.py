"""One block of every stream, from the transmitter's bits to each user's.

    y_k = Σ_j H_k f_j s_j + n_k

User k knows its gains H_k f_j, and takes what it is not decoding as Gaussian noise. If it has
several antennas, it combines them by linear MMSE for each stream. A phone that cancels decodes the
common stream, modulates what it decoded, right or wrong, and subtracts that. So a common block that
is lost stays in the signal, with the wrong one added. Any other phone hears the common stream as
noise. Then each decodes its own layers.
"""

from collections.abc import Iterator
from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import ArrayLike, NDArray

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
    """Each is (drops, 1 + rank, users): a user's decoding of the common stream, then its layers."""

    schemes: Schemes
    right: Bits

    @property
    def sent(self) -> Bits:
        return self.schemes != SILENT

    @property
    def lost(self) -> Bits:
        return self.sent & ~self.right

    def delivered(self) -> Real:
        """Payload bits a symbol, (drops, 2): common, which its decoders share, and private."""
        bits, sharing = payloads(self.schemes) * self.right / SYMBOLS, self.sent[:, 0].sum(axis=1)
        common = bits[:, 0].sum(axis=1) / np.maximum(sharing, 1)
        return np.stack([common, bits[:, 1:].sum(axis=(1, 2))], axis=1)


def transmit(
    modem: Modem,
    gains: Complex,
    schemes: Schemes,
    noise: float,
    seed: Seed,
    cancels: ArrayLike = True,
) -> Outcome:
    """gains:   H F, (drops, users, streams) or (drops, users, user_antennas, streams)
    schemes: (drops, streams): the common stream, then each user's layers in turn
    cancels: (users,), who decodes the common stream

    One seed gives any method the same bits and noise. A silent stream's power goes unused.
    """
    drops, users, streams = *gains.shape[:2], gains.shape[-1]
    rng = np.random.default_rng(seed)
    bits = rng.integers(2, size=(drops, streams, MOST_BITS), dtype=np.bool_)
    bits &= np.arange(MOST_BITS) < payloads(schemes)[..., None]
    gains = gains.reshape(drops, users, -1, streams) * (schemes != SILENT)[:, None, None]
    y = gains @ _modulate(modem, schemes, bits)[:, None]
    y += np.sqrt(noise) * gaussians(rng, *y.shape)

    cancels = np.broadcast_to(cancels, users)
    common = np.where(cancels, schemes[:, :1], SILENT)
    first = _demodulate(modem, common, *_combine(y, gains, np.zeros(users, np.intp), noise))
    y -= gains[..., :1] * _modulate(modem, common, first)[:, :, None]
    gains[:, cancels, :, 0] = 0

    decodings = [(common, (first == bits[:, :1]).all(axis=2))]
    for own in np.arange(1, streams).reshape(users, -1).T:
        decoded = _demodulate(modem, schemes[:, own], *_combine(y, gains, own, noise))
        decodings.append((schemes[:, own], (decoded == bits[:, own]).all(axis=2)))
    return Outcome(*(np.stack(each, axis=1) for each in zip(*decodings, strict=True)))


def _combine(y: Complex, gains: Complex, wanted: NDArray, noise: float) -> tuple[Complex, Real]:
    """Each user's filter R⁻¹ g for its `wanted` stream, with R the covariance of all else.

    Returns the filter's output and the SINR g^H R⁻¹ g, which is both its gain and its noise.
    """
    chosen = (wanted[:, None] == np.arange(gains.shape[-1]))[:, None]
    g, rest = np.sum(gains * chosen, axis=-1, keepdims=True), gains * ~chosen
    w = np.linalg.solve(rest @ rest.conj().mT + noise * np.eye(g.shape[-2]), g).conj().mT
    return (w @ y)[..., 0, :], (w @ g)[..., 0, 0].real


def _modulate(modem: Modem, schemes: Schemes, bits: Bits) -> Complex:
    symbols = np.zeros((*schemes.shape, SYMBOLS), np.complex128)
    for scheme, where in _by_scheme(schemes):
        symbols[where] = modem.modulate(scheme, bits[where, : scheme.payload])
    return symbols


def _demodulate(modem: Modem, schemes: Schemes, y: Complex, sinr: Real) -> Bits:
    bits = np.zeros((*schemes.shape, MOST_BITS), np.bool_)
    # A narrow core may report a rate for a precoder that it rounded to zero.
    for scheme, where in _by_scheme(np.where(sinr == 0, SILENT, schemes)):
        equalised, variance = y[where] / sinr[where, None], 1 / sinr[where]
        bits[where, : scheme.payload] = modem.demodulate(scheme, equalised, variance)
    return bits


def _by_scheme(schemes: Schemes) -> Iterator[tuple[Scheme, Bits]]:
    for index in np.unique(schemes[schemes != SILENT]):
        yield SCHEMES[index], schemes == index
