"""The multiply-accumulate kernel: against fxpmath and the CPU's limit, and as compiled."""

import re
from collections import Counter
from functools import partial
from typing import Any

import numba
import numpy as np
from fxpmath import Fxp

from gpirs.algorithm import programs
from gpirs.arrays.program import Program
from gpirs.arrays.tracer import Tracer
from gpirs.arrays.values import Values, narrow
from gpirs.base.jit import inline
from gpirs.fixed import model
from gpirs.fixed.machine import Machine, unpack
from gpirs.fixed.products import quick_product
from gpirs.fixed.vectors import PARTS, ROW, TILE, load, store
from gpirs.problem import revisions
from gpirs.problem.config import Config
from gpirs.problem.layout import Layout
from gpirs_sim.bench.timing import best_seconds

SIZE = 6
BATCH = 2048


def against_fxpmath(rounds: int, seed: int) -> dict[str, float]:
    """Rounded 6×6 complex matrix products per second, batched in both. The bits must agree."""
    program = _one_product()
    format = program.signals["block"]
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


def _one_product() -> Program:
    config = Config()
    m = Tracer(programs.formats(Layout(SIZE, 1), config), config.log_fraction, config.rounding)
    a, b = (Values.empty(m, "block", SIZE, SIZE) for _ in range(2))
    m.input("a", a.view)
    m.input("b", b.view)
    with m.repeat(1):
        product = narrow("block", a @ b)
    m.output("product", product.view)
    return m.program()


def multiplies(program: model.AnyProgram) -> int:
    """The real multiplications in one solve. A sum that must be real takes half as many."""
    return int(revisions.running(program).code(__package__).multiplies(program))


def peak_multiplies(rounds: int) -> float:
    """32 × 32 → 64 multiplications per second on one core, in a loop of nothing else."""
    operands, repeats = np.ones((3, TILE), np.int64), 2_000_000
    _only_multiply(operands, 1)
    time = best_seconds({"peak": partial(_only_multiply, operands, repeats)}, 10 * rounds)
    return 3 * TILE * repeats / time["peak"]


@numba.njit
def _only_multiply(operands: Any, repeats: int) -> None:
    """Twelve independent chains of squares keep the multipliers full, whatever their latency."""
    x, y, z = _parts(operands, 0), _parts(operands, 1), _parts(operands, 2)
    for _ in range(repeats):
        x, y, z = _squares(x), _squares(y), _squares(z)
    for part in range(PARTS):
        store(operands, 0, part, x[part] ^ y[part] ^ z[part])


@inline
def _parts(tiles: Any, row: int) -> Any:
    return load(tiles, row, 0), load(tiles, row, 1), load(tiles, row, 2), load(tiles, row, 3)


@inline
def _squares(parts: Any) -> Any:
    a, b, c, d = unpack(parts[0])[0], unpack(parts[1])[0], unpack(parts[2])[0], unpack(parts[3])[0]
    return a * a, b * b, c * c, d * d


def hot_multiplies() -> dict[str, int]:
    """The x86 vector multiplies in the hot loops' machine code, by instruction and register."""
    kernel, rows = numba.njit(quick_product.py_func), np.zeros((1, ROW), np.int64)
    machine = Machine(model.prepare(_one_product()), rows, rows, ROW)
    kernel.compile((numba.typeof(machine), numba.uint64, numba.boolean))
    code = kernel.inspect_asm(kernel.signatures[0])
    return Counter(map(" ".join, re.findall(r"^\s*(v?pmul\w+)\s.*%([xyz]mm)\d+$", code, re.M)))
