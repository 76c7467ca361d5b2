"""What a bench is told to do, and what it reports. Both cross a process boundary, as plain data."""

import pickle
import random
import struct
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, BinaryIO, NamedTuple

from gpirs.base import transfers

WORD_BYTES = 8  # of the frames interface
LONE = "lone problem"  # the burst that shows the latency, where problems share the design

# In the folder of one run. Besides events, the bench writes None as a sign of life, and END.
SCRIPT_FILE, EVENTS_FILE = "script.pickle", "events.pickle"
END = "end"
WAVES_FILE = "waves.vcd"
HARNESS = "gpirs_harness"
BENCH = "gpirs_sim.cosim.cocotb_bench"


@dataclass(frozen=True)
class Burst:
    """Frames that are sent back to back to an idle design. It ends with the last one's answer.

    name:         what a mismatch calls each frame, before its number
    frames:       the bytes up to each tlast; for the radio interface, whole transfers
    patience:     the most cycles to wait for each answer
    source, sink: the chance, in each cycle, that this side does not stall
    sink_waits:   the sink is ready only once it has seen a word offered, as AXI allows
    reset_after:  end after this many cycles instead, with a reset of one cycle
    linger:       cycles to wait at the end, for words that should not come
    record_beats: for the radio interface, the beats of one problem's answer
    nulls:        for the radio interface, the chance of a null beat before each beat and at the end
    """

    name: str
    frames: list[bytes]
    patience: int
    source: float = 1
    sink: float = 1
    sink_waits: bool = False
    reset_after: int = 0
    linger: int = 0
    record_beats: int = 0
    nulls: float = 0


class Started(NamedTuple):
    """The design took a burst's first word."""

    burst: int
    cycle: int


class Answer(NamedTuple):
    """The design sent a frame, whose last word left in this cycle.

    A transfer of the radio interface holds many answers, and those before its last left `earlier`.
    """

    burst: int
    cycle: int
    words: bytes
    earlier: tuple[int, ...] = ()


class Fault(NamedTuple):
    """The design broke the stream's rules. The run ends here."""

    burst: int
    signal: str
    expected: str
    got: str


Event = Started | Answer | Fault
Listener = Callable[[Event], None]


def beats(frame: bytes, bus_width: int | None, nulls: float = 0) -> list[int]:
    """A frame's words. The radio interface, which has a `bus_width`, has tkeep above each."""
    if bus_width is None:
        return [word for (word,) in struct.iter_unpack("<Q", frame)]
    words = transfers.beats(frame, bus_width)
    if not nulls:
        return words
    dice, mixed = random.Random(frame), []
    for following in *([word] for word in words), []:
        while dice.random() < nulls:
            mixed.append(dice.getrandbits(bus_width))
        mixed += following
    return mixed


def answer(index: int, burst: Burst, words: list[int], cycles: list[int], bits: int) -> Answer:
    """From the words of `bits` up to a tlast, and the cycle in which each left."""
    data = b"".join(word.to_bytes(bits // 8, "little") for word in words)
    step = burst.record_beats or len(words)
    return Answer(index, cycles[-1], data, tuple(cycles[step - 1 : -1 : step]))


def silence(index: int, burst: Burst, loose_words: int) -> Fault:
    """No answer came in time. `loose_words` have come since the last whole frame."""
    if loose_words:
        return Fault(index, "m_axis_tlast", "the end of a frame", f"{loose_words} words without it")
    return Fault(index, "m_axis_tvalid", f"an answer within {burst.patience} cycles", "none")


def surplus(index: int, words: int) -> Fault:
    return Fault(index, "m_axis_tvalid", "nothing after the last answer", f"{words} more words")


def write(file: BinaryIO, record: object) -> None:
    file.write(pickle.dumps(record))
    file.flush()


def read_new(file: BinaryIO) -> Iterator[Any]:
    """The whole records that have been written since the last call."""
    while True:
        start = file.tell()
        try:
            yield pickle.load(file)
        except (EOFError, pickle.UnpicklingError):
            file.seek(start)
            return
