"""Folders that are built once, and then shared by every run."""

import hashlib
import shutil
from collections.abc import Callable
from pathlib import Path

from filelock import FileLock

from gpirs.cache import cache_dir


def cached(kind: str, inputs: object, build: Callable[[Path], None]) -> Path:
    """The folder that `build` fills. The repr of `inputs` must cover all that it depends on.

    A folder gets its name only once it is whole, and never changes after. So a killed build leaves
    nothing that looks finished, and readers need no lock.
    """
    digest = hashlib.sha256(repr(inputs).encode()).hexdigest()[:24]
    folder = cache_dir("cosim") / f"{kind}-{digest}"
    if folder.is_dir():
        return folder
    with FileLock(folder.with_suffix(".lock")):
        if not folder.is_dir():
            partial = folder.with_suffix(".partial")
            shutil.rmtree(partial, ignore_errors=True)
            partial.mkdir()
            try:
                build(partial)
                partial.rename(folder)
            finally:
                shutil.rmtree(partial, ignore_errors=True)
    return folder


def fingerprint(*folders: Path) -> str:
    """A hash of the Python sources under the folders."""
    digest = hashlib.sha256()
    for folder in folders:
        for path in sorted(folder.rglob("*.py")):
            digest.update(path.read_bytes())
    return digest.hexdigest()
