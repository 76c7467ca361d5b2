"""Every choice that changes a bit of the result, for the model, the hardware and the reports."""

import dataclasses
import difflib
import json
import numbers
import tomllib
import warnings
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal, TypeVar, get_args

import tomli_w

from gpirs.arrays.signals import SIGNALS
from gpirs.base.atomic import StrPath, write_text
from gpirs.base.errors import GpirsWarning
from gpirs.base.limits import MAX_ITERATIONS, check_whole
from gpirs.frozen.revision1.signals import FEW_ANTENNAS
from gpirs.frozen.revision1.signals import SIGNALS as FIRST_SIGNALS
from gpirs.problem.layout import Layout

Objective = Literal["bound", "expected"]
Rounding = Literal["nearest", "even", "floor"]
Errors = Literal["full", "white"]
Power = Literal["total", "antenna"]

FORMAT_VERSION = 2
LATEST_REVISION = 2
# What a configuration of format version 1 meant by the keys that it did not have.
REVISION_1: dict[str, Any] = {
    "revision": 1,
    "errors": "full",
    "power": "total",
    "error_series": None,
}
MIN_WIDTH = 8
MAX_WIDTH = 26  # a product then takes 51 bits of int64, and leaves 12 for sums and alignment
MAX_SERIES = 16
LOG_FRACTIONS = (6, 14)  # four tables have 2**log_fraction entries each
MAX_FILE_BYTES = 1 << 20

T = TypeVar("T")


@dataclass(frozen=True)
class Config:
    """Word lengths, loop bounds and the objective.

    iterations:    power iterations; None chooses by the problem's size
    width:         bits in the real or the imaginary part of every signal
    objective:     "bound", the paper's lower bound on the rate, or "expected"
    series:        factors in the Neumann series of the users' block M, or in revision 1 of the
                   private and group blocks; None chooses by the size and the width
    common_series: factors in the series of the common block
    rounding:      "nearest" (ties toward +∞), "even" (ties to even) or "floor"
    log_fraction:  fraction bits of the logarithms that hold powers, weights and rates
    widths:        exceptions to `width` by signal name, such as {"inverse": 16}
    revision:      the arithmetic. Each revision keeps its bits for good.
    errors:        what the core takes for each user's error: "full", a covariance, or "white", one
                   variance, which is 0 for perfect CSIT. The data never choose.
    power:         "total", at most 1 over all antennas, or "antenna", at most 1/N on each
    error_series:  factors in the series of the error block, which only errors="full" inverts; None
                   chooses by the width
    """

    iterations: int | None = None
    width: int = 18
    objective: Objective = "bound"
    series: int | None = None
    common_series: int = 2
    rounding: Rounding = "nearest"
    log_fraction: int = 11
    widths: Mapping[str, int] = dataclasses.field(default_factory=dict, hash=False)
    revision: int = LATEST_REVISION
    errors: Errors = "full"
    power: Power = "total"
    error_series: int | None = None

    def __post_init__(self) -> None:
        checked: dict[str, Any] = {
            "width": _width("width", self.width),
            "common_series": check_whole("common_series", self.common_series, 1, MAX_SERIES),
            "log_fraction": check_whole("log_fraction", self.log_fraction, *LOG_FRACTIONS),
            "widths": _widths(self.widths),
            "revision": check_whole("revision", self.revision, 1, LATEST_REVISION),
        }
        for name, most in (
            ("iterations", MAX_ITERATIONS),
            ("series", MAX_SERIES),
            ("error_series", MAX_SERIES),
        ):
            if getattr(self, name) is not None:
                checked[name] = check_whole(name, getattr(self, name), 1, most)
        check_choice("objective", self.objective, get_args(Objective))
        check_choice("rounding", self.rounding, get_args(Rounding))
        check_choice("errors", self.errors, get_args(Errors))
        check_choice("power", self.power, get_args(Power))
        for name, value in checked.items():
            object.__setattr__(self, name, value)
        for name, only in REVISION_1.items():
            if self.revision == 1 and getattr(self, name) != only:
                has = f'only {name} = "{only}"' if only else f"no {name}"
                asked = json.dumps(getattr(self, name))
                raise ValueError(f"revision 1 has {has}; for {name} = {asked}, set revision = 2")

    def __setstate__(self, state: dict[str, Any]) -> None:
        """A pickle that names no revision is of the first."""
        vars(self).update(state | {k: v for k, v in REVISION_1.items() if k not in state})

    def bounds(self, layout: Layout) -> tuple[int, int]:
        """The iterations and the series length at this size, with the defaults filled in.

        These are part of a revision, like its arithmetic. docs/algorithm.md has the reasons.
        """
        if self.revision == 1:
            iterations = 8 if layout.antennas <= FEW_ANTENNAS else 12
            series = min(6, self.width // 3 + 1)  # a longer one amplifies a narrow word's rounding
        else:
            small = layout.users <= 4 and layout.antennas <= 6 and self.objective == "bound"
            iterations = 5 if small else 12
            needed = 8 if layout.users > layout.antennas else 6 if layout.users <= 4 else 7
            series = min(needed, self.width // 3 + 2)
        return self.iterations or iterations, self.series or series

    def error_factors(self) -> int:
        """`error_series`, with the default filled in."""
        return self.error_series or min(7, self.width // 3 + 2)

    def of_revision_1(self) -> "Config":
        """The nearest configuration of that revision, in which the block update works."""
        return dataclasses.replace(self, **REVISION_1)

    def resolved(self, layout: Layout) -> "Config":
        """The same configuration, with nothing left to depend on the size."""
        iterations, series = self.bounds(layout)
        inverts = self.revision > 1 and self.errors == "full"
        errors = self.error_factors() if inverts else self.error_series
        return dataclasses.replace(self, iterations=iterations, series=series, error_series=errors)

    def to_dict(self) -> dict[str, Any]:
        """The contents of a configuration file, with its format's version and its revision."""
        values = {"version": FORMAT_VERSION, "revision": self.revision, **vars(self)}
        values["widths"] = dict(self.widths)
        return {key: value for key, value in values.items() if value not in (None, {})}

    @classmethod
    def from_dict(cls, values: Mapping[str, Any]) -> "Config":
        """The inverse of `to_dict`. What format version 1 could hold is of revision 1.

        A file written by hand may leave out the version. If it has no key of version 2 either, it
        is of revision 1 too, with a GpirsWarning.
        """
        return cls._from_dict(values, "the configuration")

    @classmethod
    def _from_dict(cls, values: Mapping[str, Any], source: str) -> "Config":
        values = dict(values)
        unnamed = not values.keys() & {"version", *REVISION_1}
        version = values.pop("version", 1 if unnamed else FORMAT_VERSION)
        check_version("the configuration", version, FORMAT_VERSION)
        for key in values:
            check_choice(
                "configuration key", key, [field.name for field in dataclasses.fields(cls)]
            )
        values.setdefault("revision", 1 if version == 1 else 2)
        config = cls(**values)
        if unnamed:
            warnings.warn(
                f"{source} names no revision, so it keeps the bits of revision 1. Add `revision = "
                "2` to its keys for the default arithmetic, or `revision = 1` to stay",
                GpirsWarning,
                stacklevel=3,
            )
        return config

    def save(self, path: StrPath) -> None:
        write_text(path, tomli_w.dumps(self.to_dict()))

    @classmethod
    def load(cls, path: StrPath) -> "Config":
        return load_toml(path, lambda values: cls._from_dict(values, str(path)))


def checked_config(config: Config | None) -> Config:
    if not isinstance(config, Config | None):
        raise ValueError(f"config must be a gpirs.Config, not {config!r}; Config.load reads a file")
    return config or Config()


def check_version(what: str, version: object, latest: int) -> None:
    """Refuse the version of a stored format, unless it is from 1 to `latest`."""
    if isinstance(version, str) and version.strip().isdecimal():
        raise ValueError(
            f'{what} has version = "{version}", which is text; drop the quotes: version = {version}'
        )
    if type(version) is not int or version < 1:
        raise ValueError(
            f"{what} has format version {version!r}; it must be a whole number, such as {latest}"
        )
    if version > latest:
        raise ValueError(
            f"{what} has format version {version}, and this gpirs reads up to version {latest}; "
            "upgrade gpirs"
        )


def load_toml(path: StrPath, build: Callable[[dict[str, Any]], T]) -> T:
    """What `build` makes of a TOML file. Its complaints gain the file's name."""
    values = _read_toml(path)
    try:
        return build(values)
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None


def _read_toml(path: StrPath) -> dict[str, Any]:
    """A small TOML file, also as Windows editors save it: with a byte-order mark, or in UTF-16."""
    with Path(path).open("rb") as file:
        data = file.read(MAX_FILE_BYTES + 1)
    if len(data) > MAX_FILE_BYTES:
        raise ValueError(f"{path} is over {MAX_FILE_BYTES >> 20} MiB, too large for settings")
    encoding = "utf-16" if data[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig"
    try:
        return tomllib.loads("\n".join(data.decode(encoding, "replace").splitlines()))
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise ValueError(f"{path} is not TOML, with lines like `width = 16`: {error}") from None


class _Widths(dict[str, int]):
    """A dict that stays as it is, like the rest of a Config."""

    def _refuse(self, *_: Any, **__: Any) -> Any:
        raise TypeError("a Config is frozen; make another with dataclasses.replace")

    __setitem__ = __delitem__ = __ior__ = clear = pop = popitem = setdefault = update = _refuse

    def __reduce__(self) -> tuple[Any, ...]:
        return _Widths, (dict(self),)


def _widths(widths: object) -> _Widths:
    if not isinstance(widths, Mapping):
        raise ValueError(f"widths must map signal names to bits, not be {widths!r}")
    for name in widths:
        check_choice("signal", name, {**SIGNALS, **FIRST_SIGNALS})
    return _Widths((name, _width(f"the width of {name}", widths[name])) for name in sorted(widths))


def _width(name: str, value: object) -> int:
    if isinstance(value, numbers.Integral) and int(value) > MAX_WIDTH:
        raise ValueError(
            f"{name} is {value} bits, which could overflow int64; use up to {MAX_WIDTH}"
        )
    return check_whole(name, value, MIN_WIDTH, MAX_WIDTH)


def check_choice(what: str, value: object, choices: Iterable[str]) -> None:
    choices = list(choices)
    if value not in choices:
        nearest = difflib.get_close_matches(str(value).lower(), choices, 1, 0.5)
        hint = f"did you mean {nearest[0]!r}? " if nearest else ""
        raise ValueError(f"unknown {what} {value!r}; {hint}The choices are {', '.join(choices)}")
