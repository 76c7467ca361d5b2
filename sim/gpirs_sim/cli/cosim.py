"""`gpirs cosim`: the hardware against the model, bit for bit."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal, cast

import typer
from rich.text import Text
from typer import Option

from gpirs.base import atomic
from gpirs_sim.cli import hardware, inputs, options, output, parts
from gpirs_sim.cli.flatten import flattened

if TYPE_CHECKING:
    from gpirs_hw.radio import AnyUnit
    from gpirs_sim.cosim.api import Report
    from gpirs_sim.cosim.origin import Origin

SHOWN_MISMATCHES = 10
FILE_OPTIONS = tuple(vars(inputs.Reading()))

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
    Option("--verilog", help="Check this file. It says itself what it was generated as."),
]
Port = Annotated[
    str | None,
    Option(
        "--port",
        metavar="DEVICE",
        help="Check the board on this serial port, loaded with the bitstream of `gpirs board`. It "
        "says itself which core it holds.",
    ),
]
Stress = Annotated[
    bool,
    Option(
        "--stress/--no-stress",
        help="Go on to corner codes, arbitrary bits, wrong lengths, stalls and resets.",
    ),
]
Waves = Annotated[
    bool, Option("--waves", help="Keep a trace, in cosim.vcd or --out, with a GTKWave layout.")
]
Out = Annotated[Path | None, Option("--out", help="A .vcd file for the trace; implies --waves.")]
Timeout = Annotated[
    float,
    Option(
        "--timeout",
        help="Seconds for which simulated time may stand still, or a board be silent (then by "
        "default 10).",
    ),
]


@flattened
def command(
    context: typer.Context,
    *,
    file: options.OptionalFile = None,
    count: Count = None,
    snr_db: SnrDb = None,
    sim: Sim = "auto",
    verilog: Verilog = None,
    port: Port = None,
    stress: Stress = True,
    waves: Waves = False,
    out: Out = None,
    timeout: Timeout = 120,
    request: hardware.Request,
    seed: options.Seed = 0,
    settings: inputs.Settings,
    reading: inputs.Reading,
    scheduling: inputs.Scheduling,
    as_json: options.Json = False,
) -> None:
    """Simulate the hardware, and compare every word that it sends with the model."""
    from gpirs_sim.cosim.api import cosimulate
    from gpirs_sim.cosim.origin import Origin
    from gpirs_sim.cosim.waves import layout_file

    config = settings.build(scheduling) if verilog is None and port is None else None
    given = {name for name in vars(request) if _is_given(context, name)}
    if file is None:
        reading.refuse_without_file()
        problems = scheduling.without_file()
    else:
        read = inputs.read_channels(file, **reading.given(), **scheduling.given())
        problems, layout = read.arguments(), read.problems(0).layout
        sizes = {name: getattr(layout, name) for name in ("antennas", "users", "user_antennas")}
        for name, size in sizes.items():
            if name in given and getattr(request, name) != size:
                raise ValueError(
                    f"{file} was read with {size} {name.replace('_', ' ')}; drop "
                    f"{inputs.flag(name)} or set --axes"
                )
        request = dataclasses.replace(request, **sizes)
        given |= sizes.keys()
        if config:
            settings.advise_white(request.configured(config, settings), read)

    atomic.protect(verilog)
    origin = None if verilog is None else Origin.load(verilog)
    board = None
    if port is not None:
        from gpirs_sim.air.board import Board

        for name in "verilog", "sim", "waves", "out":
            if _is_given(context, name):
                raise ValueError(f"--port checks a board and simulates nothing; leave out --{name}")
        board = context.with_resource(Board.open(port, *[timeout] * _is_given(context, "timeout")))
        origin = board.origin
    rank = _largest_rank(problems.get("rank"))
    if origin:
        built = _unit_of(origin, request, given, settings, rank)
    else:
        built = request.build(config and request.configured(config, settings), rank)
    trace = out or (Path("cosim.vcd") if waves else None)
    with progress() as advance:
        report = cosimulate(
            built,
            **problems,
            snr_db=snr_db,
            count=count,
            seed=seed,
            stress=stress,
            simulator=board or sim,
            verilog=origin,
            waves=trace,
            timeout=timeout,
            progress=advance,
        )
    if count and report.problems < count:
        output.warn(f"--count is {count}, but {file} holds only {report.problems} problems")
    declared = origin.plate if origin and origin.plate else built
    record = hardware.record(declared) | dataclasses.asdict(report) | {"waves": trace}
    unknown = f"{hardware.title(built)}. {verilog} declares no timing, so none is required of it."
    lines = [hardware.summary(declared) if report.timing_checked else unknown, *describe(report)]
    if report.interval and given & {"clock_mhz", "per_slot", "slot_us", "target"}:
        pace = hardware.pace(report.interval, request.mhz, request.slot_us)
        lines.insert(-1 if report.passed else len(lines), pace)
    lines += [f"Wrote {trace}. To see it: gtkwave {layout_file(trace)}"] if trace else []
    if not (report.timing_checked or report.passed):
        lines.append(f"Is {verilog} from the same --unit, size, --groups and --config?")
    if as_json:
        for line in (*report.passed_over, *report.first_mismatches[:1]):
            output.note(str(line))
    output.report(as_json, record, *lines)
    if not report.passed:
        raise typer.Exit(1)


def _largest_rank(ranks: Any) -> int:
    """A rank that is no count at all is refused later, with the name of its user."""
    import numpy as np

    counts = np.nan_to_num(np.real(1 if ranks is None else ranks), posinf=1)
    return int(np.max(counts, initial=1))


def _unit_of(
    origin: Origin, request: hardware.Request, given: set[str], settings: inputs.Settings, rank: int
) -> AnyUnit:
    """The file's own word stands for each option that is not `given`, and the others must agree."""
    from gpirs.base.wording import format_groups

    flags = settings.given()
    base = inputs.build_config(flags.pop("config")) if settings.config else origin.config()
    if "parts" in flags:
        flags["parts"] = parts.load(flags["parts"])
    if plate := origin.plate:
        if "target" not in given:
            request = dataclasses.replace(request, target=cast(Any, plate.target))
        if (most := request.subbands(plate.interval())) < (request.per_slot or 0):
            reached = f"{most} a slot at {request.mhz:g} MHz"
            raise ValueError(f"{origin.path} sustains {reached}, not {request.per_slot}")
        own: dict[str, Any] = {"unit": plate.kind, "lanes": plate.lanes, "pairs": plate.pairs}
        own |= {"antennas": plate.layout.antennas, "users": plate.layout.users}
        own |= {"user_antennas": plate.layout.user_antennas}
        own |= {"groups": format_groups(plate.layout.groups)}
        if plate.bus_width and (request.interface == "radio" or "interface" not in given):
            own |= {"interface": "radio", "bus_width": plate.bus_width, "ways": plate.ways}
        own |= dataclasses.asdict(plate.carrier) if plate.carrier else {}
        if "lanes" not in given:
            own |= {"processors": plate.processors}
        unsaid = {name: value for name, value in own.items() if name not in given}
        request = dataclasses.replace(request, **unsaid, per_slot=None)
        rank = max(rank, min(plate.layout.rank, request.user_antennas))
    unit = request.build(dataclasses.replace(base, **flags), rank)
    origin.check(unit)
    if plate and "lanes" in given and plate.lanes not in (request.lanes, unit.lanes):
        raise ValueError(f"{origin.path} was generated with {plate.lanes} lanes; leave out --lanes")
    if plate and request.pairs and not plate.pairs:
        raise ValueError(f"{origin.path} was generated without pairs; leave out --pairs")
    for name in "processors", "ways":
        if (
            plate
            and name in given
            and getattr(request, name) != (count := getattr(plate, name) or 1)
        ):
            raise ValueError(f"{origin.path} was generated with {count} {name}; leave out --{name}")
    return unit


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
    from gpirs_hw.budget.clock import format_cycles

    lines: list[str | Text] = [*report.passed_over]
    problems = f"{report.problems:,} problem" + "s" * (report.problems != 1)
    speed = f", {report.solves_per_second:.3g} a second" if report.solves_per_second else ""
    lines.append(
        f"{report.simulator.title()} {report.version} ran {problems}{speed}. "
        f"Compared {report.words:,} words in {report.frames:,} frames with the model."
    )
    if report.cycles:
        interval = f", interval {format_cycles(report.interval)}" if report.interval else ""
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
