import json

from gpirs_sim.cli import main


def test_the_demo_solves_writes_and_simulates(tmp_path, capsys):
    assert main(["demo", "--count", "50", "--out", str(tmp_path), "--json"]) == 0
    record = json.loads(capsys.readouterr().out)
    rates = record["sum_rate_mean"]["30"]
    assert 0.99 < rates["fixed"] / rates["paper"] < 1.05
    assert record["problems"] > 0
    assert record["mismatches"] == 0
    assert "module gpirs_core" in (tmp_path / "gpirs_core.v").read_text()
