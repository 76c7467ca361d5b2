import math

import numpy as np
import pytest

from gpirs import Config, channels
from gpirs.files import Pool
from gpirs_sim.study import Study
from gpirs_sim.study.planning.plan import Plan
from gpirs_sim.study.planning.sources import Scenario


def drawn(study, size=64, training=None):
    parts = Plan(study).source.parts(0, study.count, size)
    problems = [part.problems(Scenario(20, training)) for part in parts]
    return np.concatenate([p.channel for p in problems]), np.concatenate(
        [p.error for p in problems]
    )


@pytest.mark.parametrize("given", [None, Pool(channels.rayleigh(1, 6, 60).channel[0], "a pool")])
def test_a_problem_depends_on_the_seed_and_its_index_only(given):
    many = drawn(Study(channels=given, count=100), 32, training=4)[0]
    np.testing.assert_allclose(drawn(Study(channels=given, count=40), training=4)[0], many[:40])
    assert len(np.unique(many[:, 0, 0])) == 100
    assert not np.isin(drawn(Study(channels=given, count=40, seed=1), training=4)[0], many).any()


def test_given_channels_come_in_order_with_their_errors():
    given = channels.one_ring(70)
    for ours, theirs in zip(drawn(Study(channels=given, count=70)), given, strict=True):
        np.testing.assert_array_equal(ours, theirs)


def test_estimates_of_given_channels_err_by_the_variance_that_they_claim():
    true = 1e-5 * channels.rayleigh(500, 32, 2).channel * [[1], [0.3]]
    estimate, variance = drawn(Study(channels=true, count=500), training=2)
    gain, noise = 1e-10 * np.array([1, 0.09]), 1e-10 * 1.09 / 2 / 2
    np.testing.assert_allclose(variance.mean(axis=0), gain * noise / (gain + noise), rtol=0.03)
    error = np.mean(abs(true - estimate) ** 2, axis=(0, 2))
    np.testing.assert_allclose(error, variance.mean(axis=0), rtol=0.03)
    perfect, none = drawn(Study(channels=true, count=500), training=math.inf)
    assert np.array_equal(perfect, true)
    assert not none.any()


def test_a_user_with_no_channel_stays_absent_and_leaves_the_pilot_noise_alone():
    true = channels.rayleigh(16, 4, 2).channel
    padded = np.concatenate([true, 0 * true], axis=1)
    estimate, variance = drawn(Study(channels=padded, count=16), training=2)
    np.testing.assert_allclose(
        variance[:, :2], drawn(Study(channels=true, count=16), training=2)[1]
    )
    assert not estimate[:, 2:].any()
    assert not variance[:, 2:].any()


def test_white_errors_keep_the_power_of_drawn_covariances():
    channel, covariance = drawn(Study(count=16), training=4)
    same, variance = drawn(Study(count=16, config=Config(errors="white")), training=4)
    np.testing.assert_array_equal(same, channel)
    np.testing.assert_allclose(6 * variance, np.einsum("pknn->pk", covariance).real)


def test_drawn_problems_take_the_rows_of_weights_in_turn():
    rows = np.arange(1, 21).reshape(5, 4)
    parts = Plan(Study(count=40, weights=rows)).source.parts(0, 40, 16)
    weights = np.concatenate([part.problems(Scenario(20, 4)).weights for part in parts])
    np.testing.assert_array_equal(weights, np.tile(rows, (8, 1)))
