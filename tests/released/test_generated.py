"""A folder that gpirs 0.2 generated still passes, and what was written against it still builds.

`tests/sim/cosim/test_origin.py` does the like for 0.1, whose Verilog has no nameplate.
"""

import json
import re
import shlex
import subprocess

import pytest

from gpirs import Config
from gpirs_hw.verilog import Nameplate
from gpirs_sim.cli import main

NAMES = {"core": "gpirs_core", "radio": "precoder", "block": "gpirs_block"}
pytestmark = [pytest.mark.parametrize("release", ["0.2"]), pytest.mark.parametrize("unit", NAMES)]


@pytest.fixture
def name(unpacked, unit, monkeypatch):
    monkeypatch.chdir(unpacked("generated") / unit)
    return NAMES[unit]


def read(name):
    with open(name, encoding="utf-8") as file:
        return file.read()


def test_the_nameplate_is_read_whole(name):
    line = read(f"{name}.v").splitlines()[2]
    (plate,) = Nameplate.find(line)
    then, now = (json.loads(text[text.index("{") :]) for text in (line, plate.line()))
    assert plate.config == Config.load("config.toml")
    for key in then.keys() - {"version", "config"}:
        assert now[key] == then[key], key
    assert plate.differences(plate.unit()) == []


@pytest.mark.long
def test_the_verilog_passes_with_its_own_timing(name, tool, capsys):
    tool("iverilog")
    flags = "--sim icarus --count 2 --no-stress --json"
    assert main(["cosim", "--verilog", f"{name}.v", *flags.split()]) == 0
    record = json.loads(capsys.readouterr().out)
    assert (record["mismatches"], record["timing_checked"]) == (0, True)


def declarations(header):
    """The macros that are plain numbers, with them, and every macro, function, type and member."""
    code = re.sub(r"/\*.*?\*/", "", header, flags=re.S)
    numbers = re.findall(r"^#define (\w+) +\(?(-?\w+)\)? *$", code, re.M)
    macros = re.findall(r"^#define (\w+)", code, re.M)
    functions = re.findall(r"^(?:static inline )?(\w[\w *]+\([^{};]*\))\s*[{;]", code, re.M)
    types = re.findall(r"^typedef struct[^{]*\{(.*?)^\} (\w+);", code, re.M | re.S)
    members = [f"{kind}: {member}" for body, kind in types for member in body.split(";")[:-1]]
    return {*numbers, *macros, *(" ".join(each.split()) for each in functions + members)}


def ports(verilog, name):
    """Their order, and each one's direction and bits."""
    top = re.search(rf"^module {name} ?\((.*?)\);(.*?)^endmodule", verilog, re.M | re.S)
    order, body = top.groups()
    declared = re.findall(r"\b(input|output)(?: wire)? (\[\d+:0\])? ?(\w+)", order + body)
    return re.findall(r"\w+(?=\s*(?:,|$))", re.sub(r"\(\*.*?\*\)", "", order)), sorted(declared)


@pytest.mark.long
def test_its_own_recipe_gives_the_same_ports_and_headers(name, tool):
    files = f"{name}.v", f"{name}.h", f"{name}_model.h"
    verilog, *headers = map(read, files)
    recipe = re.search(r"^gpirs (generate .*?)\n```", read(f"{name}_datasheet.md"), re.M | re.S)
    assert main([*shlex.split(recipe[1].replace("\\\n", " ")), "--out", "."]) == 0

    assert ports(read(files[0]), name) == ports(verilog, name)
    assert len(ports(verilog, name)[1]) >= 10
    for file, header in zip(files[1:], headers, strict=True):
        lost = declarations(header) - declarations(read(file))
        assert len(declarations(header)) > 4
        assert not [each for each in lost if not re.search("LATENCY|INTERVAL", each[0])]
    command = [tool("gcc"), "-std=c99", "-fsyntax-only", files[1], f"{name}_model.c"]
    subprocess.run(command, check=True)
