import json
import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from gpirs_sim.cli import main

SMALL = "--antennas 2 --users 1 --config small.toml"


@pytest.fixture
def run(tmp_path, monkeypatch, capsys, small_core):
    monkeypatch.chdir(tmp_path)
    small_core.config.save("small.toml")
    np.save("h.npy", np.random.default_rng(0).normal(size=(3, 1, 2, 2)) @ [1, 1j])

    def run(flags, status=0):
        assert main(["cosim", *flags.split()]) == status
        return capsys.readouterr()

    return run


@pytest.mark.long
def test_json_for_the_default_core(run, need):
    need("verilator")
    record = json.loads(run("--count 3 --json").out)
    assert (record["simulator"], record["problems"], record["mismatches"]) == ("verilator", 3, 0)
    assert (record["unit"], record["antennas"], record["users"]) == ("core", 6, 4)
    assert record["cycles"] > record["interval"] > 1000


def test_a_file_sets_the_size_and_waves_are_kept(run):
    printed = run("h.npy --unit block --config small.toml --count 5 --sim amaranth --waves")
    assert re.search(r"2×1 block.*\nAmaranth \S+ ran 3 problems", printed.out)
    assert "No mismatch." in printed.out
    assert "holds only 3 problems" in printed.err
    assert "m_axis_tdata" in Path("cosim.vcd").read_text()


def test_a_file_with_user_antennas_and_the_inputs_choose_the_core(run):
    np.save("several.npy", np.random.default_rng(0).normal(size=(1, 2, 3, 2, 2)) @ [1, 1j])
    flags = "--axes batch,user,rx-antenna,antenna --rank 1,2 --residual 0,1 --iterations 1"
    printed = run(f"several.npy {flags} --series 1 --sim amaranth --no-stress --json")
    record = json.loads(printed.out)
    assert [record[key] for key in ("users", "user_antennas", "rank", "antennas")] == [2, 3, 2, 2]
    assert (record["config"]["common"], record["mismatches"]) == ("some", 0)


def test_generated_verilog_needs_no_flag_wherever_it_is(run, need):
    flags = "--antennas 1 --users 2 --groups 0,1 --lanes 2 --config small.toml --iterations 1"
    assert main(["generate", "--out", "ip", "--name", "mine", *flags.split()]) == 0
    Path("moved.v").write_bytes(Path("ip/mine.v").read_bytes().replace(b"\n", b"\r\n"))
    check = f"--verilog moved.v --sim {need('icarus')} --no-stress"
    record = json.loads(run(f"{check} --json").out.splitlines()[-1])
    assert (record["antennas"], record["groups"], record["config"]["width"]) == (1, [[0, 1]], 12)
    assert (record["mismatches"], record["timing_checked"]) == (0, True)
    slot = 50_000 // record["interval"]
    assert f"100 MHz that is {slot:.0f} in every" in run(f"{check} {flags} --clock-mhz 100").out


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--width 14", "good.v was generated with width = 12, not 14"),
        ("--antennas 3 --users 2", "antennas = 2, not 3; users = 1, not 2"),
        ("--unit block", "unit = core, not block"),
        ("--config other.toml", "rounding = nearest, not floor"),
        ("--lanes 16", "lanes; leave out --lanes"),
        ("--per-slot 9999", "a slot at 100 MHz, not 9999"),
        ("wide.npy", "antennas = 2, not 3"),
    ],
)
def test_what_contradicts_the_verilog_is_refused(run, small_core, small_verilog, flags, message):
    Path("good.v").write_text(small_verilog)
    replace(small_core.config, rounding="floor").save("other.toml")
    np.save("wide.npy", np.ones((2, 1, 3), complex))
    assert message in run(f"--verilog good.v {flags}", 2).err


def test_a_trace_never_replaces_the_verilog(run, small_verilog):
    Path("good.vcd").write_text(small_verilog)
    assert "is an input file" in run("--verilog good.vcd --out good.vcd", 2).err


def test_a_broken_design_exits_1_naming_problem_signal_and_values(
    run, need, small_verilog, sabotage
):
    Path("broken.v").write_text(small_verilog + sabotage(data="data ^ !last"))
    flags = f"--verilog broken.v --sim {need('icarus')} --no-stress {SMALL}"
    pattern = r"problem 0, precoders\[0, 0\]\.real: expected (\S+), got (\S+)"
    expected, got = map(int, re.search(pattern, run(flags, 1).out).groups())
    assert expected ^ got == 1
    record = json.loads(run(f"{flags} --json", 1).out)
    assert record["mismatches"] == 2 * 6  # every word but the status, of two problems
    assert record["first_mismatches"][0]["got"] == got


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("h.npy --antennas 6", "was read with 2 antennas"),
        ("--normalize", "--normalize applies to a FILE"),
        (f"{SMALL} --unit block --max-rate 4", "takes no weights, no cap"),
        ("--antennas 1 --users 1 --revision 1 --max-rate 4", "revision 1 takes no max_rate"),
        ("--per-slot 5 --lanes 2", "either it or --lanes"),
        ("--per-slot 5 --unit block", "sizes the whole core"),
        (f"{SMALL} --rank 2", "rank is 2, but a user has 1 antenna"),
        (f"{SMALL} --residual 0.1", 'residual needs common = "some"'),
        ("--antennas 1 --users 1 --residual 2", "from 0 to 1"),
        ("--antennas 1 --users 1 --user-antennas 2 --rank nan", "whole number"),
        ("--clock-mhz 0", "the clock must be"),
        (f"{SMALL} --verilog missing.v", "missing.v: No such file"),
        (f"{SMALL} --verilog h.npy", "no Verilog module"),
        (f"{SMALL} --out h.npy", "must end in .vcd"),
        (f"{SMALL} --count 1000001", "limit of 1000000"),
    ],
)
def test_bad_input_exits_2(run, flags, message):
    assert message in run(flags, 2).err
