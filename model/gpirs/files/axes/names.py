"""The names of axes, and how to bring a stored array to (..., users, antennas) by them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from gpirs.base.limits import MAX_ANTENNAS, MAX_USERS
from gpirs.base.wording import count
from gpirs.files.formats import parts
from gpirs.files.formats.variable import Variable, warn

PARTS = ("iq", "polar", "polar-deg", "polar-rad")  # an axis of two real numbers for a complex one
ORDER = ("transmitter", "batch", "user", "rx-antenna", "antenna", *PARTS)
REPEATING = ("batch", "rx-antenna", "antenna")
SYNONYMS = dict.fromkeys(("drop", "problem", "subcarrier", "sub-band", "symbol", "time"), "batch")
SYNONYMS["user-antenna"] = "rx-antenna"
MOST_RX_ANTENNAS = 4  # more on one user is no likely reading
Names = tuple[str, ...]
Choice = int | str | None
_CHOICES = {
    "transmitter": ("transmitter", ""),
    "rx-antenna": (
        "receive antenna",
        ", or --rank to use them together, or --rx-antenna all to make a user of each",
    ),
}


@dataclass(frozen=True)
class Axes:
    """A name for each axis of `shape`: the stored shape, but for axes of length one and parts.

    rx_antenna:  which of each user's receive antennas is taken; None makes a user of each
    transmitter: which transmitter is taken
    whole_users: in place of a choice, users keep all their antennas, on an axis of their own
    """

    names: Names
    shape: tuple[int, ...]
    rx_antenna: int | None = 0
    transmitter: int = 0
    whole_users: bool = False

    def __str__(self) -> str:
        return ",".join(self.names)

    def length(self, name: str) -> int:
        return math.prod(self._lengths(name))

    @property
    def users(self) -> int:
        return self.length("user") * (self.length("rx-antenna") if self.rx_antenna is None else 1)

    @property
    def antennas(self) -> int:
        return self.length("antenna")

    @property
    def user_antennas(self) -> int:
        return self.length("rx-antenna") if self.whole_users else 1

    @property
    def batch(self) -> tuple[int, ...]:
        return self._lengths("batch")

    @property
    def size(self) -> str:
        each = f" ({count(self.user_antennas, 'antenna')} each)" * self.whole_users
        return f"{count(self.users, 'user')}{each} and {count(self.antennas, 'antenna')}"

    @property
    def likely(self) -> bool:
        few = self.users <= MAX_USERS and self.length("rx-antenna") <= MOST_RX_ANTENNAS
        return few and 1 < self.users <= self.antennas <= MAX_ANTENNAS

    @property
    def parts(self) -> str | None:
        return next((name for name in self.names if name in PARTS), None)

    def choosing(self, variable: Variable, rx_antenna: Choice, transmitter: Choice) -> "Axes":
        """With the user's choices, which several receive antennas or transmitters need."""
        tx = self._chosen(variable, "transmitter", transmitter)
        if self.whole_users:
            return replace(self, transmitter=tx)
        rx = None if rx_antenna == "all" else self._chosen(variable, "rx-antenna", rx_antenna)
        return replace(self, rx_antenna=rx, transmitter=tx)

    def arrange(self, array: NDArray, title: str = "the array") -> NDArray:
        """The chosen part of `array`, with its axes in ORDER. Like axes keep their order."""
        order = sorted(range(len(self.names)), key=lambda axis: ORDER.index(self.names[axis]))
        tx, users, rx = map(self.length, ("transmitter", "user", "rx-antenna"))
        batch, last = self.batch, self._lengths("antenna", self.parts)
        array = array.reshape(self.shape).transpose(order).reshape(tx, *batch, users, rx, *last)
        array = array[self.transmitter]
        if not self.whole_users:
            if self.rx_antenna is not None:
                array = np.moveaxis(array, len(batch) + 1, 0)[self.rx_antenna]
            array = array.reshape(batch + (self.users,) * ("user" in self.names) + last)
        return parts.join(title, self.parts, *np.moveaxis(array, -1, 0)) if self.parts else array

    def _lengths(self, *names: str | None) -> tuple[int, ...]:
        axes = list(zip(self.names, self.shape, strict=True))
        return tuple(length for wanted in names for name, length in axes if name == wanted)

    def _chosen(self, variable: Variable, name: str, choice: Choice) -> int:
        length = self.length(name)
        if choice is None and length == 1:
            return 0
        if str(choice) not in map(str, range(length)):
            noun, cure = _CHOICES[name]
            raise ValueError(
                f"{variable} ({variable.summary}) with axes {self} has {count(length, noun)}. "
                f"Give --{name} from 0 to {length - 1}{cure}"
            )
        return int(str(choice))


def name_of(word: str) -> str:
    name = word.strip().lower().removesuffix("s")
    return SYNONYMS.get(name, name)


def parse(given: str | Sequence[str]) -> Names:
    """One name for each stored axis. `iq+antenna` is an axis that holds both."""
    words = [str(word) for word in (given.split(",") if isinstance(given, str) else given)]
    axes = [list(map(name_of, word.split("+"))) for word in words]
    for word, axis in zip(words, axes, strict=True):
        shared = len(axis) == 2 and len(set(axis) - set(PARTS)) == 1
        if not set(axis) <= set(ORDER) or not (len(axis) == 1 or shared):
            raise ValueError(
                f"--axes has no axis {word!r}: use batch, user, antenna, iq, polar, rx-antenna and "
                "transmitter, such as antenna,user,batch. Any other axis of problems is batch"
            )
    names = ["iq" if name in PARTS else name for axis in axes for name in axis]
    once = [name for name in names if name not in REPEATING]
    if len(set(once)) < len(once) or not {"user", "antenna"} <= set(names):
        raise ValueError(
            f"--axes {','.join(words)} must name user and antenna, and nothing more than once each "
            f"but {', '.join(REPEATING)}"
        )
    return tuple(map("+".join, axes))


def fit(variable: Variable, given: Names) -> Axes:
    """Match names to axes. One `batch` stands for any number of neighbouring axes."""
    names = _with_parts(variable, given)
    options = [names, _sharing(names)]
    if variable.origin == "table":  # whose columns, even two, are never just the parts
        options.reverse()
    fitting = [readings for option in options if (readings := _lay(variable, option))]
    if not fitting:
        parts = ". Real and imaginary parts take an axis of length 2, or half of one each"
        raise ValueError(
            f"--axes {','.join(given)} does not fit {variable} ({variable.summary}); give each "
            f"axis a name, repeating batch as needed{parts * ('iq' in ''.join(names))}"
        )
    (axes, *unskipped), shared = fitting[0], fitting[-1][0]
    read = f"{variable} was read as {axes.size}"
    for other in unskipped:
        warn(f"{read}: axes of length one were skipped. --axes {other} gives {other.size}")
    if len(names) > len(variable.shape) and shared != axes and _is_mimo(shared):
        warn(f"{read}: --axes {','.join(_sharing(names))} gives {shared.size}")
    return axes


def _with_parts(variable: Variable, given: Names) -> Names:
    """A real array's one unnamed axis, if it is the last and of length 2, holds the parts."""
    named = any(name in PARTS for axis in given for name in axis.split("+"))
    if named and variable.kind == "complex":
        raise ValueError(f"{variable} is complex already; leave iq and polar out of --axes")
    spare = len(variable.shape) > len(given) and variable.shape[-1] == 2
    if named or variable.kind == "complex" or not spare:
        return given
    if variable.kind == "real" and "batch" in given:
        raise ambiguous(
            variable,
            "its last axis may hold real and imaginary parts",
            [f"--axes {','.join(given)},iq  if it does", "a name for every axis  if it does not"],
        )
    return (*given, "iq")


def _sharing(names: Names) -> Names:
    """The parts as halves of the next axis, or, if they come last, alternating in the last."""
    for at, name in enumerate(names):
        if name in PARTS:
            at = min(at, len(names) - 2)
            return (*names[:at], "+".join(names[at : at + 2]), *names[at + 2 :])
    return ()


def _lay(variable: Variable, names: Names) -> list[Axes]:
    """The reading, if any. It skips axes of length one rather than take them for users or antennas.

    If it could have taken them, that other reading follows.
    """
    shape = variable.shape
    padding = (1,) * (len(names) - len(shape)) * (variable.origin == "matlab")  # it drops those
    whole = _spread(names, shape + padding)
    longer = tuple(length for length in shape if length > 1)
    skip = len(names) <= len(longer) < len(shape) and not (whole and _is_mimo(whole))
    return [axes for axes in (skip and _spread(names, longer), whole) if axes]


def _is_mimo(axes: Axes) -> bool:
    return min(axes.users, axes.antennas) > 1


def _spread(names: Names, shape: tuple[int, ...]) -> Axes | None:
    if names.count("batch") == 1:
        at = names.index("batch")
        names = (*names[:at], *["batch"] * (len(shape) - len(names) + 1), *names[at + 1 :])
    if not names or len(names) != len(shape):
        return None
    lengths = []
    for axis, length in zip(names, shape, strict=True):
        if (axis in PARTS and length != 2) or ("+" in axis and length % 2):
            return None
        shared = axis.split("+")
        lengths += [2 if name in PARTS else length // len(shared) for name in shared]
    return Axes(tuple("+".join(names).split("+")), tuple(lengths))


def ambiguous(variable: Variable, why: str, options: Sequence[str]) -> ValueError:
    lines = "".join(f"\n  {option}" for option in options)
    return ValueError(f"{variable} ({variable.summary}) is ambiguous: {why}. Give{lines}")
