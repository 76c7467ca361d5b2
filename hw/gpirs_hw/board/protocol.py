"""What crosses the serial port. docs/board.md describes it.

The host sends a request and the board one reply. Each is a packet: its bytes and their CRC-32, in
the framing of SLIP (RFC 1055), so that a lost byte spoils one packet and no more. All is
little-endian.
"""

import struct
import zlib
from enum import IntEnum
from typing import NamedTuple

from amaranth.lib import data

VERSION = 1
BAUD = 1_000_000
END, ESCAPE = 0xC0, 0xDB
ESCAPED = {END: 0xDC, ESCAPE: 0xDD}
CRC_BYTES = 4
STAMP_BITS = 32
CERTAIN = 0xFFFF  # the chance of a stream that never stalls, and more answers than any run has
MAX_CYCLES = (1 << 32) - 1

# A request is this, and then beats for the core. One with no beats asks for the description.
Request = data.StructLayout(
    {"version": 8, "tag": 8, "source": 16, "sink": 16, "answers": 16, "cycles": 32}
)
REPLY = struct.Struct("<BBBB")  # the version, the request's tag, the outcome and the self-test's


class Outcome(IntEnum):
    DESCRIBED = 0  # the description follows, in JSON
    ANSWERED = 1  # the core's beats follow, each above its cycle
    STOPPED = 2  # likewise, but the cycles ran out first, and the core was reset
    DAMAGED = 3  # the request failed its CRC, overran the board, or is of another version


class Description(NamedTuple):
    """What a board says of itself. `beats_in` and `beats_out` are the most in one run."""

    board: str
    clock_mhz: float
    beats_in: int
    beats_out: int
    nameplate: str


def whole_bytes(bits: int) -> int:
    return -(-bits // 8)


def packet(body: bytes) -> bytes:
    """With an END at each side. The first ends any noise, and a second END is no packet."""
    checked = body + zlib.crc32(body).to_bytes(CRC_BYTES, "little")
    for byte in ESCAPE, END:
        checked = checked.replace(bytes([byte]), bytes([ESCAPE, ESCAPED[byte]]))
    return bytes([END]) + checked + bytes([END, END])


def opened(framed: bytes) -> bytes | None:
    """The body of what lay between two ENDs, or None if it is damaged."""
    for byte in END, ESCAPE:
        framed = framed.replace(bytes([ESCAPE, ESCAPED[byte]]), bytes([byte]))
    body, crc = framed[:-CRC_BYTES], framed[-CRC_BYTES:]
    return body if zlib.crc32(body).to_bytes(CRC_BYTES, "little") == crc else None
