"""The beamformer's streams as software sees them, and its exact answer to any beats.

A *block* is as many neighbouring subcarriers of one OFDM symbol as a beat holds. It goes in as a
beat for each stream, and comes out as a beat for each antenna. A slot is its blocks, from the
lowest subcarrier up and symbol after symbol. Each symbol's last block is padded.
"""

from dataclasses import dataclass
from enum import IntFlag
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gpirs.air import samples
from gpirs.air.carrier import Carrier
from gpirs.air.samples import Pairs
from gpirs.radio.records import Records, Status

FLAG_BITS, TAG_BITS = 8, 32  # of a beat's `tuser`, the flags lowest
UNUSABLE = Status.TOO_SHORT | Status.TOO_LONG | Status.WRONG_IDENTITY


class Flag(IntFlag):
    """What a beat of samples says of itself."""

    SATURATED = 1  # one of its samples reached the end of its range
    TOO_SHORT = 2  # the slot ended early, with this block; missing streams were taken as zero
    TOO_LONG = 4  # the slot went on after this block, and the rest was dropped
    LATE = 8  # no new weights were waiting as the slot began, so it kept those of the last
    MUTED = 16  # the sub-band's answer was missing or unusable, so its samples are zero
    WARNED = 32  # the answer was used, but its status was not 0
    SURPLUS = 64  # the weights' transfer had more answers than there are sub-bands


class Bank(NamedTuple):
    """For each sub-band, its precoders (antennas, streams, 2) and the `tuser` that they give."""

    weights: Pairs
    notes: NDArray[np.int64]


class Beats(NamedTuple):
    """A slot of samples: `data` (beats, subcarriers, 2), and each beat's `tuser`."""

    data: Pairs
    user: NDArray[np.int64]

    @property
    def flags(self) -> NDArray[np.int64]:
        return self.user % (1 << FLAG_BITS)

    @property
    def tags(self) -> NDArray[np.int64]:
        return self.user >> FLAG_BITS


@dataclass(frozen=True)
class Slots:
    """The slots of a beamformer with `per_beat` subcarriers in a beat, behind a core's records."""

    records: Records
    carrier: Carrier
    per_beat: int

    @property
    def symbol_blocks(self) -> int:
        return -(-self.carrier.subcarriers // self.per_beat)

    @property
    def subband_blocks(self) -> int:
        return self.carrier.subband_subcarriers // self.per_beat

    @property
    def blocks(self) -> int:
        return self.carrier.symbols * self.symbol_blocks

    @property
    def beats_in(self) -> int:
        return self.blocks * self.records.layout.streams

    @property
    def beats_out(self) -> int:
        return self.blocks * self.records.layout.antennas

    def to_beats(self, grid: Pairs) -> Pairs:
        """From codes (OFDM symbols, streams, subcarriers, 2) to `tdata` (beats, per_beat, 2)."""
        spare = self.symbol_blocks * self.per_beat - self.carrier.subcarriers
        padded = np.pad(grid, [(0, 0), (0, 0), (0, spare), (0, 0)])
        blocks = padded.reshape(*grid.shape[:2], self.symbol_blocks, self.per_beat, 2)
        return blocks.swapaxes(1, 2).reshape(-1, self.per_beat, 2)

    def to_grid(self, data: Pairs) -> Pairs:
        """From the samples of whole symbols to codes (OFDM symbols, antennas, subcarriers, 2)."""
        antennas = self.records.layout.antennas
        blocks = data.reshape(-1, self.symbol_blocks, antennas, self.per_beat, 2).swapaxes(1, 2)
        return blocks.reshape(len(blocks), antennas, -1, 2)[:, :, : self.carrier.subcarriers]

    def load(self, transfer: bytes = b"") -> Bank:
        """The weights in the bytes up to one `tlast`; by default, those after a reset."""
        record, count = self.records.answer, self.carrier.subbands
        answers = np.frombuffer(transfer, record, min(len(transfer) // record.itemsize, count))
        status = answers["status"].astype(np.int64)
        usable = (answers["identity"] == self.records.identity) & (status & UNUSABLE.value == 0)
        flags = np.where(usable, (status != 0) * Flag.WARNED.value, Flag.MUTED.value)

        weights = np.zeros((count, *record["precoders"].shape), np.int16)
        notes = np.full(count, Flag.MUTED.value, np.int64)
        weights[: len(answers)][usable] = answers["precoders"][usable]
        notes[: len(answers)] = answers["tag"].astype(np.int64) << FLAG_BITS | flags
        surplus = len(transfer) > count * record.itemsize
        return Bank(weights, notes | Flag.SURPLUS.value * surplus)

    def answer(self, bank: Bank, beats: Pairs, late: bool = False) -> Beats:
        """The samples for one or more beats (beats, per_beat, 2) up to a `tlast`."""
        streams = self.records.layout.streams
        kept = beats[: self.beats_in]
        symbols = np.pad(kept, [(0, -len(kept) % streams), (0, 0), (0, 0)])
        symbols = symbols.reshape(-1, streams, self.per_beat, 2)
        subband = np.arange(len(symbols)) % self.symbol_blocks // self.subband_blocks
        data = np.zeros((len(symbols), self.records.layout.antennas, self.per_beat, 2), np.int16)
        user = np.zeros(data.shape[:2], np.int64)
        for first in range(0, len(symbols), self.symbol_blocks):  # which keeps memory flat
            part = slice(first, first + self.symbol_blocks)
            data[part], saturated = samples.apply(bank.weights[subband[part]], symbols[part])
            user[part] = saturated.any(axis=-1) * Flag.SATURATED.value
        user |= bank.notes[subband, None] | Flag.LATE.value * late
        user[-1] |= Flag.TOO_SHORT.value * (len(beats) < self.beats_in)
        user[-1] |= Flag.TOO_LONG.value * (len(beats) > self.beats_in)
        return Beats(data.reshape(-1, self.per_beat, 2), user.ravel())
