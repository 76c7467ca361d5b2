import os
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import gpirs.algorithm
from gpirs import Config
from gpirs_hw import generate


@pytest.mark.long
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
    assert len(first) == 17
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


def test_the_listing_has_the_cycles_of_an_iteration_and_the_algorithms_lines(folder, core):
    text = (folder / "core/left_microcode.txt").read_text()
    iteration = core.latency(2) - core.latency(1)
    for track in "engine", "scalar":
        part = text.split(f"== {track}, loop ==")[1].split("\n== ")[0]
        starts, cycles = np.array([row.split()[1:3] for row in part.splitlines()[2:]], int).T
        assert (starts == np.cumsum(cycles) - cycles).all()
        assert cycles.sum() == iteration

    sources = re.findall(r" (\w+\.py):(\d+): (.*)", text)
    assert len(sources) > 100
    for file, number, line in set(sources):
        files = Path(gpirs.algorithm.__file__).parent.rglob(file)
        assert line in [f.read_text().splitlines()[int(number) - 1].strip() for f in files]


def test_the_datasheet_says_what_a_dma_engine_needs(folder):
    """21 words of 8 bytes go in, and 168 takes 8 bits."""
    datasheet, header = (
        (folder / f"core/left{end}").read_text() for end in ("_datasheet.md", ".h")
    )
    assert "| One problem | 168 bytes in, 136 bytes out |" in datasheet
    assert "| Length register, for one problem | 8 bits or more |" in datasheet
    assert "#define LEFT_LENGTH_BITS 8\n" in header
