"""The result file: the same variables, with the same axes, in .npz and in .mat."""

from __future__ import annotations

from importlib import metadata
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from gpirs.base import atomic
from gpirs.files.formats import list_variables
from gpirs.files.formats.variable import reading

if TYPE_CHECKING:
    from gpirs import Result

FORMAT_VERSION = 2
AXES = "batch,antenna,stream"
_TYPES = {"iterations": np.int64, "saturated": np.bool_, "met": np.bool_}
_SINCE_1 = "rates", "sum_rate", "iterations", "saturated"
_SINCE_2 = "user_rates", "met", "combiners"  # in a file of version 1, such a name is a setting
_MAT_BYTES = 2**31  # MATLAB reads no larger variable from a v5 file


def check_destination(path: atomic.StrPath) -> None:
    """Refuse a result file that cannot be written, before the work and not after it."""
    if Path(path).suffix.lower() not in (".npz", ".mat"):
        raise ValueError(
            f"cannot write results to {path}: the name must end in .npz or .mat, or for "
            "O-RAN messages from `gpirs solve` in .pcap"
        )
    atomic.check_writable(path)


def save_result(path: atomic.StrPath, result: Result, **settings: ArrayLike) -> None:
    """Write `result` atomically, with `settings` (text or numbers) as further variables."""
    check_destination(path)
    newer = {name: value for name in _SINCE_2 if (value := getattr(result, name)) is not None}
    if settings.keys() & _SINCE_2 and result.combiners is None:
        newer = {}  # the caller keeps its own, as version 1 let it
    own: dict[str, Any] = {
        "format_version": FORMAT_VERSION if newer else 1,
        "gpirs_version": metadata.version("gpirs"),
        "axes": AXES,
        **{name: getattr(result, name) for name in ("precoders", *_SINCE_1)},
        **newer,
    }
    for name, value in settings.items():
        if name in own or np.asarray(value).dtype.hasobject:
            raise ValueError(f"the setting {name} must be text or numbers, under a name of its own")
    variables: dict[str, Any] = own | settings
    matlab = Path(path).suffix.lower() == ".mat"
    if matlab and result.precoders.nbytes >= _MAT_BYTES:
        raise ValueError(f"the precoders are too large for {path}; write a .npz file")
    with atomic.replacing(path) as temporary, temporary.open("wb") as file:
        if matlab:
            from scipy.io import savemat

            savemat(file, variables, oned_as="column")
        else:
            np.savez(file, **variables)


def load_result(path: atomic.StrPath) -> Result:
    """Read back what `save_result` or `gpirs solve` wrote."""
    from gpirs import Result

    path = Path(path)
    variables = list_variables(path)
    with reading(path):
        if "format_version" not in variables:
            raise ValueError(f"{path} is not a result file of gpirs: it has no format_version")
        version = variables["format_version"].read().item()
        if version > FORMAT_VERSION:
            raise ValueError(
                f"{path} has format version {version}, and this gpirs reads up to "
                f"{FORMAT_VERSION}; upgrade gpirs"
            )
        precoders = variables["precoders"].read()
        *batch, _, streams = precoders.shape
        held = [*_SINCE_1, *(variables.keys() & _SINCE_2 if version > 1 else ())]
        fields: dict[str, Any] = {name: variables[name].read() for name in held}
        each = {"rates": (streams,), "user_rates": (-1,)}  # .mat gives every array two axes
        for name in fields.keys() - {"combiners"}:
            fields[name] = fields[name].reshape((*batch, *each.get(name, ())))
            fields[name] = fields[name].astype(_TYPES.get(name, np.float64))
    return Result(precoders=precoders, **fields)
