"""The lowering and the kernel against big integers."""

import math
import operator
import random

import numpy as np
import pytest

from gpirs import Config
from gpirs.algorithm import programs
from gpirs.arrays import logs, values
from gpirs.arrays.formats import Format
from gpirs.arrays.logs import Logs
from gpirs.arrays.tracer import Tracer
from gpirs.arrays.values import Values
from gpirs.fixed import model
from gpirs.fixed.tables import softminus
from gpirs.problem.layout import Layout

ROUNDINGS = "nearest", "even", "floor"
ON_LOGS = [operator.add, operator.sub, logs.maximum, logs.minimum]
ON_LOGS += [logs.log_add, logs.log_subtract, logs.at_least]


def random_program(seed):
    """Every kind of instruction in each section, on square matrices of random formats."""
    draw = random.Random(seed)
    n = draw.randint(1, 3)
    signals = {name: Format(draw.choice([8, 12, 18, 26]), draw.randint(0, 5)) for name in "abcd"}
    m = Tracer(signals, draw.randint(6, 14), ROUNDINGS[seed % 3])
    requests, kept = Logs.empty(m, n, 3), Values.empty(m, "a", n, n)
    matrices, vectors = [kept, Values.empty(m, "b", n, n, hermitian=True)], [*requests.T]
    m.input("requests", requests.view, requests=True)
    for name, matrix in zip("ab", matrices, strict=True):
        m.input(name, matrix.view)
    best = vectors[0].copy()

    def signal():
        return draw.choice("abcd")

    def matrix():
        chosen = draw.choice(matrices)
        return draw.choice([chosen, chosen.T, chosen.H, chosen.conj()])

    def term():
        return draw.choice([operator.mul, operator.matmul])(matrix(), matrix()) * 2 ** draw.randint(
            -2, 2
        )

    def vector():
        x, y, z = (draw.choice([*vectors, best]) for _ in range(3))
        pair = draw.choice([x, x + y, x - y, (x - y) >> 1])
        return draw.choice(ON_LOGS)(*draw.sample([pair, z], 2))

    def section():
        matrices.append(values.narrow(signal(), term()))
        matrices.append(values.hermitian(signal(), term(), floating=True))
        matrices.append(values.hermitian(signal(), matrices[-1] @ matrix(), floating=True))
        matrices.append(values.complement(draw.uniform(0, 1), matrices[-1]))
        vectors.append(values.exponent(m) + values.log2(term().diagonal()))
        lifted = Values.empty(m, signal(), n, n)
        vectors.append(values.lifted(lifted, term(), vector()[0]) + values.log_power(matrix()))
        vectors[-1] = vectors[-1].broadcast(n)
        convert = draw.choice([values.exp2, values.linear])
        matrices.extend([lifted, convert(signal(), vector()[:, None] - vector())])
        product, level = values.narrow(signal(), term()), vector()
        with logs.where_positive(vector()[0]):
            kept.set(product * 2)
            kept.diagonal().set(level)
            best.set(level)

    section()
    with m.repeat(3):
        section()
    section()
    results = [kept, *(values.narrow("d", each) for each in draw.sample(matrices, 4))]
    results += [best, *(each.copy() for each in vectors)]
    for place, result in enumerate(results):
        m.output(f"result{place}", result.view)
    return m.program()


def frames(program, count, seed):
    """From a few bits to beyond the formats. The weights and caps have any bits."""
    rng, words = np.random.default_rng(seed), []
    for port in program.input_ports:
        shape, width = (count, len(port.field.slots), 2), port.field.format.width
        spare = rng.choice([-1, 0, 0, 1, 2, 4, width - 3], (count, 1, 1))
        words.append(rng.integers(-(2**width), 2**width, shape) >> 1 + spare)
        if port.requests:
            halves = rng.choice([0, 1, 300, 0x7FFF, 0x8000, 0xFF00, 0xFFFF], shape).astype("<u2")
            words[-1][..., 1] = halves.view("<i4")[..., 0]
    return np.concatenate(words, axis=1).astype(np.int32)


def compare(exact, program, codes, iterations):
    words, saturated = model.run(program, codes, iterations)
    wanted = [exact(program, frame, iterations) for frame in codes]
    assert words.codes.tolist() == [each.outputs for each in wanted]
    assert saturated.tolist() == [each.saturated for each in wanted]


@pytest.mark.parametrize("seed", range(45))
def test_random_programs(exact, seed):
    program = random_program(seed)
    compare(exact, program, frames(program, 10, seed), 1 + seed // 3 % 3)


@pytest.mark.parametrize(
    "config",
    [
        Config(2, width=26, objective="expected", rounding="even", log_fraction=14),
        Config(2, width=9, errors="white", power="antenna", rounding="floor", log_fraction=6),
    ],
)
def test_the_whole_precoder(exact, config):
    layout = Layout(2, 3, [(0, 2)])
    program = programs.core(layout, config.resolved(layout))
    compare(exact, program, frames(program, 5, 0), 2)


@pytest.mark.parametrize("rounding", ROUNDINGS)
def test_a_lifted_sum_beyond_int64_saturates_and_says_so(exact, rounding):
    m = Tracer({"x": Format(26, 0)}, 11, rounding)
    row, total = Values.empty(m, "x", 64), Values.empty(m, "x")
    m.input("row", row.view)
    with m.repeat(1):
        values.lifted(total, (row * row).sum(), Logs.of(m, 7))
    m.output("total", total.view)
    codes = np.array([[0, 0], [1, 0], [2**25 - 1] * 2, [2**25 - 1, 0], [0, 3 << 23]], np.int32)
    compare(exact, m.program(), codes[:, None].repeat(64, axis=1), 1)


def test_the_table_of_differences_follows_the_formula():
    for step, entry in enumerate(softminus(8).tolist()):
        assert abs(entry + 256 * math.log2(1 - 2 ** (-(step + 0.5) / 16))) <= 0.5
