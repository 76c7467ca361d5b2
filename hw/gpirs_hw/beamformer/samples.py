"""Weights and symbols for the generated bench and for co-simulation: real ones, and faulty ones."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from gpirs import radio
from gpirs.air import samples
from gpirs.air.beamformer import Slots
from gpirs.air.samples import Pairs
from gpirs.problem.problems import Problems
from gpirs.radio.floats import pack_problems

INT16 = np.iinfo(np.int16)
CORNERS = INT16.min, -INT16.max, -1, 0, 1, INT16.max
FEW_SUBBANDS = 3  # that a case covers, so that its size does not grow with the carrier's


class Case(NamedTuple):
    """A slot of symbols (beats, subcarriers, 2), and the transfer of weights for it, if any."""

    title: str
    weights: bytes | None
    symbols: Pairs


def answers(slots: Slots, problems: Problems) -> NDArray:
    """The core's, from its model."""
    return radio.exchange(slots.records, pack_problems(slots.records, problems))


def repeated(answers: NDArray, count: int) -> NDArray:
    """So many records, with tags that count them."""
    result = answers[np.arange(count) % len(answers)]
    result["tag"] = np.arange(count)
    return result


def qam(slots: Slots, beats: int, rng: Generator) -> Pairs:
    """Each beat is of an order of its own, from QPSK to 1024-QAM."""
    side = 2 ** rng.integers(1, 6, (beats, 1))
    levels = (
        2 * rng.integers(side[..., None], size=(beats, slots.per_beat, 2)) - side[..., None] + 1
    )
    return samples.encode(levels @ [1, 1j] / np.sqrt(2 * (side**2 - 1) / 3), samples.FRACTION)[0]


def few(slots: Slots) -> tuple[int, int]:
    """How many answers and beats cover the first few sub-bands of one symbol."""
    count = min(FEW_SUBBANDS, slots.carrier.subbands)
    blocks = min(count * slots.subband_blocks, slots.symbol_blocks)
    return count, blocks * slots.records.layout.streams


def faulty(slots: Slots, real: NDArray, rng: Generator) -> Iterator[Case]:
    """Short slots with whatever a core or a sender may do wrong. `real` are some good answers."""
    (count, beats), streams = few(slots), slots.records.layout.streams

    def good(count: int = count) -> NDArray:
        picked = real[rng.integers(len(real), size=count)]
        picked["tag"] = rng.integers(2**32, size=count)
        return picked

    def extreme(*shape: int) -> Pairs:
        return rng.choice(np.array(CORNERS, np.int16), shape)

    def any_bits(*shape: int) -> Pairs:
        codes = rng.integers(INT16.min, INT16.max, shape, np.int16, endpoint=True)
        return codes >> rng.integers(3, size=(shape[0], *[1] * (len(shape) - 1)), dtype=np.int16)

    def lowest(*shape: int) -> Pairs:
        return np.full(shape, INT16.min, np.int16)

    kinds = {"the largest sums": lowest, "corner codes": extreme, "arbitrary bits": any_bits}
    for title, draw in kinds.items():
        weights = good()
        weights["precoders"] = draw(*weights["precoders"].shape)
        yield Case(title, weights.tobytes(), draw(beats, slots.per_beat, 2))
    for flag in radio.Status:
        weights = good()
        weights["status"][rng.integers(count)] |= flag.value
        yield Case(f"an answer flagged {flag.name}", weights.tobytes(), qam(slots, beats, rng))
    foreign = good()
    foreign["identity"][rng.integers(count)] ^= 1 << int(rng.integers(32))
    yield Case("another core's answer", foreign.tobytes(), qam(slots, beats, rng))
    yield Case("an answer too few", good(max(count - 1, 1)).tobytes(), qam(slots, beats, rng))
    for length in 1, streams - 1, streams, streams + 1:
        yield Case("a slot that ends early", good().tobytes(), qam(slots, length, rng))
    yield Case("no new weights", None, qam(slots, beats, rng))
