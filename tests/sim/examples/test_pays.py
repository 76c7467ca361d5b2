import re

import numpy as np
import pytest

import gpirs
import pays


@pytest.mark.parametrize("snr_db", [0, 30])
def test_with_exact_estimates_the_rival_is_as_good_as_the_published_private_precoder(snr_db):
    channel = gpirs.channels.rayleigh(40, 8, 4).channel
    rival = pays.scores(pays.Case("", channel, {"error_var": 0}), pays.Column(snr_db))["no common"]
    theirs = gpirs.solve(channel, snr_db, method="sdma")
    assert rival.mean() == pytest.approx(theirs.sum_rate.mean(), rel=0.005)


def test_the_fair_score_of_two_users_on_one_antenna():
    """They split the one channel's capacity. With no common stream, each hears the other's half."""
    case = pays.Case("", np.ones((1, 2, 1), complex), {"error_var": 0})
    least = pays.scores(case, pays.Column(20), utility="fair")
    assert least["ours"] == pytest.approx(np.log2(1 + 100) / 2, rel=0.03)
    assert least["no common"] == pytest.approx(np.log2(1 + 50 / 51), rel=0.01)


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
    configs = (gpirs.Config(utility="fair", common=common) for common in ("all", "none"))
    ours, rival = (gpirs.solve(channel, 20, error_cov, config=c).user_rates.min(1) for c in configs)
    gain = ours.mean() / rival.mean() - 1
    assert f"{gain:.0%} more at 20 dB" in (tmp_path / "plot.svg").read_text("utf-8")


def test_a_mistyped_source_names_the_choices(capsys):
    with pytest.raises(SystemExit, match="2"):
        pays.main(["raleigh"])
    assert "uma, rayleigh or paper" in capsys.readouterr().err
