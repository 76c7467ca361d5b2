import csv
import json
import math
import re
import warnings

import numpy as np
import pytest
from scipy import stats

import gpirs
from gpirs.files import Channels
from gpirs.problem.layout import Layout
from gpirs_sim.study import Study, run
from gpirs_sim.study.planning.plan import Plan

DRAWS = gpirs.channels.one_ring(200, seed=5)
NAME = "<script>alert(1)</script>.mat"


def rates(method, **config):
    return gpirs.solve(
        DRAWS.channel, 20, DRAWS.error_cov, (), method, gpirs.Config(**config)
    ).sum_rate


@pytest.fixture(scope="module")
def results():
    study = Study(
        channels=Channels(*DRAWS, None, NAME, ()),
        snr_db=20,
        sweeps=[{"width": [10, 14, 18]}, {"signal": ["block", "step"], "width": 8}],
        compare=["diagonal", "undamped", "rzf"],
    )
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Plan, "part_size", 128)
        return run(study, workers=1)


def test_a_point_agrees_with_solving_its_problems_directly(results):
    paper, fixed, twin = rates("paper"), rates("fixed", width=10), rates("float", width=10)
    (row,) = (row for row in results.points if row["width"] == 10)
    ratio, percent = fixed.mean() / paper.mean(), 100 / paper.mean()
    assert row["sum_rate"] == pytest.approx(fixed.mean())
    assert row["loss"] == pytest.approx(100 * (1 - ratio))
    margin = stats.t.ppf(0.975, 199) * stats.sem(fixed - ratio * paper) * percent
    assert row["loss_margin"] == pytest.approx(margin)
    worst = np.percentile(100 * (1 - fixed / paper), 99, method="inverted_cdf")
    assert 0 <= row["loss_p99"] - worst <= 0.01

    assert row["loss_rounding"] == pytest.approx((twin - fixed).mean() * percent)
    long = rates("float", series=12, error_series=12)
    assert row["loss_series"] == pytest.approx((long - twin).mean() * percent, abs=0.02)
    causes = row["loss_iterations"] + row["loss_series"] + row["loss_rounding"]
    assert causes == pytest.approx(row["loss"])


def test_the_comparisons_show_why_the_defaults_are_what_they_are(results):
    base, rows = results.points[0], {row["method"]: row for row in results.points}
    assert rows["rzf"]["sum_rate"] == pytest.approx(rates("rzf").mean())
    for variant in "diagonal", "undamped":
        assert rows[variant]["loss"] - rows[variant]["loss_margin"] > base["loss"]


def test_signals_gain_six_decibels_a_bit_and_inputs_match_their_rounding(results):
    index = {row["width"]: row["point"] for row in results.points if row["widths"] == ""}
    narrow, wide = (
        {row["signal"]: row for row in results.signals if row["point"] == index[width]}
        for width in (14, 18)
    )
    for name in "channel", "covariance", "received":  # their power does not move with the series
        assert wide[name]["sqnr_db"] - narrow[name]["sqnr_db"] == pytest.approx(4 * 6.02, abs=0.5)

    gain = np.sum(abs(DRAWS.channel) ** 2, -1) + np.einsum("pknn->pk", DRAWS.error_cov).real
    parts = (DRAWS.channel * np.sqrt(31 / 32 / gain)[..., None]).view(np.float64)
    channel = wide["channel"]
    assert (channel["values"], channel["saturations"]) == (parts.size, 0)
    assert channel["headroom_bits"] == pytest.approx(-math.log2(abs(parts).max()))
    noise = 2.0 ** (-2 * 17) / 12
    assert channel["sqnr_db"] == pytest.approx(10 * math.log10(np.mean(parts**2) / noise), abs=0.2)


def test_saturations_are_counted_by_problem_and_by_signal():
    channel = gpirs.channels.rayleigh(64, 2, 8).channel
    config = gpirs.Config(width=8, series=8)
    results = run(Study(channels=channel, config=config, sweeps=[], compare=[]), workers=1)
    saturated = gpirs.solve(channel, 30, config=config).saturated
    assert results.points[0]["saturated"] == 100 * saturated.mean() > 0
    clipped = [row for row in results.signals if row["saturations"]]
    assert max(row["headroom_bits"] for row in clipped) < 0.02
    assert max(clipped, key=lambda row: row["saturations"])["signal"] in results.conclusions[-1]


def test_the_expected_objective_is_scored_by_the_achieved_rate_with_its_groups():
    groups, config = gpirs.channels.CLUSTERED_GROUPS, gpirs.Config(objective="expected")
    channel, error_cov = gpirs.channels.one_ring(40, angles=gpirs.channels.CLUSTERED_ANGLES)
    study = Study(channels=(channel, error_cov), groups=groups, config=config, sweeps=[])
    results = run(study, workers=1)
    precoders = gpirs.solve(channel, 30, error_cov, groups, config=config).precoders
    achieved = gpirs.achieved_rate(channel, precoders, 30, error_cov, groups).mean()
    assert results.points[0]["sum_rate"] == pytest.approx(achieved, rel=0.01)
    assert all("achieved rate" in table.title for table in results.tables()[:-1])


def test_weights_a_cap_and_the_antennas_limit_reach_every_method_and_the_score():
    channel, config = DRAWS.channel[:24], gpirs.Config(errors="white", power="antenna")
    weights = np.random.default_rng(0).choice([0, 1, 4], (24, 4))
    schedule = {"weights": weights, "max_rate": 3.5}
    study = Study(channels=channel, config=config, sweeps=[], compare=["rzf-equal"], **schedule)
    results = run(study, workers=1)
    fixed, baseline = results.points
    for method, ours in [
        ("fixed", fixed["sum_rate"]),
        ("paper", fixed["paper_sum_rate"]),
        ("rzf-equal", baseline["sum_rate"]),
    ]:
        with warnings.catch_warnings(action="ignore"):  # the baselines ignore the cap
            precoders = gpirs.solve(channel, 30, None, (), method, config, **schedule).precoders
        assert ours == pytest.approx(gpirs.sum_rate(channel, precoders, 30, **schedule).mean())
    assert "weighted and capped" in results.conclusions[0]


def test_the_files_hold_the_same_numbers_and_the_page_stands_alone(results, tmp_path):
    results.save(tmp_path)
    record = json.loads((tmp_path / "study.json").read_text("utf-8"))
    assert (record["version"], record["settings"]["seed"]) == (2, 0)
    assert gpirs.Config.from_dict(record["settings"]["config"]) == gpirs.Config()
    assert record["points"][0]["iterations"] == gpirs.Config().bounds(Layout(6, 4))[0]
    for name, column in ("points", "loss"), ("signals", "peak"):
        with (tmp_path / f"{name}.csv").open() as file:
            cells = [float(row[column]) for row in csv.DictReader(file)]
        assert cells == [row[column] for row in record[name]]

    page = (tmp_path / "report.html").read_text("utf-8")
    assert "<script" not in page
    assert "&lt;script&gt;" in page
    assert re.findall(r'(?:src|href)="(.{5})', page) == ["data:"] * 4
    assert page.index("14 bits: the fewest bits") < page.index("&lt;script") < page.index("<img")
