"""The multiply-accumulate kernel: against fxpmath, against the CPU's limit, and as compiled."""

import re
from functools import partial
from typing import Any

import numba
import numpy as np
from fxpmath import Fxp

from gpirs.algorithm import programs
from gpirs.config import Config
from gpirs.fixed import interpreter, model
from gpirs.layout import Layout
from gpirs.trace.program import Op, Program
from gpirs_sim.bench.timing import best_seconds

SIZE = 6
BATCH = 2048


def against_fxpmath(rounds: int, seed: int) -> dict[str, float]:
    """Rounded 6×6 complex matrix products per second, batched in both. The bits must agree."""
    m = programs.tracer(Layout(SIZE, 1), Config())
    a, b = (m.input(name, "block", SIZE, SIZE) for name in "ab")
    m.output("product", "block", a @ b)
    program, format = m.program(), m.signals["block"]
    reach = format.limit // 4  # no sum saturates
    codes = np.random.default_rng(seed).integers(-reach, reach, (BATCH, 2 * SIZE**2, 2), np.int32)

    like = Fxp(None, True, format.width, format.fraction, rounding="nearest_posinf")
    matrices = codes.reshape(BATCH, 2, SIZE, SIZE, 2)
    left, right = matrices[:, 0, :, :, None], matrices[:, 1, None]
    ar, ai, br, bi = (
        Fxp(side[..., part].astype(np.int64), like=like, raw=True)
        for side in (left, right)
        for part in range(2)
    )

    def theirs() -> Any:
        sums = (ar * br - ai * bi).sum(axis=2), (ar * bi + ai * br).sum(axis=2)
        return np.stack([Fxp(exact, like=like).val for exact in sums], axis=-1)

    if not np.array_equal(model.run(program, codes)[0].raw("product"), theirs()):
        raise AssertionError("the model and fxpmath disagree on a matrix product")
    jobs = {"gpirs": partial(model.run, program, codes), "fxpmath": theirs}
    return {name: BATCH / time for name, time in best_seconds(jobs, rounds).items()}  # type: ignore[arg-type]


def multiplies(program: Program) -> int:
    """The real multiplications of one solve."""
    op, _, first, last = program.ops.T
    each = (last - first) * np.select([op == Op.DOT, op <= Op.LOG], [4, 2])
    return int(each.sum() + (program.iterations - 1) * each[program.loop : program.finish].sum())


def peak_multiplies(rounds: int) -> float:
    """32 × 32 → 64 multiplications per second on one core, in a loop of little else."""
    operands, sink = np.ones((8, interpreter.TILE), np.int64), np.zeros(interpreter.TILE, np.int64)
    repeats = 100_000
    _only_multiply(operands, sink, 1)
    time = best_seconds({"peak": partial(_only_multiply, operands, sink, repeats)}, 5 * rounds)
    return 16 * interpreter.TILE * repeats / time["peak"]


@numba.njit
def _only_multiply(operands: Any, sink: Any, repeats: int) -> None:
    for _ in range(repeats):
        for p in range(interpreter.TILE):
            mixed = sink[p]
            for i in range(4):
                for j in range(4, 8):
                    a, b = np.int32(operands[i, p]), np.int32(operands[j, p])
                    mixed ^= np.int64(a) * np.int64(b)  # a sum of these could be factored
            sink[p] = mixed


def vector_lanes() -> int:
    """Problems per multiply in the code that LLVM generates for the hot loop; 1 if it is scalar."""
    kernel = numba.njit(interpreter.accumulate.py_func)
    memory, sums = np.zeros((2, 2, interpreter.TILE), np.int64)
    kernel(np.zeros((0, 4), np.int32), 0, 0, memory, sums, True)
    code = kernel.inspect_llvm(kernel.signatures[0])
    return max(map(int, re.findall(r"= mul [a-z ]*<(\d+) x i64>", code)), default=1)
