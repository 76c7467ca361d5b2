"""The closed-form baselines, GPI without rate splitting, and what every reference must do."""

import numpy as np
import pytest

from gpirs import rates
from gpirs.channels import one_ring, rayleigh
from gpirs.problems import Problems
from gpirs.reference import METHODS, sdma

GROUPS = ((0, 1),)


@pytest.fixture(params=METHODS)
def method(request):
    if request.param == "wmmse":
        pytest.importorskip("cvxpy")
    return METHODS[request.param]


def normalised(precoders):
    return precoders / np.linalg.norm(precoders, axis=(-2, -1), keepdims=True)


@pytest.mark.parametrize(("antennas", "users"), [(5, 3), (2, 4)])
def test_mrt_and_rzf_are_the_papers_formulas(antennas, users):
    channel, error_cov = one_ring(4, antennas, users)
    problems, columns = Problems.of(channel, 10, error_cov, GROUPS), channel.conj().mT
    inverse = np.linalg.inv(columns @ channel + 0.1 * np.eye(antennas))
    for name, private in ("mrt", columns), ("rzf", inverse @ columns):
        precoders, _ = METHODS[name](problems)
        np.testing.assert_allclose(precoders[..., 2:], normalised(private), atol=1e-12)
        assert not precoders[..., :2].any()


def test_sdma_water_fills_over_orthogonal_users():
    gains, noise = np.array([1, 0.5, 0.01]), 0.1
    precoders, _ = sdma.solve(Problems.of(np.diag(np.sqrt(gains)), 10))
    level = (1 + (noise / gains[:2]).sum()) / 2
    expected = [0, *np.maximum(level - noise / gains, 0)]
    np.testing.assert_allclose((abs(precoders[0]) ** 2).sum(axis=0), expected, atol=2e-3)


@pytest.mark.parametrize("snr_db", [0, 20, 40])
def test_sdma_ignores_the_error_and_beats_the_closed_forms_on_the_estimate(snr_db):
    channel, error_cov = one_ring(30)
    perfect = Problems.of(channel, snr_db)
    precoders, _ = sdma.solve(Problems.of(channel, snr_db, error_cov))
    np.testing.assert_allclose(precoders, sdma.solve(perfect)[0], atol=1e-6)
    assert not precoders[..., 0].any()
    for name in "mrt", "rzf":
        other = rates.bound(perfect, METHODS[name](perfect)[0]).sum(axis=1)
        assert (rates.bound(perfect, precoders).sum(axis=1) > other).all()


def test_one_user_gets_the_capacity(method):
    channel = rayleigh(2, 3, 1).channel
    problems = Problems.of(channel, 20)
    capacity = np.log2(1 + 100 * np.linalg.norm(channel, axis=(1, 2)) ** 2)
    assert rates.bound(problems, method(problems)[0]).sum(axis=1) == pytest.approx(capacity)


def test_neither_the_batch_nor_the_units_change_a_rate(method):
    channel, error_cov = one_ring(3, 3, 2)
    problems = Problems.of(channel, [0, 5, 10], error_cov, GROUPS)
    together = method(problems)[0]
    alone = method(Problems.of(channel[2] * 1e-7, 150, error_cov[2] * 1e-14, GROUPS))[0]
    np.testing.assert_allclose(np.linalg.norm(together, axis=(1, 2)), 1)
    if method is METHODS["paper"]:  # its first α goes by snr_db, so compare on one side of 15 dB
        alone = method(Problems.of(channel[2] * 1e3, -50, error_cov[2] * 1e6, GROUPS))[0]
    expected = rates.bound(problems[2:], together[2:]).sum()
    assert rates.bound(problems[2:], alone).sum() == pytest.approx(expected, rel=1e-3)


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("snr_db", [-20, 60, 300])
def test_awkward_channels_give_finite_precoders_within_the_power(method, snr_db):
    h = np.array([1, 1j, 0.5])
    channel = [[h, h], [h, -h], [h, 0 * h], [h, 1e-3 * h[::-1]], [0 * h, 0 * h]]
    precoders, _ = method(Problems.of(channel, snr_db, groups=GROUPS))
    power = np.linalg.norm(precoders, axis=(1, 2)) ** 2
    np.testing.assert_allclose(power, [1, 1, 1, 1, 0], atol=1e-12)


def test_an_empty_batch_gives_an_empty_answer(method):
    precoders, iterations = method(Problems.of(np.zeros((0, 2, 3))))
    assert (precoders.shape, iterations.shape) == ((0, 3, 3), (0,))
