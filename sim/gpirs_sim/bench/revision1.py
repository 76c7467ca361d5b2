"""The multiplications in a program of revision 1."""

import numpy as np

from gpirs.frozen.revision1.lowering import owners
from gpirs.frozen.revision1.plan import REAL_B, SIGNS, plan
from gpirs.frozen.revision1.trace.program import Op, Program


def multiplies(program: Program) -> int:
    code = plan(program)
    op = code.ops[:, 0]
    turns = np.ones(len(op), np.int64)
    turns[code.loop : code.finish] = program.iterations
    parts = (turns * np.where(op == Op.DOT, 2, 1))[owners(code.ops)]
    return int(parts @ np.where(code.terms[:, SIGNS] & REAL_B, 1, 2))
