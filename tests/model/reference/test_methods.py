"""The closed-form baselines, GPI without rate splitting, and what every reference must do."""

import numpy as np
import pytest

import gpirs
from gpirs import Config, GpirsWarning, rates
from gpirs.channels import one_ring, rayleigh
from gpirs.problem.problems import Problems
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


@pytest.mark.parametrize(("antennas", "users"), [(5, 3), (2, 4)])
def test_rzf_equal_is_loaded_by_noise_and_error_and_shares_the_power_equally(antennas, users):
    channel, error_cov = one_ring(4, antennas, users)
    variance = np.einsum("bknn->b", error_cov).real / (users * antennas)
    loading = users * (0.1 + variance[:, None, None]) * np.eye(users)
    private = channel.conj().mT @ np.linalg.inv(channel @ channel.conj().mT + loading)
    private /= np.linalg.norm(private, axis=1, keepdims=True) * np.sqrt(users)
    for error in {"error_cov": error_cov}, {"error_var": variance[:, None]}:
        precoders = gpirs.solve(channel, 10, method="rzf-equal", **error).precoders
        np.testing.assert_allclose(precoders, np.pad(private, [(0, 0), (0, 0), (1, 0)]), atol=1e-12)


def test_rzf_equal_spends_nothing_on_a_user_with_no_estimate():
    channel = rayleigh(1, 4, 3).channel * np.array([1, 0, 1])[:, None]
    precoders = gpirs.solve(channel, method="rzf-equal", error_var=0.1).precoders
    assert (abs(precoders[0]) ** 2).sum(axis=0) == pytest.approx([0, 0.5, 0, 0.5])


@pytest.mark.parametrize("name", ["paper", "sdma", "wmmse"])
def test_weights_raise_the_water_over_orthogonal_users(name):
    """p_k = μ_k · level − ν/g_k. The heaviest user is the strongest, so sharing gains little."""
    if name == "wmmse":
        pytest.importorskip("cvxpy")
    gains, weights, noise = np.array([1, 0.5, 0.4]), np.array([8, 5, 3]), 0.1
    powers = weights * (1 + (noise / gains).sum()) / weights.sum() - noise / gains
    best = weights @ np.log2(1 + gains * powers / noise)
    channel = np.diag(np.sqrt(gains))

    def score(**given):
        precoders = gpirs.solve(channel, 10, method=name, **given).precoders
        return gpirs.sum_rate(channel, precoders, 10, weights=weights)

    assert score() < 0.97 * best
    assert score(weights=weights) == pytest.approx(best, rel=2e-3)


@pytest.mark.parametrize("name", ["paper", "sdma"])
def test_weighted_gpi_reaches_weighted_wmmse(name, weighted_wmmse):
    channel, weights = rayleigh(20, 8, 4).channel, 8 ** np.random.default_rng(0).random((20, 4))

    def score(precoders):
        return gpirs.sum_rate(channel, precoders, 5, weights=weights).mean()

    best = score(weighted_wmmse(channel, 5, weights))
    assert score(gpirs.solve(channel, 5, method=name).precoders) < 0.96 * best
    found = score(gpirs.solve(channel, 5, method=name, weights=weights).precoders)
    assert found == pytest.approx(best, rel=0.01)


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


def test_padding_with_absent_users_changes_nothing(method):
    """Problem 0 lacks a whole group, by its zeros. Problem 1 lacks user 0, by its weight."""
    channel, error_cov = one_ring(3, 3, 4)
    channel[0, 2:] = error_cov[0, 2:] = 0
    weights = np.array([[1, 2, 1, 1], [0, 1, 2, 1], [0, 0, 0, 0]])
    padded, _ = method(Problems.of(channel, 5, error_cov, [(0, 1), (2, 3)], weights=weights))
    for index, users, groups, streams in (
        (0, [0, 1], [(0, 1)], [0, 1, 3, 4]),
        (1, [1, 2, 3], [(0,), (1, 2)], [0, 1, 2, 4, 5, 6]),
    ):
        at = index, users
        alone, _ = method(Problems.of(channel[at], 5, error_cov[at], groups, weights=weights[at]))
        np.testing.assert_allclose(padded[index][:, streams], alone[0], atol=1e-6)
        assert not np.delete(padded[index], streams, axis=1).any()
    assert not padded[2].any()


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", ["paper", "mrt", "rzf-equal"])
def test_a_limit_on_each_antenna_is_met_by_scaling(name):
    channel = rayleigh(4, 5, 3).channel * np.array([1, 1, 1, 0])[:, None, None]
    free = gpirs.solve(channel, method=name).precoders
    limited = gpirs.solve(channel, method=name, config=Config(power="antenna")).precoders
    assert (abs(limited) ** 2).sum(axis=2).max(axis=1) == pytest.approx([0.2, 0.2, 0.2, 0])
    np.testing.assert_allclose(normalised(limited[:3]), free[:3])


@pytest.mark.parametrize(
    ("name", "given", "ignored"),
    [
        ("paper", {"config": Config(3, 12)}, "config.iterations, config.width"),
        ("paper", {"config": Config(errors="white"), "error_cov": np.eye(2)}, "config.errors"),
        ("sdma", {"max_rate": 6, "weights": [1, 2]}, "max_rate"),
        ("rzf-equal", {"weights": [1, 2]}, "weights other than 0"),
    ],
)
def test_a_method_says_what_it_ignores(name, given, ignored):
    with pytest.warns(GpirsWarning, match=f"method {name} ignores {ignored}:") as caught:
        gpirs.solve(np.eye(2), method=name, **given)
    assert [warning.filename for warning in caught] == [__file__]


@pytest.mark.filterwarnings("error")
def test_settings_that_ask_for_nothing_get_no_warning():
    given = {"config": Config(errors="white"), "weights": [2, 0, 2], "max_rate": np.inf}
    assert gpirs.solve(np.eye(3), method="rzf", **given).rates[2] == 0


@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_weights_of_any_spread_give_finite_precoders(method):
    weights = [[1e-300, 1e50], [1e-300, 1e-300], [1e-20, 1]]
    precoders, _ = method(Problems.of(rayleigh(3, 3, 2).channel, 10, weights=weights))
    assert np.linalg.norm(precoders, axis=(1, 2)) == pytest.approx(1)


def test_an_empty_batch_gives_an_empty_answer(method):
    precoders, iterations = method(Problems.of(np.zeros((0, 2, 3))))
    assert (precoders.shape, iterations.shape) == ((0, 3, 3), (0,))
