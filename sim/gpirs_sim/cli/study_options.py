"""What `gpirs study` and `gpirs tune` share. An option that is None leaves the default alone."""

from __future__ import annotations

from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

from typer import Option

from gpirs_sim.cli import inputs, options, output, parts

if TYPE_CHECKING:
    from rich.table import Table

    from gpirs_sim.study import Results, Study, Tuning

MOST_IN_A_RANGE = 1000


def _problem(flag: str, help: str) -> Any:
    return Option(flag, help=help, rich_help_panel="Problem")


Antennas = Annotated[int | None, _problem("--antennas", "Transmit antennas: 6, or those of FILE.")]
Users = Annotated[int | None, _problem("--users", "Users: 4, or those of FILE.")]
Count = Annotated[
    int | None, _problem("--count", "Problems; by default those of FILE, or a few hundred.")
]
Seed = Annotated[int | None, _problem("--seed", "Seed of the random draws: 0.")]
UserAntennas = Annotated[
    int | None,
    _problem("--user-antennas", "Antennas of each user: those of FILE, or as many as --rank."),
]
Score = Annotated[
    str | None,
    Option(
        "--score",
        metavar="NAME|MODULE:NAME",
        help="What to judge; by default the configuration's utility. bound, achieved, sum, fair, "
        "guaranteed, geometric-mean, or your function of a gpirs.Result.",
        rich_help_panel="Problem",
    ),
]
Reference = Annotated[
    Literal["paper", "slsqp", "mimo-wmmse", "twin"] | None,
    _problem("--reference", "What a loss is against; by default the one that suits the options."),
]
Pool = Annotated[
    bool,
    Option(
        "--pool",
        help="FILE is a pool of users: draw --users of them for each problem.",
        rich_help_panel="Reading FILE",
    ),
]
Workers = Annotated[
    int | None,
    Option("--workers", help="Processes; by default one per core.", rich_help_panel="Running"),
]
Scheduler = Annotated[
    str | None,
    Option(
        "--scheduler",
        metavar="ADDRESS",
        help="Run on the workers of this Dask scheduler.",
        rich_help_panel="Running",
    ),
]
TRAINING = "Pilot energy τp: 4, or inf for perfect CSIT. It takes FILE for the true channels."


@dataclass(frozen=True)
class Choices:
    """The fields of a configuration that no sweep and no search varies."""

    objective: options.Objective = None
    revision: options.Revision = None
    errors: options.Errors = None
    power: options.Power = None
    common: options.Common = None
    utility: options.Utility = None
    parts: options.Parts = None

    def given(self) -> dict[str, Any]:
        return given(**vars(self) | {"parts": parts.load(self.parts)})


def score(text: str | None) -> Any:
    """A name as it is, or the function that MODULE:NAME names."""
    if text is None or ":" not in text:
        return text
    module, function = parts.named(text, "--score", "mine:least for `def least(result)` in mine.py")
    if not callable(function):
        raise ValueError(f"--score {text}: {module.__name__} has no function of that name")
    return function


def with_channels(
    study: Study,
    file: Path | None,
    pool: bool,
    reading: inputs.Reading,
    scheduling: inputs.Scheduling,
    choices: Choices,
) -> Study:
    """The study on the problems that FILE and the flags describe, with the flags' choices.

    If it has no configuration yet, the users' inputs first select the options that they need.
    """
    if file is None or pool:
        ranked = pool and not (study.rank is None and scheduling.given().get("rank") is None)
        whole = {"whole_users": True} if ranked and file else {}
        read = channels(file, pool, **reading.given(), **whole) | scheduling.without_file()
    else:
        ranks = {} if study.rank is None else {"rank": study.rank}  # it adds an axis to FILE
        given_here = ranks | scheduling.given()
        read = channels(file, pool, **reading.given(), **given_here) | dict.fromkeys(given_here)
    study = replace(study, **read)
    study = replace(study, config=replace(study.config, **choices.given()))
    if file is not None and not pool:
        inputs.Settings(errors=choices.errors).advise_white(study.config, study.channels)
    return study


def channels(file: Path | None, pool: bool, **reading: Any) -> dict[str, Any]:
    """The fields of a Study that FILE and its options settle."""
    if file is None:
        if pool:
            raise ValueError("--pool applies to a FILE of channels, and none was given")
        inputs.Reading(**reading).refuse_without_file()
        return {}
    if file.suffix.lower() == ".toml":
        raise ValueError(f"FILE is for channels; give {file} after --sweeps or --config")
    if not pool:
        return {"channels": inputs.read_channels(file, **reading)}
    for name in "error_cov", "error_var":
        if reading.pop(name, None):
            raise ValueError(
                f"{inputs.flag(name)} does not apply to a pool; --training gives it errors"
            )
    normalize = given(normalize=reading.pop("normalize", None) or None)
    return {"channels": inputs.read_pool(file, **reading)} | normalize


def given(**options: Any) -> dict[str, Any]:
    return {name: value for name, value in options.items() if value is not None}


def values(axis: str, text: str) -> list[Any]:
    """Names, numbers, or ranges FIRST:LAST[:STEP], with commas between them."""
    items = [item.strip() for item in text.split(",")]
    if axis in ("signal", "rounding", "compare"):
        return items
    kind = float if axis in ("snr_db", "training") else int
    try:
        return [value for item in items for value in _range(*map(kind, item.split(":")))]
    except (ValueError, TypeError, OverflowError):
        raise ValueError(
            f"cannot read {inputs.flag(axis)} {text!r}: give {'whole ' * (kind is int)}"
            "numbers such as 10,12,14, or a rising range such as 8:14 or 0:40:10"
        ) from None


def _range(first: float, last: float | None = None, step: float = 1) -> list[float]:
    if last is None:
        return [first]
    if not (step > 0 and 0 <= (steps := (last - first) / step) < MOST_IN_A_RANGE):
        raise ValueError
    return [round(first + index * step, 9) for index in range(int(steps + 1e-9) + 1)]


def readable(found: Results | Tuning, most_rows: int = 30) -> list[Table | str]:
    """The tables that fit a screen, and last, where the eye lands, the conclusions."""
    tables = [table for table in found.tables() if len(table.rows) <= most_rows]
    return [*(output.table(*table) for table in tables), *found.conclusions]
