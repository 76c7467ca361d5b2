"""`gpirs synth`: a unit's area, and its clock after place and route."""

from __future__ import annotations

import dataclasses
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

from gpirs_sim.cli import hardware, inputs, options, output
from gpirs_sim.cli.flatten import flattened

if TYPE_CHECKING:
    from gpirs_hw.synthesis import Synthesis, Timing

ASSUMED_MHZ = hardware.ASSUMED_MHZ
Target = hardware.Target
Place = Annotated[
    bool, Option("--place", help="Place and route on an ECP5-85k, speed grade 8. Takes minutes.")
]
Seed = Annotated[int, Option("--seed", min=0, help="Seed of the placer.")]
Timeout = Annotated[float, Option("--timeout", help="Seconds after which the tools are stopped.")]
Netlist = Annotated[Path | None, Option("--netlist", help="Write the mapped design as Verilog.")]


@flattened
def command(
    *,
    place: Place = False,
    seed: Seed = 1,
    timeout: Timeout = 3600,
    netlist: Netlist = None,
    request: hardware.Request,
    rank: options.Rank = 1,
    settings: inputs.Settings,
    as_json: options.Json = False,
) -> None:
    """Synthesise the hardware for its area, and with --place its clock."""
    from gpirs_hw import synthesize
    from gpirs_hw.budget.estimate import estimate
    from gpirs_hw.synthesis import Timing

    target = request.target or "ecp5"
    built = request.build(request.configured(settings.build(), settings), rank)
    steps = "Synthesising, placing and routing" if place else "Synthesising"
    with output.progress(f"{steps} (YoWASP's first run takes a minute or two longer)"):
        result = synthesize(built, target, place, seed=seed, timeout=timeout, netlist=netlist)
    if result.too_large:
        output.warn(result.too_large)
    timing, clock = result.timing, "routed" if result.timing else None
    if timing is None and (request.clock_mhz or request.per_slot or target in ASSUMED_MHZ):
        timing, clock = Timing.of(built, request.mhz), "assumed"
    if timing:
        subbands = request.subbands(built.interval(), timing.fmax_mhz)
        timing = dataclasses.replace(timing, subbands_per_slot=subbands)
    if timing and timing.subbands_per_slot < (request.per_slot or 0):
        output.warn(
            f"at its routed clock this core sustains {timing.subbands_per_slot} a slot, not "
            f"{request.per_slot}; try --clock-mhz {timing.fmax_mhz:.0f} or less, or another --seed"
        )

    record = hardware.record(built) | dataclasses.asdict(result)
    del record["timing"]
    record |= {
        field.name: getattr(timing, field.name, None) for field in dataclasses.fields(Timing)
    }
    record |= {"clock": clock, "clock_mhz": record["fmax_mhz"]}
    record["fmax_mhz"] = result.timing and result.timing.fmax_mhz  # never an assumed one
    record |= {"seed": seed if place else None, "slot_us": request.slot_us}
    record |= {"useful_share": built.useful_share, "busy_share": built.busy_share}
    record["estimate"] = None
    with suppress(ValueError):  # not every family has one
        record["estimate"] = estimate(built, target)._asdict()
    tools = ", ".join(f"{tool} {version}" for tool, version in result.tools.items())
    lines = [f"Measured with {tools}" + f", seed {seed}" * place]
    lines += [f"Wrote {netlist}"] * (netlist is not None)
    useful = "Useful products over peak", f"{built.useful_share:.0%}"
    rows = _rows(result, timing, request.slot_us, solves=built.kind != "beamformer")
    table = output.table([target, ""], [*rows, useful])
    output.report(as_json, record, hardware.summary(built), table, *lines)


def _rows(
    result: Synthesis, timing: Timing | None, slot_us: float, solves: bool
) -> list[tuple[str, str]]:
    from gpirs_hw.synthesis.targets import TARGETS

    rows = [
        ("LUTs", f"{result.lut:,}"),
        ("  of them memory", f"{result.lut_ram:,}"),
        ("Carry cells", f"{result.carry:,}"),
        ("Flip-flops", f"{result.ff:,}"),
        (f"DSP blocks, {TARGETS[result.target].multiplier}", f"{result.dsp:,}"),
        (f"Block RAMs, {result.bram_kbit} kbit", f"{result.bram:,}"),
    ]
    if timing:
        routed = "Clock on an ECP5-85k, speed grade 8 (MHz)", f"{timing.fmax_mhz:.1f}"
        assumed = "Clock, assumed and not measured (MHz)", f"{timing.fmax_mhz:g}"
        rows += [
            routed if result.timing else assumed,
            (f"Time {'per solve' if solves else 'for a slot'} (µs)", f"{timing.microseconds:,.2f}"),
            *[("Solves per second", f"{timing.solves_per_second:,.0f}")] * solves,
            (f"Sub-bands per {slot_us:g} µs slot", f"{timing.subbands_per_slot:,}"),
        ]
    return rows
