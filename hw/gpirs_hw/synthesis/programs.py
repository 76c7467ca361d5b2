"""Find Yosys and nextpnr: a recent native program on PATH, else its YoWASP package."""

import re
import shutil
import time
import warnings
from dataclasses import dataclass
from importlib import util
from pathlib import Path

from filelock import FileLock

from gpirs.base.cache import cache_dir
from gpirs.base.errors import GpirsWarning, MissingToolError, install_advice
from gpirs_hw.base import tools, webassembly

# Older ones lack `stat -json` and the attribute `no_rw_check`, or `--report`.
OLDEST = {"yosys": (0, 23), "nextpnr-ecp5": (0, 4)}
LEAST_SECONDS = 1e-3


class Workshop:
    """A folder in which tools run, and the time that they have between them.

    Name files relative to it: a YoWASP tool has a /tmp of its own, and loses what it writes there.
    """

    def __init__(self, folder: Path, timeout: float) -> None:
        self.folder, self._deadline = folder, time.monotonic() + timeout

    def run(self, program: "Program", *arguments: str) -> str:
        left = max(self._deadline - time.monotonic(), LEAST_SECONDS)
        scratch = {"TMPDIR": str(self.folder)}  # so that a killed tool leaves nothing behind
        command = [*program.command, *arguments]
        return tools.run(command, self.folder, left, name=program.name, env=scratch)

    def find(self, name: str) -> "Program":
        """`name` is a key of OLDEST."""
        return self._native(name) or self._yowasp(name)

    def run_or_fall_back(self, program: "Program", *arguments: str) -> "Program":
        """Run it. If a native one fails, YoWASP's has a turn. Returns the one that worked."""
        try:
            self.run(program, *arguments)
        except tools.ToolError as error:
            if program.name not in OLDEST or not util.find_spec(_package(program.name)):
                raise
            warnings.warn(f"trying YoWASP, since {error}", GpirsWarning, stacklevel=3)
            self.run(program := self._yowasp(program.name), *arguments)
        return program

    def _yowasp(self, name: str) -> "Program":
        function = name.replace("-", "_")
        if not util.find_spec(_package(name)):
            raise MissingToolError(
                name, f"{install_advice('synth')}, or put version {_oldest(name)} or newer on PATH"
            )
        script = f"import sys, {_package(name)} as y; sys.exit(y.run_{function}(sys.argv[1:]))"
        # The first call compiles the tool into a cache file, which YoWASP writes in place.
        with FileLock(cache_dir("locks") / f"yowasp-{name}"):
            return self._identify(Program(f"yowasp-{name}", tuple(webassembly.python(script))))

    def _native(self, name: str) -> "Program | None":
        """The one on PATH. If it cannot be used, a warning says why."""
        if not (path := shutil.which(name)):
            return None
        try:
            program = self._identify(Program(name, (str(Path(path).absolute()),)))
        except TimeoutError:
            raise
        except OSError as error:
            reason = f"it does not run ({' '.join(str(error).split())})"
        else:
            numbers = tuple(map(int, re.findall(r"\d+", program.version)[:2]))
            if numbers >= OLDEST[name]:
                return program
            old = f"its version, {program.version}, is older than {_oldest(name)}"
            reason = old if numbers else "`--version` prints no version that gpirs can read"
        warnings.warn(f"not using {path}: {reason}", GpirsWarning, stacklevel=4)
        return None

    def _identify(self, program: "Program") -> "Program":
        found = re.search(r"(?:Yosys|Version) \D*(\d+\.\d[\w.+]*)", self.run(program, "--version"))
        return Program(program.name, program.command, found[1] if found else "unknown")


@dataclass(frozen=True)
class Program:
    name: str
    command: tuple[str, ...]
    version: str = ""


def _oldest(name: str) -> str:
    return ".".join(map(str, OLDEST[name]))


def _package(name: str) -> str:
    return f"yowasp_{name.replace('-', '_')}"
