"""Run an outside program so that neither it nor its children outlive a time-out or Ctrl-C."""

import os
import signal
import subprocess
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

from gpirs.base.atomic import StrPath
from gpirs.base.errors import caps_advice

Command = Sequence[StrPath]

LINES_QUOTED, LINE_LENGTH = 15, 300
MAX_SECONDS = 1_000_000


class ToolError(ChildProcessError):
    """A tool ended with an error. `output` is all that it printed."""

    def __init__(self, message: str, output: str = "") -> None:
        super().__init__(message)
        self.output = output


def run(
    command: Command,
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
    with tempfile.TemporaryDirectory(prefix="gpirs-") as scratch:
        log = Path(scratch, "log")
        with started(command, log, {**os.environ, **(env or {})}, folder=folder) as process:
            try:
                process.communicate(timeout=timeout)  # which closes its standard input
            except subprocess.TimeoutExpired:
                raise TimeoutError(
                    f"{name} was stopped before it had finished; allow more time with --timeout"
                ) from None
        output = log.read_bytes().decode(errors="replace")
        if status := process.returncode:
            how = f"exit status {status}" if status > 0 else f"signal {-status}"
            advice = caps_advice() and f".{caps_advice()}"
            raise ToolError(f"{name} ended with {how}{advice}\n{excerpt(log)}".strip(), output)
    return output


@contextmanager
def started(
    command: Command,
    log: Path,
    environment: Mapping[str, str] | None = None,
    *,
    folder: StrPath | None = None,
) -> Iterator[subprocess.Popen[bytes]]:
    """Start a command in `folder`, or beside `log`. On leaving, kill it and all that it started.

    It prints to the file `log`, since a pipe would keep us waiting for any orphan that holds it.
    Its standard input is a pipe, which closes when we end.
    """
    with (
        log.open("wb") as output,
        subprocess.Popen(
            command,
            cwd=folder or log.parent,
            env=environment,
            stdin=subprocess.PIPE,
            stdout=output,
            stderr=subprocess.STDOUT,
            start_new_session=True,
        ) as process,
    ):
        try:
            yield process
        finally:
            if hasattr(os, "killpg"):
                with suppress(ProcessLookupError, PermissionError):  # the latter: macOS's zombies
                    os.killpg(process.pid, signal.SIGKILL)
            process.kill()


def excerpt(log: Path) -> str:
    """A log's first errors, or else its end."""
    lines = log.read_text(errors="replace").strip().splitlines()
    errors = [line for line in lines if "error" in line.lower()]
    return "\n".join(line[:LINE_LENGTH] for line in errors[:LINES_QUOTED] or lines[-LINES_QUOTED:])


def check_timeout(timeout: float) -> None:
    if not (isinstance(timeout, int | float) and 0 < timeout <= MAX_SECONDS):
        raise ValueError(
            f"timeout must be seconds, above 0 and at most {MAX_SECONDS:,}, not {timeout!r}"
        )
