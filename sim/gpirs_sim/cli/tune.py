"""`gpirs tune`: the cheapest configuration within a loss."""

from contextlib import nullcontext
from pathlib import Path
from typing import Annotated, Any, Literal

import typer
from typer import Option

from gpirs_sim.cli import hardware, inputs, options, output, study_options
from gpirs_sim.cli.flatten import flattened

MaxLoss = Annotated[
    float,
    Option("--max-loss", metavar="PERCENT", help="Of the mean score, against the reference."),
]
Out = Annotated[Path, Option("--out", help="The TOML configuration to write, for --config.")]
Report = Annotated[Path | None, Option("--report", help="A folder for a report, with its data.")]
Cheapest = Annotated[
    Literal["area", "cycles", "product"] | None,
    Option("--cheapest", help="What to save: area, cycles, or by default the product of the two."),
]
SnrDb = Annotated[
    str,
    Option(
        "--snr-db",
        metavar="0:40:10",
        help="Transmit power over noise. Of several, the budget must hold at each.",
        rich_help_panel="Problem",
    ),
]
PerSlot = Annotated[
    int | None,
    Option(
        "--per-slot",
        min=1,
        help="Find the least area that sustains this many problems in every 500 µs.",
        rich_help_panel="Hardware",
    ),
]
ClockMhz = Annotated[
    float, Option("--clock-mhz", help="The clock to assume.", rich_help_panel="Hardware")
]
WeightBits = Annotated[
    int | None, Option("--weight-bits", help="Score weights of so many bits, as on O-RAN.")
]
MaxCycles = Annotated[int | None, Option("--max-cycles", help="The longest latency to accept.")]
Training = Annotated[
    float | None, Option("--training", help=study_options.TRAINING, rich_help_panel="Problem")
]


@flattened
def command(
    *,
    max_loss: MaxLoss,
    file: options.OptionalFile = None,
    out: Out = Path("gpirs-tuned.toml"),
    report: Report = None,
    cheapest: Cheapest = None,
    max_cycles: MaxCycles = None,
    lanes: options.Lanes = None,
    per_slot: PerSlot = None,
    clock_mhz: ClockMhz = hardware.DEFAULT_MHZ,
    interface: hardware.Interface = "frames",
    antennas: study_options.Antennas = None,
    users: study_options.Users = None,
    user_antennas: study_options.UserAntennas = None,
    groups: options.Groups = "",
    snr_db: SnrDb = "30",
    training: Training = None,
    count: study_options.Count = None,
    seed: options.Seed = 0,
    score: study_options.Score = None,
    reference: study_options.Reference = None,
    weight_bits: WeightBits = None,
    choices: study_options.Choices,
    scheduling: inputs.Scheduling,
    pool: study_options.Pool = False,
    reading: inputs.Reading,
    workers: study_options.Workers = None,
    scheduler: study_options.Scheduler = None,
    as_json: options.Json = False,
) -> None:
    """Find the cheapest configuration within a loss, and confirm it on fresh problems.

    If there is none it shows the nearest, writes no configuration, and exits with status 1.
    """
    from gpirs.base import atomic
    from gpirs_sim import folders
    from gpirs_sim.study import Study, tune
    from gpirs_sim.study.search import tuning

    atomic.check_writable(out)
    fields: dict[str, Any] = {"antennas": antennas, "users": users, "user_antennas": user_antennas}
    fields |= {"count": count, "seed": seed, "training": training, "max_loss": max_loss}
    fields |= {"score": study_options.score(score), "reference": reference}
    study = Study(groups=inputs.parse_groups(groups), weight_bits=weight_bits, **fields)
    study = study_options.with_channels(study, file, pool, reading, scheduling, choices)
    with nullcontext() if report is None else folders.claimed(report, tuning.FILES):
        found = tune(
            study,
            snr_db=study_options.values("snr_db", snr_db),
            cheapest=cheapest,
            max_cycles=max_cycles,
            lanes=lanes,
            per_slot=per_slot,
            clock_mhz=clock_mhz,
            interface=interface,
            workers=workers,
            scheduler=scheduler,
            progress=output.progress,
        )
        if found.met:
            found.best.config.save(out)
        page = None if report is None else found.save(report)[-1]

    lines = study_options.readable(found)
    if found.met:
        lines.append(f"Wrote {out}: give it to generate, cosim, synth or solve with --config")
        if per_slot is not None:
            flags = f"--per-slot {per_slot} --clock-mhz {clock_mhz:g} --interface {interface}"
            lines.append(f"For this core, give generate {flags} too")
    if page is not None:
        lines.append(f"Wrote {page}, with its figures, a CSV and a JSON file beside it")
    output.report(as_json, found.to_dict() | {"out": out if found.met else None}, *lines)
    if not found.met:
        raise typer.Exit(1)
