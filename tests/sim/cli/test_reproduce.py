import json
import sys
from dataclasses import asdict
from xml.etree import ElementTree

import numpy as np
import pytest

import gpirs
from gpirs.channels import one_ring, rayleigh
from gpirs.reference import paper, wmmse
from gpirs_sim import plots
from gpirs_sim.cli import main
from gpirs_sim.reproduce import accuracy, measure, plan
from gpirs_sim.reproduce.options import receivers


@pytest.fixture(autouse=True)
def tiny(monkeypatch):
    """Every figure and method, but few SNRs, draws and iterations."""
    monkeypatch.setattr(plan, "QUICK", plan.Effort(draws=(3, 2, 1), wmmse=(2, 1, 1)))
    monkeypatch.setattr(plan, "SNRS_DB", (20, 40))
    monkeypatch.setattr(plan, "RACE_ITERATIONS", (4, 8))
    monkeypatch.setattr(wmmse, "MAX_ITERATIONS", 2)
    monkeypatch.setattr(paper, "MAX_ITERATIONS", 20)


def mean_rate(draws, **options):
    return gpirs.solve(draws.channel, 40, draws.error_cov, **options).sum_rate.mean()


@pytest.mark.long
def test_it_writes_every_figure_and_the_record_that_it_prints(tmp_path, capsys):
    pytest.importorskip("cvxpy")
    assert main(["reproduce", "--out", str(tmp_path), "--workers", "1", "--json"]) == 0
    printed = json.loads(capsys.readouterr().out)
    assert sorted(printed.pop("files")) == sorted(map(str, tmp_path.glob("[!.]*")))
    assert printed == json.loads((tmp_path / "results.json").read_text())
    gains = {claim["claim"]: claim["bound"]["value"] for claim in printed["claims"]}
    large, pairs = one_ring(1, 32, 16), one_ring(3, angles=np.pi / 3 * np.array([1, 1, 2, 2]))
    splitting = mean_rate(large, method="paper") / mean_rate(large, method="sdma")
    layers = [mean_rate(pairs, method="paper", groups=g) for g in ((), [(0, 1), (2, 3)])]
    assert gains["Over SDMA, 32×16"] == pytest.approx(splitting - 1)
    assert gains["With groups over without"] == pytest.approx(layers[1] / layers[0] - 1)
    default = asdict(plan.SMALL), asdict(plan.FIXED)
    (point,) = (p for p in printed["points"] if (p["case"], p["method"]) == default)
    assert point["bound"]["value"] == pytest.approx(mean_rate(one_ring(3)))
    assert all(point["achieved"]["value"] > point["bound"]["value"] for point in printed["points"])

    figures = list(tmp_path.glob("*.svg"))
    assert len(figures) == 8
    for path in figures:
        assert "score" in "".join(ElementTree.parse(path).getroot().itertext()).lower()
        assert path.with_suffix(".pdf").read_bytes().startswith(b"%PDF")
        assert f"({path.name})" in (tmp_path / "report.md").read_text(encoding="utf-8")


@pytest.mark.long
def test_cvxpy_is_needed_only_for_wmmse(tmp_path, capsys, monkeypatch):
    monkeypatch.setitem(sys.modules, "cvxpy", None)
    monkeypatch.setattr(plots, "render", lambda *_: b"")  # most of the time, and tested above
    command = ["reproduce", "--out", str(tmp_path), "--workers", "1"]
    assert main(command) == 2
    assert 'pip install "cvxpy"' in capsys.readouterr().err
    assert main([*command, "--no-wmmse"]) == 0
    assert "Algorithm 1: the paper's gains" in capsys.readouterr().out


def test_a_bad_folder_is_refused_before_the_work(tmp_path, capsys, monkeypatch):
    monkeypatch.delattr(measure, "measure")
    (tmp_path / "file").touch()
    assert main(["reproduce", "--out", str(tmp_path / "file")]) == 2
    assert "not a folder" in capsys.readouterr().err


def test_the_accuracy_table_has_the_ratios_of_the_public_calls(tmp_path, capsys, monkeypatch):
    monkeypatch.setattr(accuracy, "FILES", {"mine.npy": {"axes": "batch,antenna,user"}})
    monkeypatch.setattr(accuracy, "RAYLEIGH", [(2, 3)])
    monkeypatch.setattr(accuracy, "ONE_RING", [plan.CLUSTERED])
    monkeypatch.setattr(accuracy, "QUICK", 400)
    channel = rayleigh(5, 3, 2).channel
    np.save(tmp_path / "mine.npy", channel.mT)
    command = ["reproduce", "--channels", str(tmp_path), "--out", str(tmp_path), "--workers", "1"]
    assert main(command) == 2
    assert main([*command, "--accuracy", "--json"]) == 0
    cells = {
        tuple(cell.values())[:5]: cell for cell in json.loads(capsys.readouterr().out)["cells"]
    }
    cell = cells["mine.npy", "0.01", "white, 3 iterations", 5, 10]
    ours, paper, rzf = (
        gpirs.solve(channel, 10, error_var=0.01, **options).sum_rate.mean()
        for options in (
            {"config": gpirs.Config(3, errors="white")},
            {"method": "paper"},
            {"method": "rzf-equal"},
        )
    )
    assert (cell["over_paper"], cell["over_rzf_equal"]) == pytest.approx((ours / paper, ours / rzf))
    assert f"{ours / paper:.3f}" in (tmp_path / "accuracy.md").read_text("utf-8")


def test_the_options_tables_have_the_ratios_of_the_public_calls(tmp_path, capsys, monkeypatch):
    monkeypatch.setattr(receivers, "RANKS", {"mine": (2,), "lacking": (1,)})
    channel = rayleigh(6, 3, 4).channel.reshape(6, 2, 2, 3)
    np.save(tmp_path / "mine.npy", channel)
    command = ["reproduce", "--accuracy", "--out", str(tmp_path), "--workers", "1", "--tables"]
    for tables, message in ("rank", "give --channels"), ("rnak", "did you mean 'rank'"):
        assert main([*command, tables]) == 2
        assert message in capsys.readouterr().err
    assert main([*command, "rank", "--channels", str(tmp_path), "--json"]) == 0
    cell = json.loads(capsys.readouterr().out)["cells"][1]
    ours, best = (gpirs.solve(channel[3:], 10, method=m, rank=2) for m in ("fixed", "mimo-wmmse"))
    assert (cell["snr_db"], cell["problems"]) == (10, 3)
    assert cell["ratio"] == pytest.approx(ours.sum_rate.mean() / best.sum_rate.mean())
    assert f"{cell['ratio']:.3f}" in (tmp_path / "options.md").read_text("utf-8")
