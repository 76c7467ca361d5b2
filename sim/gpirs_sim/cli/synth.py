"""`gpirs synth`: a unit's area, and its clock after place and route."""

from __future__ import annotations

import dataclasses
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

from typer import Option

from gpirs_sim.cli import hardware, inputs, options, output

if TYPE_CHECKING:
    from gpirs_hw import Synthesis

Target = Annotated[
    Literal["ecp5", "xc7", "xcup", "ice40"],
    Option("--target", help="ECP5, Xilinx 7-series, UltraScale+ or iCE40."),
]
Place = Annotated[
    bool, Option("--place", help="Place and route on an ECP5-85k, speed grade 8. Takes minutes.")
]
Seed = Annotated[int, Option("--seed", min=0, help="Seed of the placer.")]
Timeout = Annotated[float, Option("--timeout", help="Seconds after which the tools are stopped.")]
Netlist = Annotated[Path | None, Option("--netlist", help="Write the mapped design as Verilog.")]


def command(
    target: Target = "ecp5",
    place: Place = False,
    seed: Seed = 1,
    timeout: Timeout = 3600,
    netlist: Netlist = None,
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
    """Synthesise the hardware for its area, and with --place its clock."""
    from gpirs_hw import synthesize
    from gpirs_hw.synthesis import Timing

    settings = inputs.build_config(config, objective=objective, iterations=iterations, width=width)
    built = hardware.build_unit(unit, antennas, users, groups, settings, lanes)
    steps = "Synthesising, placing and routing" if place else "Synthesising"
    with output.progress(f"{steps} (YoWASP's first run takes a minute or two longer)"):
        result = synthesize(built, target, place, seed=seed, timeout=timeout, netlist=netlist)
    if result.too_large:
        output.warn(result.too_large)

    record = hardware.record(built) | dataclasses.asdict(result)
    record |= record.pop("timing") or {field.name: None for field in dataclasses.fields(Timing)}
    record |= {"seed": seed if place else None, "busy_share": built.busy_share}
    tools = ", ".join(f"{tool} {version}" for tool, version in result.tools.items())
    lines = [f"Measured with {tools}" + f", seed {seed}" * place]
    lines += [f"Wrote {netlist}"] * (netlist is not None)
    busy = "Cycles in which the multipliers work", f"{built.busy_share:.0%}"
    table = output.table([target, ""], [*_rows(result), busy])
    output.report(as_json, record, hardware.summary(built), table, *lines)


def _rows(result: Synthesis) -> list[tuple[str, str]]:
    from gpirs_hw.synthesis.report import SLOT_MICROSECONDS
    from gpirs_hw.synthesis.targets import TARGETS

    rows = [
        ("LUTs", f"{result.lut:,}"),
        ("  of them memory", f"{result.lut_ram:,}"),
        ("Carry cells", f"{result.carry:,}"),
        ("Flip-flops", f"{result.ff:,}"),
        (f"DSP blocks, {TARGETS[result.target].multiplier}", f"{result.dsp:,}"),
        (f"Block RAMs, {result.bram_kbit} kbit", f"{result.bram:,}"),
    ]
    if timing := result.timing:
        rows += [
            ("Clock on an ECP5-85k, speed grade 8 (MHz)", f"{timing.fmax_mhz:.1f}"),
            ("Time per solve (µs)", f"{timing.microseconds:,.2f}"),
            ("Solves per second", f"{timing.solves_per_second:,.0f}"),
            (f"Sub-bands per {SLOT_MICROSECONDS} µs slot", f"{timing.subbands_per_slot:,}"),
        ]
    return rows
