"""What tracing gives: three lists of instructions, each of which works on whole arrays.

The twin, the bit-accurate model, the C model and the hardware all run these. An instruction is a
loop with strides, so a program's length hardly grows with the problem.
"""

import hashlib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from enum import IntEnum
from functools import cached_property
from typing import Any, NamedTuple

from gpirs.arrays.formats import Field, Format
from gpirs.arrays.views import Buffer, Kind, View
from gpirs.problem.inputs import CODE_BITS, CODE_FRACTION
from gpirs.problem.revisions import LATEST

MOST_HEADROOM = 7  # bits that one floating product can win back

# The high half of a user's word holds two 16-bit numbers, each with this many fraction bits.
REQUEST_BITS, REQUEST_FRACTION = CODE_BITS, CODE_FRACTION


@dataclass(frozen=True, eq=False)
class Product:
    """target[i, j] = 2**power · Σ_k a[i, j, k] b[i, j, k], summed exactly.

    A value is then rounded and saturated to its format; a logarithm is that of the real part.

    upper:    only j ≥ i is computed, and its conjugate is stored at [j, i] too
    whole:    the sum also runs over j
    floating: the sum is first doubled `headroom` times, which `Exponent` counts. The headroom is
              from 0 to MOST_HEADROOM. It was stored to the program's LIFT, or it is how often the
              diagonal of the floating product before could have been doubled without overflow.
    guard:    nothing is stored where this flag is negative

    On the diagonal of a Hermitian target, only a real part of at least zero is stored.
    """

    target: View
    a: View
    b: View
    power: int = 0
    upper: bool = False
    whole: bool = False
    floating: bool = False
    guard: View | None = None

    @property
    def sources(self) -> tuple[View, ...]:
        return (self.a, self.b, *([self.guard] if self.guard else []))

    @property
    def cells(self) -> int:
        """How many pairs (i, j) it visits."""
        rows, columns, _ = self.a.shape
        return rows * (rows + 1) // 2 if self.upper else rows * columns

    @property
    def point(self) -> int:
        """The exact sum's fraction bits."""
        return self.a.buffer.format.fraction + self.b.buffer.format.fraction - self.power

    @property
    def largest(self) -> int:
        """The most that a part of the exact sum can be, whatever the operands."""
        _, columns, depth = self.a.shape
        term = 2 * self.a.buffer.format.limit * self.b.buffer.format.limit
        return term * depth * (columns if self.whole else 1)

    @property
    def sum_width(self) -> int:
        return self.largest.bit_length() + 1

    @property
    def on_diagonal(self) -> bool:
        """Whether the target is the diagonal of a Hermitian matrix, and nothing else."""
        return self.target.buffer.hermitian and not self.upper


class Op(IntEnum):
    """What a `Scalar` makes of t and z."""

    ADD = 0
    SUBTRACT = 1
    SUBTRACT_FROM = 2  # z − t
    MAXIMUM = 3
    MINIMUM = 4
    LOG_ADD = 5  # log2(2**t + 2**z)
    LOG_SUBTRACT = 6  # log2(2**t − 2**z), or log 0 unless t > z
    AT_LEAST = 7  # log 1 if t ≥ z, or log 0


@dataclass(frozen=True, eq=False)
class Scalar:
    """target[i, j] = op((x ± y) >> shift, z) of logarithms, saturated once, at the end.

    A value as the target gets 2 to that power, or with `linear` the number itself if it is above
    zero. Either is rounded down. With `antilog`, a target among the logarithms gets 2 to that power
    just as a value of its format would: a rate from the logarithm of a rate.
    """

    target: View
    x: View
    y: View
    z: View
    op: Op = Op.ADD
    subtract: bool = False
    shift: int = 0
    linear: bool = False
    guard: View | None = None
    antilog: bool = False

    @property
    def sources(self) -> tuple[View, ...]:
        return (self.x, self.y, self.z, *([self.guard] if self.guard else []))


@dataclass(frozen=True, eq=False)
class Complement:
    """target = σI − source, for a Hermitian source of the same format. It is exact."""

    target: View
    source: View
    sigma: float

    @property
    def sources(self) -> tuple[View, ...]:
        return (self.source,)

    @property
    def code(self) -> int:
        """σ in the target's format, rounded down."""
        return int(self.sigma * 2.0**self.target.buffer.format.fraction)


@dataclass(frozen=True, eq=False)
class Exponent:
    """target = the doublings of the floating products since the last `Exponent`.

    The next floating product starts afresh, with none.
    """

    target: View
    sources = ()


Instruction = Product | Scalar | Complement | Exponent


class Port(NamedTuple):
    """A field of a frame, and the buffer that holds it.

    With `requests`, the buffer has a row of three for each word: the low half; the weight's
    logarithm, of which the least stands for log 0; and the cap, of which 0 stands for the largest.
    """

    field: Field
    buffer: Buffer
    requests: bool = False


@dataclass(frozen=True, eq=False)
class Program:
    """`setup` runs once, `loop` up to `iterations` times, and `finish` once.

    `origins` gives the line of the algorithm that made each instruction.
    """

    setup: tuple[Instruction, ...]
    loop: tuple[Instruction, ...]
    finish: tuple[Instruction, ...]
    iterations: int
    input_ports: tuple[Port, ...]
    output_ports: tuple[Port, ...]
    signals: dict[str, Format]
    logarithm: Format
    rounding: str
    origins: Mapping[Instruction, Any] = field(default_factory=dict)
    revision: int = LATEST.number

    @property
    def inputs(self) -> tuple[Field, ...]:
        return tuple(port.field for port in self.input_ports)

    @property
    def outputs(self) -> tuple[Field, ...]:
        return tuple(port.field for port in self.output_ports)

    @property
    def sections(self) -> tuple[tuple[Instruction, ...], ...]:
        return self.setup, self.loop, self.finish

    @property
    def instructions(self) -> Iterator[Instruction]:
        return (instruction for section in self.sections for instruction in section)

    @property
    def buffers(self) -> list[Buffer]:
        """Each one once, in the order of first use."""
        views = (view for each in self.instructions for view in (*each.sources, each.target))
        ports = [port.buffer for port in self.input_ports]
        return list(dict.fromkeys([*ports, *(view.buffer for view in views)]))

    @property
    def width(self) -> int:
        """Of the widest value."""
        return max(buffer.format.width for buffer in self.buffers if buffer.kind is Kind.VALUE)

    @cached_property
    def fingerprint(self) -> str:
        """A digest of all that decides its bits. The names of signals and lines do not count."""
        numbers = {buffer: number for number, buffer in enumerate(self.buffers)}

        def plain(x: Any) -> Any:
            match x:
                case Buffer():
                    return numbers[x]
                case View() | Format() | Product() | Scalar() | Complement() | Exponent():
                    return [type(x).__name__, *map(plain, vars(x).values())]
                case tuple() | list():
                    return [plain(each) for each in x]
            return x if x is None or isinstance(x, str) else float(x)

        buffers = [
            (b.kind.name, b.shape, b.format, b.hermitian, b.constant is not None and b.codes())
            for b in numbers
        ]
        ports = [
            [(port.field.name, port.buffer, port.requests) for port in side]
            for side in (self.input_ports, self.output_ports)
        ]
        whole = buffers, ports, self.sections, self.iterations, self.logarithm, self.rounding
        return hashlib.sha256(repr(plain(whole)).encode()).hexdigest()
