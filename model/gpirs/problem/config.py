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

from gpirs.base.atomic import StrPath, write_text
from gpirs.base.errors import GpirsWarning
from gpirs.base.limits import MAX_ITERATIONS, check_whole
from gpirs.problem.layout import Layout
from gpirs.problem.revisions import LATEST, REVISIONS, Revision

Objective = Literal["bound", "expected"]
Rounding = Literal["nearest", "even", "floor"]
Errors = Literal["full", "white"]
Power = Literal["total", "antenna"]
Common = Literal["all", "some", "none"]
Utility = Literal["sum", "fair", "guaranteed"]

FORMAT_VERSION = 3  # a file has the least version that holds its revision, so older gpirs read it
LATEST_REVISION = LATEST.number
REVISION_1: dict[str, Any] = {"revision": 1, **REVISIONS[1].lacks}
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
    common:        who decodes the common stream: "all"; "some", by each user's `residual`; or
                   "none", as today's phones, for which its column is zero
    utility:       what to maximise: the weighted "sum"; "fair", the least rate over its weight; or
                   "guaranteed", the weighted sum with each user at its `min_rate`
    parts:         a variant of the algorithm, as `algorithm.programs.Parts`. A file keeps only
                   their names, and never loads code: give them again with `with_parts`.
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
    common: Common = "all"
    utility: Utility = "sum"
    parts: Any = None

    def __post_init__(self) -> None:
        checked: dict[str, Any] = {
            "width": _width("width", self.width),
            "common_series": check_whole("common_series", self.common_series, 1, MAX_SERIES),
            "log_fraction": check_whole("log_fraction", self.log_fraction, *LOG_FRACTIONS),
            "widths": _widths(self.widths),
            "revision": check_whole("revision", self.revision, 1, LATEST_REVISION),
            "parts": _parts(self.parts),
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
        check_choice("common", self.common, get_args(Common))
        check_choice("utility", self.utility, get_args(Utility))
        for name, value in checked.items():
            object.__setattr__(self, name, value)
        for name, only in self.arithmetic.lacks.items():
            if getattr(self, name) != only:
                has = f'only {name} = "{only}"' if only else f"no {name}"
                asked = json.dumps(_stored(getattr(self, name)))
                raise ValueError(
                    f"revision {self.revision} has {has}; for {name} = {asked}, set revision = "
                    f"{LATEST_REVISION}"
                )

    def __setstate__(self, state: dict[str, Any]) -> None:
        """A pickle that names no revision is of the first."""
        vars(self).update(state | {k: v for k, v in REVISION_1.items() if k not in state})

    @property
    def arithmetic(self) -> Revision:
        """The record of its revision."""
        return REVISIONS[self.revision]

    def with_parts(self, parts: Any) -> "Config":
        """The same with a variant of the algorithm. None changes nothing."""
        if isinstance(parts, str):
            raise ValueError(f"parts must be a Parts, not the text {parts!r}; import them first")
        return self if parts is None else dataclasses.replace(self, parts=parts)

    def check(self, layout: Layout) -> None:
        """Refuse by name the combinations of options and size for which no core is built."""
        several = f"users with {layout.user_antennas} antennas"
        if layout.user_antennas > 1 and "rank" not in self.arithmetic.inputs:
            raise ValueError(
                f"revision {self.revision} has no {several}, and no rank; set revision = "
                f"{LATEST_REVISION}"
            )
        if layout.user_antennas > 1 and self.errors == "full":
            raise ValueError(
                f'covariances (errors = "full") are not built for {several}; use errors = "white" '
                "(--errors white)"
            )
        for name, plain in ("common", "all"), ("utility", "sum"):
            if layout.groups and getattr(self, name) != plain:
                raise ValueError(
                    f'groups are not built with {name} = "{getattr(self, name)}"; leave out the '
                    f'groups, or use {name} = "{plain}"'
                )
        if layout.rank > 1 and self.utility != "sum":
            raise ValueError(
                f'utility = "{self.utility}" is not built for a rank above 1; use rank 1, or '
                'utility = "sum" with weights'
            )

    def bounds(self, layout: Layout) -> tuple[int, int]:
        """The iterations and the series length at this size, with the defaults filled in.

        These are part of a revision, like its arithmetic. docs/algorithm.md has the reasons.
        """
        iterations, series = self.arithmetic.defaults.bounds(layout, self)
        return self.iterations or iterations, self.series or series

    def error_factors(self) -> int:
        """`error_series`, with the default filled in."""
        return self.error_series or min(7, self.width // 3 + 2)

    def of_revision_1(self) -> "Config":
        """The nearest configuration of that revision."""
        return dataclasses.replace(self, **REVISION_1)

    def resolved(self, layout: Layout) -> "Config":
        """The same configuration, with nothing left to depend on the size."""
        iterations, series = self.bounds(layout)
        inverts = "error_series" not in self.arithmetic.lacks and self.errors == "full"
        errors = self.error_factors() if inverts else self.error_series
        return dataclasses.replace(self, iterations=iterations, series=series, error_series=errors)

    def to_dict(self) -> dict[str, Any]:
        """The contents of a configuration file, with its format's version and its revision."""
        version = max(self.revision, 2)
        values = {"version": version, "revision": self.revision, **vars(self)}
        held = {key: _stored(values[key]) for key in values if key not in REVISIONS[version].lacks}
        return {key: value for key, value in held.items() if value not in (None, {})}

    @classmethod
    def from_dict(cls, values: Mapping[str, Any]) -> "Config":
        """The inverse of `to_dict`. With no revision named, it is the format's version.

        A file written by hand may leave out the version too. It is then of the first revision that
        has all its keys, with a GpirsWarning if that is revision 1.
        """
        return cls._from_dict(values, "the configuration")

    @classmethod
    def _from_dict(cls, values: Mapping[str, Any], source: str) -> "Config":
        values = dict(values)
        unnamed = not values.keys() & {"version", *REVISION_1}
        first = min(n for n, each in REVISIONS.items() if not values.keys() & each.lacks.keys())
        version = values.pop("version", first)
        check_version("the configuration", version, FORMAT_VERSION)
        for key in values:
            check_choice(
                "configuration key", key, [field.name for field in dataclasses.fields(cls)]
            )
        values.setdefault("revision", version)
        config = cls(**values)
        if unnamed:
            warnings.warn(
                f"{source} names no revision, so it keeps the bits of revision 1. Add `revision = "
                f"{LATEST_REVISION}` to its keys for the default arithmetic, or `revision = 1` to "
                "stay",
                GpirsWarning,
                stacklevel=3,
            )
        return config

    def save(self, path: StrPath) -> None:
        write_text(path, tomli_w.dumps(self.to_dict()))

    @classmethod
    def load(cls, path: StrPath) -> "Config":
        return load_toml(path, lambda values: cls._from_dict(values, str(path)))


def checked_config(config: Config | None, parts: Any = None) -> Config:
    if not isinstance(config, Config | None):
        raise ValueError(f"config must be a gpirs.Config, not {config!r}; Config.load reads a file")
    return (config or Config()).with_parts(parts)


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
        check_choice("signal", name, _signals())
    return _Widths((name, _width(f"the width of {name}", widths[name])) for name in sorted(widths))


def _signals() -> list[str]:
    """Those of every revision, so that a configuration can change its revision."""
    return list({name: 0 for each in reversed(REVISIONS.values()) for name in each.signals})


def _parts(parts: object) -> object:
    """None for the stock algorithm. Text is what a file kept of a variant."""
    if parts is None or isinstance(parts, str):
        return parts or None
    stock = LATEST.program.Parts()
    if not isinstance(parts, type(stock)):
        raise ValueError(f"parts must be a gpirs.algorithm.programs.Parts, not {parts!r}")
    for name, part, base in zip(stock._fields, parts, stock, strict=True):
        if not (isinstance(part, type) and issubclass(part, base)):
            raise ValueError(f"the part {name} must be a subclass of {base.__name__}, not {part!r}")
    return None if parts == stock else parts


def _stored(value: Any) -> Any:
    """A key's value as a file holds it."""
    return dict(value) if isinstance(value, Mapping) else getattr(value, "label", value)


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
