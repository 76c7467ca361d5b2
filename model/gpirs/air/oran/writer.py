"""A slot's precoders as messages: stream by stream, each split at bundles to fit its frames."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from gpirs.air.carrier import Carrier
from gpirs.air.oran import captures, compression, messages
from gpirs.air.oran.messages import COMMON, ECPRI, Section, Time, section_bytes, size
from gpirs.base import atomic
from gpirs.base.limits import check_whole

SLOT_MICROSECONDS = 500
SLOTS_PER_SUBFRAME, SUBFRAMES, FRAMES = 2, 10, 256
SLOTS = SLOTS_PER_SUBFRAME * SUBFRAMES * FRAMES  # after which a message's time repeats
MAX_FRAME_BYTES = 9600
MAX_BEAM_ID, MAX_STREAM_ID, MAX_VLAN = (1 << 15) - 1, (1 << 16) - 1, 4094


class Plan(NamedTuple):
    """The bits of a mantissa's field, and the bundles in a full section and in a full message."""

    carrier: Carrier
    width: int
    in_section: int
    in_message: int


@dataclass(frozen=True)
class Fronthaul:
    """How weights are sent.

    bits:            of each mantissa, from 2 to 16
    bundle:          the resource blocks in a sub-band
    resource_blocks: of the carrier, where its last sub-band is short. By default that is whole,
                     but sub-bands that cover 100 MHz end with its 273rd resource block.
    frame_bytes:     the longest frame, with its Ethernet header and without its check sequence
    slot:            of the first message, counted from frame 0 at 30 kHz subcarrier spacing
    stream_id:       the eAxC id of the first stream, which the others follow
    destination, source, vlan: of the Ethernet frames
    """

    bits: int = compression.DEFAULT_BITS
    bundle: int = 2
    resource_blocks: int | None = None
    frame_bytes: int = 1500
    slot: int = 0
    stream_id: int = 0
    destination: str = "02:00:00:00:00:02"
    source: str = "02:00:00:00:00:01"
    vlan: int | None = None

    def __post_init__(self) -> None:
        for name, (least, most) in {
            "bits": compression.BITS,
            "frame_bytes": (messages.LEAST_FRAME_BYTES, MAX_FRAME_BYTES),
            "slot": (0, SLOTS - 1),
            "stream_id": (0, MAX_STREAM_ID),
            **({} if self.vlan is None else {"vlan": (1, MAX_VLAN)}),
        }.items():
            object.__setattr__(self, name, check_whole(name, getattr(self, name), least, most))
        for address in self.destination, self.source:
            if not re.fullmatch("[0-9a-f]{2}(:[0-9a-f]{2}){5}", str(address).lower()):
                raise ValueError(f"{address!r} is no Ethernet address, such as 02:00:00:00:00:01")

    @property
    def ethernet(self) -> bytes:
        """What comes before a frame's type."""
        tag = b"" if self.vlan is None else messages.VLAN_TYPES[0] + self.vlan.to_bytes(2)
        return bytes.fromhex((self.destination + self.source).replace(":", "")) + tag

    def plan(self, subbands: int, antennas: int, streams: int) -> Plan:
        """How to lay out such a slot, or a ValueError if it cannot be sent.

        A bundle ends inside a byte only if the antennas are no multiple of four. Wireshark 4.0 then
        reads that byte again as the next bundle's, so such a bundle gets a section to itself. It
        also objects to a word that holds nothing else, which a wider field avoids.
        """
        carrier = Carrier.of(subbands, self.bundle, self.resource_blocks)
        if subbands * streams > MAX_BEAM_ID:
            raise ValueError(
                f"{streams} streams on {subbands} sub-bands need more than the {MAX_BEAM_ID:,} "
                "beam ids that there are; use fewer, wider sub-bands"
            )
        check_whole("the last stream's id", self.stream_id + streams - 1, 0, MAX_STREAM_ID)
        widths = range(self.bits, compression.BITS[1] + 1)
        width = next(bits for bits in widths if 2 * antennas * bits % 32 <= 24)
        each, alone = messages.bundle_bytes(antennas, width), 2 * antennas * width % 8 > 0
        head = len(self.ethernet + messages.ECPRI_TYPE) + size(ECPRI) + size(COMMON)
        lengths = [
            head + (count * section_bytes(each) if alone else section_bytes(count * each))
            for count in range(1, messages.MOST_COUNTED // (1 if alone else carrier.bundle) + 1)
        ]
        if not (fitting := sum(length <= self.frame_bytes for length in lengths)):
            raise ValueError(
                f"one bundle of {antennas} antennas at {self.bits} bits needs a frame of "
                f"{lengths[0]} bytes, not {self.frame_bytes}; allow longer frames"
            )
        return Plan(carrier, width, 1 if alone else fitting, fitting)


def pack(precoders: ArrayLike, **options: Any) -> list[bytes]:
    """The Ethernet frames for precoders (..., sub-bands, antennas, streams).

    Axes before the sub-bands count successive slots. `options` are the fields of `Fronthaul`.
    """
    return [frame for _, frame in _timed_frames(precoders, Fronthaul(**options))]


def write(path: atomic.StrPath, precoders: ArrayLike, **options: Any) -> int:
    """Write the frames of `pack` as a pcap file, whole or not at all. Returns how many they are."""
    frames = list(_timed_frames(precoders, Fronthaul(**options)))
    atomic.write_bytes(path, captures.pcap(frames))
    return len(frames)


def _timed_frames(precoders: ArrayLike, link: Fronthaul) -> Iterator[tuple[int, bytes]]:
    weights = compression.compress(precoders, link.bits)
    if not weights.exponents.size:
        raise ValueError("the precoders' batch is empty, and a slot needs a sub-band")
    subbands, antennas, streams = (1, *weights.mantissas.shape)[-4:-1]
    carrier, width, in_section, in_message = link.plan(subbands, antennas, streams)
    mantissas = weights.mantissas.reshape(-1, subbands, antennas, streams, 2)
    exponents = weights.exponents.reshape(-1, subbands, streams)
    # The ids count down to 1, so that a reader can tell whether it has the end of a slot.
    beams = np.arange(streams * subbands, 0, -1).reshape(streams, subbands)

    def section(index: int, stream: int, start: int) -> Section:
        part, first = slice(start, start + in_section), start * carrier.bundle
        blocks = min(in_section * carrier.bundle, carrier.resource_blocks - first)
        bundles = mantissas[index, part, :, stream], exponents[index, part, stream]
        body = messages.join_bundles(*bundles, beams[stream, part], width)
        time, stream_id = _time(link.slot + index), link.stream_id + stream
        return Section(time, stream_id, first, blocks, carrier.bundle, width, body)

    count, ethernet = -(-subbands // in_message), link.ethernet
    for index, stream, number in np.ndindex(len(mantissas), streams, count):
        starts = range(subbands)[number * in_message :][:in_message:in_section]
        numbered = {start // in_section: section(index, stream, start) for start in starts}
        slot = link.slot + index
        yield slot * SLOT_MICROSECONDS, messages.frame(ethernet, slot * count + number, numbered)


def _time(slot: int) -> Time:
    subframe, within = divmod(slot % SLOTS, SLOTS_PER_SUBFRAME)
    return Time(*divmod(subframe, SUBFRAMES), within)
