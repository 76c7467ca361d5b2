"""A board on a serial port, which plays the co-simulation's bursts in a simulator's place."""

from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from gpirs_hw.board import protocol
from gpirs_hw.board.protocol import CERTAIN, STAMP_BITS, Description
from gpirs_hw.radio import AnyUnit, Radio
from gpirs_hw.radio.samples import transfer
from gpirs_hw.verilog import Nameplate
from gpirs_sim.air.link import Link
from gpirs_sim.cosim import script
from gpirs_sim.cosim.design import Design
from gpirs_sim.cosim.origin import Origin
from gpirs_sim.cosim.script import Burst, Fault, Listener, Started
from gpirs_sim.cosim.simulators import Simulator

TIMEOUT_SECONDS = 10.0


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
        with closing(Link(device, timeout)) as link:
            description = link.describe()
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
            kept = filter(None, parts[:1] if burst.reset_after else parts)
            for number, frames in enumerate(kept):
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
        words: list[int] = []
        stamps, answered = [], 0
        for start in range(0, len(reply), size):
            beat, stamp = divmod(
                int.from_bytes(reply[start : start + size], "little"), 1 << STAMP_BITS
            )
            words.append(beat % (1 << bits))
            stamps.append(stamp)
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
