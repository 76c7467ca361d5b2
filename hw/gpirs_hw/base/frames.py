"""The words on the two streams, for the hardware and for whatever drives it.

A word is 64 bits: two int32, the real part in the low half. Logarithms and counts use the low half.

    in:  [iterations]  the program's input fields
    out: the program's output fields  status
"""

from dataclasses import dataclass
from enum import IntFlag
from typing import Any

import numpy as np
from amaranth import signed
from amaranth.lib import data
from numpy.typing import NDArray

from gpirs.fixed import model
from gpirs.fixed.model import Codes
from gpirs.radio.model import unmet

HALF_BITS = 32
Beat = data.StructLayout({"real": signed(HALF_BITS), "imag": signed(HALF_BITS), "last": 1})


class Status(IntFlag):
    """The low half of a result's last word. Its high half is the number of iterations run."""

    SATURATED = 1  # an input or a signal reached the end of its range
    TOO_SHORT = 2  # tlast came early; the missing words were taken as zero
    TOO_LONG = 4  # tlast came late; the extra words were dropped
    UNMET = 16  # the margin is negative: some user is short of its min_rate


@dataclass(frozen=True)
class Framing:
    """The frames of one program. Only a `counted` input frame opens with an iteration count."""

    program: Any  # of the live language, or of revision 1
    counted: bool

    @property
    def words_in(self) -> int:
        return self.counted + sum(len(field.slots) for field in self.program.inputs)

    @property
    def words_out(self) -> int:
        return sum(len(field.slots) for field in self.program.outputs) + 1

    def span(self, name: str) -> slice:
        """Where one field lies in an input frame."""
        start = int(self.counted)
        for field in self.program.inputs:
            if field.name == name:
                return slice(start, start + len(field.slots))
            start += len(field.slots)
        raise ValueError(f"this frame has no field {name!r}")

    def frames(self, codes: Codes, iterations: int | NDArray = 0) -> Codes:
        """Input frames (problems, words_in, 2) from the fields' codes. 0 iterations is all."""
        header = np.zeros((len(codes), int(self.counted), 2), np.int32)
        header[..., 0] = np.reshape(iterations, (-1, 1))
        return np.concatenate([header, codes], axis=1)

    def answers(self, frames: Codes | list[Codes]) -> Codes:
        """What the hardware must send, (problems, words_out, 2), for any frames at all."""
        most = self.program.iterations
        taken = np.zeros((len(frames), self.words_in, 2), np.int32)
        answers = np.zeros((len(frames), self.words_out, 2), np.int32)
        status, iterations = answers[:, -1].T
        for index, frame in enumerate(frames):
            taken[index, : len(frame)] = frame[: self.words_in]
            status[index] |= Status.TOO_SHORT * (len(frame) < self.words_in)
            status[index] |= Status.TOO_LONG * (len(frame) > self.words_in)
        asked = taken[:, 0, 0] * self.counted
        iterations[:] = np.where((asked >= 1) & (asked <= most), asked, most)
        for count in np.unique(iterations).tolist():
            which = iterations == count
            outputs, saturated = model.run(self.program, taken[which, int(self.counted) :], count)
            answers[which, :-1] = outputs.codes
            status[which] |= saturated * Status.SATURATED.value
            status[which] |= unmet(outputs) * Status.UNMET.value
        return answers

    def output_names(self) -> list[str]:
        """A name for each output word, such as precoders[2, 0]."""
        names = [
            f"{field.name}{list(index)}"
            for field in self.program.outputs
            for index in np.ndindex(field.shape)
            if not field.hermitian or index[-2] <= index[-1]
        ]
        return [*names, "status"]
