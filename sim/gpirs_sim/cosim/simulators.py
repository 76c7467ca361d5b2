"""Choose a simulator, and play a script on it."""

import os
import pickle
import shutil
import sys
import tempfile
import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from importlib import metadata
from pathlib import Path
from typing import Any

from find_libpython import find_libpython

from gpirs.base import atomic
from gpirs.base.errors import MissingToolError
from gpirs_hw.base.tools import ToolError, excerpt, started
from gpirs_hw.radio import AnyUnit
from gpirs_sim.cosim import amaranth_bench, processes, script
from gpirs_sim.cosim.design import Design
from gpirs_sim.cosim.icarus import Icarus
from gpirs_sim.cosim.script import Burst, Fault, Listener
from gpirs_sim.cosim.verilator import Verilator

NAMES = "verilator", "icarus", "amaranth"  # in order of preference
TIMEOUT_SECONDS = 120.0

# Settings that a user's own cocotb benches may have left in the environment.
_FOREIGN = "COCOTB_", "GPI_", "PYGPI_", "SIM_CMD_", "PYTEST_CURRENT_TEST"


@dataclass(frozen=True)
class Simulator:
    """`tool` is None for Amaranth's own. `passed_over` says why each better one is not used."""

    tool: Verilator | Icarus | None
    passed_over: tuple[str, ...] = ()

    @classmethod
    def choose(cls, name: "str | Simulator" = "auto", needs_verilog: bool = False) -> "Simulator":
        """The one that is named or given, or the best that works here."""
        if isinstance(name, Simulator):
            return name
        if name not in ("auto", *NAMES):
            raise ValueError(f"unknown simulator {name!r}; choose auto, {', '.join(NAMES)}")
        reasons: list[str] = []
        for kind in Verilator, Icarus:
            if name in ("auto", kind.name):
                try:
                    _check_cocotb()
                    return cls(kind.find(), tuple(reasons))
                except (MissingToolError, ToolError) as error:
                    if name != "auto":
                        raise
                    reasons.append(f"Not using {kind.name}: {error}")
        if needs_verilog:
            problem = "Amaranth's simulator cannot read a Verilog file; use verilator or icarus"
            raise ValueError("\n".join([problem, *reasons]))
        return cls(None, tuple(reasons))

    @property
    def name(self) -> str:
        return self.tool.name if self.tool else "amaranth"

    @property
    def version(self) -> str:
        return self.tool.version if self.tool else metadata.version("amaranth")

    def suited(self, unit: AnyUnit, bursts: list[Burst]) -> list[Burst]:
        """The bursts as it can play them. A board has room for only so much at a time."""
        return bursts

    def play(
        self,
        unit: AnyUnit,
        bursts: list[Burst],
        tell: Listener,
        design: Design | None = None,
        waves: Path | None = None,
        timeout: float = TIMEOUT_SECONDS,
    ) -> None:
        """Run `design`, or else the unit itself. `timeout` is how long time may stand still."""
        if self.tool is None:
            if waves is None:
                return amaranth_bench.play(unit, bursts, tell, None)
            with atomic.replacing(waves) as trace:
                return amaranth_bench.play(unit, bursts, tell, trace)

        design = replace(design or Design.export(unit), bus_width=unit.bus_width)
        self.run(design, script.BENCH, bursts, tell, waves, timeout)

    def run(
        self,
        design: Design,
        bench: str,
        orders: object,
        tell: Callable[[Any], None],
        waves: Path | None = None,
        timeout: float = TIMEOUT_SECONDS,
    ) -> None:
        """Run the cocotb module `bench`, which finds `orders` in `script.SCRIPT_FILE`."""
        if self.tool is None:
            raise ValueError("this bench needs Verilator or Icarus, and not Amaranth's simulator")
        build = self.tool.build(design, waves is not None)
        arguments = [self.name, str(build), *["--waves"] * (waves is not None), bench]
        with tempfile.TemporaryDirectory(prefix="gpirs-") as folder:
            _run_cocotb(arguments, Path(folder), orders, tell, timeout)
            if waves is not None and (recorded := Path(folder, script.WAVES_FILE)).exists():
                with atomic.replacing(waves) as trace:
                    shutil.copyfile(recorded, trace)


def _check_cocotb() -> None:
    if os.name != "posix":
        raise MissingToolError("a POSIX system", "on Windows, wsl --install")
    if not (os.environ.get("LIBPYTHON_LOC") or find_libpython()):
        raise MissingToolError("Python's shared library", "apt install libpython3-dev")


def _run_cocotb(
    arguments: list[str], folder: Path, orders: object, tell: Listener, timeout: float
) -> None:
    (folder / script.SCRIPT_FILE).write_bytes(pickle.dumps(orders))
    command = [sys.executable, "-m", "gpirs_sim.cosim.launch", *arguments]
    log, last, alive = folder / "simulation.log", None, False
    with (
        (folder / script.EVENTS_FILE).open("w+b") as events,
        started(command, log, _environment()) as process,
    ):
        waited = 0.0  # counted in naps, so that a suspended machine does not look like a hang
        while waited < timeout:
            exited = process.poll() is not None
            for record in script.read_new(events):
                waited, alive, last = 0, True, record or last
                if record not in (None, script.END):
                    tell(record)
            if exited:
                break
            time.sleep(processes.POLL_SECONDS)
            waited += processes.POLL_SECONDS
    if last == script.END:
        return
    if exited and not alive:
        raise ToolError(f"cocotb did not start under {arguments[0]}:\n{excerpt(log)}")
    got = f"an early end:\n{excerpt(log)}" if exited else f"a hang of {timeout:g} s"
    tell(Fault(last.burst if last else 0, "simulation", "a whole run", got))


def _environment() -> dict[str, str]:
    kept = {name: value for name, value in os.environ.items() if not name.startswith(_FOREIGN)}
    for name in "WAVES", "GUI":
        kept.pop(name, None)
    return kept | {
        "PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path)),
        "COCOTB_LOG_LEVEL": "WARNING",
        "COCOTB_REWRITE_ASSERTION_FILES": "",  # which would import pytest
    }
