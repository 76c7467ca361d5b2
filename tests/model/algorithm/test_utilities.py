"""Fair and guaranteed rates, against closed forms and against SLSQP."""

import numpy as np
import pytest

import gpirs
from gpirs import Config
from gpirs.channels import one_ring, rayleigh

pytestmark = pytest.mark.filterwarnings("ignore::gpirs.GpirsWarning")
GAINS = np.array([4, 1, 0.25])
APART = np.sqrt(GAINS)[:, None] * np.eye(3)  # users who do not hear each other


def least(result, weights=1):
    return (result.user_rates / weights).min(axis=-1)


@pytest.mark.parametrize("method", ["fixed", "float"])
@pytest.mark.parametrize("snr_db", [-10, 10, 30])
def test_users_apart_get_equal_rates_by_channel_inversion(snr_db, method):
    config = Config(utility="fair", common="none", errors="white")
    rates = gpirs.solve(APART, snr_db, method=method, config=config).user_rates
    equal = np.log2(1 + 10 ** (snr_db / 10) / (1 / GAINS).sum())
    assert 0.99 * equal <= rates.min() <= rates.max() <= 1.03 * equal


def test_a_floor_takes_just_the_power_that_it_needs():
    config = Config(utility="guaranteed", common="none", errors="white")
    result = gpirs.solve(APART, 10, config=config, min_rate=[0, 0, 1])
    level = (10 - 1 / GAINS[2] + (1 / GAINS[:2]).sum()) / 2  # water-filling of the rest
    assert result.met
    assert result.user_rates == pytest.approx([*np.log2(level * GAINS[:2]), 1], rel=0.05)


CASES = {
    "plain": ({}, {}),
    "weights": ({}, {"weights": [1, 2, 4]}),
    "absent": ({}, {"weights": [1, 0, 1]}),
    "caps": ({}, {"user_max_rate": [1.5, 9, 9]}),
    "none": ({"common": "none"}, {}),
    "some": ({"common": "some"}, {"residual": [0, 1, 0.01]}),
    "antenna": ({"power": "antenna"}, {}),
    "white": ({"errors": "white"}, {"error_cov": 0.05 * np.eye(3)}),
}


@pytest.mark.long
@pytest.mark.parametrize("case", CASES)
def test_both_utilities_reach_slsqp_with_every_option(case):
    options, asked = CASES[case]
    channel, error_cov = one_ring(4, 3, 3, seed=7)
    problems = {"channel": channel, "snr_db": 15, "error_cov": error_cov} | asked
    weights = np.array(asked.get("weights", [1, 1, 1]), float)
    present = weights > 0

    def both(utility, **more):
        config = Config(utility=utility, **options)
        return (
            gpirs.solve(**problems, **more, config=config, method=m) for m in ("fixed", "slsqp")
        )

    ours, best = ((r.user_rates[:, present] / weights[present]).min(axis=1) for r in both("fair"))
    # With "some", a user who cannot cancel and is like one who can may keep the powers swinging.
    swings = case == "some"
    assert ours.mean() >= (0.88 if swings else 0.96) * best.mean()

    ours, best = both("guaranteed", min_rate=0.7 * best[:, None] * weights)
    assert ours.met.all()
    ratio = (ours.user_rates @ weights).mean() / (best.user_rates @ weights).mean()
    assert ratio >= (0.9 if swings else 0.95)
    assert not ours.precoders[..., 1:][..., ~present].any()
    assert not ours.saturated.any()


@pytest.mark.parametrize("snr_db", [0, 30])
def test_urban_macro_users_far_apart_get_their_share_and_their_floors(urban_macro, snr_db):
    channel = np.load(urban_macro / "uma_8x4.npy")[:, 0]
    fair = Config(utility="fair", errors="white")
    ours = least(gpirs.solve(channel, snr_db, config=fair))
    best = least(gpirs.solve(channel[:6], snr_db, config=fair, method="slsqp"))
    assert ours[:6].mean() >= 0.96 * best.mean()
    floors = np.random.default_rng(7).uniform(0.5, 0.8, channel.shape[:2]) * ours[:, None]
    assert gpirs.solve(channel, snr_db, min_rate=floors).met.mean() >= 0.95


def test_with_more_users_than_antennas_the_common_stream_serves_the_weakest():
    channel = rayleigh(50, 2, 4, seed=7).channel
    split, none = (
        least(gpirs.solve(channel, 30, config=Config(utility="fair", common=common))).mean()
        for common in ("all", "none")
    )
    assert none < 1.05  # four equal SINRs on two antennas stay below 1
    assert split > 2.5


@pytest.mark.parametrize("common", ["all", "none"])
def test_floors_that_cannot_be_met_are_flagged_and_missed_by_little(common):
    channel, config = rayleigh(30, 4, 3, seed=7).channel, Config(utility="fair", common=common)
    fair = gpirs.solve(channel, 10, config=config).user_rates
    floors = 1.3 * fair.min(axis=1, keepdims=True)
    config = Config(utility="guaranteed", common=common)
    result = gpirs.solve(channel, 10, config=config, min_rate=floors)
    short = np.maximum(floors - result.user_rates, 0).sum(axis=1)
    assert not result.met.any()
    assert short.mean() <= 1.1 * np.maximum(floors - fair, 0).sum(axis=1).mean()
    assert (abs(result.precoders) ** 2).sum(axis=(1, 2)).max() <= 1
    margin = gpirs.fixed_point(channel, 10, config=config, min_rate=floors).outputs.values("margin")
    assert np.allclose(margin[:, 0], -short, atol=0.03)


def test_hopeless_floors_still_get_precoders():
    result = gpirs.solve(rayleigh(20, 4, 3, seed=7).channel, 10, min_rate=1e6)
    assert not result.met.any()
    assert result.sum_rate.min() > 3


def test_with_nothing_owed_it_is_the_sum_rate():
    channel, error_cov = one_ring(64, seed=7)
    free = gpirs.solve(channel, 20, error_cov, min_rate=0)
    assert free.met.all()
    assert free.sum_rate.mean() >= 0.995 * gpirs.solve(channel, 20, error_cov).sum_rate.mean()


@pytest.mark.parametrize("floor", [-1, np.nan, np.inf])
def test_a_bad_floor_names_its_user(floor):
    with pytest.raises(ValueError, match=r"min_rate\[2\] \(user 2\) .* finite and not negative"):
        gpirs.solve(APART, min_rate=[0, 1, floor])
