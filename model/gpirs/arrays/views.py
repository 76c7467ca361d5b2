"""Arrays in a program's memory, and the ways of looking at them that move no data."""

import math
import numbers
from dataclasses import dataclass, replace
from enum import Enum, auto
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from gpirs.arrays.formats import Format
from gpirs.arrays.lacking import refusal

Shape = tuple[int, ...]


class Kind(Enum):
    VALUE = auto()  # complex numbers
    LOG = auto()  # base-2 logarithms of real numbers, or rates
    FLAG = auto()  # one logarithm, of which only the sign is kept
    LIFT = auto()  # one logarithm, whose whole part is the next floating product's headroom


@dataclass(frozen=True, eq=False)
class Buffer:
    """One array. A Hermitian one is so in its last two axes, and is written by its upper half."""

    kind: Kind
    shape: Shape
    format: Format
    signal: str = ""
    hermitian: bool = False
    constant: NDArray[np.float64] | None = None

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    def codes(self) -> list[int]:
        """A constant's elements by rows, each to its nearest code."""
        assert self.constant is not None
        return [round(x * 2.0**self.format.fraction) for x in np.ravel(self.constant).tolist()]


@dataclass(frozen=True)
class View:
    """A slice, transpose, diagonal or broadcast of a buffer, perhaps conjugated.

    The buffer's index along its axis n is `start[n]`, plus the view's index along `axes[n]` unless
    that is None. A view repeats along an axis that no buffer axis follows.
    """

    buffer: Buffer
    start: Shape
    axes: tuple[int | None, ...]
    shape: Shape
    conjugate: bool = False

    @classmethod
    def of(cls, buffer: Buffer) -> "View":
        rank = len(buffer.shape)
        whole = cls(buffer, (0,) * rank, tuple(range(rank)), buffer.shape)
        return whole.moved(dict(enumerate(range(rank))), buffer.shape)

    def moved(self, places: dict[int, int], shape: Shape) -> Self:
        """The view whose axis `places[n]` is this one's axis n. Axes of length 1 follow nothing."""
        axes = (None if n is None else places.get(n) for n in self.axes)
        axes = (None if n is None or shape[n] == 1 else n for n in axes)
        return replace(self, axes=tuple(axes), shape=shape)

    def __getitem__(self, key: Any) -> Self:
        """Whole numbers, slices without a step, and None, as in NumPy."""
        items = list(key) if isinstance(key, tuple) else [key]
        for item in items:
            _check_index(item)
        items += [slice(None)] * (len(self.shape) - sum(item is not None for item in items))
        offsets: list[int] = []
        places, shape = {}, []
        for item in items:
            if item is None:
                shape.append(1)
                continue
            if len(offsets) == len(self.shape):
                raise IndexError(f"too many indices for the shape {self.shape}")
            chosen = range(self.shape[len(offsets)])[item]
            if isinstance(chosen, range):
                if not chosen:
                    what = f"{item} selects nothing of the shape {self.shape}"
                    raise refusal(what, "skip this step with Python's `if`", _BadIndexError)
                places[len(offsets)] = len(shape)
                shape.append(len(chosen))
            offsets.append(chosen.start if isinstance(chosen, range) else chosen)
        pairs = zip(self.start, self.axes, strict=True)
        start = tuple(first + (0 if n is None else offsets[n]) for first, n in pairs)
        return replace(self, start=start).moved(places, tuple(shape))

    def transposed(self, *order: int) -> Self:
        places = {old: new for new, old in enumerate(order)}
        return self.moved(places, tuple(self.shape[old] for old in order))

    def diagonal(self) -> Self:
        """Of the last two axes."""
        last = len(self.shape) - 2
        return self.moved({n: min(n, last) for n in range(last + 2)}, self.shape[:-1])

    def broadcast(self, shape: Shape) -> Self:
        if np.broadcast_shapes(self.shape, shape) != shape:
            raise ValueError(f"shape {self.shape} does not broadcast to {shape}")
        added = len(shape) - len(self.shape)
        return self.moved({n: n + added for n in range(len(self.shape))}, shape)

    def through(self, other: "View") -> Self:
        """This view, looked at as `other` looks at a buffer of this view's shape."""
        pairs = zip(self.start, self.axes, strict=True)
        start = tuple(first + (0 if n is None else other.start[n]) for first, n in pairs)
        places = {n: axis for n, axis in enumerate(other.axes) if axis is not None}
        return replace(self, start=start).moved(places, other.shape)

    def strided(self) -> tuple[int, Shape]:
        """The offset and the strides, in the buffer's elements by rows."""
        steps = [math.prod(self.buffer.shape[n + 1 :]) for n in range(len(self.axes))]
        offset = sum(first * step for first, step in zip(self.start, steps, strict=True))
        followed = list(zip(self.axes, steps, strict=True))
        strides = (sum(s for n, s in followed if n == axis) for axis in range(len(self.shape)))
        return offset, tuple(strides)

    def elements(self) -> NDArray[np.intp]:
        """Which elements it shows, with length 1 along the axes where it repeats."""
        offset, strides = self.strided()
        steps = (np.arange(n if s else 1) * s for n, s in zip(self.shape, strides, strict=True))
        return np.asarray(offset + sum(np.ix_(*steps)))


class _BadIndexError(IndexError, ValueError):
    """An IndexError as in NumPy, and a fault in the input."""


def _check_index(item: Any) -> None:
    if isinstance(item, slice) and item.step not in (None, 1):
        instead = "take the elements one by one in a Python `for`, or give the array another axis"
        raise refusal("a slice has no step", instead, _BadIndexError)
    if item is Ellipsis:
        raise refusal("an index has no `...`", "write `:` for each axis", _BadIndexError)
    if not isinstance(item, numbers.Integral | slice | None):
        instead = (
            "use whole numbers, slices and None. To choose by data, add a mask such as "
            "`at_least(x, y)` to a logarithm, and take `largest` or a sum"
        )
        raise refusal(f"{type(item).__name__} is no index", instead, _BadIndexError)
