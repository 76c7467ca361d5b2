"""What each axis of a stored array means, and how to bring it to (..., users, antennas)."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass

from numpy.typing import NDArray

from gpirs.errors import GpirsWarning
from gpirs.files.formats.variable import Variable, join_parts
from gpirs.limits import MAX_ANTENNAS

ORDER = ("batch", "user", "antenna", "iq")
Names = tuple[str, ...]


@dataclass(frozen=True)
class Axes:
    """A name for each axis of `shape`: the stored shape, but for axes of length one and I/Q."""

    names: Names
    shape: tuple[int, ...]

    def __str__(self) -> str:
        return ",".join(self.names)

    def length(self, name: str) -> int:
        return self.shape[self.names.index(name)]

    def arrange(self, array: NDArray) -> NDArray:
        """`array` with its axes in ORDER, and I/Q as complex. Like axes keep their order."""
        order = sorted(range(len(self.names)), key=lambda axis: ORDER.index(self.names[axis]))
        array = array.reshape(self.shape).transpose(order)
        return join_parts(array[..., 0], array[..., 1]) if "iq" in self.names else array


def resolve(variable: Variable, given: str | Sequence[str] | None) -> Axes:
    """The axes that the user gave, or those that go without saying."""
    if given is None:
        return _assume(variable)
    axes = _fit(variable, parse(given))
    stated = tuple(name for name in axes.names if name != "iq")
    if variable.axes and stated[-len(variable.axes) :] != variable.axes:
        raise ValueError(
            f"the labels in {variable} say that its axes are {','.join(variable.axes)}, "
            f"not {axes}; leave out --axes"
        )
    return axes


def parse(given: str | Sequence[str]) -> Names:
    words = given.split(",") if isinstance(given, str) else given
    names = tuple(str(word).strip().lower().removesuffix("s") for word in words)
    if not set(names) <= set(ORDER):
        unknown = next(word for word, name in zip(words, names, strict=True) if name not in ORDER)
        raise ValueError(
            f"--axes has no axis {unknown!r}: use batch, user, antenna and iq, such as "
            "antenna,user,batch. Drops, subcarriers and symbols are all batch"
        )
    if names.count("user") != 1 or names.count("antenna") != 1 or names.count("iq") > 1:
        raise ValueError(
            f"--axes {','.join(names)} must name user and antenna once each, and iq at most once"
        )
    return names


def _fit(variable: Variable, given: Names) -> Axes:
    """Match names to axes. One `batch` stands for any number of neighbouring axes."""
    names, shape = list(given), variable.shape
    real = variable.kind != "complex"
    if "iq" in names and not real:
        raise ValueError(f"{variable} is complex already; leave iq out of --axes")
    if real and "iq" not in names and len(shape) > len(names) and shape[-1] == 2:
        if variable.kind == "real" and "batch" in names:
            raise _ambiguous(
                variable,
                "its last axis may hold real and imaginary parts",
                {",".join([*names, "iq"]): "it does", "with a name for every axis": "it does not"},
            )
        names.append("iq")
    split = variable.origin == "table" and "iq" in names[-2:] and shape[-1] % 2 == 0
    if split:  # the columns are two axes: real parts beside, or before, imaginary parts
        half = shape[-1] // 2
        shape = (*shape[:-1], *((half, 2) if names[-1] == "iq" else (2, half)))
    if variable.origin == "matlab":
        shape += (1,) * (len(names) - len(shape))  # MATLAB drops trailing axes of length one
    if names.count("batch") == 1:
        at = names.index("batch")
        names[at : at + 1] = ["batch"] * (len(shape) - len(names) + 1)
    if len(names) != len(shape):
        raise ValueError(
            f"--axes {','.join(given)} does not fit {variable} ({variable.summary}); give each "
            "axis a name, repeating batch as needed"
        )
    axes = Axes(tuple(names), shape)
    if "iq" in names and axes.length("iq") != 2:
        raise ValueError(f"the iq axis of {variable} has length {axes.length('iq')}, not 2")
    return axes


def _assume(variable: Variable) -> Axes:
    shape = variable.shape
    if len(shape) < 2:
        raise ValueError(
            f"{variable} ({variable.summary}) needs two axes, for users and antennas; save one "
            "user's channel with shape (1, antennas)"
        )
    names = variable.axes or _ours(len(shape))
    if _holds_iq(variable, names):
        names, shape = _ours(len(shape) - 1), shape[:-1]
        axes = Axes((*names, "iq"), variable.shape)
    else:
        axes = Axes(names, shape)
    if variable.axes or shape == (1, 1):
        return axes

    *batch, users, antennas = shape
    if variable.origin == "matlab":
        batch_leads = bool(batch) and batch[0] > max(users, antennas)
        pages_impossible = batch_leads and batch[0] > MAX_ANTENNAS
        if users > antennas or not (
            pages_impossible or (variable.from_python and (batch_leads or not batch))
        ):
            raise _ambiguous_matlab(variable, axes, shape)
        doubt = None if pages_impossible else "MATLAB files often have another order"
    elif users > antennas:
        doubt = "more users than antennas can mean that it is transposed"
    elif batch and antennas > 4 * max(*batch, users):
        doubt = "so long a last axis can mean that it counts problems"
    else:
        doubt = None
    if doubt:
        _warn(f"{variable} was read as {users} users and {antennas} antennas, but {doubt}", axes)
    return axes


def _holds_iq(variable: Variable, names: Names) -> bool:
    """Whether the last axis of a real array holds real and imaginary parts. Stops if unsure."""
    shape, ours = variable.shape, ",".join(names)
    if variable.kind == "complex":
        return False
    if variable.origin == "table":
        if shape[-1] % 2 == 0 and not variable.unpaired:
            before, last = ",".join(names[:-1]), names[-1]
            raise _ambiguous(
                variable,
                "no header says whether its columns are real and imaginary parts",
                {
                    f"{ours},iq": "they run re, im, re, im",
                    f"{before},iq,{last}": "they run re, re, im, im",
                    ours: "the channel is real",
                },
            )
        return False
    if len(shape) < 3 or shape[-1] != 2:
        return False
    paired = ",".join((*_ours(len(shape) - 1), "iq"))
    if len(shape) > 3 and variable.kind == "real":
        raise _ambiguous(
            variable,
            "its last axis may hold real and imaginary parts",
            {paired: "it does", ours: "the channel is real, with two antennas"},
        )
    if len(shape) == 3:
        warnings.warn(
            f"the last axis of {variable} may be I/Q (--axes {paired}) or two antennas (--axes "
            f"{ours}); it was read as {'I/Q' if variable.kind == 'integer' else 'antennas'}",
            GpirsWarning,
            stacklevel=2,
        )
    return variable.kind == "integer"


def _ours(dimensions: int) -> Names:
    return (*["batch"] * (dimensions - 2), "user", "antenna")


def _ambiguous_matlab(variable: Variable, ours: Axes, shape: tuple[int, ...]) -> ValueError:
    pages, iq = ",batch" * (len(shape) > 2), ",iq" * ("iq" in ours.names)
    readings = {
        f"antenna,user{pages}{iq}": f"it has {shape[0]} antennas and {shape[1]} users as columns "
        "(add --conjugate if y = h'*x)",
        f"user,antenna{pages}{iq}": f"it has {shape[0]} users as rows and {shape[1]} antennas",
    }
    if pages:
        readings[str(ours)] = f"problems come first, with {shape[-2]} users, {shape[-1]} antennas"
    return _ambiguous(variable, "MATLAB files have no usual order of axes", readings)


def _ambiguous(variable: Variable, why: str, readings: dict[str, str]) -> ValueError:
    options = "".join(f"\n  --axes {axes}  if {case}" for axes, case in readings.items())
    return ValueError(f"{variable} ({variable.summary}) is ambiguous: {why}. Give{options}")


def _warn(message: str, axes: Axes) -> None:
    warnings.warn(f"{message}. Give --axes; --axes {axes} confirms it", GpirsWarning, stacklevel=2)
