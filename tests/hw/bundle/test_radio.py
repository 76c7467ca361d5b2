import ctypes
import re
import shlex
import shutil
import subprocess

import numpy as np
import pytest

from gpirs import Config, radio
from gpirs_hw import Radio, generate
from gpirs_hw.radio import samples
from gpirs_sim.cli import main

STRICT = "-Wall", "-Wextra", "-Wconversion", "-Wshadow", "-pedantic", "-Werror"
SOURCE = """
#include "sector.h"

size_t pack(uint32_t *transfer, const sector_problem *problems, size_t count)
{ return sector_pack_slot(transfer, problems, count); }
int unpack(const uint32_t *record, sector_answer *answer) { return sector_unpack(record, answer); }
"""
UNITS = {
    "white": (3, 2, (), Config(errors="white", iterations=1, series=1), 128, 2),
    "full": (
        2,
        3,
        [(0, 2)],
        Config(iterations=1, series=1, error_series=1, width=14, widths={"channel": 16}),
        32,
        1,
    ),
}


@pytest.fixture(scope="module", params=UNITS)
def unit(request):
    *arguments, bus_width, ways = UNITS[request.param]
    return Radio(*arguments, lanes=1, pairs=ways == 1, bus_width=bus_width, ways=ways)


@pytest.fixture(scope="module")
def ip(unit, tmp_path_factory):
    folder = tmp_path_factory.mktemp("radio")
    generate(unit, folder, "sector")
    return folder


@pytest.fixture(scope="module")
def c(ip, tool, tmp_path_factory):
    """The header, which traps on undefined behaviour."""
    build = tmp_path_factory.mktemp("c")
    (build / "a.c").write_text(SOURCE)
    checked = "-fsanitize=undefined", "-fsanitize-undefined-trap-on-error"
    command = [tool("gcc"), "-std=c99", "-O1", *STRICT, *checked, "-shared", "-fPIC", "-I", ip]
    subprocess.run([*command, "a.c", "-o", "a.so"], cwd=build, check=True)
    return ctypes.CDLL(str(build / "a.so"))


def pointer(array):
    return array.ctypes.data_as(ctypes.c_void_p)


@pytest.mark.long
def test_the_bench_passes(unit, ip, icarus, tmp_path):
    run = icarus(shutil.copytree(ip, tmp_path / "ip"), "sector_tb.v", "sector.v")
    assert (run.returncode, run.stdout.split()[:3]) == (
        0,
        ["PASS:", f"{unit.in_flight + 9}", "problems,"],
    )


@pytest.mark.parametrize(
    ("port", "complaint"), [("identity", "another identity"), ("m_axis_tkeep", "differ")]
)
@pytest.mark.parametrize("unit", ["white"], indirect=True)
@pytest.mark.long
def test_the_bench_sees_a_wrong_port(ip, icarus, tmp_path, port, complaint):
    design = shutil.copytree(ip, tmp_path / "ip") / "sector.v"
    text, count = re.subn(rf"assign {port} = .*;", f"assign {port} = 1;", design.read_text())
    assert count == 1
    design.write_text(text)
    run = icarus(design.parent, "sector_tb.v", "sector.v")
    assert run.returncode == 1
    assert complaint in run.stdout


def test_only_the_ports_carry_vivados_attributes(ip):
    text = (ip / "sector.v").read_text()
    marked = re.findall(r'X_INTERFACE_INFO = "(.*)" \*\)\n(?:.*\*\)\n)? +(\w+).* (\S+);', text)
    assert {kind for _, kind, _ in marked} == {"input", "output"}
    ports = {port: info for info, _, port in marked}
    assert len(ports) == 12
    assert ports["m_axis_tkeep"] == "xilinx.com:interface:axis:1.0 m_axis TKEEP"
    assert ports["aresetn"] == "xilinx.com:signal:reset:1.0 aresetn RST"
    assert text.count("ASSOCIATED_BUSIF s_axis:m_axis, ASSOCIATED_RESET aresetn") == 1
    assert "[get_ports aclk]" in (ip / "sector.sdc").read_text()


@pytest.mark.long
def test_the_datasheets_command_writes_the_same_bytes(ip, tmp_path, monkeypatch):
    text = (ip / "sector_datasheet.md").read_text().replace("\\\n", "")
    shutil.copy(ip / "config.toml", tmp_path / "settings.toml")
    monkeypatch.chdir(tmp_path)
    command = re.search(r"^gpirs (generate .*)", text, re.M)[1]
    assert main(shlex.split(command.replace("config.toml", "settings.toml"))) == 0
    assert all((tmp_path / file.name).read_bytes() == file.read_bytes() for file in ip.iterdir())


def test_the_header_has_no_floating_point_and_is_c_plus_plus_too(ip, tool):
    assert not re.search(r"\b(float|double|math\.h)\b", (ip / "sector.h").read_text())
    subprocess.run([tool("g++"), *STRICT, "-fsyntax-only", "-xc++", ip / "sector.h"], check=True)


def test_the_header_packs_the_models_records(unit, c):
    records, (n, k) = unit.records, (unit.layout.antennas, unit.layout.users)
    wanted = samples.arbitrary(records, 50, np.random.default_rng(0))
    users = wanted["users"]
    users["active"], wanted["padding"], wanted["iterations"] = users["active"] != 0, 0, range(50)
    users["shift"] *= not records.white
    errors = [("covariance", "i2", (k, records.triangle, 2)), ("shift", "u1", (k,))]
    fields = [("active", "u8"), ("tag", "u4"), ("noise", "u4"), ("iterations", "u2")]
    fields += [("channel", "i2", (k, n, 2)), ("exponent", "i1", (k,))]
    fields += [("variance", "u4", (k,))] if records.white else errors
    fields += [("weight", "u2", (k,)), ("cap", "u2", (k,))]
    problems = np.zeros(50, np.dtype(fields, align=True))
    problems["active"] = users["active"] @ (1 << np.arange(k))
    for name, *shape in fields[1:]:
        problems[name] = (users if len(shape) > 1 else wanted)[name]

    transfer = np.full(50 * records.words_in, 0xAAAAAAAA, "<u4")
    assert c.pack(pointer(transfer), pointer(problems), ctypes.c_size_t(50)) == wanted.nbytes
    assert transfer.tobytes() == wanted.tobytes()


def test_the_header_unpacks_its_own_answers_only(unit, c):
    kind = unit.records.answer
    names = "tag", "status", "iterations", "precoders", "rates"
    answer = np.zeros(1, np.dtype([(name, kind[name]) for name in names], align=True))
    record = np.frombuffer(np.random.default_rng(0).bytes(kind.itemsize), kind).copy()
    record["identity"] = unit.records.identity
    assert c.unpack(pointer(record), pointer(answer)) == record["status"][0]
    assert all((answer[name] == record[name]).all() for name in names)
    record["identity"] ^= 1
    assert c.unpack(pointer(record), pointer(answer)) == radio.Status.WRONG_IDENTITY
    assert not answer["precoders"].any()


def test_the_guides_example_of_a_split_slot_compiles(ip, tool, tmp_path, pytestconfig):
    guide = (pytestconfig.rootpath / "docs/integration.md").read_text()
    example = guide.split("```c\n")[2].split("```")[0]
    (tmp_path / "a.c").write_text(
        example.replace("precoder", "sector").replace("PRECODER", "SECTOR")
    )
    command = [tool("gcc"), "-std=c99", *STRICT, "-fsyntax-only", "-I", ip, tmp_path / "a.c"]
    assert subprocess.run(command).returncode == 0
