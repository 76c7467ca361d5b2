"""The instruction formats: what the compiler writes and the machine's units read."""

from collections.abc import Hashable, Iterable
from dataclasses import dataclass
from typing import Generic, NamedTuple, TypeVar

from amaranth.lib import data

from gpirs.frozen.revision1.trace.program import Op

T = TypeVar("T", bound=Hashable)


class Menu(Generic[T]):
    """The few values that a field takes in one program. An instruction holds an index into them."""

    def __init__(self, values: Iterable[T]) -> None:
        self.values = list(dict.fromkeys(values))
        self.index = {value: index for index, value in enumerate(self.values)}
        self.bits = max((len(self.values) - 1).bit_length(), 1)


class Ending(NamedTuple):
    """How a result is formed: the fields `op`, `point` and `limit` of its task that matter."""

    op: int
    point: int
    limit: int


@dataclass(frozen=True)
class EngineSet:
    """An engine's formats, and the choices that its instructions have.

    starts: where the (real, imaginary) sum begins; None continues the last one
    """

    lanes: int
    width: int
    sum_width: int
    dropped: int
    ties_to_even: bool
    shifts: Menu[int]
    starts: Menu[tuple[int, int] | None]
    endings: Menu[Ending]

    @property
    def layout(self) -> data.StructLayout:
        return data.StructLayout(
            {
                "signs": data.ArrayLayout(3, self.lanes),
                "shift": self.shifts.bits,
                "start": self.starts.bits,
                "ending": self.endings.bits,
            }
        )


@dataclass(frozen=True)
class ScalarSet:
    """A scalar unit's choices: `point` is the count of a SHIFT, or the fraction bits of an EXP."""

    width: int
    log_width: int
    log_fraction: int
    shifts: Menu[int]
    exponentials: Menu[Ending]

    @property
    def layout(self) -> data.StructLayout:
        detail = max(self.shifts.bits, self.exponentials.bits)
        return data.StructLayout({"op": max(Op).bit_length(), "detail": detail})


def read_layout(address_bits: int, writers: int) -> data.StructLayout:
    """`writers` has one bit set, for the bank to read; with none the port reads zero."""
    return data.StructLayout({"address": address_bits, "writers": writers})


def write_layout(address_bits: int, ports: int) -> data.StructLayout:
    """`ports` has a bit set for each bank that takes the word."""
    return data.StructLayout({"address": address_bits, "ports": ports})
