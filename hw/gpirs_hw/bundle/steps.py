"""A program in the terms of its source: the algorithm's steps, and the line of each instruction."""

import re
from itertools import groupby, takewhile
from pathlib import PurePath
from typing import NamedTuple

from gpirs.arrays.origins import Origin
from gpirs.arrays.program import Instruction, Program

SECTIONS = "setup", "loop", "finish"
# The x of `a.x[k], y = ...`, of `x.set(...)` and of `log2(..., into=x[k])`
_ASSIGNED = re.compile(r"(?:\w+\.)*(\w+)(?:\[.*?\])?(?:, [\w., ]+)?(?: = |\.set\()|.*\binto=(\w+)")


class Step(NamedTuple):
    """The instructions that one of the algorithm's outermost calls made."""

    section: str
    name: str
    line: str
    instructions: tuple[Instruction, ...]


def steps(program: Program) -> list[Step]:
    found, outer = [], _depth(program)
    for section, instructions in zip(SECTIONS, program.sections, strict=True):
        calls = groupby(instructions, lambda each: _call(_stack(program, each), *outer))
        for (name, line), group in calls:
            found.append(Step(section, name, line, tuple(group)))
    return found


def line(program: Program, instruction: Instruction) -> str:
    """Such as "gains.py:31: norm = space.norms(u, y)", or "" if the trace kept no line."""
    stack = _stack(program, instruction)
    return _described(stack[-1]) if stack else ""


def variable(program: Program, instruction: Instruction) -> str:
    """What the source calls the result: the innermost variable on its way, or else its function."""
    for frame in reversed(_stack(program, instruction)):
        if assigned := _ASSIGNED.match(frame.text):
            return assigned[1] or assigned[2]
        if not frame.text.startswith("return "):
            return _function(frame)
    return ""


def _depth(program: Program) -> tuple[int, str]:
    """Which frame of a stack calls the steps, and its function: the innermost around the loop."""
    stacks = (_stack(program, each) for each in program.loop + program.finish)
    levels = ({frame.function for frame in frames} for frames in zip(*stacks, strict=False))
    shared = list(takewhile(lambda functions: len(functions) == 1, levels))
    return (len(shared) - 1, shared[-1].pop()) if shared else (0, "")


def _call(stack: tuple[Origin, ...], depth: int, caller: str) -> tuple[str, str]:
    within = len(stack) > depth and stack[depth].function == caller
    stack = stack[depth:] if within else stack
    return (_function(stack[min(len(stack) - 1, 1)]), _described(stack[0])) if stack else ("", "")


def _stack(program: Program, instruction: Instruction) -> tuple[Origin, ...]:
    origin = program.origins.get(instruction)
    return (*origin.callers, origin) if origin else ()


def _function(frame: Origin) -> str:
    """A constructor is called after its class, and a lambda after the function around it."""
    names = [name for name in frame.function.split(".") if name.isidentifier()]
    return next((name for name in reversed(names) if name != "__init__"), "").strip("_").lower()


def _described(frame: Origin) -> str:
    return f"{PurePath(frame.file).name}:{frame.line}: {frame.text}"
