"""Where compiled kernels and simulator builds are kept between runs."""

import atexit
import os
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path


def cache_dir(purpose: str) -> Path:
    """A writable folder under $GPIRS_CACHE_DIR, else the user's cache, else a temporary one."""
    for root in _roots():
        with suppress(OSError):
            folder = _own(root / purpose)
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
            return folder.resolve()
    folder = _private_dir() / purpose
    folder.mkdir(exist_ok=True)
    return folder.resolve()


def _roots() -> Iterator[Path]:
    if chosen := os.environ.get("GPIRS_CACHE_DIR"):
        yield Path(chosen)
    with suppress(RuntimeError):  # a user with no home
        yield Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "gpirs"


def _own(folder: Path) -> Path:
    """Users of a shared cache keep apart: one cannot take another's locks, or mend their files."""
    if hasattr(os, "getuid") and folder.exists() and folder.stat().st_uid != os.getuid():
        return folder.with_name(f"{folder.name}-{os.getuid()}")
    return folder


@cache
def _private_dir() -> Path:
    folder = tempfile.mkdtemp(prefix="gpirs-")
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return Path(folder)
