"""Run an outside program so that neither it nor its children outlive a time-out or Ctrl-C."""

import os
import signal
import subprocess
import tempfile
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path

from gpirs.atomic import StrPath

LINES_QUOTED = 15
MAX_SECONDS = 1_000_000


class ToolError(ChildProcessError):
    """A tool ended with an error. `output` is all that it printed."""

    def __init__(self, message: str, output: str = "") -> None:
        super().__init__(message)
        self.output = output


def run(
    command: Sequence[StrPath],
    folder: StrPath,
    timeout: float,
    *,
    name: str | None = None,
    env: Mapping[str, str] | None = None,
) -> str:
    """Run `command` in `folder` and return what it printed, on either stream.

    It raises ToolError if the exit status is not 0, and TimeoutError after `timeout` seconds; both
    are OSErrors. `name` is what their messages call the tool, and `env` adds to the environment.
    """
    check_timeout(timeout)
    name = name or Path(command[0]).name
    with tempfile.TemporaryFile() as log:  # a pipe would keep us waiting for any orphan holding it
        process = subprocess.Popen(
            command,
            cwd=folder,
            env={**os.environ, **(env or {})},
            stdin=subprocess.DEVNULL,
            stdout=log,
            stderr=subprocess.STDOUT,
            start_new_session=True,
        )
        try:
            status = process.wait(timeout)
        except subprocess.TimeoutExpired:
            raise TimeoutError(
                f"{name} was stopped before it had finished; allow more time with --timeout"
            ) from None
        finally:
            _end_group(process)
        log.seek(0)
        output = log.read().decode(errors="replace")
    if status:
        how = f"exit status {status}" if status > 0 else f"signal {-status}"
        last = output.strip().splitlines()[-LINES_QUOTED:]
        raise ToolError("\n".join([f"{name} ended with {how}", *last]), output)
    return output


def check_timeout(timeout: float) -> None:
    if not (isinstance(timeout, int | float) and 0 < timeout <= MAX_SECONDS):
        raise ValueError(
            f"timeout must be seconds, above 0 and at most {MAX_SECONDS:,}, not {timeout!r}"
        )


def _end_group(process: subprocess.Popen[bytes]) -> None:
    if hasattr(os, "killpg"):
        with suppress(ProcessLookupError, PermissionError):  # macOS gives the latter for zombies
            os.killpg(process.pid, signal.SIGKILL)
    process.kill()
    process.wait()
