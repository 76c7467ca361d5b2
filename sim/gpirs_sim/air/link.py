"""The host's end of a board's serial protocol. Whatever goes wrong is an error in bounded time."""

import json
import secrets
import time
from typing import get_type_hints

import serial

from gpirs_hw.base.tools import check_timeout
from gpirs_hw.board import protocol
from gpirs_hw.board.protocol import REPLY, Description, Outcome, Request

POLL_SECONDS = 0.05
GREETINGS = 3  # the first may meet what an interrupted run left behind
BYTE_SECONDS = 10 / protocol.BAUD
DESCRIPTION_BYTES = 1 << 15


class BoardError(ConnectionError):
    """The serial port failed, or what is on it does not speak as a board of gpirs does."""


class _DamageError(BoardError):
    pass


class Link:
    """Requests and their replies on a serial port. `timeout` is the longest silence, in seconds."""

    def __init__(self, device: str, timeout: float) -> None:
        check_timeout(timeout)
        try:
            self.port = serial.Serial(device, protocol.BAUD, timeout=POLL_SECONDS, exclusive=True)
        except (serial.SerialException, ValueError) as error:
            raise BoardError(
                f"cannot open {device} as a serial port ({error}). `python -m serial.tools."
                "list_ports` lists them, and on Linux they need the group dialout"
            ) from None
        self.timeout = timeout
        self.tag, self.unread, self.passed = secrets.randbelow(256), b"", False

    def close(self) -> None:
        self.port.close()

    def ask(
        self, most: int, beats: bytes = b"", seconds: float = 0, **run: int
    ) -> tuple[int, bytes]:
        """The outcome and up to `most` bytes. `seconds` is how long the core may take."""
        self.tag = (self.tag + 1) % 256
        head = Request.const({"version": protocol.VERSION, "tag": self.tag, **run}).as_bits()
        packet = protocol.packet(head.to_bytes(Request.size // 8, "little") + beats)
        seconds += self.timeout + len(packet) * BYTE_SECONDS
        try:
            self.port.write_timeout = seconds
            self.port.write(packet)
            reply = self._packet(seconds, 2 * (most + REPLY.size + protocol.CRC_BYTES))
        except serial.SerialTimeoutException:
            raise BoardError(self._silence()) from None
        except BoardError:
            raise
        except OSError as error:
            raise BoardError(f"{self.port.port} failed; was it unplugged? ({error})") from None
        version, tag, outcome, passed = REPLY.unpack_from(reply)
        if version != protocol.VERSION:
            raise BoardError(
                f"the board on {self.port.port} speaks version {version} of the serial protocol, "
                f"and this gpirs version {protocol.VERSION}; load a bitstream of this gpirs"
            )
        if outcome == Outcome.DAMAGED:
            raise _DamageError(self._damage("to"))
        if tag != self.tag:
            raise _DamageError(
                f"{self.port.port} answered another request; is it in use elsewhere?"
            )
        self.passed = bool(passed)
        return outcome, reply[REPLY.size :]

    def describe(self) -> Description:
        for left in reversed(range(GREETINGS)):
            try:
                outcome, text = self.ask(DESCRIPTION_BYTES)
                if outcome == Outcome.DESCRIBED:
                    said, kinds = json.loads(text), get_type_hints(Description).items()
                    return Description(*(kind(said[name]) for name, kind in kinds))
            except _DamageError as error:
                if not left:
                    raise BoardError(
                        f"{error}. Is it loaded with `gpirs board`'s bitstream?"
                    ) from None
                self._drain()
            except (ValueError, TypeError, LookupError):
                break
        raise BoardError(f"{self.port.port} does not describe itself as `gpirs board`'s designs do")

    def _packet(self, seconds: float, most: int) -> bytes:
        """The next one, of at most so many bytes. Neither silence nor chatter keeps us waiting."""
        end, heard = bytes([protocol.END]), time.monotonic()
        deadline = heard + seconds + self.timeout + most * BYTE_SECONDS
        while end not in (unread := self.unread.lstrip(end)):
            if arrived := self.port.read(self.port.in_waiting or 1):
                heard, seconds = time.monotonic(), self.timeout
            self.unread = unread + arrived
            if len(unread) > most or time.monotonic() > min(heard + seconds, deadline):
                self.unread = b""
                raise _DamageError(self._damage("from")) if unread else BoardError(self._silence())
        framed, _, self.unread = unread.partition(end)
        if len(body := protocol.opened(framed) or b"") < REPLY.size:
            raise _DamageError(self._damage("from"))
        return body

    def _drain(self) -> None:
        self.unread, deadline = b"", time.monotonic() + self.timeout / GREETINGS
        while time.monotonic() < deadline:
            time.sleep(4 * POLL_SECONDS)
            if not self.port.read(self.port.in_waiting):
                break

    def _damage(self, way: str) -> str:
        return (
            f"bytes were lost or changed on the way {way} {self.port.port}: check the cable, and "
            "that no other program has the port open"
        )

    def _silence(self) -> str:
        return (
            f"{self.port.port} was silent for {self.timeout:g} s. Is it the board's port, is the "
            "bitstream of `gpirs board` loaded, and does LED 3 blink? --timeout allows longer"
        )
