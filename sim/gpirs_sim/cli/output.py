"""What commands print. Results go to standard output; notes and progress go to standard error.

Neither console reads markup, so a file called `[red].npy` is printed as it is named. For colour,
pass `style=` or a `rich.text.Text`.
"""

import json
import math
import os
import time
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

from rich import box
from rich.console import Console, RenderableType
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn
from rich.table import Table
from rich.text import Text

stdout = Console(markup=False, emoji=False, highlight=False)
stderr = Console(markup=False, emoji=False, highlight=False, stderr=True)

SECONDS_BETWEEN_LINES = 5.0


def note(message: str | Text) -> None:
    stderr.print(message, soft_wrap=True)


def warn(message: str) -> None:
    note(Text.assemble(("warning: ", "yellow"), " ".join(message.splitlines())))


def error(message: str) -> None:
    note(Text.assemble(("error: ", "bold red"), message))


def table(columns: Sequence[str], rows: Iterable[Sequence[object]], title: str = "") -> Table:
    """A table with its first column to the left and the others, for numbers, to the right."""
    result = Table(title=title or None, title_justify="left", box=box.SIMPLE_HEAD)
    for index, column in enumerate(columns):
        result.add_column(column, justify="right" if index else "left", overflow="fold")
    for row in rows:
        result.add_row(*(cell if isinstance(cell, Text) else str(cell) for cell in row))
    return result


def report(as_json: bool, record: Mapping[str, Any], *readable: RenderableType) -> None:
    """Print a command's result, once: `record` as one JSON object, or else the `readable` parts."""
    if as_json:
        print(json.dumps(_plain(record), allow_nan=False))
        return
    for part in readable:
        stdout.print(part, soft_wrap=isinstance(part, str | Text))


@contextmanager
def progress(description: str, total: int | None = None) -> Iterator[Callable[..., None]]:
    """Yield `advance(steps=1)`. A terminal shows a bar; a log gets a line every few seconds."""
    bar = Progress(
        TextColumn("{task.description}", markup=False),
        BarColumn(),
        TaskProgressColumn(),
        TimeElapsedColumn(),
        console=stderr,
        redirect_stdout=False,
    )
    task = bar.add_task(description, total=total)
    if stderr.is_interactive:
        with bar:
            yield lambda steps=1: bar.advance(task, steps)
        return

    done, started = 0, time.monotonic()
    shown = started

    def advance(steps: int = 1) -> None:
        nonlocal done, shown
        done += steps
        if (now := time.monotonic()) - shown >= SECONDS_BETWEEN_LINES:
            shown = now
            share = f"{done} of {total}" if total else f"{done}"
            note(f"{description}: {share} after {now - started:.0f} s")

    note(f"{description} ...")
    yield advance


def _plain(value: Any) -> Any:
    """`value` in JSON's own types, which have no NaN or infinity."""
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return None
    return os.fspath(value) if isinstance(value, os.PathLike) else value
