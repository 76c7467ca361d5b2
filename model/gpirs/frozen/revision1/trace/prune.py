"""Drop the operations whose results never reach an output."""

from dataclasses import replace

import numpy as np

from gpirs.frozen.revision1.trace.program import FLAG_BITS, Indices, Op, Program


def sources(program: Program, op: int, x: int, y: int) -> Indices | list[int]:
    """The slots that an operation reads."""
    if op <= Op.LOG:
        return program.terms[x:y, :2].ravel() >> FLAG_BITS
    return [x] if op == Op.SHIFT else [x, y]


def prune(program: Program) -> Program:
    needed = np.zeros(len(program.signal_of), bool)
    needed[program.output_slots] = True
    kept = np.zeros(len(program.ops), bool)
    backwards = list(enumerate(program.ops.tolist()))[::-1]
    count = -1
    while count != (count := kept.sum()):  # the loop's variables take more than one pass
        for index, (op, slot, x, y) in backwards:
            if needed[slot] and not kept[index]:
                kept[index] = True
                needed[sources(program, op, x, y)] = True

    ops = program.ops[kept]
    dots = ops[:, 0] <= Op.LOG
    terms = np.concatenate([program.terms[x:y] for x, y in ops[dots, 2:]])
    lengths = ops[dots, 3] - ops[dots, 2]
    ops[dots, 3] = np.cumsum(lengths)
    ops[dots, 2] = ops[dots, 3] - lengths
    loop, finish = int(kept[: program.loop].sum()), int(kept[: program.finish].sum())
    return replace(program, ops=ops, terms=terms, loop=loop, finish=finish)
