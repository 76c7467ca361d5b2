"""`gpirs reproduce`: the paper's figures and claims, measured again."""

from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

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
Tables = Annotated[
    str | None,
    Option(
        "--tables",
        metavar="all|NAMES",
        help="For --accuracy: measure the options instead. none, residual, rank, antenna, honest, "
        "alike, phase, fair, weighted, floors.",
    ),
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
    tables: Tables = None,
) -> None:
    """Redraw the paper's results, with the fixed-point model added. Takes a few minutes."""
    from gpirs.base.errors import import_extra
    from gpirs_sim import folders
    from gpirs_sim.reproduce import measure, plan, report, traces

    for flag, value in ("--channels", channels), ("--tables", tables):
        if value and not accuracy:
            raise ValueError(f"{flag} applies to --accuracy; give both, or neither")
    if accuracy:
        if config:
            raise ValueError("--accuracy measures the defaults; for --config use `gpirs study`")
        if tables:
            return _options(out, tables, channels, full, workers, seed, as_json)
        return _accuracy(out, channels, full, workers, seed, as_json)
    settings = inputs.build_config(config)
    effort = plan.FULL if full else plan.QUICK
    if wmmse:
        import_extra("cvxpy", "wmmse")
    else:
        effort = effort.without_wmmse()

    jobs = measure.jobs(plan.make(effort), seed, settings)
    cases = [plan.Case(snr_db=snr_db) for snr_db in traces.CONVERGENCE_SNRS_DB]
    with (
        folders.claimed(out, [report.RECORD_FILE, "report.md"]),
        output.progress("Reproducing the paper", len(cases) + len(jobs)) as advance,
    ):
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
    from gpirs_sim.reproduce import accuracy

    def work() -> tuple[list[Any], dict[str, Any]]:
        rows = list(accuracy.rows(folder, accuracy.FULL if full else accuracy.QUICK, seed))
        with output.progress("Measuring accuracy", len(rows) * len(accuracy.SNRS_DB)) as advance:
            cells = accuracy.measure(rows, workers, advance)
        return accuracy.tables(cells), accuracy.record(cells, seed)

    _tabulate(out, "accuracy", work, as_json)


def _options(
    out: Path,
    text: str,
    folder: Path | None,
    full: bool,
    workers: int | None,
    seed: int,
    as_json: bool,
) -> None:
    from gpirs.problem.config import check_choice
    from gpirs_sim.reproduce.options import TABLES, Cases, lines

    names = list(TABLES) if text == "all" else [name.strip() for name in text.split(",")]
    for name in names:
        check_choice("table", name, TABLES)
    if folder is not None and not folder.is_dir():
        raise ValueError(f"--channels must be a folder of channel files, and {folder} is none")
    cases = Cases(folder, 5 if full else 1, seed)
    each = {name: list(TABLES[name](cases)) for name in names}
    if empty := [name for name in each if not each[name]]:
        lacking = f"no rows for {', '.join(empty)}: give --channels a folder with the 3GPP files"
        if len(empty) == len(each):
            raise ValueError(f"there are {lacking}")
        output.note(f"There are {lacking}.")

    def work() -> tuple[list[Any], dict[str, Any]]:
        todo = [line for some in each.values() for line in some]
        with output.progress("Measuring", sum(len(line.snrs_db) for line in todo)) as advance:
            found = lines.measure(todo, workers, advance)
        return lines.tables(found), lines.record(found, seed)

    _tabulate(out, "options", work, as_json)


def _tabulate(
    out: Path, stem: str, work: Callable[[], tuple[list[Any], dict[str, Any]]], as_json: bool
) -> None:
    from gpirs_sim import folders
    from gpirs_sim.records import json_text

    names = f"{stem}.md", f"{stem}.json"
    with folders.claimed(out, names):
        tables, record = work()
        texts = "\n".join(table.markdown() for table in tables), json_text(record)
        page, data = files = folders.replace_all(out, dict(zip(names, texts, strict=True)))
    shown = (output.table(*table) for table in tables)
    output.report(as_json, record | {"files": files}, *shown, f"Wrote {page} and {data.name}")
