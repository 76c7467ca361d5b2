import io
import json
import os
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest

from gpirs import Config, channels
from gpirs_sim import folders, plots
from gpirs_sim.cli import main
from gpirs_sim.study.planning import plan
from gpirs_sim.study.search import tuner

SMALL = ["--antennas", "2", "--users", "2", "--count", "32", "--workers", "1"]


@pytest.fixture(autouse=True)
def quick(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(tuner, "FIRST_WIDTHS", (12,))
    monkeypatch.setattr(tuner, "MOST_ROUNDS", 1)
    monkeypatch.setattr(tuner, "OTHER_LANES", (1,))


@pytest.fixture
def figures(monkeypatch):
    drawn = []
    monkeypatch.setattr(plots, "for_print", lambda _, figure: drawn.append(figure) or {})
    return drawn


def record(capsys, *arguments, status=0):
    assert main([*map(str, arguments), "--json"]) == status
    return json.loads(capsys.readouterr().out)


@pytest.mark.long
def test_the_default_sweeps_everything_and_each_plot_names_its_score(capsys, figures, monkeypatch):
    ends = [
        {axis: v if v == "all" else v[-2:] for axis, v in s.items()} for s in plan.DEFAULT_SWEEPS
    ]
    monkeypatch.setattr(plan, "DEFAULT_SWEEPS", [*ends[:-1], {"width": 10, "signal": "all"}])
    assert main(["study", *SMALL, "--errors", "white"]) == 0
    assert "gpirs-study" in capsys.readouterr().out
    *rates, signals = figures
    assert len(rates) == 9
    assert signals.axes[1].get_xlabel() == "SQNR (dB)"
    for axes in (axes for figure in rates for axes in figure.axes):
        assert axes.get_xlabel()
        assert "score: the paper's bound" in axes.get_ylabel() + axes.get_title("left")


def test_flags_are_crossed_and_override_the_file(capsys, figures, tmp_path):
    (tmp_path / "s.toml").write_text(
        "seed = 7\nsnr_db = 5\n[config]\nrevision = 1\nseries = 3\nwidth = 9"
    )
    flags = "--sweeps s.toml --width 10:14:4 --snr-db -10,20 --iterations 2 --compare mrt,sdma"
    found = record(capsys, "study", *SMALL, *flags.split())
    assert found.pop("out") == "gpirs-study"
    assert found == json.loads((tmp_path / "gpirs-study/study.json").read_text("utf-8"))
    assert found["settings"]["seed"] == 7
    keys = "method", "snr_db", "width", "series", "iterations"
    assert [tuple(map(point.get, keys)) for point in found["points"]] == [
        *(("fixed", *at, 3, 2) for at in [(20, 14), (-10, 10), (20, 10), (-10, 14)]),
        *((method, snr_db, None, None, None) for method in ("mrt", "sdma") for snr_db in (20, -10)),
    ]


def test_the_order_of_a_flags_values_changes_nothing(capsys, figures):
    flags = *SMALL, "--errors", "white", "--iterations", "2", "--compare", "none"
    rising = record(capsys, "study", *flags, "--width", "12,14", "--snr-db", "0,10")
    assert record(capsys, "study", *flags, "--width", "14,12", "--snr-db", "10,0") == rising


@pytest.mark.parametrize("source", ["h.npy", "h.npy --pool", ""])
def test_a_user_of_weight_zero_is_left_out_under_a_cap(capsys, figures, source):
    np.save("h.npy", channels.rayleigh(32, 2, 2).channel)
    flags = f"{source} --weights 3,0 --max-rate 1.5 --errors white --series 4 --training 100,inf"
    found = record(capsys, "study", *SMALL, *flags.split(), "--compare", "rzf-equal")
    rates = {point["method"]: point["sum_rate"] for point in found["points"]}
    assert rates["rzf-equal"] == pytest.approx(3 * 1.5)  # its one stream, at the cap
    assert 3 * 1.5 < rates["fixed"] <= 2 * 3 * 1.5  # and the common one


def test_a_pool_is_drawn_from_and_path_loss_is_warned_of(capsys, figures):
    np.save("pool.npy", 1e-6 * channels.rayleigh(50, 3, 2).channel.reshape(100, 3))
    command = "study pool.npy --pool --users 2 --axes user,antenna --count 32 --workers 1"
    command = [*command.split(), "--training", "4,inf"]
    assert main(command) == 0
    assert "(--normalize)" in capsys.readouterr().err
    rates = [point["sum_rate"] for point in record(capsys, *command, "--normalize")["points"]]
    assert rates[0] > rates[1] > 3


def test_the_quadriga_pool(capsys, figures, real_data):
    flags = "--pool --users 2 --axes antenna,user --conjugate --normalize --count 16 --workers 1"
    file, sweep = real_data / "quadriga_32_antennas.mat", "--var H --iterations 1,4 --compare none"
    found = record(capsys, "study", file, *flags.split(), *sweep.split(), "--snr-db", 10)
    assert found["settings"]["antennas"] == 32
    assert found["points"][0]["loss"] < min(found["points"][1]["loss"], 2)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("study --width 14:10", "rising range"),
        ("study --width 10,x", "whole numbers"),
        ("study --width 10,99", "overflow"),
        ("study --signal block", "give width too"),
        ("study --signal ALL --width 10", "did you mean 'all'"),
        ("study --normalize", "none was given"),
        ("study s.toml", "--sweeps"),
        ("study --workers 0", "workers must be"),
        ("study --workers 2 --scheduler unused", "--workers or --scheduler"),
        ("tune --max-loss 1 --out .", "it is a folder"),
        ("study --revision 1 --power antenna", "set revision = 3"),
        ("study --revision 1 --error-series 2,3", "revision 1 has no error_series"),
        ("study --errors white --common-series 1,2", "white errors have no common_series"),
        ("study --log-fraction 5:7", "log_fraction must be"),
        ("study --weights 1,2", "weights"),
        ("tune --max-loss 1 --lanes 9999", "lanes must be"),
        ("tune --max-loss 1 --snr-db 40:0", "rising range"),
        ("tune --max-loss 1 --per-slot 9 --lanes 2", "either it or --lanes"),
        ("tune --max-loss 1 --per-slot 9 --cheapest cycles", "either it or --cheapest"),
        ("tune --max-loss 1 --per-slot 9 --revision 1", "sized by its lanes"),
        ("tune --max-loss 1 --per-slot 9 --clock-mhz 0", "the clock must be"),
        ("tune --max-loss 1 --per-slot 9999", "--interface radio"),
        ("tune --max-loss 1 --interface radio", "give --per-slot"),
    ],
)
def test_bad_input_is_named_and_writes_nothing(capsys, tmp_path, arguments, message):
    assert main(arguments.split()) == 2
    assert message in capsys.readouterr().err
    assert not list(tmp_path.iterdir())


@pytest.mark.long
def test_tune_writes_a_configuration_that_cosimulates(capsys, tmp_path):
    flags = "--max-loss 20 --snr-db 0:30:30 --errors white --out c.toml --report r"
    found = record(capsys, "tune", *SMALL, *flags.split())
    assert [row["snr_db"] for row in found["by_snr"]] == [0, 30]
    assert Config.load("c.toml").to_dict() == found["config"]
    assert "within a loss of 20% at each of 0 and 30 dB" in (tmp_path / "r/tuning.html").read_text(
        "utf-8"
    )
    checked = record(capsys, "cosim", *SMALL[:4], "--count", 2, "--config", "c.toml")
    assert (checked["mismatches"], checked["cycles"]) == (0, found["best"]["cycles"])


@pytest.mark.long
def test_a_budget_out_of_reach_shows_the_nearest_and_writes_nothing(capsys, tmp_path):
    assert main(["tune", *SMALL, "--errors", "white", "--max-loss", "-50"]) == 1
    assert "Nearest: 12 bits" in capsys.readouterr().out
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("command", "problems", "message"),
    [
        ("study", 1, "needs 2 problems, and the channels hold 1; give more problems, or draw"),
        ("study --count 9", 5, "lower --count to 5, or draw"),
        ("study --count 9 --error-var 0.1", 5, "lower --count to 5\n"),
        ("tune --max-loss 1", 3, "hold 3; give more problems"),
        ("tune --max-loss 1 --count 9", 7, "lower --count to 3"),
    ],
)
def test_advice_on_too_few_problems_can_be_followed(capsys, command, problems, message):
    np.save("h.npy", channels.rayleigh(problems, 2, 2).channel)
    assert main([*command.split(), "h.npy"]) == 2
    assert message in capsys.readouterr().err


@pytest.mark.parametrize(("zeros", "message"), [(4, "are all zero"), (3, "no loss to measure")])
def test_channels_without_a_rate_are_refused(capsys, zeros, message):
    np.save("h.npy", np.eye(2) * 1j * (np.arange(4) >= zeros)[:, None, None])
    assert main(["study", "h.npy", "--count", "2", "--width", "10,12", "--workers", "1"]) == 2
    assert message in capsys.readouterr().err


@pytest.mark.skipif(sys.platform != "linux", reason="needs file names that are any bytes")
@pytest.mark.parametrize("encoding", ["cp1252", "ascii", "utf-8"])
def test_a_latin_1_name_and_any_console(figures, monkeypatch, tmp_path, encoding):
    name = os.fsdecode("Kanäle".encode("latin-1"))
    np.save(f"{name}.npy", channels.rayleigh(4, 2, 2).channel)
    console = io.TextIOWrapper(io.BytesIO(), encoding, write_through=True)
    monkeypatch.setattr(sys, "stdout", console)
    monkeypatch.setattr(sys, "stderr", console)
    assert main(["study", f"{name}.npy", "--out", name, "--training", "1,4", "--workers", "1"]) == 0
    printed = console.buffer.getvalue().decode(encoding)
    assert ("τp = 4" if encoding == "utf-8" else "taup = 4") in printed
    assert "Kan\ufffdle.npy" in (tmp_path / name / "report.html").read_text("utf-8")


ONE_POINT = "--count 4 --workers 1 --compare none --sweeps none.toml"


@pytest.fixture
def no_sweeps(tmp_path, figures):
    (tmp_path / "none.toml").write_text('sweeps = []\nreference = "twin"')


def test_a_score_comes_from_the_users_file_and_floors_select_their_utility(capsys, no_sweeps):
    Path("scoring.py").write_text("def second(result):\n    return result.user_rates[:, 1]")
    flags = f"{ONE_POINT} --antennas 2 --users 2 --errors white --min-rate 0,1 --score"
    (point,) = record(capsys, "study", *flags.split(), "scoring.py:second")["points"]
    assert (point["score"], point["utility"]) == ("scoring:second", "guaranteed")
    assert 1 <= point["mean"] < point["sum_rate"]
    assert main(["study", *flags.split(), "scoring.py:third"]) == 2
    assert "has no function of that name" in capsys.readouterr().err


@pytest.mark.parametrize("source", ["h.npy", "h.npy --pool --users 2", "--antennas 3 --users 2"])
def test_ranks_reach_the_study_from_any_source(capsys, no_sweeps, source):
    np.save("h.npy", channels.rayleigh(4, 3, 4).channel.reshape(4, 2, 2, 3))
    axes = " --axes batch,user,rx-antenna,antenna" * ("npy" in source)
    found = record(capsys, "study", *f"{source}{axes} {ONE_POINT} --rank 2,1".split())
    assert [found["settings"][key] for key in ("antennas", "users", "user_antennas")] == [3, 2, 2]
    assert abs(found["points"][0]["loss"]) < 1


def test_a_second_study_on_one_folder_is_refused(capsys, no_sweeps):
    command = ["study", *ONE_POINT.split(), "--out", "both"]
    held = folders.claimed("both")
    with ThreadPoolExecutor(1) as first:
        first.submit(held.__enter__).result()
        status = main(command)
        first.submit(held.__exit__, None, None, None).result()
    assert status == 2
    assert "another run of gpirs is writing to both" in capsys.readouterr().err
