"""`gpirs soak`: co-simulation of many random designs."""

import dataclasses
from typing import Annotated, Any

import typer
from rich.text import Text
from typer import Option

from gpirs_sim.cli import cosim, options, output
from gpirs_sim.cli.parts import load

Solves = Annotated[
    int, Option("--solves", min=1, help="Real problems in all. The stress frames come on top.")
]
Designs = Annotated[int | None, Option("--designs", min=1, help="Stop after so many designs.")]
Seed = Annotated[int, Option("--seed", min=0, help="The first design's. The others count up.")]
Workers = Annotated[int, Option("--workers", min=1, help="Designs to run at once.")]
UserAntennas = Annotated[
    int | None, Option("--user-antennas", min=1, help="Antennas of each user, in every design.")
]
Rank = Annotated[
    int | None, Option("--rank", min=1, help="The most layers of one user, in every design.")
]


def command(
    solves: Solves = 100_000,
    designs: Designs = None,
    seed: Seed = 0,
    workers: Workers = 1,
    sim: cosim.Sim = "auto",
    as_json: options.Json = False,
    common: options.Common = None,
    utility: options.Utility = None,
    user_antennas: UserAntennas = None,
    rank: Rank = None,
    parts: options.Parts = None,
) -> None:
    """Co-simulate many random sizes, configurations and geometries, through both interfaces.

    Each design is reported as it ends, and depends on its seed alone. So `--seed` resumes a run,
    and with `--designs 1` repeats one design. An option that you give is held, and not drawn.
    """
    from gpirs_sim.cosim.soak import soak

    given = {"common": common, "utility": utility, "user_antennas": user_antennas, "rank": rank}
    held = {name: value for name, value in (given | {"parts": load(parts)}).items() if value}
    trials: list[dict[str, Any]] = []
    for trial in soak(solves, seed, designs, sim, workers, **held):
        report = trial.report
        verdict = f"{report.mismatches:,} mismatches" if report.mismatches else "no mismatch"
        output.note(f"Seed {trial.seed}: {trial.title}: {report.problems:,} problems, {verdict}")
        for mismatch in report.first_mismatches[: cosim.SHOWN_MISMATCHES]:
            output.note(f"  {mismatch}")
        trials.append({"seed": trial.seed, "title": trial.title} | dataclasses.asdict(report))
    totals = {
        name: sum(trial[name] for trial in trials)
        for name in ("problems", "frames", "words", "mismatches")
    }
    failed = [trial["seed"] for trial in trials if trial["mismatches"]]
    result = Text("No mismatch.", "green")
    if failed:
        seeds = ", ".join(map(str, failed))
        result = Text(f"Mismatches: {totals['mismatches']:,}, at the seeds {seeds}", "bold red")
    output.report(
        as_json,
        totals | {"failed_seeds": failed, "designs": trials},
        f"Designs: {len(trials):,}. Problems: {totals['problems']:,}. With the stress, "
        f"{totals['words']:,} words in {totals['frames']:,} frames were compared with the model.",
        result,
    )
    if failed:
        raise typer.Exit(1)
