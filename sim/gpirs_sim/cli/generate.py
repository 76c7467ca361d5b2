"""`gpirs generate`: a folder with the Verilog and all that goes with it."""

from pathlib import Path
from typing import Annotated

from typer import Option

from gpirs_sim.cli import hardware, inputs, options, output

Out = Annotated[Path, Option("--out", metavar="DIR", help="The folder to write.")]
Name = Annotated[
    str | None,
    Option("--name", help="Of the module, its files and C symbols: by default gpirs_UNIT."),
]
Clock = Annotated[float, Option("--clock-mhz", help="What the clock constraints ask for.")]
Force = Annotated[
    bool, Option("--force", help="Replace files that were edited, or that gpirs did not write.")
]


def command(
    out: Out,
    name: Name = None,
    clock_mhz: Clock = 100,
    force: Force = False,
    unit: options.Unit = "core",
    lanes: options.Lanes = None,
    antennas: options.Antennas = 6,
    users: options.Users = 4,
    groups: options.Groups = "",
    config: options.ConfigFile = None,
    objective: options.Objective = None,
    iterations: options.Iterations = None,
    width: options.Width = None,
    as_json: options.Json = False,
) -> None:
    """Write the Verilog with its datasheet, C header, test bench, FuseSoC core and constraints."""
    from gpirs_hw import bundle

    bundle.check(out, name, clock_mhz)
    settings = inputs.build_config(config, objective=objective, iterations=iterations, width=width)
    built = hardware.build_unit(unit, antennas, users, groups, settings, lanes)
    with output.progress("Writing the Verilog and its vectors"):
        files = bundle.generate(built, out, name, clock_mhz=clock_mhz, force=force)

    names = [file.name for file in files]
    record = {"name": files[0].stem, "out": out, "verilog": files[0], "files": names}
    wrote = f"Wrote to {out}: {', '.join(names)}"
    output.report(as_json, hardware.record(built) | record, hardware.summary(built), wrote)
