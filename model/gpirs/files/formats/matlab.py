"""MATLAB's v5 format, which `save -v6` and `save -v7` write too."""

import struct
import zlib
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import BinaryIO

from numpy.typing import NDArray

from gpirs.files.formats.variable import NUMERIC, Variable

_HEADER_BYTES = 128
_COMPRESSED = 15  # miCOMPRESSED
_COMPLEX = 0x800  # among the array flags


def kind_of_class(name: str) -> str:
    if name in ("double", "single"):
        return "real"
    return "integer" if name.startswith(("int", "uint")) else name


def list_v5(path: Path) -> list[Variable]:
    from scipy.io import whosmat

    with path.open("rb") as file:
        header = file.read(_HEADER_BYTES)
        order = "<" if header.endswith(b"IM") else ">"
        flags = list(_array_flags(file, order, path.stat().st_size))
        listing = whosmat(file)
    from_python = b"Platform: posix" in header or b"Platform: nt" in header
    variables = []
    for (name, shape, stated), flag in zip(listing, flags, strict=True):
        kind = kind_of_class(stated)
        if kind in NUMERIC and flag & _COMPLEX:
            kind = "complex"
        if not name.startswith("__"):
            fetch = partial(_fetch, path, name)
            variables.append(Variable(path, name, shape, kind, fetch, "matlab", from_python))
    return variables


def _array_flags(file: BinaryIO, order: str, size: int) -> Iterator[int]:
    """Each variable's flags. SciPy's listing tells neither of complex data nor of a lost tail."""
    position = _HEADER_BYTES
    while position < size:
        file.seek(position)
        element, length = struct.unpack(order + "II", file.read(8))
        position += 8 + length
        if position > size:
            raise EOFError(f"{position - size:,} bytes of a variable are missing")
        start = file.read(min(length, 1024))
        if element == _COMPRESSED:
            start = zlib.decompressobj().decompress(start, 24)[8:]  # past the matrix's own tag
        yield struct.unpack_from(order + "I", start, 8)[0]


def _fetch(path: Path, name: str) -> NDArray:
    from scipy.io import loadmat

    with path.open("rb") as file:
        return loadmat(file, variable_names=[name])[name]
