import signal
import subprocess
import sys
from importlib import metadata

import numpy as np
import pytest

import gpirs
from gpirs.errors import MissingToolError
from gpirs_sim.cli import main


@pytest.fixture
def solve(tmp_path):
    np.save(tmp_path / "h.npy", np.eye(2, 3))
    return ["solve", str(tmp_path / "h.npy"), "--snr-db", "20", "--method", "mrt"]


def test_version(capsys):
    assert main(["--version"]) == 0
    assert capsys.readouterr().out == f"gpirs {metadata.version('gpirs')}\n"


@pytest.mark.parametrize("extra", [["--iterations", "1001"], ["--method", "best"], ["--snr"]])
def test_bad_flags_exit_2(solve, extra):
    assert main(solve + extra) == 2


@pytest.mark.parametrize(
    ("failure", "message"),
    [(MissingToolError("cvxpy", "pip it"), "To install it: pip it"), (MemoryError(), "of memory")],
)
def test_failures_become_one_message(solve, monkeypatch, capsys, failure, message):
    def fail(*_, **__):
        raise failure

    monkeypatch.setattr(gpirs, "solve", fail)
    assert main(solve) == 2
    assert message in capsys.readouterr().err.splitlines()[-1]


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_while_writing_loses_nothing(solve, tmp_path, monkeypatch, capsys, number):
    out = tmp_path / "f.npz"
    out.write_text("earlier")
    monkeypatch.setattr(np, "savez", lambda *_, **__: signal.raise_signal(number))
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job has none
    status = main([*solve, "--out", str(out)])
    signal.signal(signal.SIGINT, previous)
    assert status == 128 + number
    assert capsys.readouterr().err.endswith("Interrupted.\n")
    assert out.read_text() == "earlier"
    assert {path.name for path in tmp_path.iterdir()} == {"h.npy", "f.npz"}


def test_help_loads_nothing_heavy():
    script = "import sys, gpirs_sim.cli as cli; cli.main(['--help']); print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert "gpirs_sim.cli.solve" in loaded
    assert not {"numba", "scipy", "h5py", "matplotlib", "amaranth", "cocotb"} & set(loaded)
