"""The `gpirs` command. Each subcommand is the function `command` of the module with its name.

A command returns nothing on success, raises `typer.Exit(1)` when a check fails, and lets
ValueError, OSError and MissingToolError through: they become one message and exit status 2.
It writes through `atomic`, and names to `atomic.protect` any file that it reads by itself.
"""

import signal
import warnings
from collections.abc import Sequence
from importlib import import_module, metadata
from typing import Annotated

import typer

from gpirs.base import atomic
from gpirs.base.errors import MissingToolError
from gpirs_sim.cli import output

COMMANDS = (
    *("demo", "solve", "generate", "cosim", "soak", "synth"),
    *("study", "tune", "reproduce", "bench"),
)
BAD_INPUT = 2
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
    return 0


def _describe(error: Exception) -> str:
    if isinstance(error, MemoryError):
        return "out of memory; try fewer problems at a time"
    if isinstance(error, OSError) and error.filename and error.strerror:
        return f"{error.filename}: {error.strerror}"
    return str(error)


def _application() -> typer.Typer:
    application = typer.Typer(
        add_completion=False,
        no_args_is_help=True,
        pretty_exceptions_enable=False,
        rich_markup_mode="markdown",
        context_settings={"help_option_names": ["-h", "--help"]},
    )
    application.callback()(_root)
    for name in COMMANDS:
        application.command(name)(import_module(f"{__name__}.{name}").command)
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

    Exit status: 0 for success, 1 for a failed check, 2 for bad input.
    """
