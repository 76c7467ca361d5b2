"""`pack_problem`: weights, caps, absent users and white errors, against the model's input codes."""

import ctypes
import subprocess

import numpy as np
import pytest

import gpirs
from gpirs_hw import Core

pytestmark = pytest.mark.filterwarnings("ignore::gpirs.GpirsWarning")  # beyond the working range

STRICT = "-Wall", "-Wextra", "-Wconversion", "-Wshadow", "-pedantic", "-Werror"
SOURCE = """
#include "ip.h"

int pack(uint64_t *frame, double *h, double snr_db, double *cov, double *var, double *weights,
         double max_rate)
{
    ip_problem problem = {h, snr_db, cov, var, 1, weights, max_rate};
    return ip_pack_problem(frame, &problem);
}
"""
COUNT = 500


@pytest.fixture(scope="module", params=["full", "white"])
def unit(request):
    return Core(3, 2, config=gpirs.Config(1, errors=request.param), lanes=1)


@pytest.fixture(scope="module")
def pack(unit, header, tool, tmp_path_factory):
    """The frame of one problem, or None if the header refuses it."""
    build = tmp_path_factory.mktemp("c")
    (build / "ip.h").write_text(header(unit))
    (build / "pack.c").write_text(SOURCE)
    subprocess.run([tool("g++"), *STRICT, "-fsyntax-only", "pack.c"], cwd=build, check=True)
    command = [tool("gcc"), "-std=c99", "-O2", *STRICT, "-shared", "-fPIC", "pack.c", "-lm"]
    subprocess.run([*command, "-o", "pack.so"], cwd=build, check=True)
    function = ctypes.CDLL(str(build / "pack.so")).pack

    def pointer(array, kind=float):
        if array is not None:
            return np.ascontiguousarray(array, kind).ctypes.data_as(ctypes.c_void_p)

    def call(channel, snr_db=20, error_cov=None, error_var=None, weights=None, max_rate=0):
        frame = np.full((unit.framing.words_in, 2), -1, np.int32)
        problem = pointer(channel, complex), ctypes.c_double(snr_db), pointer(error_cov, complex)
        more = pointer(error_var), pointer(weights), ctypes.c_double(max_rate)
        return None if function(pointer(frame, np.int32), *problem, *more) else frame

    return call


def draws():
    rng = np.random.default_rng(4)
    gain = 10 ** rng.uniform(-7, 3, (COUNT, 1)) * 10 ** rng.uniform(-2, 0, (COUNT, 2))
    channel = gain[..., None] * (rng.normal(size=(COUNT, 2, 3, 2)) @ [1, 1j])
    variance = gain**2 * 10 ** rng.uniform(-5, 0, (COUNT, 2))
    weights, caps = 10 ** rng.uniform(-3, 3, (COUNT, 2)), rng.uniform(0.1, 12, COUNT)
    channel[0], variance[0], channel[1, 0], variance[1, 0], channel[2], variance[3] = [0] * 6
    weights[1], weights[4, 1], weights[5], variance[6] = (9, 1), 0, (1, 1e-30), 1e-200
    caps[:5] = 1e-9, 255.99, 255.999, 1e9, np.inf
    snr_db = rng.uniform(-20, 60, COUNT) - 20 * np.log10(gain[:, 0])
    errors = {"error_var": variance, "error_cov": variance[..., None, None] * np.eye(3)}
    return {"channel": channel, "snr_db": snr_db, "weights": weights, "max_rate": caps} | errors


@pytest.mark.parametrize(
    "members", ["", "error_var", "error_cov max_rate", "weights", "error_var weights max_rate"]
)
def test_it_gives_the_models_codes(unit, pack, members):
    given = {k: v for k, v in draws().items() if k in ("channel", "snr_db", *members.split())}
    expected = unit.framing.frames(gpirs.fixed_point(**given, config=unit.config).inputs.codes, 1)
    frames = [pack(**{key: value[p] for key, value in given.items()}) for p in range(COUNT)]
    np.testing.assert_array_equal(frames, expected)


def test_weights_and_caps_lie_where_the_datasheet_says(pack):
    frame = pack(np.ones((2, 3)), weights=[8, 2], max_rate=7.5)
    assert frame[1:3, 1].astype("<i4").view("<i2").tolist() == [0, 1920, -512, 1920]
    assert pack(np.ones((2, 3)), weights=[1, 0])[1:3, 1].tolist() == [0, 0x8000]


@pytest.mark.parametrize(
    "bad",
    [
        {"weights": [1, -1]},
        {"weights": [1, np.nan]},
        {"weights": [np.inf, 1]},
        {"max_rate": -1},
        {"max_rate": np.nan},
        {"error_var": [0.1, -1e-9]},
        {"error_var": [0.1, np.nan]},
        {"error_var": [0.1, 0.1], "error_cov": np.zeros((2, 3, 3))},
        {"channel": None},
    ],
)
def test_bad_numbers_are_refused(pack, bad):
    assert pack(**{"channel": np.ones((2, 3))} | bad) is None


@pytest.mark.parametrize("entry", [(0, 1), (2, 2)])
def test_only_a_core_with_covariances_takes_coloured_errors(unit, pack, entry):
    covariance = np.array([np.eye(3)] * 2)
    covariance[1][entry] = 0.5
    assert (pack(np.ones((2, 3)), error_cov=covariance) is None) == (unit.config.errors == "white")
