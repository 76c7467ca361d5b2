import os
import re
import shutil
from pathlib import Path

import pytest

import gpirs
from gpirs.base.errors import MissingToolError
from gpirs_sim import cosimulate, solve_rtl
from gpirs_sim.cosim import verilator
from gpirs_sim.cosim.simulators import NAMES, Simulator


@pytest.fixture
def path(tmp_path, monkeypatch):
    """`path(name=shell)` puts stand-in programs first on PATH, or with alone=True, alone on it."""

    def put(alone=False, **programs):
        for name, body in programs.items():
            (tmp_path / name).write_text(f"#!/bin/sh\n{body}\n")
            (tmp_path / name).chmod(0o755)
        monkeypatch.delenv("CXX", raising=False)
        monkeypatch.setenv("PATH", str(tmp_path) + (os.pathsep + os.environ["PATH"]) * (not alone))

    return put


@pytest.fixture
def wheel(need):
    need("verilator")
    return Path(pytest.importorskip("verilator").__file__).parent


def test_an_old_verilator_is_passed_over_for_the_wheel(wheel, path):
    path(verilator="echo Verilator 5.006 2023-01-22")
    assert Simulator.choose().tool.root == wheel


def test_with_only_an_old_verilator_icarus_is_next(need, path, monkeypatch):
    need("icarus")
    path(verilator="echo Verilator 5.006 2023-01-22")
    monkeypatch.setattr(verilator, "_in_wheel", lambda: None)
    chosen = Simulator.choose()
    assert chosen.name == "icarus"
    assert "Verilator 5.036 or newer is needed" in chosen.passed_over[0]


def test_a_broken_compiler_is_passed_over(wheel, need, path):
    need("icarus")
    path(**{"c++": "echo error: no headers; exit 1"})
    chosen = Simulator.choose()
    assert chosen.name == "icarus"
    assert "no headers" in chosen.passed_over[0]


def test_with_nothing_installed_amaranth_runs_and_says_why(wheel, path, small_core):
    path(alone=True)
    report = cosimulate(small_core, count=1, stress=False)
    assert (report.simulator, report.passed, report.interval) == ("amaranth", True, None)
    assert re.search("C\\+\\+ compiler.*Icarus Verilog", " ".join(report.passed_over))
    with pytest.warns(gpirs.GpirsWarning, match="slowly, with amaranth"):
        solve_rtl([[1, 2]], config=small_core.config)
    with pytest.raises(MissingToolError, match="apt install iverilog"):
        Simulator.choose("icarus")
    with pytest.raises(ValueError, match="cannot read a Verilog file"):
        Simulator.choose(needs_verilog=True)


@pytest.mark.parametrize("name", NAMES)
def test_waves_hold_the_designs_signals(need, small_core, tmp_path, name):
    trace = tmp_path / "a folder" / "trace.vcd"
    assert cosimulate(small_core, count=1, stress=False, simulator=need(name), waves=trace).passed
    header, changes = trace.read_text().split("$enddefinitions")
    assert "sequencer" in header
    code = re.search(r"\$var \w+ +1 (\S+) m_axis_tlast ", header)[1]
    assert f"1{code}" in changes.splitlines()


def test_a_recent_verilator_on_the_path_builds_once_where_paths_have_spaces(
    wheel, path, small_core, tmp_path, monkeypatch
):
    place = tmp_path / "a b"
    root = shutil.copytree(wheel, place / "verilator")
    path(
        verilator=f"""case $1 in
        --version) echo Verilator 5.036 2025-04-27;;
        --getenv) echo '{root}';;
        *) exec '{root}/bin/verilator_bin' "$@";;
        esac"""
    )
    monkeypatch.setattr("tempfile.tempdir", str(place))
    monkeypatch.setenv("GPIRS_CACHE_DIR", str(place / "cache"))
    monkeypatch.setenv("COCOTB_TEST_FILTER", "some other bench")
    monkeypatch.chdir(place)

    def run():
        report = cosimulate(small_core, stress=False)
        assert (report.simulator, report.version, report.passed) == ("verilator", "5.036", True)
        return {file: file.stat().st_mtime_ns for file in place.glob("cache/cosim/*/*")}

    built = run()
    assert "gpirs_harness" in {file.name for file in built}
    assert run() == built
