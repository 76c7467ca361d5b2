import errno
import re
import signal
import subprocess
import sys
from importlib import metadata
from unittest import mock

import numpy as np
import pytest

import gpirs
from gpirs.base import errors
from gpirs.base.errors import MissingToolError
from gpirs_sim.cli import COMMANDS, main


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


@pytest.mark.parametrize(
    ("command", "victim"),
    [
        ("study signals.csv --out .", "signals.csv"),
        ("study signals.csv --pool --users 2 --out .", "signals.csv"),
        ("study --sweeps study.json --out .", "study.json"),
        ("study --config study.json --out .", "study.json"),
        ("tune h.npz --max-loss 1 --error-var e.npy --out e.npy", "e.npy"),
        ("tune h.npz --max-loss 1 --out h.npz", "h.npz"),
        ("solve h.npz --snr-db 0 --config c.npz --out c.npz", "c.npz"),
        ("reproduce --no-wmmse --config report.md --out .", "report.md"),
        ("synth --antennas 2 --users 1 --config c.npz --netlist c.npz", "c.npz"),
        (
            "generate --antennas 2 --users 1 --config config.toml --width 9 --force --out .",
            "config.toml",
        ),
    ],
)
def test_no_command_overwrites_an_input(tmp_path, monkeypatch, capsys, command, victim):
    monkeypatch.chdir(tmp_path)
    np.savez("h.npz", np.ones((4, 2, 2), complex))
    np.save("e.npy", [0.1, 0.2])
    (tmp_path / "signals.csv").write_text("problem,ant1,ant2\n0,1i,2\n0,3,4\n1,5,6\n1,7,8")
    for name in "study.json", "c.npz", "report.md", "config.toml":
        (tmp_path / name).write_text("# all defaults")
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    assert main(command.split()) == 2
    assert f"{victim} is an input file" in capsys.readouterr().err
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


@pytest.mark.parametrize("command", ["", *COMMANDS])
def test_help_gives_a_switch_no_value(command, capsys):
    assert main([*command.split(), "--help"]) == 0
    text = capsys.readouterr().out
    assert ("--json" if command else "--version") in text
    assert not re.search(r"<bool|BOOL", text)


@pytest.mark.parametrize(
    ("caps", "failure", "status", "message"),
    [
        ({}, KeyError("bug"), 70, "Traceback"),
        ({"-v": 4000}, ImportError("failed to map segment"), 2, "memory to 4,000 KiB (ulimit -v)"),
        ({"-f": 8}, OSError(errno.EFBIG, "File too large"), 2, "size to 8 KiB (ulimit -f)"),
    ],
)
def test_a_crash_is_no_failed_check(solve, monkeypatch, capsys, caps, failure, status, message):
    monkeypatch.setattr(errors, "caps", lambda: caps)
    monkeypatch.setattr(gpirs, "solve", mock.Mock(side_effect=failure))
    assert main(solve) == status
    assert message in capsys.readouterr().err
