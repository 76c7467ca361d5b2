"""5G's CRC, LDPC code and QAM, from Sionna's blocks."""

import math
from functools import cache

import numpy as np
import torch
from sionna.phy.fec.crc import CRCDecoder, CRCEncoder
from sionna.phy.fec.ldpc import LDPC5GDecoder, LDPC5GEncoder
from sionna.phy.mapping import Demapper, Mapper

from gpirs.problem.problems import Complex, Real
from link.air import Bits
from link.mcs import CRC_BITS, SYMBOLS, Scheme

ROUNDS = 5, 5, 10  # iterations of belief propagation; a block leaves once its CRC holds
MOST_EXPANSION = 5  # the mother code has rate 1/5; a lower rate repeats its bits


def modulate(scheme: Scheme, bits: Bits) -> Complex:
    chain = _chain(scheme)
    word = chain.encoder(chain.crc(torch.tensor(bits, dtype=torch.float32)))
    return chain.mapper(word[:, chain.places]).numpy()


def demodulate(scheme: Scheme, symbols: Complex, noise: Real) -> Bits:
    chain = _chain(scheme)
    llr = torch.zeros(len(symbols), chain.encoder.n)
    llr.index_add_(1, chain.places, demap(scheme, symbols, noise))
    bits = np.empty((len(symbols), scheme.payload), np.bool_)
    waiting, state = torch.arange(len(symbols)), None
    for iterations in ROUNDS:
        block, state = chain.decoder(llr[waiting], num_iter=iterations, msg_v2c=state)
        payload, valid = chain.check(block)
        bits[waiting.numpy()] = payload.numpy()
        waiting, state = waiting[~valid[:, 0]], state[~valid[:, 0]]
        if not len(waiting):
            break
    return bits


def demap(scheme: Scheme, symbols: Complex, noise: Real) -> torch.Tensor:
    """QAM's exact LLRs, one axis at a time: for 256-QAM that is an eighth of the work.

    I holds the even bits and Q the odd ones, each as PAM of half the power.
    """
    axes = torch.tensor(np.stack([symbols.real, symbols.imag]), dtype=torch.complex64)
    variance = torch.tensor(noise[:, None], dtype=torch.float32)
    llr = _chain(scheme).demapper(math.sqrt(2) * axes, 2 * variance)
    return llr.permute(1, 2, 0).flatten(1)


class _Chain:
    def __init__(self, scheme: Scheme) -> None:
        k, n = scheme.payload + CRC_BITS, SYMBOLS * scheme.order
        distinct = min(n, MOST_EXPANSION * k // scheme.order * scheme.order)
        self.places = torch.arange(n) % distinct
        self.crc = CRCEncoder(f"CRC{CRC_BITS}", device="cpu")
        self.check = CRCDecoder(self.crc, device="cpu")
        self.encoder = LDPC5GEncoder(k, distinct, scheme.order, device="cpu")
        self.decoder = LDPC5GDecoder(self.encoder, "boxplus", return_state=True, device="cpu")
        self.mapper = Mapper("qam", scheme.order, device="cpu")
        self.demapper = Demapper("app", "pam", scheme.order // 2, device="cpu")


_chain = cache(_Chain)
