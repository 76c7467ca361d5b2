import numpy as np
import pytest

import gpirs
from gpirs.channels import gaussians, predict


def markov(factor, times, *shape, seed=0):
    """Unit-power channels with h[t + 1] = factor · h[t] + something new."""
    series = gaussians(np.random.default_rng(seed), times, *shape)
    for t in range(1, times):
        series[t] = factor * series[t - 1] + np.sqrt(1 - abs(factor) ** 2) * series[t]
    return series


def waves(times, count, *shape):
    """Each user's channel is `count` plane waves, each with its own Doppler shift."""
    rng = np.random.default_rng(1)
    turns = rng.uniform(-0.3, 0.3, (count, *shape[:-1], 1))
    t = np.arange(times).reshape(-1, *[1] * turns.ndim)
    return np.sum(gaussians(rng, count, *shape) * np.exp(2j * np.pi * turns * t), axis=1)


@pytest.mark.parametrize("ahead", [1, 3])
def test_a_markov_channel_has_its_factor_and_variance_found_user_by_user(ahead):
    factor = np.array([[0.95], [0.6j], [0]])
    past = markov(factor, 200, 3, 64)
    channel, error_var = predict(past, order=1, ahead=ahead)
    np.testing.assert_allclose(channel / past[-1], np.tile(factor**ahead, 64), atol=0.03)
    np.testing.assert_allclose(error_var, 1 - abs(factor[:, 0]) ** (2 * ahead), rtol=0.05)


@pytest.mark.parametrize(("order", "ahead"), [(1, 1), (2, 2), (3, 1)])
def test_as_many_waves_as_the_order_are_predicted_exactly(order, ahead):
    series = waves(8 + ahead, order, 2, 3, 16)
    channel, error_var = predict(series[:8], order=order, ahead=ahead)
    np.testing.assert_allclose(channel, series[-1], atol=1e-2)
    assert error_var.shape == (2, 3)
    assert np.all((error_var >= 0) & (error_var < 1e-5))


@pytest.mark.parametrize("alike", [False, True])
def test_the_variance_is_the_error_on_the_noiseless_channel_to_come(alike):
    """Also where the antennas are all but copies, and a fit flatters itself most."""
    rng, noise = np.random.default_rng(2), 0.1
    series = markov(0.9, 9, 500, 2, 4 if alike else 32)
    series = np.repeat(series, 8, axis=-1) if alike else series
    heard = series[:8] + noise**0.5 * gaussians(rng, *series[:8].shape)
    channel, error_var = predict(heard, noise_var=noise)
    assert error_var.mean() == pytest.approx(np.mean(abs(channel - series[8]) ** 2), rel=0.12)


def test_the_spread_of_the_tones_is_error():
    rng = np.random.default_rng(3)
    middle, slope = gaussians(rng, 2, 3, 8)
    tones = middle + np.array([-1, 0, 1])[:, None, None] * slope
    channel, error_var = predict([tones] * 4, tones=True)
    np.testing.assert_allclose(channel, middle, rtol=1e-6)
    np.testing.assert_allclose(error_var, 2 / 3 * np.mean(abs(slope) ** 2, axis=-1), rtol=1e-6)


def test_a_users_antennas_share_one_fit_and_solve_takes_the_result():
    past = markov(0.9, 8, 5, 3, 2, 4)
    several, flat = predict(past, user_antennas=True), predict(past.reshape(8, 5, 3, 8))
    np.testing.assert_array_equal(several.channel, flat.channel.reshape(5, 3, 2, 4))
    np.testing.assert_array_equal(several.error_var, flat.error_var)
    assert gpirs.solve(**several._asdict(), rank=1, method="rzf-equal").sum_rate.shape == (5,)


@pytest.mark.parametrize("scale", [0, 1e-9, 1e9])
def test_a_users_scale_passes_through_and_touches_no_other(scale):
    past = markov(0.9, 8, 2, 16)
    plain, scaled = predict(past), predict(past * [[scale], [1]])
    np.testing.assert_allclose(scaled.channel, plain.channel * [[scale], [1]])
    np.testing.assert_allclose(scaled.error_var, plain.error_var * [scale**2, 1])


def test_an_overstated_noise_leaves_the_noise_that_the_prediction_passes_on():
    assert predict(np.ones((3, 1, 4)), noise_var=0.5).error_var == pytest.approx([0.5])


GOOD = np.ones((8, 2, 4))


@pytest.mark.parametrize(
    ("soundings", "options", "message"),
    [
        (GOOD[:0], {}, "0 soundings are too few"),
        (GOOD[:2], {}, "2 soundings are too few.* need 3"),
        (GOOD, {"order": 7}, "need 9.*lower the order"),
        (GOOD, {"ahead": 7}, "need 9"),
        (GOOD, {"order": 0}, "order must be"),
        (GOOD, {"ahead": 0.5}, "ahead must be a whole number"),
        (GOOD[0], {}, r"\(times, ..., users, antennas\), not of shape \(2, 4\)"),
        (GOOD[:, :0], {}, "not of shape"),
        (GOOD, {"tones": True}, "tones, users"),
        (GOOD, {"user_antennas": 2}, "True or False"),
        ([GOOD[0], GOOD[0, :1]], {}, "differ in shape"),
        ("soundings.npy", {}, "array of numbers"),
        (GOOD * [1, 1, np.nan, 1], {}, r"finite.*\(0, 0, 2\)"),
        (GOOD, {"noise_var": -1}, "not negative"),
        (GOOD, {"noise_var": [1, 2, 3]}, r"one per user \(2,\)"),
    ],
)
def test_bad_input_is_refused(soundings, options, message):
    with pytest.raises(ValueError, match=message):
        predict(soundings, **options)
