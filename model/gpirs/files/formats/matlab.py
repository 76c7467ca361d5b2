"""MATLAB's v5 format, which `save -v6` and `save -v7` write too."""

import io
import math
import struct
import zlib
from collections.abc import Iterator
from functools import partial
from itertools import islice
from pathlib import Path
from typing import BinaryIO, NamedTuple

from numpy.typing import NDArray

from gpirs.files.formats.variable import Variable

_HEADER_BYTES = 128
_PREAMBLE_BYTES = 4096  # ample for a matrix's tags, flags, shape and name
_COMPRESSED = 15  # miCOMPRESSED
_NUMBER_TYPES = {1, 2, 3, 4, 5, 6, 7, 9, 12, 13}  # miINT8 to miUINT64

# The array flags: a class in the low byte, and two bits.
_CLASSES = {1: "cell", 2: "struct", 4: "text", 5: "sparse", 6: "real", 7: "real"}
_CLASSES |= dict.fromkeys(range(8, 16), "integer")
_OPAQUE = 17  # a string, table or other object. It has no shape, which SciPy's listing trips over
_LOGICAL, _COMPLEX = 0x200, 0x800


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

    def parts(self, matrix: bytes) -> Iterator[tuple[int, slice]]:
        """The data type and place of the flags, shape, name, real part and imaginary part."""
        offset = 8
        while offset < len(matrix):
            code, length = struct.unpack_from(self.order + "II", matrix, offset)
            small = code >> 16  # up to four bytes share a word pair with their tag
            start = offset + (4 if small else 8)
            yield code & 0xFFFF, slice(start, start + (small or length))
            offset += 8 if small else 8 + length + -length % 8


def list_v5(path: Path) -> list[Variable]:
    variables = []
    with path.open("rb") as file:
        header = file.read(_HEADER_BYTES)
        from_python = b"Platform: posix" in header or b"Platform: nt" in header
        for element in _elements(file, header, path.stat().st_size):
            name, shape, kind = _describe(element, element.read(file, _PREAMBLE_BYTES))
            if name:  # the workspace of function handles and objects has none
                fetch = partial(_fetch, path, name, shape, kind, element)
                variables.append(Variable(path, name, shape, kind, fetch, "matlab", from_python))
    return variables


def _elements(file: BinaryIO, header: bytes, size: int) -> Iterator[_Element]:
    """SciPy's listing tells neither of complex data nor of a lost tail, so we walk the file."""
    order = "<" if header.endswith(b"IM") else ">"
    start = _HEADER_BYTES
    while start < size:
        file.seek(start)
        code, length = struct.unpack(order + "II", file.read(8))
        if start + 8 + length > size:
            raise EOFError(f"{start + 8 + length - size:,} bytes of a variable are missing")
        yield _Element(start, length, order, code == _COMPRESSED)
        start += 8 + length


def _describe(element: _Element, preamble: bytes) -> tuple[str, tuple[int, ...], str]:
    """The name, shape and kind."""
    first, second, third = (preamble[place] for _, place in islice(element.parts(preamble), 3))
    (flags,) = struct.unpack_from(element.order + "I", first)
    if flags & 0xFF == _OPAQUE:
        return second.decode("latin-1"), (), "object"
    kind = "logical" if flags & _LOGICAL else _CLASSES.get(flags & 0xFF, "object")
    if flags & _COMPLEX and kind in ("real", "integer"):
        kind = "complex"
    shape = struct.unpack(f"{element.order}{len(second) // 4}I", second)
    return third.decode("latin-1"), shape, kind


def _fetch(path: Path, name: str, shape: tuple[int, ...], kind: str, element: _Element) -> NDArray:
    """Unpack no more than the declared shape can hold, check it, and let SciPy decode it."""
    from scipy.io import loadmat

    with path.open("rb") as file:
        header = file.read(_HEADER_BYTES)
        matrix = element.read(file, 16 * math.prod(shape) + _PREAMBLE_BYTES)
    data = list(islice(element.parts(matrix), 3, 6))
    if len(data) != 1 + (kind == "complex") or data[-1][1].stop > len(matrix):
        raise EOFError(f"the data of {name} do not match its shape")
    if any(code not in _NUMBER_TYPES for code, _ in data):  # SciPy would crash the interpreter
        raise TypeError(f"{name} has an unknown data type")
    stream = io.BytesIO(header + matrix)
    del matrix
    return loadmat(stream)[name]
