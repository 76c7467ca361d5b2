import os
import re
import shlex
import shutil
import subprocess
import sys

import pytest

from gpirs import Config
from gpirs_hw import generate


def test_the_datasheets_command_gives_the_same_bytes_in_another_process(folder, tmp_path):
    datasheet = (folder / "core/left_datasheet.md").read_text().replace("\\\n", "")
    _, *arguments = shlex.split(re.search("^gpirs generate .*", datasheet, re.MULTILINE)[0])
    (again := tmp_path / "again").mkdir()
    shutil.copy(folder / "core/config.toml", again)
    command = [sys.executable, "-m", "gpirs_sim", *arguments]
    subprocess.run(command, cwd=again, env=os.environ | {"PYTHONHASHSEED": "7"}, check=True)
    first, second = (
        {p.name: p.read_bytes() for p in f.iterdir()} for f in (folder / "core", again)
    )
    assert len(first) == 16
    assert first == second


def test_the_configuration_is_the_units(folder, core):
    assert Config.load(folder / "core/config.toml") == core.config


def test_the_datasheet_has_every_port_and_word(folder, core):
    datasheet = (folder / "core/left_datasheet.md").read_text()
    ports = re.search(r"^module left\((.*)\);", (folder / "core/left.v").read_text(), re.MULTILINE)
    assert all(f"`{port}`" in datasheet for port in ports[1].split(", "))
    rows = re.findall(
        r"^\| ([\d to]+) \| `(\w+)` .* \| (\d+) \| (\d+) \| \S* ?\|$", datasheet, re.M
    )
    assert rows == [
        ("0", "iterations", "32", "0"),
        ("1 to 2", "noise", "19", "11"),
        ("3 to 8", "channel", "16", "15"),
        ("9 to 20", "covariance", "14", "13"),
        ("0 to 11", "precoders", "14", "13"),
        ("12 to 15", "rates", "19", "11"),
        ("16", "status", "32", "0"),
    ]
    assert f"| 1 | {core.latency(1)} | {core.interval(1)} |" in datasheet


def test_the_constraints_ask_for_the_clock(block, tmp_path):
    generate(block, tmp_path, "b", clock_mhz=122.88)
    assert "-period 8.138 [get_ports clk]" in (tmp_path / "b.sdc").read_text()
    assert 'FREQUENCY PORT "clk" 122.88 MHZ;' in (tmp_path / "b.lpf").read_text()


def test_only_a_unit_can_be_generated(tmp_path):
    with pytest.raises(ValueError, match=r"must be a gpirs_hw\.Core"):
        generate("core", tmp_path)
