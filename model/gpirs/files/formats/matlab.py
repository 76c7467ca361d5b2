"""MATLAB's v5 format, which `save -v6` and `save -v7` write too, and v4.

SciPy decodes every array. We find them in a v5 file ourselves, because its listing shows neither
complex data, nor a lost tail, nor the inside of a cell, and a damaged tag crashes the interpreter.
"""

import io
import math
import struct
import zlib
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from itertools import islice
from pathlib import Path
from typing import BinaryIO, NamedTuple

import numpy as np
from numpy.typing import NDArray

from gpirs.base import limits
from gpirs.files.formats import stacks
from gpirs.files.formats.variable import Variable, kind_of

_HEADER_BYTES = 128
_PREAMBLE_BYTES = 4096  # ample for a matrix's tags, flags, shape and name
_COMPRESSED = 15  # miCOMPRESSED
_NUMBER_TYPES = {1, 2, 3, 4, 5, 6, 7, 9, 12, 13}  # miINT8 to miUINT64

# The array flags: a class in the low byte, and two bits.
_CLASSES = {1: "cell", 2: "struct", 4: "text", 5: "sparse", 6: "real", 7: "real"}
_CLASSES |= dict.fromkeys(range(8, 16), "integer")
_OPAQUE = 17  # a string, table or other object. It has no shape, which SciPy's listing trips over
_LOGICAL, _COMPLEX = 0x200, 0x800

_Bytes = bytes | memoryview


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

    def parts(self, matrix: _Bytes) -> Iterator[tuple[int, slice]]:
        """The data type and place of the flags, shape, name, real part and imaginary part."""
        offset = 8
        while offset < len(matrix):
            code, length = struct.unpack_from(self.order + "II", matrix, offset)
            small = code >> 16  # up to four bytes share a word pair with their tag
            start = offset + (4 if small else 8)
            yield code & 0xFFFF, slice(start, start + (small or length))
            offset += 8 if small else 8 + length + -length % 8


def is_v4(head: bytes) -> bool:
    """It has no signature, so judge by the first header: type, size, complex, and a name."""
    for order in "<>" if len(head) > 20 else "":
        code, _, _, imaginary, length = struct.unpack_from(order + "5I", head)
        if code % 1000 < 53 and code < 2000 and imaginary < 2 and length > 1:
            return head[19 + length : 20 + length] == b"\0"
    return False


def list_v4(path: Path) -> list[Variable]:
    from scipy.io import loadmat

    variables = []
    for name, value in loadmat(io.BytesIO(path.read_bytes())).items():
        kind = kind_of(value.dtype) if isinstance(value, np.ndarray) else "sparse"
        variables.append(Variable(path, name, value.shape, kind, value.copy, "matlab"))
    return variables


def list_v5(path: Path) -> list[Variable]:
    variables = []
    with path.open("rb") as file:
        header = file.read(_HEADER_BYTES)
        from_python = b"Platform: posix" in header or b"Platform: nt" in header
        for element in _elements(file, header, path.stat().st_size):
            name, shape, kind = _describe(element, element.read(file, _PREAMBLE_BYTES))
            fetch = partial(_fetch, path, shape, kind, element)
            variable = Variable(path, name, shape, kind, fetch, "matlab", from_python)
            if name and kind in ("cell", "struct"):
                try:
                    matrix = memoryview(element.read(file, limits.MAX_FILE_BYTES))
                    variables += _inside(variable, header, element, matrix)
                except (EOFError, ValueError, LookupError, struct.error, zlib.error):
                    variables.append(replace(variable, kind=f"damaged {kind}"))  # others may do
            elif name:  # the workspace of function handles and objects has none
                variables.append(variable)
    return variables


def _inside(
    whole: Variable, header: bytes, element: _Element, matrix: memoryview
) -> list[Variable]:
    """The variables in a cell array or a struct. A struct array is a cell array for each field."""
    places = [place for _, place in islice(element.parts(matrix), 3, None)]
    fields = [whole.name]
    if whole.kind == "struct":
        (width,) = struct.unpack(element.order + "I", matrix[places.pop(0)])
        names = str(matrix[places.pop(0)], "latin-1")
        padded = (names[at : at + width] for at in range(0, len(names), width or 1))
        fields = [whole.name + "/" + name.partition("\0")[0] for name in padded]
    count = math.prod(whole.shape)
    if len(places) != count * len(fields):
        raise EOFError(f"the contents of {whole.name} do not match its shape")

    def content(field: int, index: int, name: str) -> list[Variable]:
        place = places[index * len(fields) + field]
        inner = matrix[place.start - 8 : place.stop]
        _, shape, kind = _describe(element, inner) if len(inner) > 8 else ("", (0, 0), "real")
        fetch = partial(_decode, header, kind, element, inner)
        variable = Variable(whole.path, name, shape, kind, fetch, "matlab", whole.from_python)
        return (
            _inside(variable, header, element, inner) if kind in ("cell", "struct") else [variable]
        )

    variables = []
    for at, name in enumerate(fields):
        if whole.kind == "struct" and count == 1:
            variables += content(at, 0, name)
        else:
            variables += stacks.cells(replace(whole, name=name), count, partial(content, at))
    return variables


def _elements(file: BinaryIO, header: bytes, size: int) -> Iterator[_Element]:
    order = "<" if header.endswith(b"IM") else ">"
    start = _HEADER_BYTES
    while start < size:
        file.seek(start)
        code, length = struct.unpack(order + "II", file.read(8))
        if start + 8 + length > size:
            raise EOFError(f"{start + 8 + length - size:,} bytes of a variable are missing")
        yield _Element(start, length, order, code == _COMPRESSED)
        start += 8 + length


def _describe(element: _Element, preamble: _Bytes) -> tuple[str, tuple[int, ...], str]:
    """The name, shape and kind."""
    first, second, third = (preamble[place] for _, place in islice(element.parts(preamble), 3))
    (flags,) = struct.unpack_from(element.order + "I", first)
    if flags & 0xFF == _OPAQUE:
        return str(second, "latin-1"), (), "object"
    kind = "logical" if flags & _LOGICAL else _CLASSES.get(flags & 0xFF, "object")
    if flags & _COMPLEX and kind in ("real", "integer"):
        kind = "complex"
    shape = struct.unpack(f"{element.order}{len(second) // 4}I", second)
    return str(third, "latin-1"), shape, kind


def _fetch(path: Path, shape: tuple[int, ...], kind: str, element: _Element) -> NDArray:
    """Unpack no more than the declared shape can hold."""
    with path.open("rb") as file:
        header = file.read(_HEADER_BYTES)
        return _decode(
            header, kind, element, element.read(file, 16 * math.prod(shape) + _PREAMBLE_BYTES)
        )


def _decode(header: bytes, kind: str, element: _Element, matrix: _Bytes) -> NDArray:
    from scipy.io import loadmat

    data = list(islice(element.parts(matrix), 3, 6))
    if len(data) != 1 + (kind == "complex") or data[-1][1].stop > len(matrix):
        raise EOFError("the data of a variable do not match its shape")
    if any(code not in _NUMBER_TYPES for code, _ in data):
        raise TypeError("a variable has an unknown data type")
    stream = io.BytesIO(header + matrix)
    del matrix
    return next(value for value in loadmat(stream).values() if isinstance(value, np.ndarray))
