import re

import pytest

import gpirs
import variant
from gpirs_sim.cli import main


def test_the_floor_keeps_weak_streams_on_and_absent_users_off():
    channel, error_cov = gpirs.channels.one_ring(100)

    def powers(**more):
        return (abs(gpirs.solve(channel, 10, error_cov, **more).precoders) ** 2).sum(axis=1)

    assert (powers() < variant.STARVED).mean() > 0.05
    assert (powers(parts=variant.PARTS) < variant.STARVED).mean() < 0.01
    assert not powers(parts=variant.PARTS, weights=[1, 0, 1, 1])[:, 2].any()


@pytest.mark.long
def test_it_reaches_verilog_that_only_its_own_parts_can_check(need, tmp_path, capsys):
    need("verilator")
    assert variant.main(["--out", str(tmp_path), "--antennas", "2", "--users", "2"]) == 0
    printed = capsys.readouterr().out
    stock, floored = re.search(r"program +(\w+) +(\w+)", printed).groups()
    assert stock != floored
    assert "simulated, 0 differ" in printed

    check = ["cosim", "--verilog", str(tmp_path / "gpirs_core.v"), "--no-stress"]
    assert main(check) == 2
    assert "--parts" in capsys.readouterr().err
    assert main([*check, "--parts", f"{variant.__file__}:PARTS"]) == 0
