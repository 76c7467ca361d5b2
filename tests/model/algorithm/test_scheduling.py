"""What a scheduler asks for: absent users, weights, a cap on each rate, a limit on each antenna."""

from dataclasses import replace

import numpy as np
import pytest

import gpirs
from gpirs import Config
from gpirs.algorithm import programs
from gpirs.channels import CLUSTERED_ANGLES, CLUSTERED_GROUPS, one_ring, rayleigh
from gpirs.fixed import model
from gpirs.problem.layout import Layout
from gpirs.reference.common import to_hottest_antenna
from gpirs_sim.reproduce.accuracy import read

pytestmark = pytest.mark.filterwarnings("ignore::gpirs.GpirsWarning")
CAP = 7.4  # bit/s/Hz, that of 256-QAM
EITHER_ERRORS = pytest.mark.parametrize("errors", ["full", "white"])
EITHER_METHOD = pytest.mark.parametrize("method", ["fixed", "float"])
EITHER_OBJECTIVE = pytest.mark.parametrize("objective", ["bound", "expected"])
EITHER_GROUPS = pytest.mark.parametrize("groups", [(), CLUSTERED_GROUPS], ids=["one", "two"])


def spread_weights(channel):
    """Log-uniform over 8:1."""
    return 8 ** np.random.default_rng(7).random(channel.shape[:2])


def gain(problems, config, method="fixed", **asked):
    """The mean score of heeding what is `asked`, over that of ignoring it."""
    score = gpirs.sum_rate if config.objective == "bound" else gpirs.achieved_rate
    heeded, ignored = (
        gpirs.solve(**problems, **given, method=method, config=config) for given in (asked, {})
    )
    assert heeded.saturated.mean() < 0.01
    means = [score(precoders=r.precoders, **problems, **asked).mean() for r in (heeded, ignored)]
    return means[0] / means[1]


@EITHER_OBJECTIVE
@EITHER_ERRORS
@pytest.mark.parametrize("by_weight", [False, True])
@pytest.mark.parametrize(
    ("users", "groups", "small_groups"),
    [
        ([0, 1, 3], (), ()),
        ([1, 2, 3], CLUSTERED_GROUPS, [(0,), (1, 2)]),
        ([2, 3], CLUSTERED_GROUPS, [(0, 1)]),
    ],
)
def test_padding_gives_the_right_sized_rate(
    users, groups, small_groups, by_weight, errors, objective
):
    snr_db, present = np.array([0, 20, 40])[:, None], np.isin(range(4), users)
    channel, error_cov = (np.stack([array] * 3) for array in one_ring(200, seed=7))
    if errors == "white":
        error_cov = np.broadcast_to(0.01 * np.eye(6), error_cov.shape)
    config = Config(objective=objective, errors=errors)
    small = gpirs.solve(
        channel[:, :, users], snr_db, error_cov[:, :, users], small_groups, config=config
    )
    if not by_weight:
        channel, error_cov = channel * present[:, None], error_cov * present[:, None, None]
    weights = present if by_weight else None
    padded = gpirs.solve(channel, snr_db, error_cov, groups, config=config, weights=weights)
    assert padded.sum_rate.mean(axis=1) == pytest.approx(small.sum_rate.mean(axis=1), rel=0.005)
    assert not padded.precoders[..., -4:][..., ~present].any()
    assert padded.saturated.mean() < 0.01


@EITHER_ERRORS
def test_a_larger_core_pads_as_well(errors):
    channel, config = rayleigh(200, 4, 8, seed=7).channel, Config(errors=errors)
    small = gpirs.solve(channel[:, :3], 30, config=config, error_var=0.01)
    padded = gpirs.solve(channel, 30, config=config, error_var=0.01, weights=np.arange(8) < 3)
    assert padded.sum_rate.mean() == pytest.approx(small.sum_rate.mean(), rel=0.005)


@EITHER_METHOD
def test_with_nobody_present_nothing_is_sent(method):
    assert not gpirs.solve(np.eye(2, 3), method=method, weights=0).precoders.any()


@EITHER_ERRORS
def test_weights_on_an_urban_macro_cell(urban_macro, errors, weighted_wmmse):
    channel, config = read(urban_macro / "uma_32x8.npy"), Config(errors=errors)
    weights = spread_weights(channel)
    assert gain({"channel": channel, "snr_db": 10}, config, weights=weights) >= 1.05
    ours = gpirs.solve(channel, 10, config=config, weights=weights).precoders
    best = weighted_wmmse(channel, 10, weights)
    ours, best = (gpirs.sum_rate(channel, f, 10, weights=weights).mean() for f in (ours, best))
    assert ours >= 0.99 * best


@EITHER_METHOD
@EITHER_ERRORS
def test_weights_reach_an_independent_optimum(errors, method, weighted_wmmse):
    channel = rayleigh(100, 8, 4, seed=7).channel
    weights = spread_weights(channel)
    ours = gpirs.solve(channel, 5, method=method, config=Config(errors=errors), weights=weights)
    ours, best = (
        gpirs.sum_rate(channel, f, 5, weights=weights).mean()
        for f in (ours.precoders, weighted_wmmse(channel, 5, weights))
    )
    assert ours >= 0.99 * best


@EITHER_GROUPS
def test_weights_with_errors_reach_weighted_algorithm_1(groups):
    channel, error_cov = one_ring(100, angles=CLUSTERED_ANGLES if groups else None, seed=7)
    problems = {"snr_db": 20, "error_cov": error_cov, "groups": groups}
    problems |= {"channel": channel, "weights": spread_weights(channel)}
    ours, paper = (
        gpirs.sum_rate(precoders=gpirs.solve(**problems, method=method).precoders, **problems)
        for method in ("fixed", "paper")
    )
    assert ours.mean() >= 0.99 * paper.mean()


def test_only_the_ratios_of_weights_matter():
    channel = rayleigh(20, 4, 3, seed=7).channel
    plain, equal, one, other = (
        gpirs.solve(channel, weights=weights).precoders
        for weights in (None, 5, [1, 2, 3], [1e9, 2e9, 3e9])
    )
    assert np.array_equal(plain, equal)
    assert np.array_equal(one, other)
    assert not np.array_equal(plain, one)


@EITHER_ERRORS
@pytest.mark.parametrize(("snr_db", "least"), [(30, 1.07), (40, 1.14)])
def test_the_cap_on_an_urban_macro_cell(urban_macro, snr_db, least, errors):
    problems = {"channel": read(urban_macro / "uma_8x4.npy"), "snr_db": snr_db}
    assert gain(problems, Config(errors=errors), max_rate=CAP) >= least


@EITHER_METHOD
@EITHER_OBJECTIVE
@EITHER_GROUPS
def test_heeding_weights_or_a_cap_pays_in_every_variant(groups, objective, method):
    channel, error_cov = one_ring(64, training=32, seed=7)
    problems = {"channel": channel, "snr_db": 20, "error_cov": error_cov, "groups": groups}
    config = Config(objective=objective)
    assert gain(problems, config, method, weights=spread_weights(channel)) > 1.02
    assert gain(problems, config, method, max_rate=3) > 1.02


def test_each_problem_has_its_own_weights_and_cap():
    channel = rayleigh(40, 4, 3, seed=7).channel
    weights, caps = spread_weights(channel), np.tile([2, 5, 300, np.inf], 10)
    weights[::3, 1] = 0
    together = gpirs.solve(channel, 30, weights=weights, max_rate=caps).precoders
    for h, mu, cap, expected in zip(channel, weights, caps, together, strict=True):
        alone = gpirs.solve(h, 30, weights=mu, max_rate=None if cap > 256 else cap)
        assert np.array_equal(alone.precoders, expected)


def gain_over_scaling_down(channel, snr_db, error_cov=None, groups=(), **config):
    problems = snr_db, error_cov, groups
    limited = gpirs.solve(channel, *problems, config=Config(power="antenna", **config))
    scaled = to_hottest_antenna(gpirs.solve(channel, *problems, config=Config(**config)).precoders)
    assert (abs(limited.precoders) ** 2).sum(axis=-1).max() <= 1 / channel.shape[-1]
    assert limited.saturated.mean() < 0.01
    score = gpirs.achieved_rate if config.get("objective") == "expected" else gpirs.sum_rate
    return (
        score(channel, limited.precoders, *problems).mean()
        / score(channel, scaled, *problems).mean()
    )


@EITHER_ERRORS
def test_a_limit_on_each_antenna_of_an_urban_macro_cell(urban_macro, errors):
    assert gain_over_scaling_down(read(urban_macro / "uma_32x8.npy"), 10, errors=errors) >= 1.15


@EITHER_OBJECTIVE
@EITHER_GROUPS
def test_heeding_a_limit_on_each_antenna_pays_in_every_variant(groups, objective):
    channel, error_cov = one_ring(64, seed=7)
    assert gain_over_scaling_down(channel, 10, error_cov, groups, objective=objective) > 1.02


@pytest.mark.parametrize("seed", range(60))
def test_no_input_bits_take_the_power_past_its_limit(seed):
    """Not Hypothesis: each example traces a program, so shrinking a failure would take minutes."""
    rng = np.random.default_rng(seed)
    antennas, users, iterations = rng.integers(1, [7, 6, 5])
    layout = Layout(antennas, users, [range(users // 2 + 1)][: seed // 4 % 2])
    config = Config(
        iterations,
        rng.integers(8, 25),
        str(rng.choice(["bound", "expected"])),
        rounding=str(rng.choice(["nearest", "even", "floor"])),
        log_fraction=rng.integers(6, 15),
        errors=["full", "white"][seed % 2],
        power=["total", "antenna"][seed // 2 % 2],
    )
    channel, rank = rayleigh(300, antennas, users, seed=seed).channel, None
    if not layout.groups:
        config = replace(config, common=str(rng.choice(["all", "some", "none"])))
        if config.errors == "white" and rng.random() < 0.5:
            rank, channel = rng.integers(1, 3), np.stack([channel, channel[::-1]], axis=2)
            layout = replace(layout, user_antennas=2, rank=rank)
        else:
            config = replace(config, utility=str(rng.choice(["sum", "fair", "guaranteed"])))
    real = gpirs.fixed_point(channel, 20, None, layout.groups, config, error_var=0.01, rank=rank)
    codes = real.inputs.codes
    noise = rng.integers(-(2**31), 2**31, codes.shape, np.int32) >> rng.integers(0, 31, (300, 1, 1))
    mixed = np.where(rng.random(codes.shape) < 0.2, noise, codes)
    program, one = programs.core(layout, config), 4 ** (config.width - 1)
    for words in real.outputs, *(model.run(program, bits)[0] for bits in (noise, mixed)):
        each = (words.raw("precoders").astype(np.int64) ** 2).sum(axis=(2, 3))
        assert each.sum(axis=1).max() <= one
        assert config.power == "total" or each.max() * antennas <= one
