"""`gpirs generate`: a folder with the Verilog and all that goes with it."""

from pathlib import Path
from typing import Annotated

from typer import Option

from gpirs_sim.cli import hardware, inputs, options, output
from gpirs_sim.cli.flatten import flattened

Out = Annotated[Path, Option("--out", metavar="DIR", help="The folder to write.")]
Name = Annotated[
    str | None,
    Option("--name", help="Of the module, its files and C symbols: by default gpirs_UNIT."),
]
Clock = hardware.ClockMhz
Force = Annotated[
    bool, Option("--force", help="Replace files that were edited, or that gpirs did not write.")
]


@flattened
def command(
    *,
    out: Out,
    name: Name = None,
    force: Force = False,
    request: hardware.Request,
    rank: options.Rank = 1,
    settings: inputs.Settings,
    as_json: options.Json = False,
) -> None:
    """Write the Verilog with its datasheet, C header, test bench, FuseSoC core and constraints."""
    from gpirs_hw import bundle

    bundle.check(out, name, request.mhz)
    built = request.build(request.configured(settings.build(), settings), rank)
    with output.progress("Writing the Verilog and its vectors"):
        files = bundle.generate(
            built, out, name, clock_mhz=request.mhz, slot_us=request.slot_us, force=force
        )

    names = [file.name for file in files]
    record = {"name": files[0].stem, "out": out, "verilog": files[0], "files": names}
    record |= {
        "clock_mhz": request.mhz,
        "slot_us": request.slot_us,
        "subbands_per_slot": request.subbands(built.interval()),
    }
    lines = [hardware.summary(built), hardware.pace(built.interval(), request.mhz, request.slot_us)]
    lines.append(f"Wrote to {out}: {', '.join(names)}")
    output.report(as_json, hardware.record(built) | record, *lines)
