"""A processor's microcode, row by row, with the line of the algorithm that each row came from."""

from typing import NamedTuple

from gpirs.arrays.program import Instruction, Product, Program, Scalar
from gpirs_hw.assembler.plan import Line, Plan
from gpirs_hw.bundle.steps import line, steps


class Row(NamedTuple):
    microcode: Line
    step: str
    work: str
    source: str


def rows(program: Program, plan: Plan) -> list[Row]:
    step = {each: found.name for found in steps(program) for each in found.instructions}
    return [
        Row(
            row,
            step.get(row.instruction, ""),
            _work(row.instruction),
            line(program, row.instruction),
        )
        if row.instruction
        else Row(row, "", "copy" if row.busy else "wait", "")
        for row in plan.listing()
    ]


def _work(instruction: Instruction) -> str:
    """What it stores, how, and the lengths of its loops, such as "gram = product 4x4x6"."""
    target = instruction.target
    stored = target.buffer.signal or target.buffer.kind.name.lower()
    how = instruction.op.name if isinstance(instruction, Scalar) else type(instruction).__name__
    shape = instruction.a.shape if isinstance(instruction, Product) else target.shape
    return f"{stored} = {how.lower()} {'x'.join(map(str, shape or (1,)))}"
