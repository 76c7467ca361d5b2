"""A named array in a file, known by its shape and type before it is loaded."""

import re
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from gpirs.base import limits
from gpirs.base.errors import GpirsWarning

NUMERIC = ("complex", "real", "integer")
RAGGED = "cells of unequal shape"
_KINDS = {"c": "complex", "f": "real", "i": "integer", "u": "integer", "S": "text", "U": "text"}
_USERS = re.compile("user|(?<![a-z])(ue|rx)s?(?![a-z])", re.IGNORECASE)
_PART_NAMES = (("real", "imag"), ("re", "im"), ("r", "i"), ("i", "q"))


@dataclass(frozen=True)
class Variable:
    """An array as its author saw it: MATLAB's shapes are those that `size` shows.

    kind:        one of NUMERIC, or else a word or two for what it is
    origin:      whose habits to expect of the axes
    from_python: a MATLAB file that Python wrote
    axes:        the meaning of each axis, where the file states it
    unpaired:    a table whose header shows that its columns are no real and imaginary parts
    members:     the variables that it is made of, if it is stacked or joined from two parts
    stacked:     for each last axis that stacking added, the name of the cell array or the like
    fault:       why a workbook's sheet cannot be read, which matters only if it is wanted
    """

    path: Path
    name: str
    shape: tuple[int, ...]
    kind: str
    fetch: Callable[[], NDArray]
    origin: Literal["numpy", "matlab", "table"] = "numpy"
    from_python: bool = False
    axes: tuple[str, ...] | None = None
    unpaired: bool = False
    members: tuple["Variable", ...] = ()
    stacked: tuple[str, ...] = ()
    fault: str = ""

    def __str__(self) -> str:
        return f"{self.name} in {self.path}" if self.name else str(self.path)

    @property
    def field(self) -> str:
        """The name without its struct or group."""
        return self.name.rpartition("/")[2]

    @property
    def own_shape(self) -> tuple[int, ...]:
        """Without the axes that stacking added."""
        return self.shape[: len(self.shape) - len(self.stacked)]

    @property
    def user_axis(self) -> int | None:
        """The outermost axis that was stacked from something named after users."""
        labels = enumerate(self.stacked, len(self.shape) - len(self.stacked))
        return max((axis for axis, label in labels if _USERS.search(label)), default=None)

    @property
    def summary(self) -> str:
        return self.fault or f"{' x '.join(map(str, self.shape)) or 'scalar'}, {self.kind}"

    def require_numbers(self) -> None:
        if self.fault:
            raise ValueError(self.fault)
        if self.kind == "pickled objects":
            raise ValueError(f"{self} holds pickled objects, which are never loaded; save numbers")
        if self.kind == RAGGED:
            raise ValueError(
                f"{self} has {RAGGED}; make them equal, or name one, as in {self.members[0].name}"
            )
        if self.kind not in NUMERIC:
            raise ValueError(f"{self} ({self.summary}) is not a numeric array; save it as one")
        if 0 in self.shape:
            raise ValueError(f"{self} ({self.summary}) is empty")

    def read(self) -> NDArray:
        """The data, with a compound of real and imaginary parts as complex numbers."""
        limits.check_size(str(self), self.shape)
        with reading(self.path):
            array = self.fetch()
            if parts := _parts(array.dtype):
                array = join_parts(array[parts[0]], array[parts[1]])
            return array.reshape(self.shape)


def warn(message: str) -> None:
    warnings.warn(message, GpirsWarning, stacklevel=3)


def kind_of(dtype: np.dtype) -> str:
    return "complex" if _parts(dtype) else _KINDS.get(dtype.kind, dtype.name)


def join_parts(real: NDArray, imaginary: NDArray) -> NDArray[np.complex128]:
    result = np.empty(real.shape, np.complex128)
    with np.errstate(all="ignore"):
        result.real, result.imag = real, imaginary
    return result


@contextmanager
def reading(path: Path) -> Iterator[None]:
    """Turn whatever a library raises on a broken file into a ValueError that names the file.

    Our own errors name it already, and pass through.
    """
    try:
        yield
    except (MemoryError, Warning):
        raise
    except Exception as error:
        if isinstance(error, ValueError) and str(error).startswith(str(path)):
            raise
        raise ValueError(f"{path} is truncated or damaged ({error}); copy it again") from error


def _parts(dtype: np.dtype) -> tuple[str, str] | None:
    """The real and imaginary field, if `dtype` is a compound of just those."""
    fields = {name.lower(): name for name in dtype.names or ()}
    if all(dtype[name].kind in "iuf" for name in fields.values()):
        for real, imaginary in _PART_NAMES:
            if fields.keys() == {real, imaginary}:
                return fields[real], fields[imaginary]
    return None
