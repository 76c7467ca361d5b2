"""One control-plane message in its Ethernet frame: section type 1, with section extension 11.

Each header is a table of its fields' bits, most significant first, under the standard's names. The
same tables write and read.
"""

from collections.abc import Iterator
from itertools import starmap
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gpirs.air.carrier import SLOT_SYMBOLS

ECPRI_TYPE, VLAN_TYPES = b"\xae\xfe", (b"\x81\x00", b"\x88\xa8")
ADDRESS_BYTES = 12
LEAST_FRAME_BYTES = 60  # Ethernet's, without the check sequence
MOST_COUNTED = 255  # resource blocks in a section, and sections in a message
WORD_BYTES = 4
CONTROL, WEIGHTS_EXTENSION, BLOCK_FLOATING_POINT = 2, 11, 1
LONG_EXTENSIONS = 11, 19, 20  # whose lengths have 16 bits

Header = dict[str, int]
ECPRI = {"version": 4, "_": 4, "type": 8, "size": 16, "eAxC": 16, "sequence": 8, "E": 1, "part": 7}
COMMON = {"downlink": 1, "payloadVersion": 3, "filterIndex": 4, "frameId": 8, "subframeId": 4}
COMMON |= {"slotId": 6, "startSymbolId": 6, "sections": 8, "sectionType": 8, "udCompHdr": 8, "_": 8}
SECTION = {"sectionId": 12, "rb": 1, "symInc": 1, "startPrbc": 10, "numPrbc": 8, "reMask": 12}
SECTION |= {"numSymbol": 4, "ef": 1, "beamId": 15}
EXTENSION = {"ef": 1, "extType": 7, "extLen": 16, "disableBFWs": 1, "RAD": 1, "_": 6}
EXTENSION |= {"numBundPrb": 8, "bfwIqWidth": 4, "bfwCompMeth": 4}
BUNDLE = {"_": 4, "exponent": 4, "__": 1, "beamId": 15}


class Time(NamedTuple):
    frame: int
    subframe: int
    slot: int


class Section(NamedTuple):
    """One stream's weights for a run of resource blocks. `body` is its bundles, end to end."""

    time: Time
    stream_id: int
    first_block: int
    blocks: int
    bundle: int
    bits: int
    body: bytes

    @property
    def bundles(self) -> int:
        return -(-self.blocks // self.bundle)


def size(header: Header) -> int:
    return sum(header.values()) // 8


def bundle_bytes(antennas: int, bits: int) -> int:
    return size(BUNDLE) + -(-2 * antennas * bits // 8)


def section_bytes(body: int) -> int:
    """Of a section with so many bytes of bundles, padded to whole words."""
    return size(SECTION) + WORD_BYTES * -(-(size(EXTENSION) + body) // WORD_BYTES)


def join_bundles(mantissas: NDArray, exponents: NDArray, beams: NDArray, bits: int) -> bytes:
    """From mantissas (bundles, antennas, 2), and an exponent and a beam id for each bundle."""
    digits = mantissas[..., None] >> np.arange(bits)[::-1] & 1
    packed = np.packbits(digits.reshape(len(mantissas), -1), axis=1)
    return np.column_stack([exponents, *divmod(beams, 256), packed]).astype(np.uint8).tobytes()


def split_bundles(section: Section, antennas: int) -> tuple[NDArray, NDArray, NDArray]:
    """The inverse of `join_bundles`."""
    bits, count = section.bits, section.bundles
    table = np.frombuffer(section.body, np.uint8, count * bundle_bytes(antennas, bits))
    head, packed = np.split(table.reshape(count, -1), [size(BUNDLE)], axis=1)
    digits = np.unpackbits(packed, axis=1, count=2 * antennas * bits).reshape(
        count, antennas, 2, -1
    )
    places = 1 << np.arange(bits)[::-1]
    places[0] *= -1
    exponents, high, low = head.T.astype(np.int64)
    return digits @ places, exponents & 0xF, (high & 0x7F) << 8 | low


def holds(section: Section, antennas: int) -> bool:
    """Whether its length, and the zeros that pad it, are those of so many antennas."""
    used = section.bundles * bundle_bytes(antennas, section.bits)
    if not 0 <= len(section.body) - used < WORD_BYTES:
        return False
    spare_bits = -2 * antennas * section.bits % 8
    return not any(section.body[used:]) and section.body[used - 1] % (1 << spare_bits) == 0


def frame(ethernet: bytes, sequence: int, numbered: dict[int, Section]) -> bytes:
    """From the addresses with any VLAN tag, and some sections of one stream and slot, by id."""
    first, body = next(iter(numbered.values())), b"".join(starmap(_section, numbered.items()))
    time = dict(zip(("frameId", "subframeId", "slotId"), first.time, strict=True))
    route = {"eAxC": first.stream_id, "sequence": sequence % 256, "E": 1}
    following = size(ECPRI) - WORD_BYTES + size(COMMON) + len(body)
    head = _write(ECPRI, version=1, type=CONTROL, size=following, **route)
    head += _write(
        COMMON, downlink=1, payloadVersion=1, sections=len(numbered), sectionType=1, **time
    )
    return (ethernet + ECPRI_TYPE + head + body).ljust(LEAST_FRAME_BYTES, b"\0")


def sections(frame: bytes) -> Iterator[Section]:
    """The downlink weights in a frame. Other traffic has none, and a damaged message is refused."""
    at = ADDRESS_BYTES
    while frame[at : at + 2] in VLAN_TYPES:
        at += 4
    if frame[at : at + 2] != ECPRI_TYPE:
        return
    transport, rest = _read(ECPRI, frame[at + 2 :])
    if transport["type"] != CONTROL:
        return
    _expect(transport, version=1, E=1, part=0)
    rest = _cut(rest, transport["size"] + WORD_BYTES - size(ECPRI))[0]
    common, rest = _read(COMMON, rest)
    if not (common["downlink"] and common["sectionType"] == 1):
        return
    _expect(common, payloadVersion=1)
    time = Time(common["frameId"], common["subframeId"], common["slotId"])
    for _ in range(common["sections"]):
        section, rest = _read(SECTION, rest)
        more = section["ef"]
        while more:
            head = _cut(rest, WORD_BYTES)[0]
            more, kind = divmod(head[0], 128)
            words = int.from_bytes(head[1 : 2 + (kind in LONG_EXTENSIONS)])
            extension, rest = _cut(rest, WORD_BYTES * max(words, 1))
            if kind == WEIGHTS_EXTENSION:
                yield _weights(time, transport["eAxC"], section, extension)


def _section(number: int, section: Section) -> bytes:
    total = section_bytes(len(section.body))
    words = (total - size(SECTION)) // WORD_BYTES
    blocks = {"startPrbc": section.first_block, "numPrbc": section.blocks}
    method = {"bfwIqWidth": section.bits % 16, "bfwCompMeth": BLOCK_FLOATING_POINT}
    head = _write(SECTION, sectionId=number, reMask=0xFFF, numSymbol=SLOT_SYMBOLS, ef=1, **blocks)
    head += _write(
        EXTENSION, extType=WEIGHTS_EXTENSION, extLen=words, numBundPrb=section.bundle, **method
    )
    return (head + section.body).ljust(total, b"\0")


def _weights(time: Time, stream_id: int, section: Header, extension: bytes) -> Section:
    fields, body = _read(EXTENSION, extension)
    _expect(fields, disableBFWs=0, bfwCompMeth=BLOCK_FLOATING_POINT)
    _expect(section, rb=0)
    blocks, bundle = section["numPrbc"], fields["numBundPrb"]
    if not (blocks and bundle):
        raise ValueError("does not count its resource blocks: its numPrbc or numBundPrb is 0")
    bits = fields["bfwIqWidth"] or 16
    return Section(time, stream_id, section["startPrbc"], blocks, bundle, bits, body)


def _write(header: Header, **values: int) -> bytes:
    number = 0
    for name, bits in header.items():
        number = number << bits | values.get(name, 0)
    return number.to_bytes(size(header))


def _read(header: Header, data: bytes) -> tuple[Header, bytes]:
    """Its fields, and the bytes after it."""
    head, rest = _cut(data, size(header))
    number, values = int.from_bytes(head), {}
    for name, bits in reversed(header.items()):
        number, values[name] = divmod(number, 1 << bits)
    return values, rest


def _cut(data: bytes, length: int) -> tuple[bytes, bytes]:
    if not 0 <= length <= len(data):
        raise ValueError("is cut short: it holds fewer bytes than its headers announce")
    return data[:length], data[length:]


def _expect(fields: Header, **wanted: int) -> None:
    for name, value in wanted.items():
        if fields[name] != value:
            raise ValueError(f"has {name} = {fields[name]}, and gpirs reads only {value}")
