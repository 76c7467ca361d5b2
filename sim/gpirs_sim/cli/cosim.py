"""`gpirs cosim`: the hardware against the model, bit for bit."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer
from rich.text import Text
from typer import Option

from gpirs_sim.cli import hardware, inputs, options, output

if TYPE_CHECKING:
    from gpirs_sim.cosim.api import Report

SHOWN_MISMATCHES = 10
FILE_OPTIONS = "var", "axes", "conjugate", "normalize", "error_cov", "error_var"

Count = Annotated[
    int | None,
    Option(
        "--count",
        min=1,
        help="Problems to run. By default all of FILE; without it 20, or 2 under a slower "
        "simulator or with --waves.",
    ),
]
SnrDb = Annotated[
    float | None,
    Option("--snr-db", help="In dB. By default 20 for FILE; without it, spread over 0 to 40."),
]
Sim = Annotated[
    Literal["auto", "verilator", "icarus", "amaranth"],
    Option("--sim", help="auto takes the first of the others that works here."),
]
Verilog = Annotated[
    Path | None,
    Option("--verilog", help="Check this file. Give the options with which it was generated."),
]
Stress = Annotated[
    bool,
    Option(
        "--stress/--no-stress",
        help="Go on to corner codes, arbitrary bits, wrong lengths, stalls and resets.",
    ),
]
Waves = Annotated[bool, Option("--waves", help="Keep a trace, in cosim.vcd or in --out.")]
Out = Annotated[Path | None, Option("--out", help="A .vcd file for the trace; implies --waves.")]
Timeout = Annotated[
    float, Option("--timeout", help="Seconds for which simulated time may stand still.")
]


def command(
    context: typer.Context,
    file: options.OptionalFile = None,
    count: Count = None,
    snr_db: SnrDb = None,
    sim: Sim = "auto",
    verilog: Verilog = None,
    stress: Stress = True,
    waves: Waves = False,
    out: Out = None,
    timeout: Timeout = 120,
    unit: options.Unit = "core",
    lanes: options.Lanes = None,
    antennas: options.Antennas = 6,
    users: options.Users = 4,
    groups: options.Groups = "",
    seed: options.Seed = 0,
    config: options.ConfigFile = None,
    objective: options.Objective = None,
    iterations: options.Iterations = None,
    width: options.Width = None,
    var: options.Var = None,
    axes: options.Axes = None,
    conjugate: options.Conjugate = False,
    normalize: options.Normalize = False,
    error_cov: options.ErrorCov = None,
    error_var: options.ErrorVar = None,
    as_json: options.Json = False,
) -> None:
    """Simulate the hardware, and compare every word that it sends with the model."""
    from gpirs_sim.cosim.api import cosimulate

    settings = inputs.build_config(config, objective=objective, iterations=iterations, width=width)
    problems: dict[str, Any] = {"snr_db": snr_db}
    if file is not None:
        read = inputs.read_channels(file, var, axes, conjugate, normalize, error_cov, error_var)
        problems |= {key: getattr(read, key) for key in ("channel", "error_cov", "error_var")}
        users, antennas = read.channel.shape[-2:]
        for name, size in ("antennas", antennas), ("users", users):
            if _is_given(context, name) and context.params[name] != size:
                raise ValueError(f"{file} was read with {size} {name}; drop --{name} or set --axes")
    elif stray := next((name for name in FILE_OPTIONS if _is_given(context, name)), None):
        raise ValueError(f"--{stray.replace('_', '-')} says how to read FILE; give one")

    built = hardware.build_unit(unit, antennas, users, groups, settings, lanes)
    trace = out or (Path("cosim.vcd") if waves else None)
    with progress() as advance:
        report = cosimulate(
            built,
            **problems,
            count=count,
            seed=seed,
            stress=stress,
            simulator=sim,
            verilog=verilog,
            waves=trace,
            timeout=timeout,
            progress=advance,
        )
    if count and report.problems < count:
        output.warn(f"--count is {count}, but {file} holds only {report.problems} problems")
    record = hardware.record(built) | dataclasses.asdict(report) | {"waves": trace}
    lines = [hardware.summary(built), *describe(report), *[f"Wrote {trace}"] * bool(trace)]
    if verilog and not report.passed:
        lines.append(f"Is {verilog} from the same --unit, size, --groups, --lanes and --config?")
    if as_json:
        for line in (*report.passed_over, *report.first_mismatches[:1]):
            output.note(str(line))
    output.report(as_json, record, *lines)
    if not report.passed:
        raise typer.Exit(1)


@contextmanager
def progress() -> Iterator[Callable[[int, int], None]]:
    """Yield a `progress` for `cosimulate`, which shows the build and then the frames."""
    with ExitStack() as stack:
        description = "Building the simulation (slow only the first time)"
        advance = stack.enter_context(output.progress(description))

        def update(answered: int, total: int) -> None:
            nonlocal advance
            if answered:
                advance()
            else:
                stack.close()
                advance = stack.enter_context(output.progress("Simulating", total))

        yield update


def describe(report: Report) -> list[str | Text]:
    """Which simulator ran, what it measured, and the verdict."""
    lines: list[str | Text] = [*report.passed_over]
    problems = f"{report.problems:,} problem" + "s" * (report.problems != 1)
    speed = f", {report.solves_per_second:.3g} a second" if report.solves_per_second else ""
    lines.append(
        f"{report.simulator.title()} {report.version} ran {problems}{speed}. "
        f"Compared {report.words:,} words in {report.frames:,} frames with the model."
    )
    if report.cycles:
        interval = f", interval {report.interval:,}" if report.interval else ""
        lines.append(f"Measured latency {report.cycles:,} cycles{interval}.")
    if report.passed:
        return [*lines, Text("No mismatch.", "green")]
    shown = report.first_mismatches[:SHOWN_MISMATCHES]
    lines.append(Text(f"Mismatches: {report.mismatches:,}", "bold red"))
    lines += [f"  {mismatch}" for mismatch in shown]
    return lines + ["  ..."] * (report.mismatches > len(shown))


def _is_given(context: typer.Context, name: str) -> bool:
    source = context.get_parameter_source(name)
    return source is not None and source.name == "COMMANDLINE"
