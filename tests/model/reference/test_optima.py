"""MIMO WMMSE and SLSQP against optima that are known in closed form or found another way."""

import numpy as np
import pytest
from scipy.optimize import brentq, minimize

import gpirs
from gpirs import Config, GpirsWarning, rates
from gpirs.channels import gaussians, one_ring, rayleigh
from gpirs.problem.problems import Problems
from gpirs.reference import slsqp

FAIR = Config(utility="fair")
GAINS, NOISE = np.array([1, 0.5, 0.1]), 0.1
APART = np.diag(np.sqrt(GAINS))


def several(count, users, user_antennas, antennas):
    return gaussians(np.random.default_rng(1), count, users, user_antennas, antennas)


def water_filled(gains, noise):
    level = brentq(lambda x: np.maximum(x - noise / gains, 0).sum() - 1, 0, 1e6)
    return np.log2(np.maximum(level * gains / noise, 1)).sum()


@pytest.mark.parametrize("rank", [1, 2, 3])
def test_one_user_gets_the_capacity_of_its_strongest_modes_at_a_linear_receiver(rank):
    (channel,) = several(1, 1, 3, 5)
    gains = np.linalg.svd(channel[0], compute_uv=False)[:rank] ** 2
    result = gpirs.solve(channel, 5, method="mimo-wmmse", rank=rank)
    assert result.sum_rate == pytest.approx(water_filled(gains, 10**-0.5), rel=1e-5)


@pytest.mark.parametrize("snr_db", [0, 30])
def test_a_general_optimiser_cannot_improve_on_mimo_wmmse(snr_db):
    given = {"rank": [2, 1], "weights": [1, 2], "error_var": 0.01}
    (channel,) = several(1, 2, 2, 3)
    found = gpirs.solve(channel, snr_db, method="mimo-wmmse", **given).precoders
    assert not found[:, [0, 4]].any()
    problems, used = Problems.of(channel, snr_db, **given), np.array([0, 1, 1, 1, 0])

    def lost(x):
        f = x.view(complex).reshape(1, 3, 5) * used
        return -rates.credited(problems, rates.bound(problems, f / np.linalg.norm(f))).sum()

    start = found.ravel().view(float)
    assert minimize(lost, start, options={"maxiter": 15}).fun == pytest.approx(
        lost(start), rel=1e-4
    )


def test_with_one_antenna_it_is_the_best_precoder_without_a_common_stream(weighted_wmmse):
    channel, weights = rayleigh(10, 4, 4).channel, 8 ** np.random.default_rng(0).random((10, 4))
    ours = gpirs.solve(channel, 15, method="mimo-wmmse", weights=weights).precoders
    plain = weighted_wmmse(channel, 15, weights)
    scores = [gpirs.sum_rate(channel, f, 15, weights=weights) for f in (ours, plain)]
    assert (scores[0] > scores[1] * (1 - 1e-4)).all()
    channel, error_cov = one_ring(2, 3, 2)
    both = [
        gpirs.solve(channel, 20, error_cov, (), m, Config(common="none"))
        for m in ("mimo-wmmse", "slsqp")
    ]
    assert both[0].sum_rate == pytest.approx(both[1].sum_rate, rel=1e-4)


def test_the_baselines_serve_each_users_strongest_modes():
    channel = several(3, 2, 3, 6)
    precoders = gpirs.solve(channel, 40, method="rzf", rank=[2, 1]).precoders
    modes = np.linalg.svd(channel)[2][:, :, :2].reshape(3, 4, 6)[:, :3]
    gains = abs(modes @ precoders[..., 1:4])
    assert (gains * (1 - np.eye(3))).max() < 1e-3 * gains.diagonal(0, 1, 2).min()
    assert not precoders[..., 4].any()
    for method in "paper", "slsqp":
        with pytest.raises(ValueError, match=f"method {method} takes no rank above 1"):
            gpirs.solve(channel, method=method, rank=2)


def test_the_slopes_are_those_of_the_score():
    channel, error_cov = one_ring(1, 3, 3)
    problem = Problems.of(channel, 10, error_cov, residual=[0.2, 1, 1])
    f, step = gaussians(np.random.default_rng(0), 2, 3, 4)
    ahead, behind = (rates.bound(problem, (f + x * step)[None])[0] for x in (1e-6, -1e-6))
    slopes = (slsqp._Link(problem).slopes(f).conj() * step).real.sum(axis=(1, 2))
    np.testing.assert_allclose(slopes, (ahead - behind) / 2e-6, atol=1e-7)


@pytest.mark.parametrize("weights", [1, [1, 2, 0.5]])
def test_fair_rates_without_a_common_stream_are_those_of_uplink_downlink_duality(weights):
    """Schubert and Boche, 2004: the least power for given SINRs is a fixed point in the uplink."""
    (channel,), weights = rayleigh(1, 3, 3).channel, np.broadcast_to(weights, 3)

    def power(level):
        q, sinr = np.zeros(3), 2 ** (level * weights) - 1
        for _ in range(300):
            inverse = np.linalg.inv(NOISE * np.eye(3) + (channel.conj().T * q) @ channel)
            q = sinr / (1 + sinr) / np.einsum("kn,nm,km->k", channel, inverse, channel.conj()).real
        return q.sum()

    best = brentq(lambda level: power(level) - 1, 0.1, 4)
    config = Config(utility="fair", common="none")
    result = gpirs.solve(channel, 10, method="slsqp", config=config, weights=weights)
    assert result.user_rates == pytest.approx(best * weights, rel=1e-5)


@pytest.mark.parametrize(("power", "gain"), [("total", 5), ("antenna", 4.5)])
def test_users_with_one_channel_share_its_capacity_through_the_common_stream(power, gain):
    config = Config(utility="fair", power=power)
    result = gpirs.solve([[1, 2j]] * 3, 10, method="slsqp", config=config)
    assert result.user_rates == pytest.approx(np.log2(1 + gain / NOISE) / 3, rel=1e-5)


def test_floors_are_met_and_the_rest_of_the_power_is_water_filled():
    config, owed = Config(utility="guaranteed", common="none"), NOISE / GAINS[2] * (2**0.5 - 1)
    result = gpirs.solve(APART, 10, method="slsqp", config=config, min_rate=[0, 0, 0.5])
    assert result.met
    best = 0.5 + water_filled(GAINS[:2] * (1 - owed), NOISE)
    assert result.sum_rate == pytest.approx(best, rel=1e-4)


def test_floors_out_of_reach_get_the_least_shortfall():
    config = Config(utility="guaranteed", common="none")
    result = gpirs.solve(APART, 10, method="slsqp", config=config, min_rate=[0, 9, 9])
    assert not result.met
    assert result.user_rates[1:].sum() == pytest.approx(water_filled(GAINS[1:], NOISE), rel=1e-4)


def test_power_that_a_cap_frees_goes_to_the_others():
    given = {"user_max_rate": [1, np.inf, np.inf], "config": Config(common="none")}
    result = gpirs.solve(APART, 10, method="slsqp", **given)
    best = 1 + water_filled(GAINS[1:] * (1 - NOISE), NOISE)
    assert result.user_rates.sum() == pytest.approx(best, rel=1e-5)


def test_the_common_stream_serves_only_those_who_decode_it():
    """Users 0 and 1 have one channel. User 2 is apart, and needs no more than its own stream."""
    config = Config(utility="fair", common="some")
    channel = [[1, 0], [1, 0], [0, 1]]
    result = gpirs.solve(channel, 10, method="slsqp", config=config, residual=[0, 0, 1])
    best = brentq(lambda t: NOISE * (4**t - 1 + 2**t - 1) - 1, 0, 9)
    assert result.user_rates == pytest.approx(best, rel=1e-5)


def test_slsqp_finds_other_authors_optima(real_data):
    from scipy.io import loadmat

    file = loadmat(real_data / "solved_2x2.mat")
    channel = file["channel_bs_user_complex"].T.conj()[:8]
    theirs = np.roll(file["beam"].transpose(2, 0, 1), 1, axis=2)[:8]
    theirs /= np.linalg.norm(theirs, axis=(1, 2), keepdims=True)  # some are a little over the limit
    found = gpirs.solve(channel, 20, method="slsqp")
    assert (found.sum_rate > gpirs.sum_rate(channel, theirs, 20) - 1e-5).all()


def test_too_large_a_problem_is_refused_before_any_work():
    with pytest.raises(ValueError, match="2176 unknowns"):
        gpirs.solve(np.eye(16, 64), method="slsqp", config=Config(power="antenna"))


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("method", ["paper", "wmmse", "slsqp"])
def test_no_method_sends_a_common_stream_that_nobody_decodes(method):
    if method == "wmmse":
        pytest.importorskip("cvxpy")
    channel, error_cov = one_ring(1, 3, 2)
    for given in {"config": Config(common="none")}, {"residual": 1}:
        precoders = gpirs.solve(channel, 10, error_cov, method=method, **given).precoders
        assert not precoders[..., 0].any()
        assert np.linalg.norm(precoders) == pytest.approx(1)


@pytest.mark.parametrize(
    ("method", "given", "ignored"),
    [
        ("paper", {"residual": [0, 1]}, "residual"),
        ("paper", {"config": FAIR}, "config.utility"),
        ("rzf", {"min_rate": 1}, "min_rate"),
        ("mimo-wmmse", {"user_max_rate": [3, np.inf], "residual": 0.5}, "user_max_rate"),
        ("slsqp", {"config": Config(objective="expected", utility="fair")}, "config.objective"),
    ],
)
def test_a_method_says_which_new_inputs_it_ignores(method, given, ignored):
    with pytest.warns(GpirsWarning, match=f"method {method} ignores {ignored}:"):
        gpirs.solve(np.eye(2), method=method, **given)
