import json

import pytest

import gpirs_hw
from gpirs_hw.synthesis import Synthesis, Timing
from gpirs_sim.cli import main

SMALL = ["synth", "--unit", "block", "--antennas", "1", "--users", "1", "--width", "8"]


@pytest.fixture(autouse=True)
def without_the_tools(monkeypatch):
    def synthesize(unit, target, place, *, seed, timeout, netlist):
        timing = Timing.of(unit, 100 + seed) if place else None
        too_large = "too large" if target == "ice40" else None
        area = 1234, 567, 4, 2, 96, 48, 18
        return Synthesis(target, *area, unit.latency(), {}, {"yosys": "0.50"}, too_large, timing)

    monkeypatch.setattr(gpirs_hw, "synthesize", synthesize)


def test_json_has_the_same_keys_with_and_without_a_clock(capsys):
    assert main([*SMALL, "--json"]) == main([*SMALL, "--json", "--place", "--seed", "5"]) == 0
    plain, placed = map(json.loads, capsys.readouterr().out.splitlines())
    assert plain.keys() == placed.keys()
    assert [plain[key] for key in ("lut", "ff", "dsp", "bram", "fmax_mhz")] == [
        1234,
        567,
        4,
        2,
        None,
    ]
    assert placed["fmax_mhz"] == placed["clock_mhz"] == 105
    assert (plain["clock"], placed["clock"]) == (None, "routed")
    assert placed["microseconds"] == placed["cycles"] / 105
    assert placed["solves_per_second"] == 105e6 / placed["interval"]
    assert 0 < placed["useful_share"] <= placed["busy_share"] < 1


@pytest.mark.parametrize(
    ("flags", "mhz"),
    [("--target xcup", 245.76), ("--target xcup --clock-mhz 50", 50), ("--clock-mhz 80", 80)],
)
def test_an_assumed_clock_is_never_given_as_measured(capsys, flags, mhz):
    assert main([*SMALL, *flags.split(), "--json"]) == main([*SMALL, *flags.split()]) == 0
    line, text = capsys.readouterr().out.split("\n", 1)
    record = json.loads(line)
    assert (record["clock"], record["clock_mhz"], record["fmax_mhz"]) == ("assumed", mhz, None)
    assert record["subbands_per_slot"] == 500 * mhz // record["interval"]
    assert f"assumed and not measured (MHz) {mhz}" in " ".join(text.split())


def test_the_table_states_its_units(capsys):
    assert main([*SMALL, "--place"]) == 0
    text = " ".join(capsys.readouterr().out.split())
    for row in (
        "LUTs 1,234",
        "Block RAMs, 18 kbit 2",
        "(MHz) 101.0",
        "yosys 0.50, seed 1",
        "over peak",
    ):
        assert row in text


def test_a_design_too_large_gets_its_area_and_a_warning(capsys):
    assert main([*SMALL, "--target", "ice40"]) == 0
    printed = capsys.readouterr()
    assert "warning: too large" in printed.err
    assert "1,234" in printed.out


def test_the_slot_has_the_length_that_is_asked_for(capsys):
    assert main([*SMALL, "--place", "--slot-us", "125", "--json"]) == 0
    record = json.loads(capsys.readouterr().out)
    assert record["subbands_per_slot"] == 125 * 101 // record["interval"]
