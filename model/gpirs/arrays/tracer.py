"""Records the instructions that `Values` and `Logs` ask for, and drops those that nothing needs."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from gpirs.arrays import origins
from gpirs.arrays.formats import LOG_RANGE, Field, Format
from gpirs.arrays.lacking import refusal
from gpirs.arrays.program import Exponent, Instruction, Port, Product, Program, Scalar
from gpirs.arrays.views import Buffer, Kind, Shape, View

UNIT = Format(3, 1)  # of the constant values, which are 0 and ±1
MOST_SUM_WIDTH = 63  # one bit of int64 is left for rounding


class Tracer:
    """One program in the making. `signals` gives the format of every name that a value can have."""

    def __init__(self, signals: Mapping[str, Format], log_fraction: int, rounding: str) -> None:
        self.signals, self.rounding = dict(signals), rounding
        self.logarithm = Format(1 + LOG_RANGE + log_fraction, LOG_RANGE)
        self.flag = View.of(Buffer(Kind.FLAG, (), self.logarithm))
        self.lift = View.of(Buffer(Kind.LIFT, (), self.logarithm))
        self.guard: View | None = None
        self.iterations = 0
        self._sections: list[list[Instruction]] = [[]]
        self._inputs: list[Port] = []
        self._outputs: list[Port] = []
        self._constants: dict[tuple[Kind, Shape, bytes], View] = {}
        self._recipes: dict[Buffer, Scalar] = {}
        self._outside = set(origins.frames())  # the calls that are older than the algorithm's
        self._origins: dict[Instruction, origins.Origin] = {}

    def buffer(self, signal: str | None, shape: Shape, hermitian: bool = False) -> View:
        """Room for values of a signal, or for logarithms."""
        if signal is None:
            return View.of(Buffer(Kind.LOG, shape, self.logarithm))
        if signal not in self.signals:
            raise refusal(f"no signal is called {signal!r}", f"use {', '.join(self.signals)}")
        return View.of(Buffer(Kind.VALUE, shape, self.signals[signal], signal, hermitian))

    def constant(self, kind: Kind, numbers: ArrayLike) -> View:
        format = self.logarithm if kind is Kind.LOG else UNIT
        most = format.limit * 2.0**-format.fraction
        array = np.asarray(np.clip(np.asarray(numbers, float), -most, most))
        buffer = Buffer(kind, array.shape, format, constant=array)
        return self._constants.setdefault((kind, array.shape, array.tobytes()), View.of(buffer))

    def input(self, name: str, view: View, requests: bool = False) -> None:
        """Fill a buffer from the next field of the input frame."""
        self._inputs.append(_port(name, view.buffer, requests, self._inputs))

    def output(self, name: str, view: View) -> None:
        self._outputs.append(_port(name, view.buffer, False, self._outputs))

    def emit(self, instruction: Instruction, fresh: bool = False) -> None:
        """`fresh` says that the instruction fills a new buffer, as its `recipe`."""
        if isinstance(instruction, Product) and instruction.sum_width > MOST_SUM_WIDTH:
            raise ValueError(
                f"a sum over {instruction.a.buffer.signal!r} at this size could overflow int64; "
                "lower its width"
            )
        if self.guard and not fresh and isinstance(instruction, Product | Scalar):
            instruction = replace(instruction, guard=self.guard)
        self._sections[-1].append(instruction)
        self._origins[instruction] = origins.here(self._outside)
        written = instruction.target.buffer
        if not fresh:
            self._recipes = {
                buffer: recipe
                for buffer, recipe in self._recipes.items()
                if written not in (buffer, *(source.buffer for source in recipe.sources))
            }
        elif (
            isinstance(instruction, Scalar) and written.kind is Kind.LOG and not instruction.antilog
        ):
            self._recipes[written] = instruction

    def recipe(self, view: View) -> Scalar | None:
        """An instruction that would give `view` from what it was made of, if that is unchanged.

        Whoever repeats a recipe need not wait for its result, which may then go unused.
        """
        made = self._recipes.get(view.buffer)
        if made is None:
            return None
        x, y, z = (source.through(view) for source in made.sources)
        return replace(made, target=view, x=x, y=y, z=z)

    @contextmanager
    def repeat(self, iterations: int) -> Iterator[None]:
        """The program's one loop."""
        if len(self._sections) > 1:
            raise refusal("a program has one `repeat`", "unroll any other loop with Python's `for`")
        self.iterations = iterations
        self._next_section()
        yield
        self._next_section()

    def program(self) -> Program:
        if len(self._sections) == 1:
            raise refusal("a program needs its loop", "write `with m.repeat(1):` round a step")
        wanted = {self.lift.buffer, *(port.buffer for port in self._outputs)}
        for section in self._sections:  # an Exponent also ends a run of floating products
            wanted.update(each.target.buffer for each in section if isinstance(each, Exponent))
        setup, loop, finish = _needed(self._sections, wanted)
        inputs, outputs = tuple(self._inputs), tuple(self._outputs)
        arithmetic = self.signals, self.logarithm, self.rounding
        lines = {each: self._origins[each] for each in setup + loop + finish}
        return Program(setup, loop, finish, self.iterations, inputs, outputs, *arithmetic, lines)

    def _next_section(self) -> None:
        self._sections.append([])
        self._recipes = {}


def _port(name: str, buffer: Buffer, requests: bool, before: list[Port]) -> Port:
    shape = buffer.shape[:-1] if requests else buffer.shape
    words = int(np.prod(shape))
    if buffer.hermitian:
        words = words // shape[-1] * (shape[-1] + 1) // 2
    first = sum(len(port.field.slots) for port in before)
    places = np.arange(first, first + words, dtype=np.int32)
    field = Field(name, shape, buffer.hermitian, buffer.format, buffer.kind is Kind.LOG, places)
    return Port(field, buffer, requests)


def _needed(
    sections: list[list[Instruction]], needed: set[Buffer]
) -> list[tuple[Instruction, ...]]:
    """The instructions that write a buffer on which the outputs depend."""
    backwards = [instruction for section in sections for instruction in section][::-1]
    count = 0
    while count < len(needed):  # again, for what the loop carries from its end to its start
        count = len(needed)
        for instruction in backwards:
            if instruction.target.buffer in needed:
                needed.update(source.buffer for source in instruction.sources)
    return [tuple(i for i in section if i.target.buffer in needed) for section in sections]
