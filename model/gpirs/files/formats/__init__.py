"""One reader per format. Each lists a file's variables without loading their data."""

import stat
from collections.abc import Callable
from pathlib import Path

from gpirs.base import limits
from gpirs.files.formats import hdf5, matlab, npy, octave, table, workbook
from gpirs.files.formats.variable import Variable, reading

_BINARY_SUFFIXES = (".npy", ".npz", ".mat", ".h5", ".hdf5")
_PICKLE_STARTS = tuple(b"\x80" + bytes([protocol]) for protocol in range(2, 6))
_REFUSED = {
    _PICKLE_STARTS: "a pickle, and pickles are never loaded; use numpy.save",
    (b"Octave-1-",): "in Octave's binary format; save it with -v7",
    (b"\x1f\x8b",): "compressed with gzip; unpack it first",
    (b"\xd0\xcf\x11\xe0",): "an old or locked workbook; save it as .xlsx, with no password",
}


def list_variables(path: Path) -> dict[str, Variable]:
    """What the file holds, by name. Its content decides the format, not its suffix."""
    status = path.stat()
    if not stat.S_ISREG(status.st_mode):
        raise ValueError(f"{path} is not a regular file; give the name of a channel file")
    if status.st_size == 0:
        raise ValueError(f"{path} is empty")
    if status.st_size > limits.MAX_FILE_BYTES:
        raise ValueError(
            f"{path} is past the limit of {limits.MAX_FILE_BYTES >> 20:,} MiB. Split it into "
            "several files"
        )
    with path.open("rb") as file:
        head = file.read(128)
    with reading(path):
        return {variable.name: variable for variable in _reader(path, head)(path)}


def _reader(path: Path, head: bytes) -> Callable[[Path], list[Variable]]:
    if head.startswith(b"\x93NUMPY"):
        return npy.list_npy
    if head.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        return workbook.list_sheets if workbook.is_workbook(path) else npy.list_npz
    if head.startswith((b"\x89HDF", b"MATLAB 7.3")):
        return hdf5.list_hdf5
    if head[124:] in (b"\x00\x01IM", b"\x01\x00MI"):
        return matlab.list_v5
    for start, what in _REFUSED.items():
        if head.startswith(start):
            raise ValueError(f"{path} is {what}")
    if matlab.is_v4(head):
        return matlab.list_v4
    if octave.START.match(head):
        return octave.list_text
    if path.suffix.lower() not in _BINARY_SUFFIXES:
        return table.list_table
    if hdf5.is_hdf5(path):  # after a user block
        return hdf5.list_hdf5
    cure = "; in MATLAB or Octave, save it with -v7" if path.suffix.lower() == ".mat" else ""
    raise ValueError(f"{path} is truncated, or is not the {path.suffix} format we read{cure}")
