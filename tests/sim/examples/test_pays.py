import re

import numpy as np
import pytest

import gpirs
import pays
from gpirs.problem.problems import Problems
from link import no_common


@pytest.mark.parametrize("errors", ["white", "full"])
@pytest.mark.parametrize("objective", ["bound", "expected"])
def test_the_common_stream_is_off_where_it_would_be_most_wanted(errors, objective):
    channel = gpirs.channels.rayleigh(20, 4, 3, error_var=0.2).channel
    problems = Problems.of(channel, 40, error_var=0.2, max_rate=7.4)
    result = no_common.solve(problems, gpirs.Config(errors=errors, objective=objective))
    power = np.sum(abs(result.precoders) ** 2, axis=1)
    assert power[:, 0].max() < 1e-12
    assert power.sum(axis=1) == pytest.approx(1, abs=1e-3)


@pytest.mark.parametrize("snr_db", [0, 30])
def test_with_exact_estimates_it_is_as_good_as_the_published_private_precoder(snr_db):
    channel = gpirs.channels.rayleigh(40, 8, 4).channel
    ours = no_common.solve(Problems.of(channel, snr_db), gpirs.Config(errors="white"))
    theirs = gpirs.solve(channel, snr_db, method="sdma")
    assert ours.sum_rate.mean() == pytest.approx(theirs.sum_rate.mean(), rel=0.005)


def test_orthogonal_users_gain_only_one_more_stream_under_a_cap():
    case = pays.Case("", 2 * np.eye(4, dtype=complex)[None], {"error_var": 0})
    for score in pays.scores(case, pays.Column(20)).values():
        assert score == pytest.approx(4 * np.log2(1 + 100), rel=0.01)
    capped = pays.scores(case, pays.Column(40, cap=2))
    assert np.hstack([*capped.values()]) == pytest.approx([10, 8, 8], rel=0.01)


def test_the_achieved_column_is_the_achieved_rate():
    """A lone user with next to no estimate: its bound is 0, and it achieves E log2(1 + 100 X)."""
    case = pays.Case("", np.full((50, 1, 1), 1e-3 + 0j), {"error_var": 1})
    assert pays.scores(case, pays.Column(20))["rzf-equal"].mean() < 1e-3
    achieved = pays.scores(case, pays.Column(20, "expected"))["rzf-equal"].mean()
    assert achieved == pytest.approx(5.884, abs=0.06)


def test_a_file_gives_both_tables(tmp_path, capsys):
    np.save(tmp_path / "h.npy", 1e-6 * gpirs.channels.rayleigh(30, 4, 3).channel)
    assert pays.main([str(tmp_path / "h.npy"), "--drops", "10"]) == 0
    rows = re.findall(r"^\| 4×3 \| (.*) \|$", capsys.readouterr().out, re.M)
    exact, _, poor, *over_rzf = (row.split(" | ") for row in rows)
    assert [row[0] for row in over_rzf] == ["exact", "1% error", "10% error"]
    assert abs(float(exact[5].split()[0])) < 3 < 15 < float(poor[5].split()[0])


def test_the_plots_title_is_measured(tmp_path):
    assert pays.main(["--plot", str(tmp_path / "plot.svg"), "--drops", "8"]) == 0
    channel, error_cov = gpirs.channels.one_ring(8)
    ours, rzf = (gpirs.solve(channel, 20, error_cov, method=m) for m in ("fixed", "rzf-equal"))
    gain = ours.sum_rate.mean() / rzf.sum_rate.mean() - 1
    assert f"by {gain:.0%} at 20 dB" in (tmp_path / "plot.svg").read_text("utf-8")


def test_a_mistyped_source_names_the_choices(capsys):
    with pytest.raises(SystemExit, match="2"):
        pays.main(["raleigh"])
    assert "uma, rayleigh or paper" in capsys.readouterr().err
