"""A folder of results that belong together: one writer at a time, and all files replaced or none.

New files are written whole into a hidden folder first. Then the old ones are set aside and the new
ones renamed in. Until the last is in, a failure puts the old ones back; if the process is killed
instead, the next writer does. A list of what was written lets the next such set retire the rest.
"""

import json
import os
import shutil
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path, PurePosixPath

from filelock import FileLock, Timeout

from gpirs.base import atomic
from gpirs.base.wording import encodable

FORMAT_VERSION = 1
PRIVATE = ".gpirs"


@contextmanager
def claimed(folder: atomic.StrPath, names: Iterable[str] = ()) -> Iterator[None]:
    """Keep all other writers out of `folder`, having checked that `names` can be written there.

    A thread may claim again what it holds. A folder that this made, and that stays empty, goes.
    """
    folder = Path(os.path.realpath(given := folder))
    for name in *names, f"{PRIVATE}/lock":
        atomic.check_writable(Path(given, name))
    private = folder / PRIVATE
    made = [each for each in (private, *private.parents) if not each.exists()]
    private.mkdir(parents=True, exist_ok=True)
    lock = FileLock(private / "lock", timeout=0, is_singleton=True)
    try:
        lock.acquire()
    except Timeout:
        raise FileExistsError(
            f"another run of gpirs is writing to {given}; wait for it, or choose another folder"
        ) from None
    try:
        _undo(folder)
        yield
    finally:
        lock.release()
        if made and not lock.is_locked:
            _remove_unused(made)


def replace_all(folder: atomic.StrPath, files: Mapping[str, str | bytes]) -> list[Path]:
    """Write `files` by their relative names, and remove what their last set held besides.

    A set is known by its first file, so a study and a tuning can share a folder.
    """
    with claimed(folder, files):
        root, new, old = Path(folder), Path(folder, PRIVATE, "new"), Path(folder, PRIVATE, "old")
        own = f"{PRIVATE}/{next(iter(files))}.json"
        listing = json.dumps({"version": FORMAT_VERSION, "files": [*files, own]})
        contents = {**files, own: listing}
        stale = [name for name in _listed(root / own) if name not in contents]
        try:
            for name, content in contents.items():
                _stage(new / name, content, root / name)
            _stage(new / "journal", listing, root / own)
            old.mkdir()
            os.replace(new / "journal", old / "journal")
            for name in *stale, *contents:
                if (root / name).is_file():
                    _move(root / name, old / name)
            for name in contents:
                _move(new / name, root / name)
            (old / "journal").unlink()
        finally:
            _undo(root)
    return [root / name for name in files]


def _stage(path: Path, content: str | bytes, target: Path) -> None:
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with path.open("wb") as file:
            file.write(encodable(content).encode() if isinstance(content, str) else content)
            file.flush()
            os.fsync(file.fileno())
    except OSError as error:  # such as a full disk
        raise type(error)(f"cannot write {target}: {error.strerror}; nothing changed") from error
    if target.is_file():
        shutil.copymode(target, path)


def _undo(root: Path) -> None:
    """While the journal stands, the replacement is unfinished. Each step here can be repeated."""
    new, old = root / PRIVATE / "new", root / PRIVATE / "old"
    if (old / "journal").exists():
        for name in _listed(old / "journal"):
            if not (new / name).exists() and (root / name).exists():
                _move(root / name, new / name)
        for path in [path for path in old.rglob("*") if path.is_file() and path.name != "journal"]:
            _move(path, root / path.relative_to(old))
        (old / "journal").unlink()
    for scratch in old, new:
        shutil.rmtree(scratch, ignore_errors=True)


def _move(source: Path, target: Path) -> None:
    target.parent.mkdir(parents=True, exist_ok=True)
    os.replace(source, target)


def _listed(path: Path) -> list[str]:
    """Names within the folder. A list that cannot be read names nothing, so nothing is removed."""
    try:
        listing = json.loads(path.read_bytes())
        names = listing["files"] if listing["version"] == FORMAT_VERSION else []
        paths = [PurePosixPath(name) for name in names]
    except (OSError, ValueError, LookupError, TypeError, RecursionError):
        return []
    return [str(each) for each in paths if not each.is_absolute() and ".." not in each.parts]


def _remove_unused(made: list[Path]) -> None:
    private = made[0]
    with suppress(OSError):
        if os.listdir(private.parent) == [PRIVATE]:
            (private / "lock").unlink(missing_ok=True)
            for folder in made:
                folder.rmdir()
