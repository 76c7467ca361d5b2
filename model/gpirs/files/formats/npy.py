"""NumPy's .npy and .npz."""

import math
import zipfile
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import IO

import numpy as np
from numpy.lib import format as npy
from numpy.typing import NDArray

from gpirs.files.formats.variable import Variable, kind_of


def list_npy(path: Path) -> list[Variable]:
    with path.open("rb") as file:
        fetch = partial(np.load, path, allow_pickle=False)
        return [_describe(path, "", file, path.stat().st_size, fetch)]


def list_npz(path: Path) -> list[Variable]:
    variables = []
    with zipfile.ZipFile(path) as archive:
        for member in archive.infolist():
            if member.filename.endswith(".npy"):
                name = member.filename.removesuffix(".npy")
                fetch = partial(_fetch_member, path, member.filename)
                with archive.open(member) as file:
                    variables.append(_describe(path, name, file, member.file_size, fetch))
    if not variables:
        raise ValueError(
            f"{path} is a zip archive with no NumPy array in it. Save a workbook as .xlsx, and a "
            "tensor with numpy.save"
        )
    return variables


def _describe(
    path: Path, name: str, file: IO[bytes], size: int, fetch: Callable[[], NDArray]
) -> Variable:
    first = npy.read_magic(file) == (1, 0)
    shape, _, dtype = (npy.read_array_header_1_0 if first else npy.read_array_header_2_0)(file)
    if dtype.hasobject:
        return Variable(path, name, shape, "pickled objects", fetch)
    declared, present = math.prod(shape) * dtype.itemsize, size - file.tell()
    if declared > present:
        raise EOFError(f"shape {shape} needs {declared:,} bytes and {present:,} are there")
    return Variable(path, name, shape, kind_of(dtype), fetch)


def _fetch_member(path: Path, member: str) -> NDArray:
    with zipfile.ZipFile(path) as archive, archive.open(member) as file:
        return npy.read_array(file, allow_pickle=False)
