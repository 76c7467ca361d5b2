"""A traced program in C: a function for each of the algorithm's steps, on arrays of fixed size."""

from collections import Counter
from collections.abc import Iterable
from itertools import groupby
from typing import Any, NamedTuple

import numpy as np
from jinja2 import Environment

from gpirs.arrays.program import MOST_HEADROOM, Program
from gpirs.arrays.views import Kind
from gpirs_hw.bundle.cmodel.arrays import Array, assign, identifier
from gpirs_hw.bundle.cmodel.loops import Lines, Loops
from gpirs_hw.bundle.steps import Step, line, steps


class Function(NamedTuple):
    name: str
    section: str
    comment: str
    lines: Lines


def values(program: Program, templates: Environment) -> dict[str, Any]:
    """body:         C that defines `Signals`, with a member `saturated`, and `run`
    signal_bytes: about the size of `Signals`
    hls:          whether it is fit for high-level synthesis
    """
    found = steps(program)
    arrays = assign(program, found)
    loops, distinct = Loops(arrays), list(dict.fromkeys(arrays.values()))
    functions, counts = [], Counter[str]()
    for place, step in enumerate(found):
        counts[stem := identifier(step.name or step.section)] += 1
        name = f"step_{stem}" + f"_{counts[stem]}" * (counts[stem] > 1)
        lines = _declarations(array for array in distinct if array.home == place)
        lines += _statements(program, step, loops)
        functions.append(Function(name, step.section, _comment(step.line), lines))

    text = "\n".join(text for function in functions for text in function.lines)
    shared = [array for array in distinct if array.home is None]
    members = [array for array in shared if array.buffer.constant is None]
    constants = [a for a in shared if a.buffer.constant is not None and f"{a.name}[" in text]
    body = templates.get_template("steps.c.j2").render(
        program=program,
        types={a.type: a for a in distinct if a.buffer.kind is Kind.VALUE},
        members=members,
        constants=[(a, np.reshape(a.buffer.codes(), a.buffer.shape)) for a in constants],
        functions=functions,
        loops=loops,
        text=text,
        most_headroom=MOST_HEADROOM,
    )
    return {"body": body, "signal_bytes": sum(array.bytes for array in members), "hls": True}


def _declarations(arrays: Iterable[Array]) -> Lines:
    ordered = sorted(arrays, key=lambda array: array.type)
    return [
        f"{kind} {', '.join(array.declarator for array in part)};"
        for kind, group in groupby(ordered, lambda array: array.type)
        for part in _rows(list(group))
    ]


def _rows(arrays: list[Array], count: int = 6) -> list[list[Array]]:
    return [arrays[start : start + count] for start in range(0, len(arrays), count)]


def _statements(program: Program, step: Step, loops: Loops) -> Lines:
    lines = []
    for origin, group in groupby(step.instructions, lambda each: line(program, each)):
        lines += ["", _comment(origin)] if origin else [""]
        lines += [text for instruction in group for text in loops.instruction(instruction)]
    return lines


def _comment(text: str) -> str:
    """A line of anyone's Python must neither end the comment, nor open one, nor be a trigraph."""
    for first, second in "*/", "/*", "??", "??":
        text = text.replace(first + second, f"{first} {second}")
    return f"/* {text} */" if text else ""
