"""What leaves the core: rates that its words carry, and a phase that follows a rule."""

import numpy as np
import pytest

import gpirs
from gpirs import Config
from gpirs.channels import CLUSTERED_GROUPS, one_ring, rayleigh

pytestmark = pytest.mark.filterwarnings("ignore::gpirs.GpirsWarning")


def excess(channel, config, **errors):
    """The unflagged rates at 40 dB, less those of the words as frames and as records hold them."""
    run = gpirs.fixed_point(channel, 40, config=config, **errors)
    f = run.outputs.values("precoders")
    short = (np.trunc(f.real * 2**15) + 1j * np.trunc(f.imag * 2**15)) / 2**15
    true = np.minimum(*(gpirs.stream_rates(channel, x, 40, **errors) for x in (f, short)))
    assert run.saturated.mean() < 0.1
    return (run.outputs.values("rates") - true)[~run.saturated]


@pytest.mark.parametrize("width", [12, 14, 18])
@pytest.mark.parametrize(
    ("name", "errors", "asked"),
    [
        ("64x16", "white", {}),
        ("32x8", "white", {"error_var": 0.001}),
        ("8x4", "full", {}),
        ("8x4", "full", {"error_var": 0.001}),  # which 12 bits round to almost nothing
        ("8x4x2", "white", {"rank": 2}),
    ],
)
def test_no_rate_is_told_too_high(urban_macro, name, errors, asked, width):
    channel = np.load(urban_macro / f"uma_{name}.npy")[:, 0]
    told = excess(channel, Config(width=width, errors=errors), **asked)
    assert told.max() <= 0.15
    assert width < 18 or told.mean() > -0.15  # nor are they safe by being useless


def test_the_iterations_own_rates_would_be_too_high(urban_macro):
    channel = np.load(urban_macro / "uma_64x16.npy")[:, 0]
    assert excess(channel, Config(width=13, errors="white", revision=2)).max() > 0.3


@pytest.mark.parametrize("objective", ["bound", "expected"])
@pytest.mark.parametrize("groups", [(), CLUSTERED_GROUPS])
def test_what_its_users_receive_of_a_stream_sums_to_a_positive_number(groups, objective):
    channel, error_cov = one_ring(40, seed=7)
    f = gpirs.solve(channel, 30, error_cov, groups, config=Config(objective=objective)).precoders
    power = (abs(channel) ** 2).sum(axis=2) + np.trace(error_cov, axis1=2, axis2=3).real
    received = channel @ f / np.sqrt(power)[..., None]
    audiences = [range(4), *groups, *([k] for k in range(4))]
    sums = np.stack([received[:, users, j].sum(axis=1) for j, users in enumerate(audiences)])
    assert np.median(sums[0].real) > 0.1
    assert abs(sums - abs(sums)).max() < 0.004  # the rule adds 0.001 to a sum, lest it be zero


@pytest.mark.parametrize("objective", ["bound", "expected"])
@pytest.mark.parametrize(
    "options", [{}, {"common": "some"}, {"utility": "fair"}, {"utility": "guaranteed"}]
)
def test_an_empty_slot_is_ordinary(options, objective):
    channel, error_cov = one_ring(32, seed=7)
    config = Config(objective=objective, **options)
    run = gpirs.fixed_point(channel, 20, error_cov, config=config, weights=0)
    assert not run.saturated.any()
    assert not run.outputs.codes.any()


def test_one_users_cap_leaves_another_groups_stream_alone():
    channel, error_cov = one_ring(40, angles=gpirs.channels.CLUSTERED_ANGLES, seed=7)
    caps = [0.1, np.inf, np.inf, np.inf]
    free, capped = (
        gpirs.solve(channel, 30, error_cov, CLUSTERED_GROUPS, user_max_rate=cap).rates.mean(axis=0)
        for cap in (None, caps)
    )
    assert capped[2] >= free[2] > 1
    assert capped[[0, 1, 3]].max() < 0.3


@pytest.mark.parametrize(("snr_db", "least"), [(30, 0.98), (40, 0.95)])
@pytest.mark.parametrize(("correlation", "pairs"), [(0.995, 2), (0.9995, 1), (1, 1)])
def test_users_who_are_nearly_alike(correlation, pairs, snr_db, least):
    channel = rayleigh(30, 8, 4, seed=7).channel
    first, second = channel[:, 0 : 2 * pairs : 2], channel[:, 1 : 2 * pairs : 2]
    second[:] = correlation * first + np.sqrt(1 - correlation**2) * second
    ours, paper = (gpirs.solve(channel, snr_db, method=m).sum_rate for m in ("fixed", "paper"))
    assert ours.mean() >= least * paper.mean()


@pytest.mark.parametrize("name", ["32x8", "64x16"])
def test_three_iterations_level_the_antennas_almost_as_well_as_twelve(urban_macro, name):
    channel, snr_db = np.load(urban_macro / f"uma_{name}.npy")[:, 0], np.arange(4)[:, None] * 10
    short, default, before = (
        gpirs.solve(np.stack([channel] * 4), snr_db, config=Config(**options, power="antenna"))
        for options in (
            {"errors": "white", "iterations": 3},
            {"errors": "white"},
            {"errors": "white", "revision": 2},
        )
    )
    assert (abs(short.precoders) ** 2).sum(axis=-1).max() <= 1 / channel.shape[-1]
    assert (short.sum_rate.mean(axis=1) >= 0.97 * before.sum_rate.mean(axis=1)).all()
    assert (default.sum_rate.mean(axis=1) >= 0.998 * before.sum_rate.mean(axis=1)).all()
