"""`gpirs study`: what each bit, iteration and series factor is worth, by any score."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from gpirs.base import atomic
from gpirs_sim.cli import inputs, options, output, study_options
from gpirs_sim.cli.flatten import flattened

if TYPE_CHECKING:
    from gpirs_sim.study import Study

MOST_IN_A_RANGE = study_options.MOST_IN_A_RANGE


def _swept(flag: str, example: str, help: str) -> Any:
    panel = "Sweep: one value sets the base point; several are swept, in every combination"
    return Option(flag, metavar=example, help=help, rich_help_panel=panel)


Width = Annotated[str | None, _swept("--width", "10,12,14", "Word length in bits, or 8:14.")]
Signal = Annotated[
    str | None, _swept("--signal", "all|NAMES", "Apply --width to one of these signals at a time.")
]
Rounding = Annotated[str | None, _swept("--rounding", "MODES", "nearest, even or floor.")]
Series = Annotated[str | None, _swept("--series", "3:6", "Factors in the Neumann series.")]
ErrorSeries = Annotated[
    str | None, _swept("--error-series", "3:6", "Factors in the series of the error covariances.")
]
CommonSeries = Annotated[
    str | None, _swept("--common-series", "1:3", "Factors in the series of the common stream.")
]
LogFraction = Annotated[
    str | None, _swept("--log-fraction", "6:11", "Fraction bits of the logarithms.")
]
Iterations = Annotated[str | None, _swept("--iterations", "3,5,7", "Power iterations.")]
WeightBits = Annotated[
    str | None, _swept("--weight-bits", "7:10", "Bits of each weight on the O-RAN fronthaul.")
]
SnrDb = Annotated[str | None, _swept("--snr-db", "0:40:10", "Transmit power over noise: 30 dB.")]
Training = Annotated[str | None, _swept("--training", "0.5,4,inf", study_options.TRAINING)]
Sweeps = Annotated[Path | None, Option("--sweeps", help="A TOML study; flags override it.")]
Compare = Annotated[
    str | None,
    Option(
        "--compare",
        metavar="NAMES|none",
        help="In floating point: diagonal and undamped (the default), no-common, mrt, rzf, "
        "rzf-equal, sdma, wmmse, mimo-wmmse, slsqp, paper.",
    ),
]
MaxLoss = Annotated[
    float | None,
    Option("--max-loss", metavar="PERCENT", help="The budget that conclusions refer to: 0.5."),
]
Out = Annotated[Path, Option("--out", help="A folder for the report, figures, CSV and JSON.")]
Resume = Annotated[
    bool,
    Option(
        "--resume/--restart",
        help="Carry on with an unfinished study in --out, or start afresh.",
        rich_help_panel="Running",
    ),
]


@flattened
def command(
    *,
    file: options.OptionalFile = None,
    out: Out = Path("gpirs-study"),
    sweeps: Sweeps = None,
    compare: Compare = None,
    max_loss: MaxLoss = None,
    width: Width = None,
    signal: Signal = None,
    rounding: Rounding = None,
    series: Series = None,
    error_series: ErrorSeries = None,
    common_series: CommonSeries = None,
    log_fraction: LogFraction = None,
    iterations: Iterations = None,
    weight_bits: WeightBits = None,
    snr_db: SnrDb = None,
    training: Training = None,
    antennas: study_options.Antennas = None,
    users: study_options.Users = None,
    user_antennas: study_options.UserAntennas = None,
    groups: options.Groups = "",
    count: study_options.Count = None,
    seed: study_options.Seed = None,
    score: study_options.Score = None,
    reference: study_options.Reference = None,
    config: options.ConfigFile = None,
    choices: study_options.Choices,
    scheduling: inputs.Scheduling,
    pool: study_options.Pool = False,
    reading: inputs.Reading,
    resume: Resume = True,
    workers: study_options.Workers = None,
    scheduler: study_options.Scheduler = None,
    as_json: options.Json = False,
) -> None:
    """Sweep bits, iterations and channels, and report the loss in rate.

    With nothing to sweep, it runs a default set of sweeps around the base point.
    """
    from gpirs_sim.study import Study, run

    atomic.protect(sweeps)
    study = Study() if sweeps is None else Study.load(sweeps)
    flags = study_options.given(antennas=antennas, users=users, user_antennas=user_antennas)
    flags |= study_options.given(
        count=count, seed=seed, config=config and inputs.build_config(config)
    )
    flags |= study_options.given(score=study_options.score(score), reference=reference)
    flags |= study_options.given(max_loss=max_loss, groups=inputs.parse_groups(groups) or None)
    if compare is not None:
        flags["compare"] = [] if compare == "none" else study_options.values("compare", compare)
    texts = study_options.given(width=width, signal=signal, rounding=rounding, series=series)
    texts |= study_options.given(iterations=iterations, snr_db=snr_db, training=training)
    texts |= study_options.given(error_series=error_series, common_series=common_series)
    texts |= study_options.given(log_fraction=log_fraction, weight_bits=weight_bits)
    study = replace(study, **flags)
    study = study_options.with_channels(study, file, pool, reading, scheduling, choices)
    study = _with_axes(study, texts)

    results = run(
        study, out, resume=resume, workers=workers, scheduler=scheduler, progress=output.progress
    )
    wrote = f"Wrote {out / 'report.html'}, with its figures, two CSV files and study.json beside it"
    output.report(
        as_json, results.to_dict() | {"out": out}, *study_options.readable(results), wrote
    )


def _with_axes(study: Study, texts: dict[str, str]) -> Study:
    """Flags with several values make the one sweep.

    The base point stays where it is if a flag lists that value, and else takes the flag's largest.
    """
    flags = {axis: study_options.values(axis, text) for axis, text in texts.items()}
    alone = ("signal", "width") if "signal" in flags else ()
    if sweep := {axis: each for axis, each in flags.items() if len(each) > 1 or axis in alone}:
        study = replace(study, sweeps=[sweep])
    moved = [axis for axis in flags if axis not in alone and study.value(axis) not in flags[axis]]
    return study.at({axis: max(flags[axis]) for axis in moved})
