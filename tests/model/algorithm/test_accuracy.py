"""How good the default is: against Algorithm 1, a base station's RZF, its twin and closed forms.

No constant was tuned on these seeds. `gpirs reproduce --accuracy` has the same cells on more draws.
"""

from dataclasses import replace

import numpy as np
import pytest

import gpirs
from gpirs import Config
from gpirs.algorithm import programs
from gpirs.algorithm.best import Best
from gpirs.algorithm.inverse import chebyshev, nulling
from gpirs.algorithm.powers import Powers
from gpirs.api import solve_twin
from gpirs.arrays.logs import log_sum
from gpirs.arrays.values import exp2
from gpirs.channels import CLUSTERED_ANGLES, CLUSTERED_GROUPS, one_ring, rayleigh
from gpirs.problem.problems import Problems
from gpirs_sim.reproduce import accuracy

pytestmark = pytest.mark.filterwarnings("ignore::gpirs.GpirsWarning")
EVERY_SNR = pytest.mark.parametrize("snr_db", [0, 10, 20, 30, 40])
SLOW_AT_40 = pytest.mark.parametrize(  # where Algorithm 1 takes thousands of iterations
    "snr_db", [0, 10, 20, 30, pytest.param(40, marks=pytest.mark.long)]
)
EITHER_ERRORS = pytest.mark.parametrize("errors", ["full", "white"])


def sum_rates(draws, snr_db, *methods, groups=()):
    return [
        gpirs.solve(draws.channel, snr_db, draws.error_cov, groups, method).sum_rate
        for method in methods
    ]


def cells(channel, snr_db):
    """With perfect CSIT and with each variance."""
    rows = accuracy.with_variances("", channel)
    return [cell for row in rows for cell in accuracy.cells(row, snr_db)]


@SLOW_AT_40
@pytest.mark.parametrize(("name", "step"), [("8x4", 4), ("32x8", 5), ("64x16", 6)])
def test_urban_macro_cells(urban_macro, name, step, snr_db):
    for cell in cells(accuracy.read(urban_macro / f"uma_{name}.npy")[::step], snr_db):
        if cell.config in ("full", "white"):
            assert cell.over_paper >= 0.99, cell
            assert cell.over_rzf_equal >= 0.995, cell
        elif name != "8x4" and snr_db <= 30:
            assert cell.over_paper >= 0.99, cell
        assert cell.saturated < 0.01, cell


@SLOW_AT_40
@pytest.mark.parametrize("size", [None, *accuracy.RAYLEIGH], ids=lambda size: str(size or "traced"))
def test_fully_loaded_and_overloaded_cells(request, size, snr_db):
    if size is None:
        channel = accuracy.read(request.getfixturevalue("real_data") / "raytraced_16x16.mat")[::6]
    else:
        channel = rayleigh(800 // size[1], *size, seed=7).channel
    for cell in cells(channel, snr_db):
        if cell.config in ("full", "white"):
            assert cell.over_paper >= 0.98, cell
            assert cell.saturated < 0.01, cell


def test_other_authors_problems(real_data):
    options = {"var": "channel_bs_user_complex", "axes": "antenna,user,batch", "conjugate": True}
    channel = gpirs.files.load_channels(real_data / "solved_2x2.mat", **options).channel
    assert gpirs.solve(channel, 20).sum_rate.mean() >= 5.55  # they stored 5.579


@EVERY_SNR
@pytest.mark.parametrize(("antennas", "users", "count"), [(6, 4, 500), (12, 8, 64), (32, 16, 4)])
def test_the_papers_channels(antennas, users, count, snr_db):
    draws = one_ring(count, antennas, users, seed=7)
    fixed = gpirs.solve(draws.channel, snr_db, draws.error_cov)
    twin, paper = sum_rates(draws, snr_db, "float", "paper")
    assert fixed.sum_rate.mean() / paper.mean() >= (1 if snr_db >= 20 else 0.99)
    assert np.mean(fixed.sum_rate > 0.9 * paper) >= 0.99
    assert fixed.sum_rate.mean() / twin.mean() >= 0.999
    assert fixed.saturated.mean() < 0.01


@pytest.mark.parametrize("snr_db", [20, 30, 40])
def test_groups_match_the_paper(snr_db):
    draws = one_ring(200, angles=CLUSTERED_ANGLES, seed=7)
    fixed, paper = sum_rates(draws, snr_db, "fixed", "paper", groups=CLUSTERED_GROUPS)
    assert fixed.mean() / paper.mean() >= 0.99


@pytest.mark.parametrize(
    ("training", "snr_db", "gain"), [(4, 20, 1.03), (4, 40, 1.07), (0.5, 40, 1.2)]
)
def test_the_expected_objective_achieves_more(training, snr_db, gain):
    channel, error_cov = one_ring(300, training=training, seed=7)
    ours = gpirs.solve(channel, snr_db, error_cov, config=Config(objective="expected"))
    paper = gpirs.solve(channel, snr_db, error_cov, method="paper")
    achieved = [gpirs.achieved_rate(channel, r.precoders, snr_db, error_cov) for r in (ours, paper)]
    assert achieved[0].mean() / achieved[1].mean() >= gain
    assert ours.saturated.mean() < 0.01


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


@EITHER_ERRORS
@pytest.mark.parametrize(
    "gains", [[1], [1, 1], [1, -1], [1, 1j, -1, -1j], [0, 1], [1, 0, -1], [1, 1e-3], [1e-3, 1, 1j]]
)
@pytest.mark.parametrize("antennas", [1, 4])
def test_parallel_users_get_at_least_the_single_user_capacity(antennas, gains, errors):
    h, snr_db = rayleigh(20, antennas, 1, seed=5).channel, np.array([-20, 0, 20, 40, 60])[:, None]
    capacity = np.log2(1 + 10 ** (snr_db / 10) * np.linalg.norm(h, axis=(1, 2)) ** 2)
    channel = np.stack([h * np.array(gains)[:, None]] * len(snr_db))
    rates = gpirs.solve(channel, snr_db, config=Config(errors=errors)).sum_rate
    # Iterates are compared to 2**-11 bit a stream, which shows where rates are hundredths of a bit.
    resolution = 2**-11 * (len(gains) + 1) * (snr_db < 0) * (len(gains) == 3)
    assert (rates >= 0.99 * capacity - resolution).all(), (rates / capacity).min(axis=1)


@pytest.mark.parametrize("unit", [1e-7, 1e3])
def test_units_do_not_matter(unit):
    channel, error_cov = one_ring(200, seed=6)
    plain = gpirs.solve(channel, 30, error_cov)
    scaled = gpirs.solve(channel * unit, 30 - 20 * np.log10(unit), error_cov * unit**2)
    assert scaled.sum_rate.mean() == pytest.approx(plain.sum_rate.mean(), rel=1e-4)


@EITHER_ERRORS
@pytest.mark.parametrize("method", ["fixed", "float"])
def test_an_all_zero_problem_gets_no_power(method, errors):
    result = gpirs.solve(np.zeros((3, 2)), method=method, config=Config(errors=errors))
    assert not result.precoders.any()
    assert result.sum_rate == 0
    assert not result.saturated


def test_more_iterations_never_lose_rate():
    channel, error_cov = one_ring(100, seed=4)
    rates = [
        gpirs.solve(channel, 30, error_cov, method="float", config=Config(n)).sum_rate
        for n in (1, 2, 5, 9)
    ]
    assert (np.diff(rates, axis=0) > -1e-9).all()
    assert (rates[-1] > rates[0]).mean() > 0.9


@pytest.mark.parametrize("objective", ["bound", "expected"])
@pytest.mark.parametrize("groups", [(), [(0, 2)], CLUSTERED_GROUPS])
def test_the_cores_own_rates_are_those_of_its_precoders(groups, objective, decoding_rates):
    channel, error_cov = one_ring(20, 5, 4, seed=2)
    outputs = gpirs.fixed_point(channel, 20, error_cov, groups, Config(objective=objective)).outputs
    for h, phi, f, rates in zip(
        channel, error_cov, outputs.values("precoders"), outputs.values("rates"), strict=True
    ):
        expected = [stream.min() for stream in decoding_rates(h, phi, f, 0.01, groups, objective)]
        assert np.allclose(rates, expected, atol=0.02)


class LastIterate(Best):
    def keep(self, u, link):
        self.f.set(u * exp2("amplitude", (link.q - log_sum(link.q)) >> 1))


class Overpriced(Powers):
    """A wrong gradient: the common stream's price is 4% too high."""

    def _price(self, gains, prices):
        return super()._price(gains, prices) + np.eye(self.cell.streams)[0] / 16


@pytest.fixture
def slopes_at_rest(slope, monkeypatch):
    """With exact inverses. Not all draws rest: a weak stream may creep, or swing."""
    monkeypatch.setattr(chebyshev, "CONSTANT_FRACTION", 20)
    monkeypatch.setattr(nulling, "LEAST_REGARD", -20)
    channel, error_cov = one_ring(5, 3, 3, seed=3)

    def slopes(groups, objective, powers=Powers):
        problems = Problems.of(channel, 10, error_cov, groups)
        exact = Config(objective=objective, series=12, common_series=12, error_series=12)
        parts = programs.Parts(powers=powers, best=LastIterate)
        program = programs.twin.__wrapped__(problems.layout, exact, parts)

        def after(iterations):
            f = solve_twin(replace(program, iterations=iterations), problems).precoders
            each = zip(channel, error_cov, f, strict=True)
            return f, np.array([slope(*problem, 0.1, groups, objective) for problem in each])

        (_, first), (f, last), (next_f, _) = after(1), after(300), after(301)
        rests = np.linalg.norm(abs(f) - abs(next_f), axis=(1, 2)) < 1e-6
        assert first.min() > 0.1
        assert rests.sum() >= 3
        return last[rests]

    return slopes


@pytest.mark.parametrize("objective", ["bound", "expected"])
@pytest.mark.parametrize("groups", [(), [(0, 1)]])
def test_where_the_iteration_rests_the_smoothed_rate_has_no_gradient(
    groups, objective, slopes_at_rest
):
    assert slopes_at_rest(groups, objective).max() < 1e-4


def test_that_check_sees_a_wrong_gradient(slopes_at_rest):
    assert slopes_at_rest((), "bound", Overpriced).max() > 1e-2
