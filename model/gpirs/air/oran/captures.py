"""Ethernet frames in a capture file: pcap out, and pcap or Wireshark's pcapng in."""

import struct
from collections.abc import Iterable, Iterator

ETHERNET = 1
SNAP_BYTES = 1 << 18
MICROSECONDS, NANOSECONDS = 0xA1B2C3D4, 0xA1B23C4D  # pcap's first word says which it counts
PCAP_VERSION, PCAPNG_VERSION = (2, 4), 1
FILE_HEADER, RECORD = "IHHiIII", "IIII"
SECTION_BLOCK, BYTE_ORDER = b"\n\r\r\n", 0x1A2B3C4D
INTERFACE_BLOCK, SIMPLE_BLOCK, PACKET_BLOCK = 1, 3, 6


def pcap(frames: Iterable[tuple[int, bytes]]) -> bytes:
    """From each frame's time in microseconds, and its bytes."""
    parts = [
        struct.pack(f"<{FILE_HEADER}", MICROSECONDS, *PCAP_VERSION, 0, 0, SNAP_BYTES, ETHERNET)
    ]
    for time, frame in frames:
        parts += [struct.pack(f"<{RECORD}", *divmod(time, 10**6), len(frame), len(frame)), frame]
    return b"".join(parts)


def frames(capture: bytes) -> list[bytes]:
    """A ValueError's message continues a sentence that begins with the file's name."""
    try:
        if capture.startswith(SECTION_BLOCK):
            return list(_pcapng(capture))
        if order := _order(capture[:4], MICROSECONDS, NANOSECONDS):
            return list(_pcap(capture, order))
    except struct.error:
        raise ValueError(
            "is cut short: it ends inside a record; copy or capture it again"
        ) from None
    packed = "; it is compressed, so unpack it first" * capture.startswith(b"\x1f\x8b")
    raise ValueError(
        f"is no capture in the format pcap or pcapng{packed}" if capture else "is empty"
    )


def _pcap(capture: bytes, order: str) -> Iterator[bytes]:
    _, version, *_, link = struct.unpack_from(order + FILE_HEADER, capture)
    _check_version("pcap", version, PCAP_VERSION[0])
    _check_link(link & 0xFFFF)
    at = struct.calcsize(order + FILE_HEADER)
    while at < len(capture):
        length = struct.unpack_from(order + RECORD, capture, at)[2]
        at += struct.calcsize(order + RECORD)
        yield struct.unpack_from(f"{length}s", capture, at)[0]
        at += length


def _pcapng(capture: bytes) -> Iterator[bytes]:
    at, order = 0, "<"
    while at < len(capture):
        if capture.startswith(SECTION_BLOCK, at):
            order = _order(capture[at + 8 : at + 12], BYTE_ORDER) or order
            (version,) = struct.unpack_from(f"{order}H", capture, at + 12)
            _check_version("pcapng", version, PCAPNG_VERSION)
        kind, length = struct.unpack_from(f"{order}II", capture, at)
        body, again = struct.unpack_from(f"{order}{max(length - 12, 0)}sI", capture, at + 8)
        if length != again or length < 12:
            raise ValueError(f"is damaged: the block at byte {at:,} has no valid length")
        at += length
        if kind == INTERFACE_BLOCK:
            _check_link(*struct.unpack_from(f"{order}H", body))
        elif kind == PACKET_BLOCK:
            yield body[20:][: struct.unpack_from(f"{order}I", body, 12)[0]]
        elif kind == SIMPLE_BLOCK:
            yield body[4:]


def _order(word: bytes, *marks: int) -> str | None:
    """The byte order in which `word` is one of the marks."""
    orders = (order for order in "<>" for mark in marks if word == struct.pack(f"{order}I", mark))
    return next(orders, None)


def _check_version(name: str, version: int, known: int) -> None:
    if version != known:
        raise ValueError(f"is of {name} version {version}, and gpirs reads version {known}")


def _check_link(link: int) -> None:
    if link != ETHERNET:
        raise ValueError(
            f"holds frames of link type {link}, not Ethernet; capture on the fronthaul's own "
            "interface"
        )
