"""A board on a serial port, which plays the co-simulation's bursts in a simulator's place."""

import json
import secrets
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import serial

from gpirs_hw.base.tools import check_timeout
from gpirs_hw.board import protocol
from gpirs_hw.board.protocol import CERTAIN, REPLY, STAMP_BITS, Description, Outcome, Request
from gpirs_hw.radio import AnyUnit, Radio
from gpirs_hw.radio.samples import transfer
from gpirs_hw.verilog import Nameplate
from gpirs_sim.cosim import script
from gpirs_sim.cosim.design import Design
from gpirs_sim.cosim.origin import Origin
from gpirs_sim.cosim.script import Burst, Fault, Listener, Started
from gpirs_sim.cosim.simulators import Simulator

TIMEOUT_SECONDS = 10.0
POLL_SECONDS = 0.05
GREETINGS = 3  # the first may meet what an interrupted run left behind
BYTE_SECONDS = 10 / protocol.BAUD
DESCRIPTION_BYTES = 1 << 15


class BoardError(ConnectionError):
    """The serial port failed, or what is on it does not speak as a board of gpirs does."""


class _DamageError(BoardError):
    pass


class Link:
    """Requests and their replies on an open port. `timeout` is the longest silence, in seconds."""

    def __init__(self, port: serial.Serial, timeout: float) -> None:
        self.port, self.timeout = port, timeout
        self.tag, self.unread, self.passed = secrets.randbelow(256), b"", False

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
        except (serial.SerialException, OSError) as error:
            if isinstance(error, BoardError):
                raise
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
                    board, mhz, beats_in, beats_out, plate = Description(**json.loads(text))
                    return Description(
                        str(board), float(mhz), int(beats_in), int(beats_out), str(plate)
                    )
            except _DamageError as error:
                if not left:
                    raise BoardError(
                        f"{error}. Is it loaded with `gpirs board`'s bitstream?"
                    ) from None
                self._drain()
            except (ValueError, TypeError):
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


@dataclass(frozen=True, kw_only=True)
class Board(Simulator):
    """Give it to `cosimulate` as the simulator, and its `origin` as the Verilog."""

    link: Link
    description: Description
    origin: Origin

    @classmethod
    @contextmanager
    def open(cls, device: str, timeout: float = TIMEOUT_SECONDS) -> Iterator["Board"]:
        """Ask the board on a serial port what it holds. `timeout` is the longest silence."""
        check_timeout(timeout)
        try:
            port = serial.Serial(device, protocol.BAUD, timeout=POLL_SECONDS, exclusive=True)
        except (serial.SerialException, ValueError) as error:
            raise BoardError(
                f"cannot open {device} as a serial port ({error}). `python -m serial.tools."
                "list_ports` lists them, and on Linux they need the group dialout"
            ) from None
        with port:
            description = (link := Link(port, timeout)).describe()
            try:
                (plate,) = Nameplate.find(description.nameplate)
            except ValueError as error:
                raise ValueError(
                    f"the core on {device} is not one that gpirs knows: {error}"
                ) from None
            origin = Origin(f"the core on {device}", Design(b"", ""), plate, False)
            yield cls(tool=None, link=link, description=description, origin=origin)

    @property
    def name(self) -> str:
        return "board"

    @property
    def version(self) -> str:
        return f"{self.description.board} at {self.description.clock_mhz:.4g} MHz"

    def suited(self, unit: AnyUnit, bursts: list[Burst]) -> list[Burst]:
        """Each burst in as many runs as it needs. A faulty transfer that fits none is left out."""
        self.origin.check(unit)
        if isinstance(unit, Radio):
            bursts = [replace(bursts[0], frames=self._shorter(unit, bursts[0])), *bursts[1:]]
        runs = []
        for burst in bursts:
            parts: list[list[bytes]] = [[]]
            for frame in (frame for frame in burst.frames if self._fits(unit, burst, [frame])):
                if not self._fits(unit, burst, [*parts[-1], frame]):
                    parts.append([])
                parts[-1].append(frame)
            for number, frames in enumerate(
                filter(None, parts[: 1 if burst.reset_after else None])
            ):
                name = f"run {number} of {burst.name}" if number else burst.name
                runs.append(replace(burst, name=name, frames=frames))
        return runs

    def play(
        self,
        unit: AnyUnit,
        bursts: list[Burst],
        tell: Listener,
        design: Design | None = None,
        waves: Path | None = None,
        timeout: float = TIMEOUT_SECONDS,
    ) -> None:
        if waves is not None:
            raise ValueError("a board keeps no trace; simulate its core for one")
        for index, burst in enumerate(bursts):
            if fault := self._run(unit, index, burst, tell):
                return tell(fault)
        if not self.link.passed:
            tell(Fault(len(bursts) - 1, "the self-test at power-up", "a pass", "a failure"))
        return None

    def _run(self, unit: AnyUnit, index: int, burst: Burst, tell: Listener) -> Fault | None:
        bits_in, bits = len(unit.i.payload.as_value()), len(unit.o.payload.as_value()) - 1
        sent = b"".join(
            (beat | (place == len(beats)) << bits_in - 1).to_bytes(
                protocol.whole_bytes(bits_in), "little"
            )
            for beats in (
                script.beats(frame, unit.bus_width, burst.nulls) for frame in burst.frames
            )
            for place, beat in enumerate(beats, 1)
        )
        cycles = min(burst.reset_after or burst.patience * len(burst.frames), protocol.MAX_CYCLES)
        run = {"cycles": cycles, "answers": CERTAIN if burst.reset_after else len(burst.frames)}
        run |= {side: round(getattr(burst, side) * CERTAIN) for side in ("source", "sink")}
        size, seconds = (
            protocol.whole_bytes(STAMP_BITS + bits + 1),
            cycles / self.description.clock_mhz,
        )
        _, reply = self.link.ask(
            size * (self.description.beats_out + 1), sent, seconds / 1e6, **run
        )

        tell(Started(index, 0))
        words, stamps, answered = [], [], 0
        for start in range(0, len(reply), size):
            beat, stamp = divmod(
                int.from_bytes(reply[start : start + size], "little"), 1 << STAMP_BITS
            )
            words, stamps = [*words, beat % (1 << bits)], [*stamps, stamp]
            if beat >> bits and answered < len(burst.frames):
                tell(script.answer(index, burst, words, stamps, bits))
                words, stamps, answered = [], [], answered + 1
        if burst.reset_after:
            return None
        if answered < len(burst.frames):
            return script.silence(index, burst, len(words))
        return script.surplus(index, len(words)) if words else None

    def _fits(self, unit: AnyUnit, burst: Burst, frames: list[bytes]) -> bool:
        beats = sum(len(script.beats(frame, unit.bus_width, burst.nulls)) for frame in frames)
        if isinstance(unit, Radio):
            problems = sum(-(-len(frame) // unit.records.problem.itemsize) or 1 for frame in frames)
            back = problems * unit.beats_out
        else:
            back = len(frames) * unit.framing.words_out
        return beats <= self.description.beats_in and back < self.description.beats_out

    def _shorter(self, unit: Radio, burst: Burst) -> list[bytes]:
        """The same problems, in transfers that fit."""
        problems = np.frombuffer(b"".join(burst.frames), unit.records.problem)
        most = self.description.beats_in // unit.beats_in
        parts = np.split(problems, range(most, len(problems), most))
        return [transfer(unit.records, part, 0).tobytes() for part in parts]
