"""Folders that are built once, and then shared by every run."""

import hashlib
import shutil
from collections.abc import Callable
from pathlib import Path

from filelock import FileLock

from gpirs.base.cache import cache_dir

SEAL = ".sha256"  # beside each folder, a hash of its files as they were built


def cached(kind: str, inputs: object, build: Callable[[Path], None]) -> Path:
    """The folder that `build` fills. The repr of `inputs` must cover all that it depends on.

    A folder gets its name only once it is whole, and never changes after. So a killed build leaves
    nothing that looks finished, and readers need no lock. One that was damaged is built again.
    """
    digest = hashlib.sha256(repr(inputs).encode()).hexdigest()[:24]
    folder = cache_dir("cosim") / f"{kind}-{digest}"
    if _is_whole(folder):
        return folder
    with FileLock(folder.with_suffix(".lock")):
        if not _is_whole(folder):
            partial = folder.with_suffix(".partial")
            for remains in folder, partial:
                shutil.rmtree(remains, ignore_errors=True)
            partial.mkdir()
            try:
                build(partial)
                folder.with_suffix(SEAL).write_text(_contents(partial))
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


def _is_whole(folder: Path) -> bool:
    try:
        return folder.with_suffix(SEAL).read_bytes() == _contents(folder).encode()
    except OSError:
        return False


def _contents(folder: Path) -> str:
    digest = hashlib.sha256()
    for path in sorted(filter(Path.is_file, folder.iterdir())):
        digest.update(hashlib.sha256(path.name.encode() + path.read_bytes()).digest())
    return digest.hexdigest()
