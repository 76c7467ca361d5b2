import json

import pytest

from gpirs import Config
from gpirs_hw import Core
from gpirs_sim.cli import demo, main


@pytest.mark.long
def test_the_demo_solves_writes_and_simulates(tmp_path, capsys):
    assert main(["demo", "--count", "50", "--out", str(tmp_path), "--json"]) == 0
    record = json.loads(capsys.readouterr().out)
    rates = record["sum_rate_mean"]["30"]
    assert 0.99 < rates["fixed"] / rates["paper"] < 1.05
    assert record["problems"] > 0
    assert record["mismatches"] == 0
    assert "module gpirs_core" in (tmp_path / "gpirs_core.v").read_text()


def test_with_an_option_it_compares_the_model_with_its_twin():
    core = Core(4, 2, config=Config(2, errors="white", common="some"), user_antennas=2, rank=2)
    rates = demo._rates(core, 20, 0)
    assert rates[20].keys() == {"float", "fixed"}
    assert rates[20]["fixed"] == pytest.approx(rates[20]["float"], rel=0.01)
    assert rates[20]["fixed"] > 2 * rates[0]["fixed"]
