"""Wasmtime under a batch system's caps, on a module that is quick to compile."""

import subprocess
import sys

import pytest

TINY = '(module (memory 64) (data (i32.const 0) "gp") (data (i32.const 999999) "irs"))'
SCRIPT = f"""
import wasmtime
store = wasmtime.Store(wasmtime.Engine(wasmtime.Config()))
wasmtime.Instance(store, wasmtime.Module(store.engine, {TINY!r}), [])
"""
GENERATE = "generate --antennas 1 --users 1 --iterations 1 --out ip"


def under(cap, *command, folder=None):
    shell = ["bash", "-c", f'ulimit {cap}; exec "$@"', "bash", sys.executable, *command]
    return subprocess.run(shell, capture_output=True, text=True, cwd=folder, timeout=900)


@pytest.mark.skipif(sys.platform != "linux", reason="other systems do not enforce these caps")
@pytest.mark.parametrize("cap", ["-v 4000000", "-d 3000000", "-f 100"])
def test_a_module_starts_under_a_cap(cap):
    ours = "import os, sys; from gpirs_hw.base.webassembly import python; "
    done = under(cap, "-c", f"{ours} os.execv(sys.executable, python({SCRIPT!r}))")
    assert (done.returncode, done.stderr) == (0, "")
    if not cap.startswith("-d"):
        assert under(cap, "-c", SCRIPT).returncode, "Wasmtime no longer needs our settings"


@pytest.mark.long
@pytest.mark.skipif(sys.platform != "linux", reason="other systems do not enforce these caps")
def test_generate_works_under_a_cap_or_names_it(tmp_path):
    done = under("-v 4000000", "-m", "gpirs_sim", *GENERATE.split(), folder=tmp_path)
    assert done.returncode == 0, done.stderr
    before = {path: path.read_bytes() for path in (tmp_path / "ip").iterdir()}

    done = under(
        "-v 4000000 -f 50", "-m", "gpirs_sim", *GENERATE.split(), "--width=9", folder=tmp_path
    )
    assert done.returncode == 2
    assert "file size to 50 KiB (ulimit -f)" in done.stderr
    assert "Traceback" not in done.stderr
    assert {path: path.read_bytes() for path in (tmp_path / "ip").iterdir()} == before
