"""The `gpirs` command. Each subcommand is the function `command` of the module with its name.

A command returns nothing on success, raises `typer.Exit(1)` when a check fails, and lets
ValueError, OSError and MissingToolError through: they become one message and exit status 2.
It writes through `atomic`, and names to `atomic.protect` any file that it reads by itself.
"""

import errno
import signal
import traceback
import warnings
from collections.abc import Sequence
from importlib import import_module, metadata
from typing import Annotated, Any

import typer
from typer.core import TyperCommand, TyperGroup

from gpirs.base import atomic
from gpirs.base.errors import MissingToolError, caps_advice
from gpirs_sim.cli import output

COMMANDS = (
    *("demo", "solve", "generate", "cosim", "soak", "synth", "board"),
    *("study", "tune", "reproduce", "bench"),
)
BAD_INPUT = 2
CRASH = 70  # as in sysexits.h. Python's own status, 1, would pass for a failed check.
SIGNALLED = 128  # shells report death by signal n as 128 + n


def main(arguments: Sequence[str] | None = None) -> int:
    """Run one command and return its exit status."""
    received = signal.SIGINT

    def terminate(number: int, _frame: object) -> None:
        """Unwind as Ctrl-C does, so that temporary files and child processes are cleared up."""
        nonlocal received
        received = signal.Signals(number)
        raise KeyboardInterrupt

    output.suit_any_console()
    previous = signal.signal(signal.SIGTERM, terminate)
    try:
        with warnings.catch_warnings(), atomic.guarding():
            warnings.showwarning = lambda message, *_, **__: output.warn(str(message))
            status = _run(arguments)
    finally:
        signal.signal(signal.SIGTERM, previous)
    if status == SIGNALLED + signal.SIGINT:
        output.note("Interrupted.")
        return SIGNALLED + received
    return status


def _run(arguments: Sequence[str] | None) -> int:
    try:
        _application()(args=arguments, prog_name="gpirs")
    except SystemExit as stop:
        return int(stop.code or 0)
    except KeyboardInterrupt:
        return SIGNALLED + signal.SIGINT
    except (ValueError, OSError, MissingToolError, MemoryError) as error:
        output.error(_describe(error))
        return BAD_INPUT
    except Exception as error:
        if advice := caps_advice():  # a library that runs into a cap may raise anything
            output.error(f"{type(error).__name__}: {str(error).strip().rstrip('.')}.{advice}")
            return BAD_INPUT
        traceback.print_exc()
        return CRASH
    return 0


def _describe(error: Exception) -> str:
    if isinstance(error, MemoryError):
        return f"out of memory; try fewer problems at a time.{caps_advice()}"
    text = str(error)
    if isinstance(error, OSError) and error.filename and error.strerror:
        text = f"{error.filename}: {error.strerror}"
    numbers = (getattr(each, "errno", None) for each in (error, error.__cause__))
    capped = {errno.EFBIG, errno.ENOMEM}.intersection(numbers)
    return f"{text}.{caps_advice()}" if capped else text


class _Switches:
    """A switch takes no value, but Typer 0.29's help shows it with `<bool>`."""

    def get_params(self, context: Any) -> Any:
        parameters = super().get_params(context)  # type: ignore[misc]
        for parameter in parameters:
            if getattr(parameter, "is_flag", False):
                parameter.metavar = ""
        return parameters


class _Command(_Switches, TyperCommand):
    pass


class _Group(_Switches, TyperGroup):
    pass


def _application() -> typer.Typer:
    application = typer.Typer(
        cls=_Group,
        add_completion=False,
        no_args_is_help=True,
        pretty_exceptions_enable=False,
        rich_markup_mode="markdown",
        context_settings={"help_option_names": ["-h", "--help"]},
    )
    application.callback()(_root)
    for name in COMMANDS:
        application.command(name, cls=_Command)(import_module(f"{__name__}.{name}").command)
    return application


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"gpirs {metadata.version('gpirs')}")
        raise typer.Exit


def _root(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Rate-splitting MIMO precoders, from channels to verified Verilog.

    Exit status: 0 for success, 1 for a failed check, 2 for bad input, 70 for a crash.
    """
