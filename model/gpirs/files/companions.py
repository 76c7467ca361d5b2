"""The arrays that go with a channel file: its errors, its rate caps and its users' inputs."""

import os
import re
from dataclasses import replace
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike, NDArray

from gpirs.base.atomic import StrPath
from gpirs.files.axes import Axes
from gpirs.files.choose import choose, contents, every_name, find
from gpirs.files.formats import list_variables
from gpirs.files.formats.text import parse_number
from gpirs.files.formats.variable import Variable, kind_of, warn
from gpirs.problem.inputs import INPUTS

ERROR_NAMES = ("error_cov", "error_var")
_LINK = ("rx-antenna", "transmitter")
_LIKE_AN_ERROR = re.compile(r".*err(?:or)?_?(var|cov)(?:iance)?s?", re.IGNORECASE)

Source = StrPath | ArrayLike
_Wanted = list[tuple[str, int]]


def beside(channel: Variable, variables: dict[str, Variable]) -> dict[str, str]:
    """By role, the names of the errors in the channel's group or struct, or the nearest above."""
    steps, every = channel.name.split("/"), every_name(variables)
    for depth in range(len(steps), -1, -1):
        names = {role: "/".join([*steps[:depth], role]) for role in ERROR_NAMES}
        found = {role: name for role, name in names.items() if name in every}
        if found:
            return found
    for variable in variables.values():
        if similar := _LIKE_AN_ERROR.fullmatch(variable.field):
            warn(
                f"{variable} was not used, so CSIT is perfect. If it belongs to the channel, give "
                f"--error-{similar[1].lower()} {variable.name}; --error-var 0 confirms it"
            )
            break
    return {}


def locate(
    source: Source, role: str, path: Path | None, variables: dict[str, Variable]
) -> Variable:
    """Find a NAME among the `variables` of the channel file, a FILE[:NAME], or NUMBERS."""
    flag = "--" + role.replace("_", "-")
    text = os.fspath(source) if isinstance(source, os.PathLike) else str(source)
    if not isinstance(source, str | os.PathLike):
        return _literal(flag, np.asarray(source))
    if path and text and isinstance(source, str) and find(variables, text):
        return choose(path, variables, text, role, flag)
    numbers = [number for number in map(parse_number, text.split(",")) if number is not None]
    if role != "error_cov" and len(numbers) == text.count(",") + 1:
        if role not in INPUTS and re.fullmatch("[0-9]+,[0-9]+", text):
            raise ValueError(f"{flag} {text} may be one number or two; write decimal points")
        values = np.squeeze(numbers)
        return _literal(f"{flag} {text}", values if values.imag.any() else values.real)
    before, _, name = text.rpartition(":")
    for file, var in ((text, None), (before, name)):
        if os.path.isfile(file):
            return choose(Path(file), list_variables(Path(file)), var, role, f"{flag} {file}:NAME")
    others = [f"a variable of {path}"] * bool(path) + ["numbers"] * (role != "error_cov")
    raise ValueError(
        f"{flag} {text} names neither a file nor {' nor '.join(others)}.{contents(variables)}"
    )


def read(variable: Variable, channel: Axes, covariance: bool, per_user: bool = True) -> NDArray:
    """The array in our order, ready to broadcast against the channel.

    Its axes are the channel's, with `antenna` twice for covariances and left out otherwise.
    Axes along which it does not vary may have length one; the batch axes, or the batch and user
    axes, may be missing, and so may receive antennas and transmitters.
    """
    repeats = {"user": per_user, "rx-antenna": per_user and not channel.whole_users}
    full: _Wanted = []
    for at, (name, length) in enumerate(zip(channel.names, channel.shape, strict=True)):
        if name != "antenna":
            full += [(name, length)] * repeats.get(name, name != channel.parts)
        elif at == channel.names.index(name):  # it stands for a panel's other axes too
            full += [(name, channel.antennas)] * 2 * covariance
    names = tuple(name for name, _ in full)
    readings = _readings(variable, full, loosely=False) or _readings(variable, full, loosely=True)
    if len(readings) != 1:
        trouble = "may be per problem or per user" if readings else "does not fit the channel"
        wanted = f"{' x '.join(str(length) for _, length in full)} ({','.join(names)})"
        wanted += ", one number, or one for each user" * (
            per_user and not covariance and not readings
        )
        raise ValueError(
            f"{variable} ({variable.summary}) {trouble}. For {channel.size} with axes {channel}, "
            f"it should be {wanted if full else 'one number'}"
        )
    (shape,) = readings
    whole = _LINK if channel.rx_antenna is not None else (*_LINK, "user")  # to choose from
    spread = tuple(n if name in whole else own for own, (name, n) in zip(shape, full, strict=True))
    array = np.broadcast_to(variable.read().reshape(shape), spread)
    return replace(channel, names=names, shape=spread, whole_users=False).arrange(array)


def _readings(variable: Variable, full: _Wanted, loosely: bool) -> set[tuple[int, ...]]:
    """The variable's length along each of the axes, for each set of them that it may lack.

    loosely: whatever axes of length one it has
    """
    readings = set()
    for missing in (), ("batch",), _LINK, (*_LINK, "batch"), (*_LINK, "batch", "user"):
        kept = [(name, length) for name, length in full if name not in missing]
        # Outside NumPy a vector is a row or a column, and a scalar is 1 x 1.
        squeeze = loosely or (variable.origin != "numpy" and ("batch" in missing or len(kept) == 1))
        if (lengths := _match(variable, kept, squeeze)) is not None:
            each = iter(lengths)
            readings.add(tuple(1 if name in missing else next(each) for name, _ in full))
    return readings


def _literal(title: str, values: NDArray) -> Variable:
    return Variable(Path(title), "", values.shape, kind_of(values.dtype), lambda: values)


def _match(variable: Variable, wanted: _Wanted, squeeze: bool) -> tuple[int, ...] | None:
    """The variable's length along each wanted axis, if it can be laid along them."""
    shape, lengths = variable.shape, tuple(length for _, length in wanted)
    if squeeze and [n for n in shape if n > 1] == [n for n in lengths if n > 1]:
        return lengths
    if variable.origin != "numpy":
        while shape[-1:] == (1,):
            shape = shape[:-1]
        shape += (1,) * (len(wanted) - len(shape))
    fits = len(shape) == len(wanted) and all(
        have == want or (have == 1 and name != "antenna")
        for have, (name, want) in zip(shape, wanted, strict=True)
    )
    return shape if fits else None
