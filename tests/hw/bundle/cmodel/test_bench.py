"""The generated SystemVerilog bench, by the command in its first lines."""

import os
import re
import shlex
import subprocess

import pytest

from gpirs import Config
from gpirs_hw import Core, Radio, generate

SMALL = Config(iterations=2, width=12, series=1, common_series=1, log_fraction=6, errors="white")
UNITS = {
    "frames": lambda: Core(2, 2, config=SMALL, lanes=2, processors=2),
    "radio": lambda: Radio(2, 1, config=SMALL, lanes=1, bus_width=128),
}
# The wheel's makefile lacks the first. The others save time.
MAKEFLAGS = "CFG_CXXFLAGS_PCH_I=-include OPT_FAST=-O0 OPT_GLOBAL=-O0 VM_PARALLEL_BUILDS=0"


@pytest.mark.long
@pytest.mark.parametrize("interface", UNITS)
def test_it_passes_until_the_model_is_changed(interface, tool, tmp_path):
    generate(UNITS[interface](), tmp_path, "dut")
    command = re.search(r"\$ verilator (.*) && (.*)", (tmp_path / "dut_dpi_tb.sv").read_text())

    def bench():
        build = [tool("verilator-cli"), *shlex.split(command[1])]
        subprocess.run(build, cwd=tmp_path, env=os.environ | {"MAKEFLAGS": MAKEFLAGS}, check=True)
        run = [tmp_path / command[2], "+rounds=20"]
        return subprocess.run(run, cwd=tmp_path, capture_output=True, text=True, timeout=300)

    run = bench()
    assert run.returncode == 0, run.stdout
    assert int(re.match(r"PASS: (\d+) ", run.stdout)[1]) >= 20 * 7

    model = tmp_path / "dut_model.c"
    model.write_text(model.read_text().replace("exact + scale(1, drop - 1)", "exact"))
    run = bench()
    assert run.returncode != 0
    assert re.search(r"FAIL: \d+ of \d+ beats differ", run.stdout)
