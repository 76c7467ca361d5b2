"""Put a unit's files in a folder: all or none, and never over someone else's.

The folder's manifest holds the hash of each file as it was written, by the name of its unit. A file
that still has that hash can be replaced without loss.
"""

import hashlib
import json
import os
import warnings
from collections.abc import Collection, Mapping
from contextlib import ExitStack
from pathlib import Path

from filelock import FileLock

from gpirs.base import atomic
from gpirs.base.cache import cache_dir
from gpirs.base.errors import GpirsWarning

MANIFEST = "gpirs_manifest.json"
FORMAT_VERSION = 1
CONFIG = "config.toml"  # the one file that is not named after its unit

Hashes = dict[str, dict[str, str]]


def check(folder: Path) -> None:
    """Raise at once what would stop `write` whatever the files."""
    atomic.check_writable(folder / MANIFEST)
    _read_manifest(folder / MANIFEST)


def is_unchanged(file: Path, name: str) -> bool:
    """Whether the manifest beside a file says that it is as gpirs wrote it for the unit `name`."""
    try:
        hashes, data = _read_manifest(file.with_name(MANIFEST)).get(name, {}), _read(file)
    except (OSError, ValueError):
        return False
    return data is not None and hashes.get(file.name) == _hash(data)


def write(
    folder: Path,
    name: str,
    files: Mapping[str, str | bytes],
    force: bool,
    kept: Collection[str] = (),
) -> None:
    """Of `files`, those in `kept` are already there in other words, and stay whose they are."""
    new = {file: data.encode() if isinstance(data, str) else data for file, data in files.items()}
    with FileLock(cache_dir("locks") / "generate"):
        units = _read_manifest(folder / MANIFEST)
        old = {file: _read(folder / file) for file in (*new, MANIFEST)}
        ours = set(units.get(name, {}).items())
        ours |= {(CONFIG, hashes[CONFIG]) for hashes in units.values() if CONFIG in hashes}
        for file in kept:
            if (data := old[file] or b"") != new[file]:
                del new[file]
                new |= {file: data} if (file, _hash(data)) in ours else {}
        changed = {file: data for file, data in new.items() if data != old[file]}
        present = [file for file in changed if os.path.lexists(folder / file)]
        foreign = [file for file in present if (file, _hash(old[file] or b"")) not in ours]
        if foreign and not force:
            raise FileExistsError(
                f"{folder} holds {', '.join(foreign)}, which gpirs did not write for {name} or "
                "which changed since. Nothing was written: choose another folder, or replace "
                "them with --force"
            )

        units[name] = {file: _hash(data) for file, data in new.items()}
        manifest = json.dumps({"version": FORMAT_VERSION, "units": units}, indent=2, sort_keys=True)
        _replace(folder, changed | {MANIFEST: f"{manifest}\n".encode()}, old)

    others = [
        other
        for other, hashes in units.items()
        if hashes.get(CONFIG) != units[name].get(CONFIG) and (folder / f"{other}.v").exists()
    ]
    if others and CONFIG in files:
        warnings.warn(
            f"{folder / CONFIG} is now that of {name}. For {', '.join(others)} in the same folder, "
            "take the configuration from the datasheet",
            GpirsWarning,
            stacklevel=3,
        )


def _replace(folder: Path, new: Mapping[str, bytes], old: Mapping[str, bytes | None]) -> None:
    """Write every file under a temporary name before any is renamed, and undo a half-done job."""
    try:
        with ExitStack() as renames:
            for file, data in reversed(list(new.items())):  # the manifest is renamed last
                renames.enter_context(atomic.replacing(folder / file)).write_bytes(data)
    except BaseException:
        for file, data in new.items():
            earlier = old[file]
            if _read(folder / file) == data != earlier:
                if earlier is None:
                    (folder / file).unlink()
                else:
                    atomic.write_bytes(folder / file, earlier)
        raise


def _read(path: Path) -> bytes | None:
    return path.read_bytes() if path.is_file() else None


def _hash(data: bytes) -> str:
    """Git may change a file's line ends, which is no edit."""
    return hashlib.sha256(data.replace(b"\r\n", b"\n")).hexdigest()


def _read_manifest(path: Path) -> Hashes:
    if not path.exists():
        return {}
    try:
        manifest = json.loads(path.read_bytes())
        if (version := manifest["version"]) == FORMAT_VERSION:
            return {
                name: {file: str(digest) for file, digest in hashes.items()}
                for name, hashes in manifest["units"].items()
            }
    except (ValueError, LookupError, TypeError, AttributeError, RecursionError):
        raise ValueError(
            f"{path} is damaged, or is not gpirs's; move it away, or choose another folder"
        ) from None
    raise ValueError(
        f"{path} has format version {version!r}, and this gpirs reads version {FORMAT_VERSION}; "
        "upgrade gpirs, or choose another folder"
    )
