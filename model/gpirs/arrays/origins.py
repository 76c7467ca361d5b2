"""The line of the algorithm that is being traced, for listings, generated names and errors."""

import linecache
import sys
from collections.abc import Collection, Iterator
from pathlib import Path
from types import FrameType
from typing import NamedTuple


class Origin(NamedTuple):
    """A line of source, and the calls that led to it, outermost first.

    file:     as it is imported, such as gpirs/algorithm/link.py, so the same on every computer
    function: its qualified name, such as Powers.settle
    text:     without its indent; empty if there is no source
    """

    file: str
    line: int
    function: str
    text: str
    callers: tuple["Origin", ...] = ()

    def __str__(self) -> str:
        return f"{self.file}:{self.line}"


def frames() -> Iterator[FrameType]:
    """The calls in progress, innermost first, without those of the language or of Python."""
    frame: FrameType | None = sys._getframe(1)
    while frame:
        module = frame.f_globals.get("__name__", "")
        library = module.partition(".")[0] in sys.stdlib_module_names
        if not (library or module.startswith((f"{__package__}.", "numpy."))):
            yield frame
        frame = frame.f_back


def here(outside: Collection[FrameType] | None = None) -> Origin:
    """The current line, with its callers up to the first one that is `outside` the algorithm."""
    stack = frames()
    line = _origin(next(stack))
    callers: list[Origin] = []
    for frame in stack:
        if outside is None or frame in outside:
            break
        callers.insert(0, _origin(frame))
    return line._replace(callers=tuple(callers))


def _origin(frame: FrameType) -> Origin:
    code, line = frame.f_code, frame.f_lineno
    package = frame.f_globals.get("__package__") or ""
    file = "/".join([*filter(None, package.split(".")), Path(code.co_filename).name])
    return Origin(file, line, code.co_qualname, linecache.getline(code.co_filename, line).strip())
