"""Studies of other scores, inputs and references agree with solving their problems directly."""

import math
import warnings
from dataclasses import fields, replace

import numpy as np
import pytest

import gpirs
from gpirs import Config, oran, rates
from gpirs.algorithm.powers import Powers
from gpirs.algorithm.programs import Parts
from gpirs.problem.inputs import INPUTS
from gpirs_hw import Core
from gpirs_hw.budget.estimate import estimate
from gpirs_sim.statistics import Estimate
from gpirs_sim.study import Study, run
from gpirs_sim.study.planning.plan import Plan
from gpirs_sim.study.reporting.frontier import Design, unbeaten

CHANNEL = gpirs.channels.rayleigh(60, 3, 2, seed=3).channel
WHITE = Config(errors="white")


def studied(channel=CHANNEL, **settings):
    return run(Study(**{"channels": channel, "sweeps": [], "compare": []} | settings), workers=1)


def least(result):
    return result.user_rates.min(axis=-1)


class Undecided(Powers):
    def soft_minimum(self, j, rates):
        return self.cell.audience[j] - 1


def test_every_input_is_a_setting():
    assert INPUTS.keys() <= {field.name for field in fields(Study)}


def test_a_fair_configuration_is_judged_by_its_least_user_against_slsqp():
    config, weights = replace(WHITE, utility="fair"), np.array([1, 2])
    (row,) = studied(CHANNEL[:4], config=config, weights=weights).points
    assert (row["score"], row["reference"]) == ("fair", "slsqp")
    for method, column in ("fixed", "mean"), ("slsqp", "reference_mean"):
        result = gpirs.solve(CHANNEL[:4], 30, method=method, config=config, weights=weights)
        assert row[column] == pytest.approx((result.user_rates / weights).min(axis=1).mean())
    assert row["sum_rate"] > 2.9 * row["mean"]


@pytest.mark.parametrize(
    ("score", "direct"),
    [
        (least, least),
        (lambda result, problems: problems.noise * result.sum_rate, lambda r: r.sum_rate / 1000),
        ("fair", lambda r: np.minimum(r.sum_rate / 2, r.rates[:, 0] + r.rates[:, 1:].min(axis=1))),
    ],
)
def test_a_named_score_or_a_function_gives_the_mean_and_the_tails(score, direct, monkeypatch):
    monkeypatch.setattr(Plan, "part_size", 16)
    config = replace(WHITE, width=9)
    (row,) = studied(score=score, config=config).points
    ours = direct(gpirs.solve(CHANNEL, 30, config=config))
    paper = direct(gpirs.solve(CHANNEL, 30, method="paper"))
    assert row["loss"] == pytest.approx(100 * (1 - ours.mean() / paper.mean()))
    assert row["loss_at_p5"] == pytest.approx(100 * (1 - np.sort(ours)[2] / np.sort(paper)[2]))
    assert 0 <= row["loss_p95"] - np.sort(100 * (1 - ours / paper))[56] <= 0.01


def test_the_twin_as_a_reference_keeps_its_default_loop_bounds():
    config = replace(WHITE, utility="fair")
    (row,) = studied(config=replace(config, iterations=1, width=10), reference="twin").points
    twin = gpirs.solve(CHANNEL, 30, method="float", config=config)
    assert row["reference_mean"] == pytest.approx(least(twin).mean())


def test_the_geometric_mean_divides_the_common_stream_to_suit_it():
    (row,) = studied(score="geometric-mean", config=WHITE).points
    precoders = gpirs.solve(CHANNEL, 30, config=WHITE).precoders
    each = rates.user_rates(CHANNEL, precoders, 30, utility="fair")
    assert row["mean"] == pytest.approx(np.sqrt(each.prod(axis=1)).mean())


def test_the_excess_is_of_reported_over_true_rates_after_the_fronthaul():
    results = studied(config=WHITE, sweeps=[{"weight_bits": [5, 12]}], max_loss=3)
    codes = gpirs.fixed_point(CHANNEL, 30, config=WHITE).outputs
    for row in results.points[1:]:
        sent = oran.quantize(codes.values("precoders"), row["weight_bits"])
        true = gpirs.stream_rates(CHANNEL, sent, 30)
        excess = (codes.values("rates") - true).max(axis=1)
        assert row["sum_rate"] == pytest.approx(true.sum(axis=1).mean())
        assert (row["excess_mean"], row["excess_max"]) == pytest.approx(
            (excess.mean(), excess.max())
        )
    assert results.conclusions[0].startswith("12-bit weights: the fewest bits on the fronthaul")


def test_floors_select_their_utility_and_a_miss_scores_nothing():
    floors = [[1, 1], [1, 1], [40, 1], [1, 1]]
    results = studied(CHANNEL[:4], min_rate=floors)
    (row,), direct = results.points, gpirs.solve(CHANNEL[:4], 30, min_rate=floors)
    assert (row["utility"], row["score"], row["unmet"]) == ("guaranteed", "guaranteed", 25)
    assert row["mean"] == pytest.approx((direct.sum_rate * [1, 1, 0, 1]).mean())
    assert "25% of the problems leave a user below its floor" in " ".join(results.conclusions)


def test_residuals_reach_the_core_and_the_gain_is_over_the_same_design_without_a_common_stream():
    channel, error_cov = gpirs.channels.one_ring(4, 3, 2)
    given = {"residual": [0, 0.001]}
    results = studied((channel, error_cov), compare=["no-common"], **given)
    fixed, twin = (gpirs.solve(channel, 30, error_cov, (), m, **given) for m in ("fixed", "float"))
    as_long = Config(fixed.iterations[0], common="none")
    without = gpirs.solve(channel, 30, error_cov, (), "float", as_long).sum_rate.mean()
    assert [row["mean"] for row in results.points] == pytest.approx(
        [fixed.sum_rate.mean(), without]
    )
    gain = 100 * (twin.sum_rate.mean() / without - 1)
    assert f"the common stream gains {gain:z.2f}%" in " ".join(results.conclusions)


def test_ranks_are_judged_against_mimo_wmmse():
    channel, rank = gpirs.channels.rayleigh(6, 4, 4).channel.reshape(6, 2, 2, 4), [2, 1]
    (row,) = studied(channel, rank=rank, snr_db=10).points
    for method, column in ("fixed", "mean"), ("mimo-wmmse", "reference_mean"):
        direct = gpirs.solve(channel, 10, method=method, rank=rank)
        assert row[column] == pytest.approx(direct.sum_rate.mean())


def test_drawn_users_have_as_many_antennas_as_the_largest_rank_and_unit_gain():
    plan = Plan(Study(users=2, rank=[1, 3], count=400, training=4))
    problems = next(plan.parts(0, 400)).problems(plan.base.scenario)
    assert (problems.channel.shape, plan.layout.rank) == ((400, 2, 3, 6), 3)
    assert problems.error.mean() == pytest.approx(0.2, rel=0.03)
    assert np.mean(abs(problems.channel) ** 2) == pytest.approx(0.8, rel=0.03)


def test_parts_reach_the_model_and_the_twins_and_are_stored_by_name():
    channel, error_cov = gpirs.channels.one_ring(20, 3, 2)
    parts = Parts(powers=Undecided)
    results = studied((channel, error_cov), parts=parts, compare=["diagonal"])
    row, stock = results.points[0], gpirs.solve(channel, 30, error_cov).sum_rate.mean()
    fixed, twin = (
        gpirs.solve(channel, 30, error_cov, (), m, parts=parts) for m in ("fixed", "float")
    )
    assert row["mean"] == pytest.approx(fixed.sum_rate.mean()) != stock
    lost = (twin.sum_rate - fixed.sum_rate).mean() / row["reference_mean"]
    assert row["loss_rounding"] == pytest.approx(100 * lost)
    assert abs(row["loss_series"]) < 0.1
    stored = Study.from_dict(results.to_dict()["settings"])
    with pytest.raises(ValueError, match=r"Undecided.*never loads code"):
        run(stored, workers=1)


def test_each_design_has_the_cost_of_its_core(tmp_path):
    results = studied(config=WHITE, sweeps=[{"width": [12, 18], "iterations": [2, 4]}])
    (row,) = (row for row in results.points if (row["width"], row["iterations"]) == (12, 2))
    core = Core(3, 2, config=replace(WHITE, width=12, iterations=2))
    assert (row["cycles"], row["interval"]) == (core.latency(), core.interval())
    assert row["area"] == pytest.approx(100 * estimate(core).share, rel=0.02)
    results.save(tmp_path)
    figure = tmp_path / "figures/rate-area-and-throughput"
    assert b"best within the budget" in figure.with_suffix(".svg").read_bytes()
    assert figure.with_suffix(".pdf").read_bytes().startswith(b"%PDF")


def test_a_design_is_unbeaten_if_all_that_are_no_dearer_lose_more():
    rows = ("a", 3, 10, 9), ("b", 1, 20, 7), ("c", 2, 20, 5), ("d", 1, 30, 8), ("e", 0, 40, 6)
    designs = [Design(name, Estimate(loss, 0), *costs) for name, loss, *costs in rows]
    assert [each.name for each in unbeaten(designs, "area")] == ["a", "b", "e"]
    assert [each.name for each in unbeaten(designs, "interval")] == ["c", "e"]


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"score": "fare"}, "did you mean 'fair'"),
        ({"score": "mine:least"}, "never loads code"),
        ({"score": lambda result: result.user_rates}, "one number for each problem"),
        ({"score": lambda result: -result.sum_rate}, "not negative"),
        ({"score": lambda result: result.sum_rate * math.nan}, "be finite"),
        ({"score": lambda rates: rates.min(axis=-1)}, "AttributeError.*given a gpirs.Result"),
        ({"residual": 0.1, "config": WHITE}, 'set common = "some"'),
        ({"min_rate": [1, -1]}, "user 1"),
        ({"weight_bits": 17}, "weight_bits must be"),
        ({"compare": ["no-common"], "groups": [(0, 1)]}, "groups are not built"),
        ({"channels": None, "rank": 3, "user_antennas": 2}, "rank"),
        ({"channels": None, "rank": 2, "reference": "paper"}, "takes no rank"),
    ],
)
def test_what_cannot_be_studied_is_named(settings, message):
    with warnings.catch_warnings(action="ignore"), pytest.raises(ValueError, match=message):
        studied(CHANNEL[:4], **settings)
