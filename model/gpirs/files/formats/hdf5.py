"""HDF5, and MATLAB v7.3 and Octave's `save -hdf5`, which are HDF5 with the axes reversed."""

from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gpirs.files.formats.variable import Variable, kind_of

_NUMBER_CLASSES = ("double", "single", "int", "uint")  # how the names begin


def is_hdf5(path: Path) -> bool:
    import h5py

    return bool(h5py.is_hdf5(path))


def list_hdf5(path: Path) -> list[Variable]:
    import h5py

    with path.open("rb") as raw:
        matlab = raw.read(6) == b"MATLAB"
    variables = []

    def visit(name: str, node: Any) -> None:
        if not isinstance(node, h5py.Dataset) or name.startswith(("#refs#", "#subsystem#")):
            return
        shape, kind = node.shape or (), kind_of(node.dtype)
        if node.external or node.is_virtual:
            kind = "kept in another file"
        stated = node.attrs.get("MATLAB_class", "")
        if not (matlab or stated or "OCTAVE_NEW_FORMAT" in node.parent.attrs):
            variables.append(Variable(path, name, shape, kind, partial(_fetch, path, name, False)))
            return
        stated = stated.decode() if isinstance(stated, bytes) else stated
        if node.attrs.get("MATLAB_empty", 0):  # the data is then the shape
            shape = (0, 0)
        if "MATLAB_sparse" in node.parent.attrs:
            kind = "part of a sparse matrix"
        elif stated and not stated.startswith(_NUMBER_CLASSES):
            kind = stated
        fetch = partial(_fetch, path, name, True)
        variables.append(Variable(path, name, shape[::-1], kind, fetch, "matlab"))

    with h5py.File(path, "r") as file:
        file.visititems(visit)  # follows no link to another file
    return variables


def _fetch(path: Path, name: str, reverse: bool) -> NDArray:
    import h5py

    with h5py.File(path, "r") as file:
        array = np.asarray(file[name][()])
    return array.T if reverse else array
