"""The Verilog as it is generated, in other people's tools with their default settings."""

import os
import re
import subprocess

import pytest
from pyslang import driver

from gpirs import Config
from gpirs_hw import Core, Radio, generate
from gpirs_sim.cosim.verilator import Verilator

PORTS = ["clk", "rst"] + [
    f"{side}_axis_t{name}" for side in "sm" for name in ("data", "last", "valid", "ready")
]
TOP = """module top(input wire clk, rst, input wire [63:0] a, input wire b, c, output wire d,
           output wire [63:0] e, output wire f, g, input wire h);
  tiny unit(clk, rst, a, b, c, d, e, f, g, h);
endmodule
"""


@pytest.fixture(scope="module", params=[1, 3], ids="revision {}".format)
def folder(request, tmp_path_factory):
    folder = tmp_path_factory.mktemp("tiny")
    config = Config(1, width=10, series=2, log_fraction=6, revision=request.param)
    generate(Core(2, 1, config=config), folder, "tiny")
    (folder / "untimed.v").write_text(TOP)
    (folder / "timed.v").write_text("`timescale 1ps / 1ps\n`default_nettype none\n" + TOP)
    return folder


@pytest.fixture(scope="module")
def verilator(tool):
    """The environment in which `verilator` is a recent one."""
    tool("g++"), tool("perl")
    root = Verilator.find().root
    return os.environ | {"PATH": f"{root}/bin{os.pathsep}{os.environ['PATH']}"}


def slang(folder, arguments):
    """Whether it compiles with no warning."""
    compiler = driver.Driver()
    compiler.addStandardArgs()
    words = [f'"{folder / word}"' if word.endswith(".v") else word for word in arguments.split()]
    assert compiler.parseCommandLine(" ".join(["slang", "-Werror", *words]))
    assert compiler.processOptions()
    return compiler.parseAllSources() and compiler.runFullCompilation(quiet=True)


def test_ports_come_by_stream_and_no_name_has_a_bracket(folder):
    text = (folder / "tiny.v").read_text()
    assert f"module tiny({', '.join(PORTS)});" in text
    assert re.findall(r"^  (?:in|out)put .*?(\w+);", text, re.MULTILINE)[: len(PORTS)] == PORTS
    assert not re.search(r"\\\S*\[", text)


def test_no_attribute_is_there_but_those_checked_against_a_manual(folder):
    text = (folder / "tiny.v").read_text()
    attributes = set(re.findall(r"\(\* (?!X_INTERFACE_|enum_)(.*) \*\)", text))
    assert attributes == {'no_rw_check = 1, ramstyle = "no_rw_check"'}


def test_vivado_is_told_each_ports_bus(folder):
    text = (folder / "tiny.v").read_text()
    marked = re.findall(r"((?:  \(\* X_INTERFACE_.*\n)+)  (?:in|out)put .*?(\w+);", text)
    marks = {port: re.findall(r'"(.*)"', lines) for lines, port in marked}
    assert list(marks) == PORTS
    assert text.count("X_INTERFACE_") == len(PORTS) + 2
    assert marks["s_axis_tready"] == ["xilinx.com:interface:axis:1.0 s_axis TREADY"]
    assert marks["rst"] == ["xilinx.com:signal:reset:1.0 rst RST", "POLARITY ACTIVE_HIGH"]
    assert marks["clk"] == [
        "xilinx.com:signal:clock:1.0 clk CLK",
        "ASSOCIATED_BUSIF s_axis:m_axis, ASSOCIATED_RESET rst",
    ]


@pytest.mark.parametrize("standard", ["-g2005", "-g2012"])
def test_icarus_passes_the_bench_in_either_language(folder, icarus, standard):
    assert "PASS" in icarus(folder, standard, "tiny_tb.v", "tiny.v").stdout


@pytest.mark.parametrize(
    "files",
    ["tiny.v", "timed.v tiny.v", "tiny.v timed.v", "untimed.v tiny.v", "tiny.v untimed.v"],
)
def test_verilator_has_no_complaint(folder, verilator, files):
    command = ["verilator", "--lint-only", *files.split()]
    assert subprocess.run(command, cwd=folder, env=verilator).returncode == 0


def test_the_radio_interface_draws_no_complaint_either(verilator, tmp_path):
    config = Config(1, width=10, series=1, log_fraction=6)
    generate(Radio(1, 1, config=config, bus_width=128, ways=2), tmp_path, "tiny")
    command = ["verilator", "--lint-only", "tiny.v"]
    assert subprocess.run(command, cwd=tmp_path, env=verilator).returncode == 0
    assert slang(tmp_path, "--std 1364-2005 tiny_tb.v tiny.v")


@pytest.mark.parametrize("source", ["PATH", "pip"])
def test_fusesoc_lints_and_can_fail(folder, tool, verilator, source, tmp_path):
    if source == "pip":  # nothing on PATH is called verilator
        (programs := tmp_path / "bin").mkdir()
        for name in "verilator-cli", "make", "perl", "sh", "uname":
            (programs / name).symlink_to(tool(name))
        verilator = os.environ | {"PATH": str(programs)}
    tool("make")
    homes = {f"XDG_{kind}_HOME": str(tmp_path) for kind in ("CACHE", "CONFIG", "DATA")}
    (cores := tmp_path / "cores").mkdir()
    (cores / "tiny.core").write_text((folder / "tiny.core").read_text())

    def lint(text, build):
        (cores / "tiny.v").write_text(text)
        command = [tool("fusesoc"), "--cores-root", cores, "run", "--build-root", build]
        command += ["--target", "lint", "gpirs:ip:tiny"]
        return subprocess.run(command, cwd=tmp_path, env=verilator | homes).returncode

    text = (folder / "tiny.v").read_text()
    assert lint(text, "good") == 0
    assert lint(text.replace("endmodule", "assign undeclared = clk;\nendmodule", 1), "bad") != 0


@pytest.mark.parametrize(
    "arguments",
    [
        "tiny.v",
        "timed.v tiny.v",
        "--single-unit tiny.v untimed.v",
        "-DGPIRS_NO_TIMESCALE untimed.v tiny.v",
        "--std 1364-2005 tiny_tb.v tiny.v",
    ],
)
def test_slang_has_no_complaint(folder, arguments):
    assert slang(folder, arguments)


def test_the_bench_calls_only_tasks_of_verilog_2005(folder):
    """Every tool here lets SystemVerilog's pass, whatever language it is asked for."""
    bench = re.sub(r"(?s)`ifdef __ICARUS__.*?`else", "", (folder / "tiny_tb.v").read_text())
    standard = {"$display", "$fflush", "$finish", "$stop", "$readmemh", "$value$plusargs"}
    assert set(re.findall(r"\$[\w$]+", bench)) <= standard
