"""`--parts MODULE:NAME`, the one place where the command line runs the user's code."""

import importlib
import sys
from functools import reduce
from pathlib import Path
from typing import TYPE_CHECKING

from gpirs.base import atomic

if TYPE_CHECKING:
    from gpirs.algorithm.programs import Parts


def load(text: str | None) -> "Parts | None":
    """MODULE is installed, or lies in the current folder, or is the path of a .py file.

    It is imported under its own name, so that a study's worker processes find it too.
    """
    from gpirs.algorithm.programs import Parts

    if text is None:
        return None
    source, _, name = text.rpartition(":")
    file = Path(source) if source.endswith(".py") else None
    module = file.stem if file else source
    if not all(word.isidentifier() for word in (*module.split("."), *name.split("."))):
        raise ValueError(
            f"cannot read --parts {text!r}: give MODULE:NAME, such as mine:PARTS for the line "
            "`PARTS = Parts(powers=MyPowers)` in mine.py"
        )
    if file and not file.is_file():
        raise ValueError(f"--parts {text}: there is no file {file}")
    if (folder := str((file.parent if file else Path()).resolve())) not in sys.path:
        sys.path.append(folder)  # last, so that no file there hides a library
    importlib.invalidate_caches()
    try:
        loaded = importlib.import_module(module)
    except (ImportError, SyntaxError) as error:
        raise ValueError(f"--parts {text}: cannot import {module}: {error}") from error
    found_at = getattr(loaded, "__file__", None)
    if file and not (found_at and file.samefile(found_at)):
        raise ValueError(f"--parts {text}: another module is called {module}; rename {file}")
    atomic.protect(found_at)
    parts = reduce(lambda owner, member: getattr(owner, member, None), name.split("."), loaded)  # type: ignore[arg-type, return-value]
    if not isinstance(parts, Parts):
        fitting = [key for key, value in vars(loaded).items() if isinstance(value, Parts)]
        cure = f"it has {', '.join(fitting)}" if fitting else "add `NAME = Parts(powers=MyPowers)`"
        raise ValueError(f"--parts {text}: {module} has no Parts called {name}; {cure}")
    return parts
