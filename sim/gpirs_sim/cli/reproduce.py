"""`gpirs reproduce`: the paper's figures and claims, measured again."""

from pathlib import Path
from typing import Annotated

from typer import Option

from gpirs_sim.cli import inputs, options, output

Out = Annotated[Path, Option("--out", help="A folder for the figures, tables and results.json.")]
Full = Annotated[bool, Option("--full", help="About five times the draws, and the time.")]
Wmmse = Annotated[
    bool, Option("--wmmse/--no-wmmse", help="WMMSE-SAA needs CVXPY and takes most of the time.")
]
Workers = Annotated[
    int | None, Option("--workers", min=1, max=256, help="Processes; by default one per core.")
]
Accuracy = Annotated[
    bool,
    Option(
        "--accuracy", help="Instead, tabulate the default model's rate on many kinds of channel."
    ),
]
Channels = Annotated[
    Path | None, Option("--channels", help="For --accuracy: the folder of real channel files.")
]


def command(
    out: Out = Path("gpirs-reproduce"),
    full: Full = False,
    wmmse: Wmmse = True,
    workers: Workers = None,
    seed: options.Seed = 0,
    config: options.ConfigFile = None,
    as_json: options.Json = False,
    accuracy: Accuracy = False,
    channels: Channels = None,
) -> None:
    """Redraw the paper's results, with the fixed-point model added. Takes a few minutes."""
    from gpirs.base import atomic
    from gpirs.base.errors import import_extra
    from gpirs_sim.reproduce import measure, plan, report, traces

    if channels and not accuracy:
        raise ValueError("--channels applies to --accuracy; give both, or neither")
    if accuracy:
        if config:
            raise ValueError("--accuracy measures the defaults; for --config use `gpirs study`")
        return _accuracy(out, channels, full, workers, seed, as_json)
    settings = inputs.build_config(config)
    for name in report.RECORD_FILE, "report.md":
        atomic.check_writable(out / name)
    effort = plan.FULL if full else plan.QUICK
    if wmmse:
        import_extra("cvxpy", "wmmse")
    else:
        effort = effort.without_wmmse()

    jobs = measure.jobs(plan.make(effort), seed, settings)
    cases = [plan.Case(snr_db=snr_db) for snr_db in traces.CONVERGENCE_SNRS_DB]
    with output.progress("Reproducing the paper", len(cases) + len(jobs)) as advance:
        runs = []
        for case in cases:
            runs.append(traces.convergence(case, effort.draws[0], seed, settings))
            advance()
        results = measure.measure(jobs, workers, advance)
    done = report.Reproduction(effort, seed, settings, results, runs)
    files = done.save(out)
    output.report(
        as_json,
        done.record() | {"files": files},
        *(output.table(*table) for table in done.tables()),
        report.NOTE,
        f"Wrote {len(files)} files to {out}; start with report.md",
    )


def _accuracy(
    out: Path, folder: Path | None, full: bool, workers: int | None, seed: int, as_json: bool
) -> None:
    from gpirs.base import atomic
    from gpirs_sim.records import json_text
    from gpirs_sim.reproduce import accuracy

    page, data = files = [out / "accuracy.md", out / "accuracy.json"]
    for path in files:
        atomic.check_writable(path)
    rows = list(accuracy.rows(folder, accuracy.FULL if full else accuracy.QUICK, seed))
    with output.progress("Measuring accuracy", len(rows) * len(accuracy.SNRS_DB)) as advance:
        cells = accuracy.measure(rows, workers, advance)
    tables, record = accuracy.tables(cells), accuracy.record(cells, seed)
    atomic.write_text(page, "\n".join(table.markdown() for table in tables))
    atomic.write_text(data, json_text(record))
    shown = (output.table(*table) for table in tables)
    output.report(as_json, record | {"files": files}, *shown, f"Wrote {page} and {data.name}")
