from math import pi

import numpy as np
import pytest
from scipy.integrate import quad_vec

from gpirs.channels import one_ring, rayleigh


def spatial_covariance(antennas, angle, spread):
    """The paper's integral, for its circular array of radius D wavelengths."""
    step = 2 * pi / antennas
    radius = 0.5 / np.hypot(1 - np.cos(step), np.sin(step))
    places = radius * np.stack([f(step * np.arange(antennas)) for f in (np.cos, np.sin)], axis=1)
    apart = places[:, None] - places

    def integrand(x):
        return np.exp(-2j * pi * (apart @ [np.cos(x), np.sin(x)]))

    return quad_vec(integrand, angle - spread, angle + spread)[0] / (2 * spread)


def second_moment(rows):
    """E[h h^H], where each row is an h^H."""
    return rows.conj().T @ rows / len(rows)


@pytest.mark.parametrize(
    ("antennas", "spread", "training"), [(2, pi, 4), (6, pi / 6, 4), (7, 0.1, 0.1), (32, 0.5, 50)]
)
def test_error_covariance_is_the_papers_formula(antennas, spread, training):
    angles = [0.3, 4.0]
    draws = one_ring(1, antennas, 2, training=training, spread=spread, angles=angles)
    for angle, phi in zip(angles, draws.error_cov[0], strict=True):
        r = spatial_covariance(antennas, angle, spread)
        expected = r - r @ np.linalg.inv(r + np.eye(antennas) / training) @ r
        np.testing.assert_allclose(phi, expected, atol=1e-9)


@pytest.mark.parametrize("training", [0.5, 4, np.inf])
def test_estimate_and_error_add_up_to_the_channels_covariance(training):
    channel, error_cov = one_ring(40_000, 5, 1, training=training, angles=[1.0])
    total = second_moment(channel[:, 0]) + error_cov[0, 0]
    np.testing.assert_allclose(total, spatial_covariance(5, 1.0, pi / 6), atol=0.025)
    assert error_cov.any() == (training < np.inf)


def test_default_angles_are_uniform():
    rows = one_ring(20_000, 6, 2, training=np.inf).channel.reshape(-1, 6)
    np.testing.assert_allclose(second_moment(rows), spatial_covariance(6, 0, pi), atol=0.025)


def test_rayleigh_estimates_leave_room_for_their_error():
    channel, error_cov = rayleigh(40_000, 3, 2, error_var=[0.0, 0.3])
    expected = np.diag([1, 1, 1, 0.7, 0.7, 0.7])
    np.testing.assert_allclose(second_moment(channel.reshape(-1, 6)), expected, atol=0.025)
    np.testing.assert_array_equal(error_cov[17], [np.zeros((3, 3)), 0.3 * np.eye(3)])


@pytest.mark.parametrize("draw", [one_ring, rayleigh])
def test_more_draws_extend_fewer_and_seeds_differ(draw):
    few, many = draw(500, 6, 4, seed=3), draw(1200, 6, 4, seed=3)
    for part, whole in zip(few, many, strict=True):
        np.testing.assert_allclose(part, whole[:500], atol=1e-12)
    assert not np.allclose(few.channel, draw(500, 6, 4, seed=4).channel)


def test_one_antenna_and_no_draws():
    assert one_ring(3, 1, 2, training=4).error_cov == pytest.approx(np.full((3, 2, 1, 1), 1 / 5))
    assert one_ring(0).channel.shape == (0, 4, 6)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: one_ring(-1), "count"),
        (lambda: one_ring(1, antennas=10_000), "antennas"),
        (lambda: one_ring(1, training=0), "training"),
        (lambda: one_ring(1, training=np.nan), "training"),
        (lambda: one_ring(1, spread=30), "radians"),
        (lambda: one_ring(1, angles=[0, 1]), "one per user"),
        (lambda: one_ring(1, angles=np.inf), "finite"),
        (lambda: rayleigh(1, 2, 2, error_var=1.5), "from 0 to 1"),
    ],
)
def test_bad_arguments_are_named(call, message):
    with pytest.raises(ValueError, match=message):
        call()
