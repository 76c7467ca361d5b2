"""Where compiled kernels and simulator builds are kept between runs."""

import atexit
import os
import shutil
import tempfile
from functools import cache
from pathlib import Path


def cache_dir(purpose: str) -> Path:
    """A writable folder under $GPIRS_CACHE_DIR, else the user's cache, else a temporary one."""
    try:
        home = os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache"
        folder = Path(os.environ.get("GPIRS_CACHE_DIR") or Path(home) / "gpirs") / purpose
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except (OSError, RuntimeError):
        folder = _private_dir() / purpose
        folder.mkdir(exist_ok=True)
    return folder.resolve()


@cache
def _private_dir() -> Path:
    folder = tempfile.mkdtemp(prefix="gpirs-")
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return Path(folder)
