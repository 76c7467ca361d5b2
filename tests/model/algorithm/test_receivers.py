"""Phones that do not cancel the common stream, or do so imperfectly, or have several antennas."""

import numpy as np
import pytest

import gpirs
from gpirs import Config
from gpirs.algorithm import programs
from gpirs.channels import one_ring, rayleigh
from gpirs.problem.layout import Layout

pytestmark = pytest.mark.filterwarnings("ignore::gpirs.GpirsWarning")
NONE, SOME = Config(common="none"), Config(common="some")
WHITE = Config(errors="white", common="none")
EVERY_SNR = np.array([0, 10, 20, 30, 40])[:, None]


def at_every_snr(channel):
    return np.stack([channel] * len(EVERY_SNR))


def sample(folder, name):
    channel = np.load(folder / f"uma_{name}.npy")
    return channel.reshape(-1, *channel.shape[2:])


def work(layout, config):
    """The products that a solve makes."""
    program = programs.core(layout, config)
    turns = zip((1, program.iterations, 1), program.sections, strict=True)
    return sum(n * i.cells * i.a.shape[2] for n, part in turns for i in part if hasattr(i, "a"))


@pytest.mark.parametrize("snr_db", [0, 15, 30])
def test_no_common_stream_reaches_an_independent_optimum(urban_macro, snr_db, weighted_wmmse):
    channel = sample(urban_macro, "8x4")[::4]
    ours = gpirs.solve(channel, snr_db, config=WHITE)
    best = gpirs.sum_rate(channel, weighted_wmmse(channel, snr_db, 1), snr_db)
    assert not ours.precoders[..., 0].any()
    assert ours.sum_rate.mean() >= 0.99 * best.mean()


def test_a_core_without_a_common_stream_does_none_of_its_work():
    assert work(Layout(8, 4), NONE) < 0.9 * work(Layout(8, 4), Config())


def test_at_full_load_a_user_is_left_out_where_that_pays():
    """Against zero-forcing with equal powers to the best of all subsets of the users."""
    channel, best = rayleigh(60, 4, 4, seed=7).channel, np.zeros(60)
    for subset in range(1, 16):
        rows = channel[:, [k for k in range(4) if subset >> k & 1]]
        gains = 1 / np.linalg.inv(rows @ rows.conj().mT).diagonal(0, 1, 2).real
        best = np.maximum(best, np.log2(1 + 1000 * gains / rows.shape[1]).sum(axis=1))
    assert gpirs.solve(channel, 30, config=WHITE).sum_rate.mean() >= 0.995 * best.mean()
    before = gpirs.solve(channel, 30, config=Config(revision=2)).precoders[..., 1:]
    before = np.concatenate([0 * before[..., :1], before], axis=-1)
    before /= np.linalg.norm(before, axis=(1, 2), keepdims=True)
    assert gpirs.sum_rate(channel, before, 30).mean() < 0.98 * best.mean()


@pytest.mark.parametrize(
    ("residual", "gain"),
    [(1, 0.995), (0.1, 0.995), (0.01, 1.01), ([0, 1, 0, 1], 1.08), ([0, 0, 1, 0], 1.1), (0, 1.16)],
)
def test_the_common_stream_gains_where_some_cancel_it_and_never_loses(residual, gain):
    channel, error_cov = one_ring(64, seed=7)
    channel = at_every_snr(channel)
    some = gpirs.solve(channel, EVERY_SNR, error_cov, residual=residual)
    none = gpirs.solve(channel, EVERY_SNR, error_cov, config=NONE)
    ratios = some.sum_rate.mean(axis=1) / none.sum_rate.mean(axis=1)
    assert ratios.min() >= 0.99
    assert ratios[3] >= gain
    assert some.saturated.mean() < 0.01


def test_the_cores_rates_count_what_is_left_of_the_common_stream():
    channel, residual = rayleigh(20, 4, 3, seed=7).channel, np.array([0, 0.02, 1])
    outputs = gpirs.fixed_point(channel, 20, error_var=0.05, residual=residual).outputs
    f = outputs.values("precoders")
    gain = abs(channel @ f) ** 2
    heard = gain + 0.05 * (abs(f) ** 2).sum(axis=1, keepdims=True)
    own, rest = gain[..., 1:].diagonal(0, 1, 2), heard[..., 1:].sum(axis=2) + 0.01
    private = np.log2(1 + own / (rest - own + residual * heard[..., 0]))
    common = np.log2(1 + gain[..., 0] / (rest + heard[..., 0] - gain[..., 0]))[:, :2].min(axis=1)
    assert common.mean() > 0.3
    assert np.allclose(outputs.values("rates"), np.column_stack([common, private]), atol=0.02)


@pytest.mark.parametrize("method", ["fixed", "float"])
@pytest.mark.parametrize("rank", [1, 2, 3])
def test_one_user_reaches_the_capacity_of_its_strongest_modes(rank, method):
    channel = rayleigh(30, 8, 3, seed=7).channel * np.array([1, 0.6, 0.3])[:, None]
    modes = np.linalg.svd(channel, compute_uv=False)[:, :rank] ** 2
    level = (100 + (1 / modes).sum(axis=1, keepdims=True)) / rank  # all are filled at 20 dB
    result = gpirs.solve(channel[:, None], 20, method=method, config=WHITE, rank=rank)
    assert result.sum_rate.mean() >= 0.99 * np.log2(level * modes).sum(axis=1).mean()
    assert np.allclose(np.linalg.norm(result.combiners, axis=-1), 1, atol=0.01)


@pytest.mark.parametrize(("name", "count"), [("8x4x2", 24), ("32x4x4", 8)])
@pytest.mark.parametrize("snr_db", [0, 30])
def test_two_layers_each_come_near_mimo_wmmse(urban_macro, name, count, snr_db):
    channel = sample(urban_macro, name)[:count]
    ours, best = (gpirs.solve(channel, snr_db, method=m, rank=2) for m in ("fixed", "mimo-wmmse"))
    assert ours.sum_rate.mean() >= 0.95 * best.sum_rate.mean()
    assert not ours.saturated.any()


@pytest.mark.parametrize("config", [WHITE, Config(errors="white")], ids=["none", "all"])
def test_each_user_has_its_own_rank_and_its_layers_lie_together(config):
    channel = rayleigh(6, 12, 9, seed=7).channel.reshape(6, 3, 3, 12)
    rank = np.array([[2, 1, 2], [1, 2, 1]] * 3)
    result = gpirs.solve(channel, 30, config=config, rank=rank)
    used = (np.arange(2) < rank[..., None]).reshape(6, 6)
    assert np.array_equal(result.precoders[..., 1:].any(axis=1), used)
    assert np.array_equal(result.combiners.any(axis=-1).reshape(6, 6), used)
    heard = abs((result.combiners @ channel).reshape(6, 6, 12) @ result.precoders[..., 1:]) ** 2
    own = heard.diagonal(0, 1, 2)
    assert (own[used] > 100 * (heard.sum(axis=2) - own)[used]).all()


def test_users_with_one_antenna_may_have_an_axis_for_it():
    channel = rayleigh(5, 4, 3, seed=7).channel
    with_axis = gpirs.solve(channel[:, :, None], rank=1)
    assert np.array_equal(with_axis.precoders, gpirs.solve(channel).precoders)
    assert with_axis.combiners.shape == (5, 3, 1, 1)


def test_a_channel_of_lower_rank_than_asked_loses_nothing():
    row = rayleigh(20, 8, 2, seed=7).channel
    channel = row[:, :, None] * np.array([0.6, 0.8j])[:, None]
    two = gpirs.solve(channel, 20, config=WHITE, rank=2)
    assert two.sum_rate.mean() >= 0.99 * gpirs.solve(row, 20, config=WHITE).sum_rate.mean()


@pytest.mark.parametrize(
    ("arguments", "named"),
    [
        ({"rank": 3}, r"rank\[0\] \(user 0\) is 3.0: .* user's 2 antennas"),
        ({"rank": [1, 0.5]}, "user 1.* whole number"),
        ({"rank": 2, "residual": [0, 1.5]}, r"residual\[1\] \(user 1\) is 1.5: .* from 0 to 1"),
        ({"rank": 2, "residual": np.nan}, "from 0 to 1"),
        ({"rank": 2, "groups": [(0, 1)]}, "groups are not built for users with several antennas"),
        ({"rank": 2, "error_cov": np.eye(4)}, "covariances .* not built .*error_var"),
        ({"rank": 2, "min_rate": 1}, "not built for a rank above 1"),
        ({"rank": 2, "config": Config(revision=2)}, "revision 2 has no users with 2 antennas"),
        ({"residual": 0, "config": Config()}, 'needs common = "some".*; set common = "some"'),
        ({"groups": [(0, 1)], "config": NONE}, 'groups are not built with common = "none"'),
        ({"groups": [(0, 1)], "config": SOME}, 'groups are not built with common = "some"'),
    ],
)
def test_what_cannot_be_done_is_refused_by_name(arguments, named):
    with pytest.raises(ValueError, match=named):
        gpirs.solve(np.ones((2, 2, 4)), **arguments)


def test_too_many_layers_are_refused():
    with pytest.raises(ValueError, match="40 users of rank 2 make 80 layers, and the limit is 64"):
        gpirs.solve(np.ones((40, 2, 4)), rank=2)
