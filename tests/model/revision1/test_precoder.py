"""How good the bounded algorithm is: against Algorithm 1, its twin, and closed forms."""

from functools import partial

import numpy as np
import pytest

import gpirs
from gpirs.api import solve_twin
from gpirs.channels import one_ring, rayleigh
from gpirs.frozen.revision1 import programs
from gpirs.frozen.revision1.precoder import Precoder
from gpirs.problem.problems import Problems

CLUSTERS = np.repeat([np.pi / 3, 2 * np.pi / 3], 2)
GROUPS = [(0, 1), (2, 3)]
pytestmark = pytest.mark.filterwarnings("ignore::gpirs.GpirsWarning")
Config = partial(gpirs.Config, revision=1)
solve = partial(gpirs.solve, config=Config())


def sum_rates(draws, snr_db, *methods, groups=()):
    return [
        solve(draws.channel, snr_db, draws.error_cov, groups, method).sum_rate for method in methods
    ]


@pytest.mark.parametrize("snr_db", [0, 10, 20, 30, 40])
@pytest.mark.parametrize(("antennas", "users", "count"), [(6, 4, 500), (12, 8, 64), (32, 16, 6)])
def test_fixed_point_matches_the_paper_and_its_twin(antennas, users, count, snr_db):
    draws = one_ring(count, antennas, users, seed=7)
    fixed, twin, paper = sum_rates(draws, snr_db, "fixed", "float", "paper")
    assert fixed.mean() / paper.mean() >= (1 if snr_db >= 20 else 0.99)
    assert np.mean(fixed > 0.9 * paper) >= 0.99
    assert fixed.mean() / twin.mean() >= 0.999


@pytest.mark.parametrize("snr_db", [20, 30, 40])
def test_two_layers_match_the_paper(snr_db):
    draws = one_ring(200, angles=CLUSTERS, seed=7)
    fixed, paper = sum_rates(draws, snr_db, "fixed", "paper", groups=GROUPS)
    assert fixed.mean() / paper.mean() >= 0.99


@pytest.mark.parametrize(
    ("training", "snr_db", "gain"), [(4, 20, 1.03), (4, 40, 1.07), (0.5, 40, 1.2)]
)
def test_the_expected_objective_achieves_more(training, snr_db, gain):
    channel, error_cov = one_ring(300, training=training, seed=7)
    ours = solve(channel, snr_db, error_cov, config=Config(objective="expected"))
    paper = solve(channel, snr_db, error_cov, method="paper")
    achieved = [gpirs.achieved_rate(channel, r.precoders, snr_db, error_cov) for r in (ours, paper)]
    assert achieved[0].mean() / achieved[1].mean() >= gain


@pytest.mark.parametrize("objective", ["bound", "expected"])
@pytest.mark.parametrize("groups", [(), [(0, 2)], GROUPS])
def test_the_cores_own_rates_are_those_of_its_precoders(groups, objective, decoding_rates):
    channel, error_cov = one_ring(20, 5, 4, seed=2)
    outputs = gpirs.fixed_point(channel, 20, error_cov, groups, Config(objective=objective)).outputs
    for h, phi, f, rates in zip(
        channel, error_cov, outputs.values("precoders"), outputs.values("rates"), strict=True
    ):
        expected = [stream.min() for stream in decoding_rates(h, phi, f, 0.01, groups, objective)]
        assert np.allclose(rates, expected, atol=0.02)


class LastIterate(Precoder):
    def better(self, link, best, best_rates):
        return link.f * 1, best_rates


@pytest.mark.parametrize("objective", ["bound", "expected"])
@pytest.mark.parametrize("groups", [(), [(0, 1)]])
def test_the_iteration_rests_where_the_smoothed_rate_has_no_gradient(groups, objective, slope):
    channel, error_cov = one_ring(5, 3, 3, seed=3)
    problems = Problems.of(channel, 10, error_cov, groups)

    def slopes(iterations):
        config = Config(iterations, objective=objective)
        result = solve_twin(programs.twin(problems.layout, config, LastIterate), problems)
        each = zip(channel, error_cov, result.precoders, strict=True)
        return [slope(h, phi, f, 0.1, groups, objective) for h, phi, f in each]

    assert min(slopes(1)) > 0.1
    assert max(slopes(1000)) < 1e-3


def test_more_iterations_never_lose_rate():
    channel, error_cov = one_ring(100, seed=4)
    rates = [
        solve(channel, 30, error_cov, method="float", config=Config(n)).sum_rate
        for n in (1, 2, 5, 9)
    ]
    assert (np.diff(rates, axis=0) > -1e-9).all()
    assert (rates[-1] > rates[0]).mean() > 0.9


@pytest.mark.parametrize("snr_db", [-20, 0, 20, 40, 60])
@pytest.mark.parametrize(
    "gains", [[1], [1, 1], [1, -1], [1, 1j, -1, -1j], [0, 1], [1, 0, -1], [1, 1e-3], [1e-3, 1, 1j]]
)
@pytest.mark.parametrize("antennas", [1, 4])
def test_parallel_users_get_at_least_the_single_user_capacity(antennas, gains, snr_db):
    h = rayleigh(20, antennas, 1, seed=5).channel
    capacity = np.log2(1 + 10 ** (snr_db / 10) * np.linalg.norm(h, axis=(1, 2)) ** 2)
    rates = solve(h * np.array(gains)[:, None], snr_db).sum_rate
    # Iterates are compared to 2**-11 bit a stream, which shows where rates are hundredths of a bit.
    resolution = 2**-11 * (len(gains) + 1) if snr_db < 0 and len(gains) == 3 else 0
    assert (rates >= 0.99 * capacity - resolution).all()


@pytest.mark.parametrize("unit", [1e-7, 1e3])
def test_units_do_not_matter(unit):
    channel, error_cov = one_ring(200, seed=6)
    plain = solve(channel, 30, error_cov)
    scaled = solve(channel * unit, 30 - 20 * np.log10(unit), error_cov * unit**2)
    assert scaled.sum_rate.mean() == pytest.approx(plain.sum_rate.mean(), rel=1e-4)


@pytest.mark.parametrize("method", ["fixed", "float"])
def test_an_all_zero_problem_gets_no_power(method):
    result = solve(np.zeros((3, 2)), method=method)
    assert not result.precoders.any()
    assert result.sum_rate == 0
    assert not result.saturated


@pytest.mark.parametrize("snr_db", [-20, 20, 40])
@pytest.mark.parametrize("case", ["far apart", "overloaded", "singular"])
def test_awkward_channels_stay_near_the_paper(case, snr_db):
    draws = one_ring(100, 2 if case == "overloaded" else 6, seed=8)
    if case == "far apart":
        gain = np.array([1, 1e-1, 1e-2, 1e-3])[:, None]
        draws = type(draws)(draws.channel * gain, draws.error_cov * gain[..., None] ** 2)
    if case == "singular":
        error = rayleigh(100, 6, 4, seed=9).channel / 4
        draws = draws._replace(error_cov=error[..., :, None] * error[..., None, :].conj())
    fixed, paper = sum_rates(draws, snr_db, "fixed", "paper")
    assert fixed.mean() >= (0.93 if (case, snr_db) == ("singular", 40) else 0.95) * paper.mean()
