"""Small traced programs, against Python's own integers."""

import gc
import itertools
import math
import os
import subprocess
import sys
import weakref
from fractions import Fraction

import numpy as np
import pytest

import gpirs
from gpirs.fixed import model, vectors
from gpirs.frozen.revision1 import interpreter, programs
from gpirs.frozen.revision1.plan import QUICK_END, plan
from gpirs.frozen.revision1.trace.program import Format
from gpirs.frozen.revision1.trace.tracer import Tracer
from gpirs.problem.layout import Layout


def product_program(width, out, combine, rounding="nearest"):
    m = Tracer({"operand": Format(width, 0), "result": out}, 11, rounding)
    a, b = m.input("a", "operand", 1), m.input("b", "operand", 1)
    m.output("c", "result", combine(a, b))
    return m.program()


def expected_product(row, width, out, signs):
    limit = 2 ** (width - 1) - 1
    held = [max(-limit, min(limit, code)) for code in row]
    ar, ai, br, bi = (code * sign for code, sign in zip(held, signs, strict=True))
    drop = 2 * (width - 1) - out.fraction
    rounded = [(x + 2 ** (drop - 1)) // 2**drop for x in (ar * br - ai * bi, ar * bi + ai * br)]
    result = [max(-out.limit, min(out.limit, x)) for x in rounded]
    return result, result != rounded or held != list(row)


VIEWS = {
    (1, 1): lambda x: x,
    (1, -1): lambda x: x.conj(),
    (-1, -1): lambda x: -x,
    (-1, 1): lambda x: -x.conj(),
}


@pytest.mark.parametrize(("left", "right"), list(itertools.product(VIEWS, VIEWS)))
@pytest.mark.parametrize(
    ("width", "codes"), [(3, range(-4, 4)), (26, [-(2**25), 1 - 2**25, -1, 2**24, 2**25 - 1])]
)
def test_complex_products_with_every_sign(width, codes, left, right):
    out = Format(width, 0)
    program = product_program(width, out, lambda a, b: VIEWS[left](a) * VIEWS[right](b))
    rows = list(itertools.product(codes, repeat=4))
    words, saturated = model.run(program, np.array(rows, np.int32).reshape(-1, 2, 2))
    expected = [expected_product(row, width, out, left + right) for row in rows]
    assert list(zip(words.codes[:, 0].tolist(), saturated.tolist(), strict=True)) == expected


def test_terms_of_different_scales_add_exactly_and_round_once():
    program = product_program(8, Format(8, 3), lambda a, b: a * b * 4 + a * 0.25 - b)
    codes = np.random.default_rng(0).integers(-127, 128, (500, 2, 2), np.int32)
    a, b = (codes[..., 0] + 1j * codes[..., 1]).T / 128  # float64 holds all of this exactly
    exact = (4 * a * b + a / 4 - b) * 16
    expected = np.clip(np.floor(np.stack([exact.real, exact.imag], -1) + 0.5), -127, 127)
    assert np.array_equal(model.run(program, codes)[0].codes[:, 0], expected)


@pytest.mark.parametrize(
    ("rounding", "rule"),
    [("nearest", lambda x: math.floor(x + Fraction(1, 2))), ("even", round), ("floor", math.floor)],
)
@pytest.mark.parametrize(
    ("out", "quick"), [(Format(20, 0), True), (Format(26, -11), False), (Format(6, 1), False)]
)
def test_both_ways_of_rounding_agree_with_fractions(out, quick, rounding, rule):
    program = product_program(20, out, lambda a, b: a * b, rounding)
    assert bool(plan(program).ops[-1, QUICK_END]) == (quick and rounding != "even")
    edges = [0, 1, -1, 3, 2**15, -3 * 2**17, 2**18, 2**19 - 1, 1 - 2**19]  # with ties for each out
    rows = list(itertools.product(edges, repeat=4))
    words, saturated = model.run(program, np.array(rows, np.int32).reshape(-1, 2, 2))
    unit = Fraction(2**out.fraction, 2**38)
    rounded = np.array(
        [[rule((a * c - b * d) * unit), rule((a * d + b * c) * unit)] for a, b, c, d in rows]
    )
    assert np.array_equal(words.codes[:, 0], rounded.clip(-out.limit, out.limit))
    assert np.array_equal(saturated, (abs(rounded) > out.limit).any(axis=1))


def test_the_other_vector_width_gives_the_same_bits(tmp_path):
    script = f"""
import numba, numpy
from unittest import mock
numba.njit(lambda: 0)()  # the code generator sees the true CPU
features = {"" if vectors.LANES == 8 else "+avx512f"!r}
with mock.patch("numba.core.codegen.get_host_cpu_features", return_value=features):
    import gpirs.fixed.vectors
assert gpirs.fixed.vectors.LANES != {vectors.LANES}
channel = numpy.load("channel.npy")
run = gpirs.fixed_point(channel, config=gpirs.Config(revision=1), error_var=0.1)
numpy.save("codes.npy", run.outputs.codes)
"""
    channel = gpirs.channels.one_ring(50)[0]
    np.save(tmp_path / "channel.npy", channel)
    environment = os.environ | {"GPIRS_CACHE_DIR": str(tmp_path)}
    subprocess.run([sys.executable, "-c", script], cwd=tmp_path, env=environment, check=True)
    expected = gpirs.fixed_point(channel, config=gpirs.Config(revision=1), error_var=0.1)
    assert np.array_equal(np.load(tmp_path / "codes.npy"), expected.outputs.codes)


def test_a_sum_that_could_overflow_int64_is_refused():
    program = product_program(26, Format(26, 0), lambda a, b: a * b * 2**13 + a * b)
    with pytest.raises(ValueError, match="overflow int64; lower the width"):
        model.run(program, np.zeros((1, 2, 2), np.int32))


def test_recording_counts_what_rounding_and_saturation_took():
    program = product_program(8, Format(8, -1), lambda a, b: a * b)
    codes = np.array([[[127, 0], [127, 0]], [[3, 0], [11, 0]]], np.int32)
    record = np.zeros((len(program.signal_of), 5))
    model.run(program, codes, record=record)
    row = record[program.output_slots[0]]
    assert row[interpreter.PEAK] == 127**2 / 64
    assert row[interpreter.ERROR_ENERGY] == (127**2 / 64 - 127) ** 2 + (33 / 64 - 1) ** 2
    assert (row[interpreter.SATURATIONS], row[interpreter.SAMPLES]) == (1, 4)


def test_the_caches_let_go_of_old_programs():
    alive = []
    for width in range(10, 22):
        config = gpirs.Config(1, width, revision=1)
        gpirs.solve(np.eye(2), config=config)
        alive.append(weakref.ref(programs.core(Layout(2, 2), config)))
    gc.collect()
    assert sum(each() is not None for each in alive) <= 4
