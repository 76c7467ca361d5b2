"""`--parts MODULE:NAME` and its like: the one place where the command line runs the user's code."""

import importlib
import sys
from pathlib import Path
from types import ModuleType
from typing import TYPE_CHECKING, Any

from gpirs.base import atomic

if TYPE_CHECKING:
    from gpirs.algorithm.programs import Parts


def load(text: str | None) -> "Parts | None":
    from gpirs.algorithm.programs import Parts

    if text is None:
        return None
    example = "mine:PARTS for the line `PARTS = Parts(powers=MyPowers)` in mine.py"
    loaded, parts = named(text, "--parts", example)
    if not isinstance(parts, Parts):
        fitting = [key for key, value in vars(loaded).items() if isinstance(value, Parts)]
        cure = f"it has {', '.join(fitting)}" if fitting else "add `NAME = Parts(powers=MyPowers)`"
        name = text.rpartition(":")[2]
        raise ValueError(f"--parts {text}: {loaded.__name__} has no Parts called {name}; {cure}")
    return parts


def named(text: str, flag: str, example: str) -> tuple[ModuleType, Any]:
    """The module of MODULE:NAME, and what it has under that name, or None.

    MODULE is installed, or lies in the current folder, or is the path of a .py file. It is imported
    under its own name, so that a study's worker processes find it too.
    """
    source, _, name = text.rpartition(":")
    file = Path(source) if source.endswith(".py") else None
    module = file.stem if file else source
    if not all(word.isidentifier() for word in (*module.split("."), *name.split("."))):
        raise ValueError(f"cannot read {flag} {text!r}: give MODULE:NAME, such as {example}")
    if file and not file.is_file():
        raise ValueError(f"{flag} {text}: there is no file {file}")
    if (folder := str((file.parent if file else Path()).resolve())) not in sys.path:
        sys.path.append(folder)  # last, so that no file there hides a library
    importlib.invalidate_caches()
    try:
        loaded = importlib.import_module(module)
    except (ImportError, SyntaxError) as error:
        raise ValueError(f"{flag} {text}: cannot import {module}: {error}") from error
    found_at = getattr(loaded, "__file__", None)
    if file and not (found_at and file.samefile(found_at)):
        raise ValueError(f"{flag} {text}: another module is called {module}; rename {file}")
    atomic.protect(found_at)
    found: Any = loaded
    for member in name.split("."):
        found = getattr(found, member, None)
    return loaded, found
