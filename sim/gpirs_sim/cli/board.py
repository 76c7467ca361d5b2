"""`gpirs board`: a bitstream for a development board, or that board in a simulator."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer
from typer import Argument, Option

from gpirs_sim.cli import hardware, inputs, options, output
from gpirs_sim.cli.flatten import flattened
from gpirs_sim.cli.generate import Force
from gpirs_sim.cli.synth import Seed, Timeout

if TYPE_CHECKING:
    from gpirs_hw.board import Board
    from gpirs_hw.radio import AnyUnit

NEVER_RUN = "No board has run this design: gpirs has checked it in simulation only."

Name = Annotated[str, Argument(metavar="NAME", help="ulx3s: the ULX3S with an ECP5-85k.")]
Out = Annotated[Path | None, Option("--out", metavar="DIR", help="The folder to write.")]
Simulate = Annotated[
    bool,
    Option(
        "--simulate",
        help="Build no bitstream. Run the same top level in a simulator, behind a serial port of "
        "its own, until Ctrl-C.",
    ),
]


@flattened
def command(
    *,
    name: Name,
    out: Out = None,
    simulate: Simulate = False,
    seed: Seed = 1,
    timeout: Timeout = 3600,
    force: Force = False,
    request: hardware.Request,
    rank: options.Rank = 1,
    settings: inputs.Settings,
    as_json: options.Json = False,
) -> None:
    """Build a bitstream in which the core tests itself, and takes problems over the serial port.

    Its clock is 75 MHz unless --clock-mhz says otherwise. `gpirs cosim --port` checks the board.
    """
    from gpirs_hw import bundle
    from gpirs_hw.board import TimingError, build, design, pll

    board = design.named(name)
    if simulate == (out is not None):
        raise ValueError("give either --out DIR for a bitstream, or --simulate")
    if request.target not in (None, "ecp5"):
        raise ValueError(f"the {board.title} is of the target ecp5; leave out --target")
    usual = pll.CLOCK_MHZ[0] if simulate and not request.per_slot else design.CLOCK_MHZ
    mhz = pll.Pll.of(board.oscillator_mhz, request.clock_mhz or usual).mhz
    if out is not None:
        bundle.check(out, None, mhz)
    request = replace(request, clock_mhz=mhz)
    unit = request.build(request.configured(settings.build(), settings), rank)
    if out is None:
        return _simulate(unit, board, mhz, as_json)

    try:
        with output.progress("Synthesising, placing and routing, which takes minutes"):
            made = build(unit, board, out, clock_mhz=mhz, seed=seed, timeout=timeout, force=force)
    except TimingError as error:
        output.error(str(error))
        raise typer.Exit(1) from None
    names, counts = [file.name for file in made.files], made.counts
    record = {"board": board.name, "out": out, "bitstream": made.files[0], "files": names}
    record |= {"load": made.load, "clock_mhz": mhz, "fmax_mhz": made.fmax_mhz, "seed": seed}
    return output.report(
        as_json,
        hardware.record(unit) | record | counts | {"tools": made.tools},
        hardware.summary(unit),
        f"On the {board.title}: {counts['lut']:,} LUTs, {counts['dsp']} DSPs and {counts['bram']} "
        f"block RAMs. It runs at {mhz:.4g} MHz, and is routed for {made.fmax_mhz:.1f}.",
        f"Wrote to {out}: {', '.join(names)}",
        f"Load it with:  {made.load}",
        "LED 2 then says that the self-test passed, and LED 0 that it failed.",
        "Check the core with:  gpirs cosim --port /dev/ttyUSB0",
        NEVER_RUN,
    )


def _simulate(unit: AnyUnit, board: Board, mhz: float, as_json: bool) -> None:
    from contextlib import ExitStack

    from gpirs_hw.board import design
    from gpirs_sim.air.simulated import simulated

    with ExitStack() as stack:
        with output.progress("Building the simulation, and running its self-test"):
            running = stack.enter_context(simulated(design.sources(unit, board, mhz), board, mhz))
        passed = "passed" in running.leds
        record = {"board": board.name, "clock_mhz": mhz, "port": running.device, "passed": passed}
        output.report(
            as_json,
            hardware.record(unit) | record,
            hardware.summary(unit),
            f"The self-test {'passed' if passed else 'failed'}. Until Ctrl-C, try in another "
            f"terminal:  gpirs cosim --port {running.device} --timeout 120",
        )
        print(end="", flush=True)
        running.wait(None)
