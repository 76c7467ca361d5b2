"""Users who leave some of the common stream, and users with several antennas."""

import numpy as np
import pytest
from scipy.special import exp1

from gpirs import rates
from gpirs.channels import gaussians, one_ring
from gpirs.problem.problems import Problems

RESIDUAL = np.array([0, 0.1, 1])
RANK = np.array([2, 1, 2])


def example(user_antennas=3, count=4):
    rng = np.random.default_rng(0)
    return gaussians(rng, count, 3, user_antennas, 5), gaussians(rng, count, 5, 7) / 6


def by_inverses(channel, f, noise, variance, residual, rank):
    """One problem's stream rates, with every covariance written out."""
    layers = (f.shape[1] - 1) // len(channel)
    common, private = [], np.zeros(f.shape[1] - 1)
    for k, h in enumerate(channel):
        heard = [np.outer(g, g.conj()) for g in (h @ f).T]
        leaked = [variance * np.vdot(x, x).real * np.eye(len(h)) for x in f.T]

        def rate(stream, shares, h=h, heard=heard, leaked=leaked):
            rest = noise * np.eye(len(h)) - heard[stream]
            rest = rest + sum(x * (a + b) for x, a, b in zip(shares, heard, leaked, strict=True))
            g = h @ f[:, stream]
            return np.log2(1 + (g.conj() @ np.linalg.inv(rest) @ g).real)

        if residual[k] < 1:
            common.append(rate(0, np.ones(f.shape[1])))
        for at in range(k * layers, k * layers + rank[k]):
            private[at] = rate(1 + at, [residual[k], *np.ones(len(private))])
    return [min(common, default=0), *private]


@pytest.mark.parametrize("residual", [0 * RESIDUAL, RESIDUAL, np.ones(3)])
@pytest.mark.parametrize("variance", [0, 0.2])
def test_the_bound_is_that_of_linear_mmse_receivers(variance, residual):
    channel, f = example()
    got = rates.stream_rates(channel, f, 10, error_var=variance, rank=RANK, residual=residual)
    for index in range(len(f)):
        expected = by_inverses(channel[index], f[index], 0.1, variance, residual, RANK)
        np.testing.assert_allclose(got[index], expected, rtol=1e-10)


@pytest.mark.parametrize("residual", [RESIDUAL, np.ones(3)])
def test_one_antenna_follows_the_same_formula(residual):
    channel, f = example(user_antennas=1)
    got = rates.stream_rates(channel[:, :, 0], f[..., :4], 10, error_var=0.2, residual=residual)
    expected = by_inverses(channel[0], f[0, :, :4], 0.1, 0.2, residual, [1, 1, 1])
    np.testing.assert_allclose(got[0], expected, rtol=1e-10)


def test_a_residual_of_the_common_stream_leaks_through_a_covariance_too():
    (channel,), (phi,) = one_ring(1, 5, 1)
    f = example()[1][0, :, :2]
    gain, leak = abs(channel @ f)[0] ** 2, np.einsum("ns,nm,ms->s", f.conj(), phi[0], f).real
    expected = np.log2(1 + gain[1] / (0.01 + leak[1] + 0.3 * (gain[0] + leak[0])))
    assert rates.stream_rates(channel, f, 20, phi, residual=0.3)[1] == pytest.approx(expected)


def test_the_noise_is_not_lost_beside_a_strong_interferer():
    """The other user's layer arrives along (1, 1) and can be nulled, at half the gain."""
    channel = np.array([[[1, 1], [0, 1]], [[0, 1], [0, 0]]])
    got = rates.stream_rates(channel, [[0, 1, 0], [0, 0, 1]], 200, rank=1)
    assert got[1] == pytest.approx(np.log2(0.5e20))


def test_the_combiners_reach_the_rates():
    channel, f = example()
    problems = Problems.of(channel, 10, error_var=0.2, rank=RANK, residual=RESIDUAL)
    rows = rates.combiners(problems, f)
    np.testing.assert_allclose(np.linalg.norm(rows, axis=-1), [[[1, 1], [1, 0], [1, 1]]] * 4)
    layers = (rows @ channel).reshape(4, 6, 5)
    each = {"error_var": 0.2, "residual": RESIDUAL.repeat(2)}
    got = rates.stream_rates(layers, f, 10, **each)
    np.testing.assert_allclose(got[:, 1:], rates.bound(problems, f)[:, 1:], atol=1e-12)


def test_the_achieved_rate_of_two_antennas_is_that_of_maximum_ratio_combining():
    """With no estimate, the gain is χ² with four degrees of freedom (Alouini and Goldsmith)."""
    got = rates.achieved_rate([[[0], [0]]], [[0, 1]], 10, error_var=1, rank=1, samples=100_000)
    assert got == pytest.approx((0.9 * np.exp(0.1) * exp1(0.1) + 1) / np.log(2), abs=0.01)


@pytest.mark.parametrize("user_antennas", [1, 3])
def test_the_achieved_rate_tends_to_the_bound_as_the_errors_vanish(user_antennas):
    channel, f = example(user_antennas)
    rank = np.minimum(RANK, user_antennas)
    given = {"rank": rank, "residual": RESIDUAL, "error_var": 1e-12}
    arguments = channel, f[..., : 1 + 3 * rank.max()], 10
    got = rates.achieved_stream_rates(*arguments, samples=3, **given)
    np.testing.assert_allclose(got, rates.stream_rates(*arguments, **given), atol=1e-4)


def test_precoders_may_have_columns_for_a_higher_rank_than_any_user_has():
    channel, f = example()
    f[..., 2::2] = 0
    wide = rates.stream_rates(channel, f, rank=1)
    np.testing.assert_allclose(
        wide[:, [0, 1, 3, 5]], rates.stream_rates(channel, f[..., [0, 1, 3, 5]], rank=1)
    )
    with pytest.raises(ValueError, match=r"\(\.\.\., 5, 7\).*3 users of rank 2"):
        rates.sum_rate(channel, f[..., :4], rank=2)


def test_a_shared_stream_has_the_least_cap_and_the_most_weight_of_those_who_decode_it():
    channel, f = example(user_antennas=1)
    arguments = channel[:, :, 0], f[..., :4] * [30, 1, 1, 1], 30
    plain = rates.stream_rates(*arguments, residual=[0, 0, 1])
    assert plain[:, 0].min() > 0.2
    given = {"weights": [1, 2, 8], "user_max_rate": [0.2, 0.3, 0.1], "residual": [0, 0, 1]}
    expected = np.minimum(plain, [0.2, 0.2, 0.3, 0.1]) * [2, 1, 2, 8]
    np.testing.assert_allclose(rates.stream_rates(*arguments, **given), expected)
