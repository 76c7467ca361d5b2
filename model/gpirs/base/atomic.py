"""Write a file completely or not at all, and never over an input."""

import os
import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from itertools import product
from pathlib import Path

from gpirs.base.wording import encodable

StrPath = str | os.PathLike[str]

# Within `guarding`: the files that are read, and those that are to be written.
_guarded: ContextVar[tuple[set[StrPath], set[StrPath]]] = ContextVar("guarded")


@contextmanager
def guarding(*inputs: StrPath) -> Iterator[None]:
    """Within this block nothing here writes over `inputs`, or over a file given to `protect`."""
    outer, _ = _guarded.get((set(), set()))
    token = _guarded.set(({*outer, *inputs}, set()))
    try:
        yield
    finally:
        _guarded.reset(token)


def protect(*paths: StrPath | None) -> None:
    """Add inputs to the enclosing `guarding`. Raises if `check_writable` has passed one already."""
    inputs, outputs = _guarded.get((set(), set()))
    inputs.update(path for path in paths if path is not None)
    _refuse_overlap(inputs, outputs)


@contextmanager
def replacing(path: StrPath) -> Iterator[Path]:
    """Yield an empty temporary file that takes the place of `path` if the block succeeds.

    The temporary file has the suffix of `path`, for writers that choose a format by it. Missing
    folders are made. A file that is replaced keeps its permissions, and a link is followed.
    """
    target = Path(os.path.realpath(path))
    temporary = target.with_name(f".gpirs-{secrets.token_hex(6)}{Path(path).suffix}")
    check_writable(path)
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        temporary.touch(exist_ok=False)
        yield temporary
        with temporary.open("rb+") as file:
            os.fsync(file.fileno())
        if target.exists():
            shutil.copymode(target, temporary)
        temporary.replace(target)
    except OSError as error:
        if error.strerror and error.filename in (None, str(temporary)):  # such as a full disk
            raise type(error)(f"cannot write {path}: {error.strerror}") from error
        raise
    finally:
        with suppress(OSError):
            temporary.unlink()


def write_bytes(path: StrPath, data: bytes) -> None:
    with replacing(path) as temporary:
        temporary.write_bytes(data)


def write_text(path: StrPath, text: str) -> None:
    """Write UTF-8, with the same line ends on every system."""
    write_bytes(path, encodable(text).encode())


def check_writable(path: StrPath) -> None:
    """Raise OSError if `path` plainly cannot be written, and ValueError if it is a guarded input.

    Call it before long work.
    """
    inputs, outputs = _guarded.get((set(), set()))
    _refuse_overlap(inputs, {path})
    outputs.add(path)
    target = Path(os.path.realpath(path))
    folder = next(parent for parent in (*target.parents, target) if parent.exists())
    if target.is_dir():
        raise IsADirectoryError(f"cannot write {path}: it is a folder; give a file name")
    if target.exists() and not target.is_file():
        raise OSError(f"cannot write {path}: it is not a regular file")
    if not folder.is_dir():
        raise NotADirectoryError(f"cannot write {path}: {folder} is not a folder")
    for needed in (folder, target):
        if needed.exists() and not os.access(needed, os.W_OK):
            raise PermissionError(f"cannot write {path}: {needed} is read-only")


def _refuse_overlap(inputs: set[StrPath], outputs: set[StrPath]) -> None:
    for source, target in product(inputs, outputs):
        with suppress(OSError):  # one of them is not there
            if os.path.samefile(source, os.path.realpath(target)):
                alias = f" ({source})" * (Path(source) != Path(target))
                raise ValueError(
                    f"{target} is an input file{alias} and would be overwritten; write elsewhere"
                )
