import ctypes
import subprocess

import numpy as np
import pytest

import gpirs
from gpirs.fixed.model import Words
from gpirs.fixed.scaling import input_words
from gpirs.frozen.revision1 import taps
from gpirs.problem.problems import Problems
from gpirs_hw import Status, generate

STRICT = "-Wall", "-Wextra", "-Wconversion", "-Wshadow", "-pedantic", "-Werror"
SOURCE = """
#include "core/left.h"
#include "block/gpirs_block.h"
#include "core/left.h"

int pack(uint64_t *frame, double *h, double *cov, double snr_db, uint32_t iterations)
{ return left_pack(frame, h, cov, snr_db, iterations); }
uint32_t unpack(uint64_t *frame, double *precoders, double *rates, uint32_t *iterations)
{ return left_unpack(frame, precoders, rates, iterations); }
int pack_block(uint64_t *frame, double *m, double *g, double *f)
{ return gpirs_block_pack(frame, m, g, f); }
uint32_t unpack_block(uint64_t *frame, double *inverse, double *f)
{ return gpirs_block_unpack(frame, inverse, f); }
int latency(void) { return LEFT_LATENCY; }
int too_long(void) { return LEFT_TOO_LONG; }
"""


@pytest.fixture(scope="module")
def c(generated, tool, tmp_path_factory):
    """`c(function, *arguments)` calls SOURCE, which includes the headers of two units."""
    build = tmp_path_factory.mktemp("c")
    (build / "both.c").write_text(SOURCE)
    command = [tool("gcc"), "-std=c99", "-O2", *STRICT, "-shared", "-fPIC", "-I", generated]
    subprocess.run([*command, "both.c", "-o", "both.so", "-lm"], cwd=build, check=True)
    library = ctypes.CDLL(str(build / "both.so"))

    def argument(value):
        if isinstance(value, np.ndarray):
            return np.ascontiguousarray(value).ctypes.data_as(ctypes.c_void_p)
        return ctypes.c_double(value) if isinstance(value, float) else value

    return lambda function, *arguments: library[function](*map(argument, arguments))


@pytest.fixture(scope="module")
def problems(core):
    """The paper's channels in units from 1e-7 to 1e3, with the awkward cases among them."""
    rng, count = np.random.default_rng(1), 2000
    channel, cov = gpirs.channels.one_ring(count, 3, 2, seed=1)
    scale = 10 ** rng.uniform(-7, 3, count)
    snr_db = rng.uniform(-20, 60, count) - 20 * np.log10(scale)
    gain = scale[:, None] * 10 ** rng.uniform(-3, 0, (count, 2))
    gain[0], gain[1, 0], cov[2], channel[3] = 0, 0, 0, 0
    snr_db[4:6] = -200, 280
    channel, cov = channel * gain[..., None], cov * gain[..., None, None] ** 2
    return Problems.of(channel, snr_db, cov, core.layout.groups), snr_db


def model_frames(core, problems, iterations=0):
    codes = input_words(core.framing.program, problems).codes
    return core.framing.frames(codes, iterations)


def test_the_headers_are_cpp_too(generated, tool, tmp_path):
    (tmp_path / "both.cpp").write_text(SOURCE)
    command = [tool("g++"), *STRICT, "-fsyntax-only", "-I", generated, tmp_path / "both.cpp"]
    assert subprocess.run(command).returncode == 0


def test_pack_gives_the_models_codes(c, core, problems):
    problems, snr_db = problems
    expected = model_frames(core, problems, np.arange(len(problems)))
    frames = np.full_like(expected, -1)
    for index, arguments in enumerate(zip(problems.channel, problems.error, snr_db, strict=True)):
        assert c("pack", frames[index], *arguments, index) == 0
    np.testing.assert_array_equal(frames, expected)


def test_no_covariance_is_perfect_csit(c, core):
    channel = np.array([[1, 2j, -3], [0.1, 0.2, 0.3j]])
    expected = model_frames(core, Problems.of(channel, 17, None, core.layout.groups))[0]
    frame = np.full_like(expected, -1)
    assert c("pack", frame, channel, None, 17.0, 0) == 0
    np.testing.assert_array_equal(frame, expected)


@pytest.mark.parametrize(
    ("h", "variance", "off_diagonal", "snr_db", "status"),
    [
        (1, 0.1, 0, 20.0, 0),
        (np.nan, 0.1, 0, 20.0, -1),
        (1e200, 0.1, 0, 20.0, -1),
        (1, -0.1, 0, 20.0, -1),
        (1, -9, 0, 20.0, -1),
        (1, 0.1, np.inf, 20.0, -1),
        (1, 0.1, 0, np.nan, -1),
        (1, 0.1, 0, np.inf, -1),
    ],
)
def test_pack_refuses_bad_numbers(c, core, h, variance, off_diagonal, snr_db, status):
    channel, cov = np.ones((2, 3), complex), np.zeros((2, 3, 3), complex)
    channel[1, 2], cov[1, 2, 2], cov[1, 0, 2] = h, variance, off_diagonal
    frame = np.zeros(core.framing.words_in, np.uint64)
    assert c("pack", frame, channel, cov, snr_db, 0) == status


def test_unpack_gives_what_solve_does(c, core):
    channel, cov = gpirs.channels.one_ring(20, 3, 2, seed=2)
    result = gpirs.solve(channel, 20, cov, core.layout.groups, config=core.config)
    answers = core.framing.answers(
        model_frames(core, Problems.of(channel, 20, cov, core.layout.groups))
    )
    precoders, rates = np.zeros((20, 3, 4), complex), np.zeros((20, 4))
    iterations = np.zeros((20, 1), np.uint32)
    statuses = [
        c("unpack", *row) for row in zip(answers, precoders, rates, iterations, strict=True)
    ]
    np.testing.assert_array_equal(precoders, result.precoders)
    np.testing.assert_allclose(rates, result.rates, atol=0.05)
    np.testing.assert_array_equal(statuses, result.saturated)
    assert (iterations == 2).all()


def test_unpack_gives_the_status_alone(c, core):
    answer = core.framing.answers(np.zeros((1, core.framing.words_in + 1, 2), np.int32))[0]
    assert c("unpack", answer, None, None, None) == c("too_long") == Status.TOO_LONG
    assert c("latency") == core.latency()


def test_a_block_goes_both_ways(c, block):
    channel, cov = gpirs.channels.one_ring(10, 3, 2, seed=3)
    program = block.framing.program
    inputs = Words(program.inputs, taps.blocks(Problems.of(channel, 20, cov), block.config))
    answers = block.framing.answers(inputs.codes)
    outputs = Words(program.outputs, answers[:, :-1])

    frames = np.full_like(inputs.codes, -1)
    values = [inputs.values(field.name) for field in program.inputs]
    inverse, precoder = np.zeros((10, 3, 3), complex), np.zeros((10, 3), complex)
    for index, answer in enumerate(answers):
        assert c("pack_block", frames[index], *(value[index] for value in values)) == 0
        assert c("unpack_block", answer, inverse[index], precoder[index]) == answer[-1, 0]
    np.testing.assert_array_equal(frames, inputs.codes)
    np.testing.assert_array_equal(inverse, outputs.values("inverse"))
    np.testing.assert_array_equal(precoder, outputs.values("precoder"))


def test_a_huge_value_saturates_and_nan_is_refused(c, block):
    frame = np.zeros((1, block.framing.words_in, 2), np.int32)
    matrix, vector = np.eye(3, dtype=complex) / 2, np.zeros(3, complex)
    assert c("pack_block", frame, matrix, vector, vector - 1e30) == 0
    assert frame[0, -1, 0] == -(2**31 - 1)
    assert block.framing.answers(frame)[0, -1, 0] == Status.SATURATED
    assert c("pack_block", frame, matrix, vector + np.nan, vector) == -1


def test_the_guides_example_compiles(generated, tool, tmp_path, pytestconfig):
    guide = (pytestconfig.rootpath / "docs/integration.md").read_text()
    example = guide.split("```c\n")[1].split("```")[0]
    (tmp_path / "example.c").write_text(
        example.replace("precoder", "left").replace("PRECODER", "LEFT")
    )
    command = [tool("gcc"), "-std=c99", *STRICT, "-fsyntax-only", "-I", generated / "core"]
    assert subprocess.run([*command, tmp_path / "example.c"]).returncode == 0


@pytest.mark.parametrize("name", ["math", "stdint", "features"])
def test_no_header_hides_one_of_the_system(block, tool, tmp_path, name):
    header, model = (file for file in generate(block, tmp_path, name) if file.suffix == ".h")
    assert (header.name, model.name) == (f"{name}_gpirs.h", f"{name}_model.h")
    assert f"`{header.name}`" in (tmp_path / f"{name}_datasheet.md").read_text()
    (tmp_path / "use.c").write_text(f'#include "{header.name}"\n')
    command = [tool("gcc"), "-std=c99", *STRICT, "-fsyntax-only", "-I.", "use.c"]
    assert subprocess.run(command, cwd=tmp_path).returncode == 0
