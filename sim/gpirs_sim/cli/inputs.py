"""From the values of the shared options to groups, a Config and problems.

Options that always come together are a dataclass here, which a `flattened` command takes whole.
Every file that is read through this module is protected from the command's own output.
"""

import dataclasses
import re
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, TypeVar

from typer import Option

from gpirs.base import atomic
from gpirs.problem.inputs import INPUTS, Input
from gpirs_sim.cli import options, output, parts

if TYPE_CHECKING:
    from gpirs import Config
    from gpirs.files import Channels, Pool

# From this many antennas on, a user's covariance has over eight times the words of its channel.
MANY_ANTENNAS = 16

T = TypeVar("T")


class _Options:
    def given(self) -> dict[str, Any]:
        """The options that the user gave, by name."""
        return {k: v for k, v in vars(self).items() if v is not None and v is not False}


@dataclass(frozen=True)
class Settings(_Options):
    """--config, and the flags that override it."""

    config: options.ConfigFile = None
    objective: options.Objective = None
    iterations: options.Iterations = None
    width: options.Width = None
    revision: options.Revision = None
    errors: options.Errors = None
    power: options.Power = None
    series: options.Series = None
    error_series: options.ErrorSeries = None
    common_series: options.CommonSeries = None
    log_fraction: options.LogFraction = None
    common: options.Common = None
    utility: options.Utility = None
    parts: options.Parts = None

    def build(self, scheduling: "Scheduling | None" = None) -> "Config":
        """With no --config, the users' inputs select the options that no flag has settled."""
        flags = self.given()
        if scheduling and self.config is None:
            flags = scheduling.selected() | flags
        return build_config(flags.pop("config", None), **flags)

    def advise_white(self, config: "Config", channels: "Channels") -> None:
        """Say so where the core would carry large covariances that are only σ² I."""
        antennas = channels.channel.shape[-1]
        unchosen = self.errors is None and config.errors == "full" and config.arithmetic.live
        if unchosen and channels.error_cov is None and antennas >= MANY_ANTENNAS:
            output.note(
                f"These channels have no error covariances. At {antennas} antennas, --errors white "
                "solves them with far less arithmetic; --errors full ends this note."
            )


@dataclass(frozen=True)
class Reading(_Options):
    """How to read FILE: the keywords of `read_channels`."""

    var: options.Var = None
    axes: options.Axes = None
    conjugate: options.Conjugate = False
    normalize: options.Normalize = False
    error_cov: options.ErrorCov = None
    error_var: options.ErrorVar = None
    layout: options.Layout = None
    rx_antenna: options.RxAntenna = None
    transmitter: options.Transmitter = None

    def refuse_without_file(self) -> None:
        for name in self.given():
            raise ValueError(f"{flag(name)} applies to a FILE of channels, and none was given")


def _with_inputs(cls: type[T]) -> type[T]:
    """Give a set of options one more for each of the users' inputs that it does not spell out."""
    for name, row in INPUTS.items():
        if name not in cls.__annotations__:
            cls.__annotations__[name] = Annotated[str | None, _option(row)]
            setattr(cls, name, None)
    return cls


def _option(row: Input) -> Any:
    needs = " It goes with --{} {}.".format(*row.option) if row.option else ""
    text = f"{row.meaning[0].upper()}{row.meaning[1:]}.{needs}"
    return Option(
        row.flag, metavar="NUMBERS|NAME|FILE[:NAME]", help=text, rich_help_panel="Problem"
    )


@dataclass(frozen=True)
@_with_inputs
class Scheduling(_Options):
    """What a scheduler says of each problem. With a FILE, further keywords of `read_channels`."""

    weights: options.Weights = None
    max_rate: options.MaxRate = None

    def selected(self) -> dict[str, str]:
        """The keys of a configuration that these inputs need."""
        rows = (INPUTS[name] for name in self.given().keys() & INPUTS)
        return dict(row.option for row in rows if row.option)

    def without_file(self) -> dict[str, Any]:
        """The keywords of `gpirs.solve` for generated problems, with axes (problems, users)."""
        from gpirs.files.companions import locate

        found = {role: locate(text, role, None, {}) for role, text in self.given().items()}
        atomic.protect(*(variable.path for variable in found.values()))
        return {role: variable.read().squeeze() for role, variable in found.items()}


def flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def parse_groups(text: str) -> tuple[tuple[int, ...], ...]:
    """`0,1/2,3` as ((0, 1), (2, 3)). `Layout` checks the groups against the users."""
    if not text.strip():
        return ()
    groups = [[user.strip() for user in group.split(",")] for group in text.split("/")]
    if not all(re.fullmatch("[0-9]{1,9}", user) for group in groups for user in group):
        raise ValueError(
            f"cannot read --groups {text!r}: give users counted from 0, with commas within a "
            "group and slashes between groups, such as 0,1/2,3"
        )
    return tuple(tuple(map(int, group)) for group in groups)


def build_config(path: Path | None, **flags: Any) -> "Config":
    """The file of --config, or the defaults, overridden by each flag that is not None."""
    from gpirs import Config

    atomic.protect(path)
    config = Config() if path is None else Config.load(path)
    if isinstance(flags.get("parts"), str):
        flags["parts"] = parts.load(flags["parts"])
    return dataclasses.replace(config, **{k: v for k, v in flags.items() if v is not None})


def read_channels(
    file: Path,
    var: str | None = None,
    axes: str | None = None,
    conjugate: bool = False,
    normalize: bool = False,
    error_cov: str | None = None,
    error_var: str | None = None,
    **others: Any,
) -> "Channels":
    """`gpirs.files.load_channels`, which here also says on standard error how it read the file."""
    from gpirs.files import load_channels

    channels = load_channels(
        file,
        var=var,
        axes=axes,
        conjugate=conjugate,
        normalize=normalize,
        error_cov=error_cov,
        error_var=error_var,
        **others,
    )
    atomic.protect(*channels.files)
    output.note(channels.description)
    return channels


def read_pool(
    file: Path,
    var: str | None = None,
    axes: str | None = None,
    conjugate: bool = False,
    **others: Any,
) -> "Pool":
    """`gpirs.files.load_pool`, likewise."""
    from gpirs.files import load_pool

    pool = load_pool(file, var=var, axes=axes, conjugate=conjugate, **others)
    atomic.protect(*pool.files)
    output.note(pool.description)
    return pool
