import json
import re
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


def test_a_generated_folder_passes_and_fails_with_other_flags(run, need):
    assert main(["generate", "--out", "ip", "--name", "mine", *SMALL.split()]) == 0
    flags = f"--verilog ip/mine.v --sim {need('icarus')} --no-stress {SMALL}"
    assert "No mismatch." in run(flags).out
    assert "Is ip/mine.v from the same" in run(f"{flags} --width 14", 1).out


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
        ("--normalize", "--normalize says how to read FILE"),
        (f"{SMALL} --verilog missing.v", "missing.v: No such file"),
        (f"{SMALL} --verilog h.npy", "no Verilog module"),
        (f"{SMALL} --out h.npy", "must end in .vcd"),
        (f"{SMALL} --count 1000001", "limit of 1000000"),
    ],
)
def test_bad_input_exits_2(run, flags, message):
    assert message in run(flags, 2).err
