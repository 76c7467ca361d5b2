"""Find Yosys and nextpnr: a recent native program on PATH, else its YoWASP package."""

import re
import shutil
import sys
import time
from dataclasses import dataclass
from importlib import util
from pathlib import Path

from filelock import FileLock

from gpirs.cache import cache_dir
from gpirs.errors import MissingToolError
from gpirs_hw import tools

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
        if path := shutil.which(name):
            try:
                native = self._identify(Program(name, (str(Path(path).absolute()),)))
            except tools.ToolError:
                pass
            else:
                if tuple(map(int, re.findall(r"\d+", native.version)[:2])) >= OLDEST[name]:
                    return native

        function = name.replace("-", "_")
        if not util.find_spec(f"yowasp_{function}"):
            oldest = ".".join(map(str, OLDEST[name]))
            raise MissingToolError(
                name, f'pip install "gpirs[synth]", or put version {oldest} or newer on PATH'
            )
        script = f"import sys, yowasp_{function} as y; sys.exit(y.run_{function}(sys.argv[1:]))"
        # The first call compiles the tool into a cache file, which YoWASP writes in place.
        with FileLock(cache_dir("locks") / f"yowasp-{name}"):
            return self._identify(Program(f"yowasp-{name}", (sys.executable, "-c", script)))

    def _identify(self, program: "Program") -> "Program":
        found = re.search(r"(?:Yosys|Version) \D*(\d+\.\d[\w.+]*)", self.run(program, "--version"))
        return Program(program.name, program.command, found[1] if found else "unknown")


@dataclass(frozen=True)
class Program:
    name: str
    command: tuple[str, ...]
    version: str = ""
