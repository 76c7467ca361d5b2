"""How every numba kernel is compiled."""

import hashlib
import inspect
import pickle
import re
import zlib
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import numba
import numpy as np
from numba.core.caching import FunctionCache, IndexDataCacheFile
from numba.core.serialize import dumps
from numpy.typing import NDArray

from gpirs.base.cache import cache_dir

PACKAGE = Path(__file__).parents[1]
SHARED = "fixed/arithmetic.py", "fixed/vectors.py", "arrays/program.py"  # that any kernel may use


def kernel(function: Callable[..., Any]) -> Any:
    """Compile `function` on first use, without the GIL, and keep the result in the user's cache.

    numba notices edits to a kernel's own file only, so the cache folder is named after that file,
    the neighbours that it imports, and the arithmetic that all share. A kernel may call nothing
    else. Neither a path nor a date counts, so a fresh install finds what the last one compiled.
    """
    compiled: Any = numba.njit(nogil=True, error_model="numpy")(function)
    previous = numba.config.CACHE_DIR  # type: ignore[attr-defined]
    try:
        with suppress(OSError, RuntimeError):  # nowhere to keep it
            numba.config.CACHE_DIR = str(_folder(Path(inspect.getfile(function))))  # type: ignore[attr-defined]
            compiled._cache = _Cache(function)  # as `cache=True` does with numba's own
    finally:
        numba.config.CACHE_DIR = previous  # type: ignore[attr-defined]
    return compiled


def inline(function: Callable[..., Any]) -> Any:
    """A scalar step that LLVM folds into its callers, so that their loops vectorise."""
    return numba.njit(forceinline=True, error_model="numpy")(function)


def borrowing(function: Callable[..., Any]) -> Any:
    """`inline` for a step that takes arrays and makes none, so that it need not count references.

    Counting is atomic, and would cost more than a short loop's work.
    """
    uncounted: dict[str, Any] = {"_nrt": False}
    return numba.njit(forceinline=True, error_model="numpy", **uncounted)(function)


def plain(array: NDArray, dtype: type) -> NDArray:
    """Contiguous and read-only, whatever came in: numba compiles anew for each kind of array."""
    view: NDArray = np.ascontiguousarray(array, dtype).view()
    view.flags.writeable = False
    return view


class _Cache(FunctionCache):
    """numba's cache, except that a fault in it costs a compilation and not the run."""

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        folder = str(Path(self.cache_path).parent)  # numba adds one that is named after the path
        self._cache_file = _Checksummed(IndexDataCacheFile(folder, self._impl.filename_base, 0))

    def load_overload(self, *key: Any) -> Any:  # type: ignore[override]
        try:
            return super().load_overload(*key)
        except Exception:  # a damaged pickle can raise anything
            with suppress(OSError):
                self.flush()
            return None

    def save_overload(self, *entry: Any) -> None:  # type: ignore[override]
        with suppress(Exception):
            super().save_overload(*entry)


class _Checksummed:
    """A cache's files, with a checksum in each: LLVM would load damaged machine code, and crash."""

    def __init__(self, files: Any) -> None:
        self._files, self.flush = files, files.flush

    def save(self, key: Any, entry: Any) -> None:
        data = dumps(entry)
        self._files.save(key, (zlib.crc32(data), data))

    def load(self, key: Any) -> Any:
        checksum, data = self._files.load(key) or (None, b"")
        return pickle.loads(data) if checksum == zlib.crc32(data) else None


@cache
def _folder(source: Path) -> Path:
    digest = hashlib.sha256(Path(__file__).read_bytes())
    for path in [*sorted(_neighbours(source)), *(PACKAGE / name for name in SHARED)]:
        digest.update(path.read_bytes())
    return cache_dir("numba") / digest.hexdigest()[:16]


def _neighbours(source: Path) -> list[Path]:
    """A file, and those of its folder that it imports names from, at any remove."""
    found = [source]
    for path in found:
        for name in re.findall(r"^from gpirs\.([\w.]+) import", path.read_text("utf-8"), re.M):
            other = PACKAGE.joinpath(*name.split(".")).with_suffix(".py")
            if other.parent == source.parent and other.exists() and other not in found:
                found.append(other)
    return found
