import subprocess
import sys

import numpy as np
import pytest

import gpirs
from gpirs.files import load_channels
from gpirs_hw import BlockUpdate, Core
from gpirs_sim import cosimulate, solve_rtl
from gpirs_sim.cosim.api import fixed_point_rtl

FIELDS = "precoders", "rates", "sum_rate", "iterations", "saturated"


def assert_same(result, expected):
    for name in FIELDS:
        np.testing.assert_array_equal(getattr(result, name), getattr(expected, name), strict=True)


@pytest.mark.parametrize(
    ("kind", "simulator", "count"),
    [
        (Core, "verilator", 100),
        (BlockUpdate, "verilator", 100),
        (BlockUpdate, "icarus", 8),
    ],
)
@pytest.mark.long
def test_the_default_units_equal_the_model(need, kind, simulator, count):
    unit = kind()
    report = cosimulate(unit, count=count, simulator=need(simulator))
    assert report.first_mismatches == ()
    assert (report.passed, report.simulator, report.problems) == (True, simulator, count)
    assert (report.cycles, report.interval) == (unit.latency(), unit.interval())
    assert report.frames > count + 20
    assert report.words == report.frames * unit.framing.words_out


def test_amaranths_own_simulator_agrees(small_core):
    seen = []
    report = cosimulate(small_core, simulator="amaranth", progress=lambda *done: seen.append(done))
    assert report.first_mismatches == ()
    assert (report.cycles, report.interval) == (small_core.latency(), small_core.interval())
    assert seen == [(done, report.frames) for done in range(report.frames + 1)]


def test_solve_rtl_is_solve_with_batch_axes(need):
    draws = gpirs.channels.one_ring(6)
    channel, error_cov = draws.channel.reshape(2, 3, 4, 6), draws.error_cov.reshape(2, 3, 4, 6, 6)
    result = solve_rtl(channel, [0, 20, 40], error_cov, simulator=need("verilator"))
    assert_same(result, gpirs.solve(channel, [0, 20, 40], error_cov))


def test_solve_rtl_takes_one_problem_groups_and_a_config():
    config = gpirs.Config(1, width=12, series=2, log_fraction=6, objective="expected")
    arguments = {"channel": [[1, 1j], [2, 0], [0, 1]], "groups": [(0, 2)], "error_var": 0.1}
    result = solve_rtl(**arguments, config=config, simulator="amaranth")
    assert_same(result, gpirs.solve(**arguments, config=config))


def test_fixed_point_rtl_has_the_models_codes_and_rates(need):
    channel, error_cov = gpirs.channels.one_ring(4)
    options = {"weights": [1, 2, 0, 1], "max_rate": 3}
    ours = fixed_point_rtl(channel, 20, error_cov, **options, simulator=need("verilator"))
    model = gpirs.fixed_point(channel, 20, error_cov, **options)
    assert ours.outputs.values("rates").any()
    assert np.array_equal(ours.outputs.codes, model.outputs.codes)
    assert np.array_equal(ours.inputs.raw("channel"), model.inputs.raw("channel"))
    assert np.array_equal(ours.saturated, model.saturated)


@pytest.mark.filterwarnings("ignore::gpirs.GpirsWarning")
def test_awkward_channels_give_the_same_bits(need):
    h, phi = (array[0] for array in gpirs.channels.one_ring(1, seed=5))
    rank_one = np.einsum("ki,kj->kij", h.conj(), h)
    cases = [(scale * h, 20 - 20 * np.log10(scale), scale**2 * phi) for scale in (1e-7, 1e3)]
    for gains in [1, 1, 1, 1], [1, -1, 1, -1], np.exp(1j * np.arange(4)):
        cases += [(np.outer(gains, h[0]), 20, errors) for errors in (phi, 0 * phi)]
    for gains in [1, 0, 1, 1], [1, 1e-3, 1, 1e-3], [0, 0, 0, 0]:
        cases.append((np.c_[gains] * h, 30, np.square(gains)[:, None, None] * phi))
    for errors in phi, 0 * phi, rank_one:
        cases += [(h, snr_db, errors) for snr_db in (-20, 60)]
    arguments = [np.array(column) for column in zip(*cases, strict=True)]
    assert_same(solve_rtl(*arguments, simulator=need("verilator")), gpirs.solve(*arguments))
    report = cosimulate(Core(), *arguments, stress=False, simulator="verilator")
    assert (report.problems, report.first_mismatches) == (len(cases), ())


@pytest.mark.parametrize(
    ("file", "var", "kind", "count"),
    [
        ("solved_2x2.mat", "channel_bs_user_complex", Core, 100),
        ("solved_2x2.mat", "channel_bs_user_complex", BlockUpdate, 100),
        ("raytraced_16x16.mat", "H", BlockUpdate, 10),
    ],
)
@pytest.mark.long
def test_other_groups_channels(real_data, need, file, var, kind, count):
    options = {"axes": "antenna,user,batch", "conjugate": True, "normalize": var == "H"}
    channel = load_channels(real_data / file, var=var, **options).channel
    unit = kind(channel.shape[2], channel.shape[1])
    report = cosimulate(unit, channel, count=count, stress=False, simulator=need("verilator"))
    assert (report.problems, report.first_mismatches) == (count, ())


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"channel": np.ones((2, 1))}, "2 users and 1 antennas, but the core is for 1 users"),
        ({"channel": np.ones((0, 1, 2))}, "problems"),
        ({"error_var": 0.1}, "give that too"),
        ({"count": 0}, "count must be from 1"),
        ({"seed": -1}, "seed must be"),
        ({"timeout": float("nan")}, "timeout must be"),
        ({"simulator": "questa"}, "choose auto, verilator"),
        ({"waves": "design.v"}, r"must end in \.vcd"),
        ({"unit": "core"}, "must be a gpirs_hw.Core"),
    ],
)
def test_bad_arguments_are_refused(small_core, arguments, message):
    with pytest.raises(ValueError, match=message):
        cosimulate(**{"unit": small_core} | arguments)


def test_the_package_loads_nothing_until_it_is_used():
    check = "import sys, gpirs_sim; assert not {'numpy', 'amaranth', 'cocotb'} & set(sys.modules)"
    subprocess.run([sys.executable, "-c", check], check=True)
