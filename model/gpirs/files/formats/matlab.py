"""MATLAB's v5 format, which `save -v6` and `save -v7` write too."""

import io
import math
import struct
import zlib
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import BinaryIO, NamedTuple

from numpy.typing import NDArray

from gpirs.files.formats.variable import NUMERIC, Variable

_HEADER_BYTES = 128
_COMPRESSED = 15  # miCOMPRESSED
_COMPLEX = 0x800  # among the array flags
_NUMBER_TYPES = {1, 2, 3, 4, 5, 6, 7, 9, 12, 13}  # miINT8 to miUINT64
_PREAMBLE_BYTES = 4096  # ample for a matrix's tags, flags, shape and name


class _Element(NamedTuple):
    """Where a variable is in the file."""

    start: int
    length: int
    order: str
    compressed: bool

    def read(self, file: BinaryIO, most: int) -> bytes:
        """The first bytes of the matrix, from its tag on, unpacked."""
        if not self.compressed:
            file.seek(self.start)
            return file.read(min(8 + self.length, most))
        file.seek(self.start + 8)
        stream = zlib.decompressobj()
        matrix = stream.decompress(file.read(min(self.length, 2 * most + _PREAMBLE_BYTES)), most)
        if len(matrix) < most and not stream.eof:  # so the checksum was never reached
            raise EOFError("a compressed variable ends early")
        return matrix

    def word(self, matrix: bytes, offset: int) -> int:
        return struct.unpack_from(self.order + "I", matrix, offset)[0]

    def is_complex(self, matrix: bytes) -> bool:
        return bool(self.word(matrix, 16) & _COMPLEX)


def kind_of_class(name: str) -> str:
    if name in ("double", "single"):
        return "real"
    return "integer" if name.startswith(("int", "uint")) else name


def list_v5(path: Path) -> list[Variable]:
    from scipy.io import whosmat

    variables = []
    with path.open("rb") as file:
        header = file.read(_HEADER_BYTES)
        from_python = b"Platform: posix" in header or b"Platform: nt" in header
        elements = list(_elements(file, header, path.stat().st_size))
        for (name, shape, stated), element in zip(whosmat(file), elements, strict=True):
            kind = kind_of_class(stated)
            if kind in NUMERIC and element.is_complex(element.read(file, 24)):
                kind = "complex"
            if not name.startswith("__"):
                fetch = partial(_fetch, path, name, shape, element)
                variables.append(Variable(path, name, shape, kind, fetch, "matlab", from_python))
    return variables


def _elements(file: BinaryIO, header: bytes, size: int) -> Iterator[_Element]:
    """SciPy's listing tells neither of complex data nor of a lost tail, so we walk the file too."""
    order = "<" if header.endswith(b"IM") else ">"
    start = _HEADER_BYTES
    while start < size:
        file.seek(start)
        code, length = struct.unpack(order + "II", file.read(8))
        yield _Element(start, length, order, code == _COMPRESSED)
        start += 8 + length
    if start > size:
        raise EOFError(f"{start - size:,} bytes of a variable are missing")


def _fetch(path: Path, name: str, shape: tuple[int, ...], element: _Element) -> NDArray:
    """Unpack no more than the declared shape can hold, check it, and let SciPy decode it."""
    from scipy.io import loadmat

    with path.open("rb") as file:
        header = file.read(_HEADER_BYTES)
        matrix = element.read(file, 16 * math.prod(shape) + _PREAMBLE_BYTES)
    offset = 8
    for part in range(4 + element.is_complex(matrix)):
        tag = element.word(matrix, offset)  # flags, shape, name, real and imaginary parts
        if part >= 3 and tag & 0xFFFF not in _NUMBER_TYPES:  # SciPy would crash the interpreter
            raise TypeError(f"{name} has the unknown data type {tag & 0xFFFF}")
        offset += 8 if tag >> 16 else 8 + -(-element.word(matrix, offset + 4) // 8) * 8
    if not 0 <= offset - len(matrix) < 8:  # the last padding may be missing
        raise EOFError(f"the data of {name} do not match its shape")
    return loadmat(io.BytesIO(header + matrix))[name]
