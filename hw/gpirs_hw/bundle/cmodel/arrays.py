"""A C array for each of a program's buffers, named after its signal or its variable.

Buffers of one name and type share an array if they are needed at different times, as they would in
code written by hand. Every name ends in a number or a side, so none can be a keyword or a macro.
"""

import re
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from math import inf

from gpirs.arrays.program import Program, Scalar
from gpirs.arrays.storage import through_loop
from gpirs.arrays.views import Buffer, Kind, View
from gpirs_hw.bundle.steps import Step, variable

MOST_LOCAL = 64  # elements; a larger array stays off the stack
PART_BYTES = 4


@dataclass(frozen=True)
class Array:
    """`home` is the step whose local variable it is, or None for a member of `Signals`."""

    name: str
    buffer: Buffer
    is_complex: bool
    home: int | None = None

    @property
    def type(self) -> str:
        if self.buffer.kind is not Kind.VALUE:
            return "Log"
        return f"{'Complex' if self.is_complex else 'Real'}{self.buffer.format.width}"

    @property
    def declarator(self) -> str:
        return self.name + "".join(f"[{length}]" for length in self.buffer.shape)

    @property
    def bytes(self) -> int:
        return PART_BYTES * (1 + self.is_complex) * self.buffer.size

    def at(self, view: View, indices: Sequence[str]) -> str:
        """The element that a view shows at these loop indices."""
        member = self.home is None and self.buffer.constant is None
        text = "s->" * member + self.name
        for start, axis in zip(view.start, view.axes, strict=True):
            index = "" if axis is None else indices[axis]
            text += f"[{start} + {index}]" if start and index else f"[{index or start}]"
        return text


def assign(program: Program, steps: Sequence[Step]) -> dict[Buffer, Array]:
    ports = {port.buffer: f"{port.field.name}_out" for port in program.output_ports}
    ports |= {port.buffer: f"{port.field.name}_in" for port in program.input_ports}
    uses = _Uses(program, steps)
    arrays = {b: Array(identifier(name), b, uses.is_complex(b)) for b, name in ports.items()}

    counts: Counter[str] = Counter()
    busy_until: dict[tuple, dict[Array, float]] = defaultdict(dict)
    for buffer in uses.times:
        if buffer in ports or buffer.kind is Kind.LIFT:
            continue
        stem, (first, last) = uses.stem(buffer), uses.span(buffer)
        is_complex, home = uses.is_complex(buffer), uses.home(buffer)
        alike = busy_until[stem, buffer.shape, buffer.format, buffer.kind, is_complex, home]
        array = next((array for array, until in alike.items() if until < first), None)
        if array is None:
            counts[stem] += 1
            array = Array(f"{stem}_{counts[stem]}", buffer, is_complex, home)
        arrays[buffer], alike[array] = array, last
    return arrays


def identifier(text: str) -> str:
    """A user's name for a signal may be any text."""
    return re.sub(r"^[\d_]*", "", re.sub(r"[^a-z0-9]+", "_", text.lower())).strip("_") or "x"


class _Uses:
    """When, and in which steps, each buffer is read or written."""

    def __init__(self, program: Program, steps: Sequence[Step]) -> None:
        self.program = program
        self.times: dict[Buffer, list[int]] = defaultdict(list)
        self.steps: dict[Buffer, set[int]] = defaultdict(set)
        self.writers = defaultdict(list)
        self.read = {view.buffer for each in program.instructions for view in each.sources}
        placed = ((place, each) for place, step in enumerate(steps) for each in step.instructions)
        for time, (place, instruction) in enumerate(placed):
            self.writers[instruction.target.buffer].append(instruction)
            for view in (*instruction.sources, instruction.target):
                self.times[view.buffer].append(time)
                self.steps[view.buffer].add(place)

    def stem(self, buffer: Buffer) -> str:
        if buffer.constant is not None:
            return "constant"
        named = (variable(self.program, writer) for writer in self.writers[buffer])
        return identifier(buffer.signal or next(named, "") or "log")

    def is_complex(self, buffer: Buffer) -> bool:
        """Powers of two and constants are real, which halves the products that they are in."""
        inputs = (port.buffer for port in self.program.input_ports)
        computed = any(not isinstance(each, Scalar) for each in self.writers[buffer])
        return buffer.kind is Kind.VALUE and (computed or buffer in inputs)

    def span(self, buffer: Buffer) -> tuple[float, float]:
        if buffer.constant is not None:
            return -inf, inf
        start, times = len(self.program.setup), self.times[buffer]
        return through_loop(times[0], times[-1], (start, start + len(self.program.loop) - 1))

    def home(self, buffer: Buffer) -> int | None:
        """The one step that needs it, if that writes all of it before it reads any."""
        if len(self.steps[buffer]) > 1 or buffer.size > MOST_LOCAL or buffer not in self.read:
            return None
        first = next(iter(self.writers[buffer]), None)
        whole = first and len(set(first.target.elements().flat)) == buffer.size
        sure = first and all(view.buffer is not buffer for view in first.sources)
        return min(self.steps[buffer]) if whole and sure and not _guard(first) else None


def _guard(instruction: object) -> View | None:
    return getattr(instruction, "guard", None)
