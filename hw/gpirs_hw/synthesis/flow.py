"""Yosys, then nextpnr."""

import json
import re
import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from gpirs.base import atomic
from gpirs.base.atomic import StrPath
from gpirs_hw import verilog
from gpirs_hw.base import tools
from gpirs_hw.radio import AnyUnit
from gpirs_hw.synthesis import floorplan
from gpirs_hw.synthesis.memories import move_contents
from gpirs_hw.synthesis.programs import Program, Workshop
from gpirs_hw.synthesis.report import Synthesis, Timing
from gpirs_hw.synthesis.targets import TARGETS

PLACED = "ecp5"
PART = ("--85k", "--speed", "8", "--out-of-context")  # no pins: the unit is part of a design
GOAL_MHZ = 125  # what the placer aims at; the report holds what it reached
# Replicas, such as processors, are mapped once: in minutes, where mapping each would take hours.
# Every port of one meets a register, so little is lost.
KEEP_PROCESSORS = "setattr -mod -set keep_hierarchy 1 *..processor? *..tile? *..column?"
FLATTEN = "setattr -mod -unset keep_hierarchy; flatten"
MOST_UNPINNED = 150  # multipliers and block RAMs; nextpnr keeps fewer together by itself
MAX_SEED = 2**31 - 1
NO_ROOM = re.compile(r"no BELs remaining|Unable to (place|find legal placement)|Failed to expand")


def synthesize(
    unit: AnyUnit,
    target: str = "ecp5",
    place: bool = False,
    *,
    seed: int = 1,
    timeout: float = 3600,
    netlist: StrPath | None = None,
) -> Synthesis:
    """Map a Core, a Radio or a BlockUpdate to an FPGA family: "ecp5", "xc7", "xcup" or "ice40".

    place:   also place and route it on an ECP5-85k of speed grade 8, from `seed`. A design that
             does not fit is then a ValueError.
    timeout: seconds for all the tools together, after which they are ended with a TimeoutError
    netlist: a file for the mapped design, as Verilog
    """
    _check(target, place, seed)
    tools.check_timeout(timeout)
    if netlist is not None:
        atomic.check_writable(netlist)
    family, name = TARGETS[target], verilog.module_name(unit)
    with tempfile.TemporaryDirectory(prefix="gpirs-synth-") as temporary:
        shop, text = Workshop(Path(temporary), timeout), verilog.convert(unit, name)
        part, wanted = PART if place else None, netlist is not None
        mapped = implement(shop, text, name, target, part=part, seed=seed, netlist=wanted)
        if netlist is not None:
            plate = f"{verilog.Nameplate.of(unit).line()}\n".encode()
            atomic.write_bytes(netlist, plate + (shop.folder / "mapped.v").read_bytes())

    return Synthesis(
        target,
        **mapped.counts,
        bram_kbit=family.bram_kbit,
        cycles=unit.latency(),
        cells=mapped.cells,
        tools=mapped.tools,
        too_large=family.excess(mapped.counts),
        timing=Timing.of(unit, mapped.fmax_mhz) if mapped.fmax_mhz else None,
    )


class Mapped(NamedTuple):
    """The cells of each type, the `targets.COUNTS`, the tools' versions, and the routed clock."""

    cells: dict[str, int]
    counts: dict[str, int]
    tools: dict[str, str]
    fmax_mhz: float | None


def implement(
    shop: Workshop,
    text: str,
    top: str,
    target: str,
    *,
    part: Sequence[str] | None = None,
    goal_mhz: float = GOAL_MHZ,
    seed: int = 1,
    netlist: bool = False,
) -> Mapped:
    """Map Verilog in the workshop's folder, to mapped.v if a `netlist` is wanted.

    With nextpnr's arguments for a `part`, also place and route it.
    """
    family, folder, place = TARGETS[target], shop.folder, part is not None
    script = ["read_verilog unit.v", KEEP_PROCESSORS, family.script.format(top=top), FLATTEN]
    script += ["tee -q -o cells.json stat -json"]
    script += ["write_json mapped.json"] * place
    script += ["splitnets", "write_verilog -noattr mapped.v"] * netlist

    programs = [shop.find(tool) for tool in ["yosys", "nextpnr-ecp5"][: 1 + place]]
    (folder / "unit.v").write_text(move_contents(text, folder))
    programs[0] = shop.run_or_fall_back(programs[0], "-q", "-p", "; ".join(script))
    cells = _cells(folder / "cells.json")
    counts, fmax = family.count(cells), None
    if part is not None:
        if too_large := family.excess(counts):
            raise ValueError(too_large)
        if counts["bram"] + counts["dsp"] > MOST_UNPINNED:
            _pin(folder / "mapped.json", top, seed)
        fmax = _place(shop, programs[1], seed, part, goal_mhz)
    return Mapped(cells, counts, {program.name: program.version for program in programs}, fmax)


def _check(target: str, place: bool, seed: int) -> None:
    if target not in tuple(TARGETS):
        raise ValueError(f"unknown target {target!r}; choose {', '.join(TARGETS)}")
    if place and target != PLACED:
        raise ValueError(
            f"only the target {PLACED} can be placed and routed; for {target}, leave out --place, "
            "and take the folder of `gpirs generate` to the vendor's tools"
        )
    if type(seed) is not int or not 0 <= seed <= MAX_SEED:
        raise ValueError(f"seed must be a whole number from 0 to {MAX_SEED}, not {seed!r}")


def _cells(statistics: Path) -> dict[str, int]:
    cells = json.loads(statistics.read_text())["design"]["num_cells_by_type"]
    return {cell: number for cell, number in cells.items() if cell != "$scopeinfo"}  # only a note


def _pin(netlist: Path, top: str, seed: int) -> None:
    design = json.loads(netlist.read_text())
    floorplan.pin(design["modules"][top]["cells"], seed)
    netlist.write_text(json.dumps(design))


def _place(
    shop: Workshop,
    nextpnr: Program,
    seed: int,
    part: Sequence[str] = PART,
    goal_mhz: float = GOAL_MHZ,
) -> float:
    """The clock after routing, in MHz."""
    goal = "--freq", f"{goal_mhz:g}", "--timing-allow-fail", "--seed", str(seed)
    try:
        shop.run(nextpnr, *part, *goal, "--json", "mapped.json", "--report", "routed.json")
    except tools.ToolError as error:
        if NO_ROOM.search(error.output):
            raise ValueError(TARGETS[PLACED].too_large("the placer ran out of room")) from error
        raise
    clocks = json.loads((shop.folder / "routed.json").read_text())["fmax"]
    return round(min(clock["achieved"] for clock in clocks.values()), 2)
