"""The steps of a build, side by side, and questions to a tool."""

import subprocess
import time
from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from pathlib import Path

from gpirs.api import cores
from gpirs_hw.base import tools
from gpirs_hw.base.tools import Command, ToolError, excerpt, started

BUILD_SECONDS = 3600  # for one step of a build; the largest designs take minutes
ASK_SECONDS = 60
POLL_SECONDS = 0.02
LOG_LINES = tools.LINES_QUOTED


def run(
    commands: Sequence[Command], folder: Path, environment: Mapping[str, str] | None = None
) -> None:
    """Run the commands in `folder`, one on each core, and raise ToolError if one fails."""
    waiting = list(enumerate(commands))
    running: list[tuple[subprocess.Popen[bytes], str, Path, float]] = []
    with ExitStack() as stack:
        while waiting or running:
            while waiting and len(running) < cores():
                index, command = waiting.pop(0)
                log = folder / f"step{index}.log"
                process = stack.enter_context(started(command, log, environment))
                running.append((process, Path(command[0]).name, log, time.monotonic()))
            time.sleep(POLL_SECONDS)
            for job in list(running):
                process, tool, log, since = job
                if process.poll() == 0:
                    running.remove(job)
                elif process.returncode is not None:
                    raise ToolError(f"{tool} failed:\n{excerpt(log)}")
                elif time.monotonic() - since > BUILD_SECONDS:
                    raise ToolError(f"{tool} did not finish within {BUILD_SECONDS} s")


def ask(*command: str | Path) -> str:
    """What a quick command such as `--version` prints, or nothing if it cannot run."""
    try:
        return tools.run(command, "/", ASK_SECONDS).strip()
    except OSError:
        return ""
