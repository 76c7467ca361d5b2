from functools import partial

import numpy as np
import pytest
from scipy.io import loadmat
from scipy.special import exp1

from gpirs.channels import gaussians, one_ring
from gpirs.rates import achieved_rate, achieved_stream_rates, stream_rates, sum_rate

LAYERS = [(), ((0, 1), (2, 3)), ((3, 0),)]


def example(groups, count=3):
    channel, error_cov = one_ring(count, 5, 4, training=1, seed=1)
    precoders = gaussians(np.random.default_rng(2), count, 5, 5 + len(groups))
    return channel, precoders / np.linalg.norm(precoders, axis=(1, 2), keepdims=True), error_cov


def decode_in_order(signal, leakage, noise, groups):
    """Each user cancels its streams one by one. signal: (users, streams, samples)."""
    users, streams = leakage.shape
    rates = np.full(streams, np.inf)
    for k in range(users):
        left = list(range(streams))
        for s in [0, *(1 + g for g, group in enumerate(groups) if k in group), streams - users + k]:
            left.remove(s)
            rest = signal[k, left].sum(axis=0) + leakage[k, [s, *left]].sum() + noise
            rates[s] = min(rates[s], np.log2(1 + signal[k, s] / rest).mean())
    return rates


@pytest.mark.parametrize("groups", LAYERS)
def test_bound_is_the_papers_formula(groups):
    channel, precoders, error_cov = example(groups)
    rates = stream_rates(channel, precoders, 13, error_cov, groups)
    for h, f, phi, got in zip(channel, precoders, error_cov, rates, strict=True):
        leakage = np.einsum("ns,knm,ms->ks", f.conj(), phi, f).real
        expected = decode_in_order(abs(h @ f)[..., None] ** 2, leakage, 10**-1.3, groups)
        np.testing.assert_allclose(got, expected, rtol=1e-12)


@pytest.mark.parametrize("groups", LAYERS)
def test_achieved_rate_agrees_with_a_separate_simulation_and_exceeds_the_bound(groups):
    channel, precoders, error_cov = (array[0] for array in example(groups))
    white = gaussians(np.random.default_rng(5), 4, 5, 40_000)
    errors = np.linalg.cholesky(error_cov + 1e-9 * np.eye(5)) @ white
    signal = abs(precoders.T @ (channel[..., None] + errors.conj())) ** 2
    expected = decode_in_order(signal, np.zeros(signal.shape[:2]), 0.01, groups)
    got = achieved_stream_rates(channel, precoders, 20, error_cov, groups, samples=40_000)
    np.testing.assert_allclose(got, expected, rtol=0.03)
    assert (got > stream_rates(channel, precoders, 20, error_cov, groups)).all()


def test_with_no_estimate_the_achieved_rate_is_rayleighs_ergodic_capacity():
    got = achieved_rate([[0.0]], [[0.0, 1.0]], 10, error_var=1, samples=200_000)
    assert got == pytest.approx(np.exp(0.1) * exp1(0.1) / np.log(2), abs=0.01)


def test_with_perfect_csit_the_scores_are_equal():
    channel, precoders, _ = example(())
    np.testing.assert_array_equal(achieved_rate(channel, precoders), sum_rate(channel, precoders))


def test_other_authors_precoders_give_their_stored_rates(real_data):
    file = loadmat(real_data / "solved_2x2.mat")
    channel = file["channel_bs_user_complex"].T.conj()
    precoders = np.roll(file["beam"].transpose(2, 0, 1), 1, axis=2) / 10  # common last, power 100
    np.testing.assert_allclose(sum_rate(channel, precoders, 20), file["sumrate"][0], rtol=1e-12)


@pytest.mark.parametrize("score", [sum_rate, achieved_rate])
class TestEitherScore:
    def test_variances_are_short_for_scaled_identities(self, score):
        channel, precoders, _ = example(LAYERS[1])
        variances = np.array([0, 0.1, 0.2, 0.7])
        full = score(channel, precoders, 20, variances[:, None, None] * np.eye(5), LAYERS[1])
        short = score(channel, precoders, 20, groups=LAYERS[1], error_var=variances)
        np.testing.assert_allclose(short, full, rtol=1e-12)

    @pytest.mark.parametrize("decades", [-25, 25])
    def test_units_do_not_matter(self, score, decades):
        channel, precoders, error_cov = example(())
        unit = 10.0**decades
        scaled = score(channel * unit, precoders, 20 - 20 * decades, error_cov * unit**2)
        np.testing.assert_allclose(scaled, score(channel, precoders, 20, error_cov), rtol=1e-6)

    def test_the_largest_and_smallest_inputs_overflow_nothing(self, score):
        rate = score(
            np.full((1, 128), 1e60), np.full((128, 2), 1e60) * [0, 1], 600, error_var=1e-300
        )
        assert rate == pytest.approx(np.log2(128**2) + 300 * np.log2(10))

    def test_an_empty_batch_has_no_scores(self, score):
        given = {"error_var": 0.1, "weights": [1, 2], "max_rate": 3}
        assert score(np.ones((0, 2, 4)), np.ones((4, 3)), **given).shape == (0,)

    def test_batch_axes_broadcast(self, score):
        channel, precoders, _ = example(())
        table = score(channel[:, None], precoders, [[0], [10], [20]])
        assert table.shape == (3, 3)
        assert table[1, 2] == pytest.approx(score(channel[1], precoders[2], 10))

    @pytest.mark.parametrize(
        ("precoders", "message"),
        [
            (np.ones((3, 5, 4)), r"must have shape \(\.\.\., 5, 5\)"),
            (np.ones((2, 5, 5)), "batch axes"),
            (np.full((5, 5), np.nan), "finite"),
            (np.full((5, 5), "1"), "numbers"),
        ],
    )
    def test_bad_precoders_are_refused(self, score, precoders, message):
        with pytest.raises(ValueError, match=message):
            score(example(())[0], precoders)


@pytest.mark.parametrize("score", [stream_rates, achieved_stream_rates])
def test_a_stream_is_capped_then_credited_to_its_heaviest_user(score):
    channel, precoders, error_cov = example(LAYERS[1])
    arguments = channel, precoders, 20, error_cov, LAYERS[1]
    plain, caps = score(*arguments), np.array([0.05, 0.2, np.inf])
    assert (plain[:2].max(axis=1) > caps[:2]).all()
    expected = np.minimum(plain, caps[:, None]) * [4, 2, 4, 1, 2, 4, 3]
    np.testing.assert_allclose(score(*arguments, weights=[1, 2, 4, 3], max_rate=caps), expected)


@pytest.mark.parametrize("score", [sum_rate, achieved_rate])
def test_the_sums_take_weights_and_caps(score):
    got = score(np.eye(2), np.eye(2, 3, 1), 10 * np.log10(255), weights=[1, 3], max_rate=7.5)
    assert got == pytest.approx(4 * 7.5)


@pytest.mark.parametrize("by_weight", [False, True])
@pytest.mark.parametrize(
    ("score", "rtol"),
    [(stream_rates, 1e-12), (partial(achieved_stream_rates, samples=20_000), 0.04)],
)
def test_absent_users_decode_nothing_and_earn_nothing(score, rtol, by_weight):
    channel, precoders, error_cov = example(LAYERS[1])
    used = [0, 1, 3]
    small = score(channel[:, :1], precoders[..., used], 20, error_cov[:, :1], [(0,)])
    precoders *= np.isin(range(7), used)
    weights = [1, 0, 0, 0] if by_weight else [1, 9, 9, 9]
    if not by_weight:
        channel[:, 1:] = error_cov[:, 1:] = 0
    padded = score(channel, precoders, 20, error_cov, LAYERS[1], weights=weights)
    np.testing.assert_allclose(padded[:, used], small, rtol=rtol)
    assert not np.delete(padded, used, axis=1).any()


def test_a_stream_sent_to_an_absent_user_still_interferes():
    rates = stream_rates(np.ones((2, 1)), [[0, 1, 1]], 0, weights=[1, 0])
    assert rates == pytest.approx([0, np.log2(1.5), 0])


def test_the_seed_fixes_the_errors_and_samples_must_be_positive():
    channel, precoders, error_cov = example(())
    first, again, other = (
        achieved_rate(channel, precoders, 20, error_cov, seed=s) for s in (1, 1, 2)
    )
    assert (first == again).all()
    assert (first != other).all()
    with pytest.raises(ValueError, match="samples"):
        achieved_rate(channel, precoders, samples=0)
