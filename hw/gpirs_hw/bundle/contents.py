"""The text of each generated file."""

from collections.abc import Sequence
from importlib import import_module, resources
from typing import Any, NamedTuple

import tomli_w
from jinja2 import ChoiceLoader, Environment, PackageLoader, StrictUndefined

from gpirs.arrays.formats import Field
from gpirs.base.wording import format_groups
from gpirs.fixed import scaling
from gpirs.problem.problems import WHITE_TOLERANCE
from gpirs_hw import verilog
from gpirs_hw.base.frames import Status
from gpirs_hw.budget import clock
from gpirs_hw.bundle import cmodel, radio, vectors
from gpirs_hw.bundle.folder import CONFIG
from gpirs_hw.bundle.kit import TEMPLATES, Kit, Kitted
from gpirs_hw.radio import AnyUnit, Radio
from gpirs_hw.units import Unit, samples
from gpirs_hw.verilog import portable

POWER_LIMITS = {"total": "total power at most 1", "antenna": "power at most 1/N on each antenna"}


class Span(NamedTuple):
    """A field, and its first and last word in the frame."""

    field: Field
    first: int
    last: int


def render(unit: AnyUnit | Kitted, name: str, clock_mhz: float) -> dict[str, str]:
    """Each file's text by its name. `name` must be checked: nothing is escaped."""
    kit = unit.kit() if isinstance(unit, Kitted) else _kit(unit, clock_mhz)
    templates, known = environment(kit.templates), _common(unit, name, clock_mhz) | dict(kit.values)
    files = {f"{name}.v": verilog.convert(unit, name)}
    files |= {CONFIG: known["config"]} if "config" in known else {}
    for ending, template in kit.files.items():
        file = header_file(name) if ending == ".h" else name + ending
        choices = [f"radio/{template}.j2"] * isinstance(unit, Radio) + [f"{template}.j2"]
        files[file] = templates.select_template(choices).render(known)
    return files if isinstance(unit, Kitted) else files | cmodel.render(unit, known, templates)


def environment(first: str = __package__) -> Environment:
    """The templates of the package `first`, and then this one's."""
    return Environment(
        loader=ChoiceLoader([PackageLoader(first), PackageLoader(__package__)]),
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )


def header_file(name: str) -> str:
    """The C header's name, which hides no header of the system when its folder is searched."""
    taken = resources.files(__package__).joinpath("system_headers.txt").read_text().split()
    return f"{name}_gpirs.h" if name.lower() in taken else f"{name}.h"


def values(unit: AnyUnit, name: str, clock_mhz: float) -> dict[str, Any]:
    """All that a precoder's templates may name."""
    return _common(unit, name, clock_mhz) | dict(_kit(unit, clock_mhz).values)


def _common(unit: AnyUnit | Kitted, name: str, clock_mhz: float) -> dict[str, Any]:
    return {
        "name": name,
        "NAME": name.upper(),
        "unit": unit,
        "clock_mhz": f"{clock_mhz:g}",
        "period_ns": f"{1000 / clock_mhz:.3f}",
        "versions": verilog.tool_versions(),
        "timescale": portable.TIMESCALE,
        "header": header_file(name),
        "imported": import_module,
    }


def _kit(unit: AnyUnit, clock_mhz: float) -> Kit:
    layout = unit.layout
    size = f"{layout.antennas} antennas by {layout.users} users"
    known = {
        "summary": f"GPI-RS {unit.kind}, {size}, on AXI4-Stream",
        "core": unit.kind == "core",
        "scheduled": samples.takes_schedule(unit),
        "power_limit": POWER_LIMITS[unit.config.power],
        "per_slot": clock.per_slot(unit.interval(), clock_mhz),
        "format_cycles": lambda cycles: clock.format_cycles(cycles).replace(",", ""),
        "layout": layout,
        "groups": format_groups(layout.groups),
        "config": tomli_w.dumps(unit.config.to_dict()),
        "vectors_version": vectors.FORMAT_VERSION,
        "real_problems": len(vectors.SNRS_DB),
        "processors": verilog.Nameplate.of(unit).processors,
        "has_radio": isinstance(unit, Radio),
    } | (radio.values(unit) if isinstance(unit, Radio) else _frame_values(unit))
    return Kit(__package__, known, TEMPLATES)


def _frame_values(unit: Unit) -> dict[str, Any]:
    framing, program = unit.framing, unit.framing.program
    tests = vectors.vectors(unit)
    return {
        "clock": "clk",
        "word": "uint64_t",
        "precoder_fraction": program.outputs[0].format.fraction,
        "white": any(field.name == "variance" for field in program.inputs),
        "white_tolerance": WHITE_TOLERANCE,
        "framing": framing,
        "program": program,
        "inputs": _spans(program.inputs, int(framing.counted)),
        "outputs": _spans(program.outputs, 0),
        "statuses": list(Status),
        "scaling": scaling,
        "vectors": tests,
        "hexadecimal": vectors.hexadecimal,
        "beats_in": sum(len(test.frame) for test in tests),
        "beats_out": sum(len(test.answer) for test in tests),
    }


def _spans(fields: Sequence[Field], first: int) -> list[Span]:
    spans = []
    for field in fields:
        spans.append(Span(field, first, first + len(field.slots) - 1))
        first += len(field.slots)
    return spans
