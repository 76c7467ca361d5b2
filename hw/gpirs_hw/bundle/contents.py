"""The text of each generated file."""

from collections.abc import Sequence
from importlib import import_module, resources
from typing import Any, NamedTuple

import tomli_w
from jinja2 import ChoiceLoader, Environment, PackageLoader, StrictUndefined

from gpirs.arrays.formats import Field
from gpirs.arrays.logs import FAINTEST
from gpirs.base.wording import format_groups
from gpirs.fixed import scaling
from gpirs.problem import inputs
from gpirs.problem.problems import WHITE_TOLERANCE
from gpirs.radio.records import ALIGNMENT, RATE_FRACTION
from gpirs_hw import verilog
from gpirs_hw.base.frames import HALF_BITS, Status
from gpirs_hw.budget import clock
from gpirs_hw.bundle import cmodel, formulas, listing, radio, vectors
from gpirs_hw.bundle.folder import CONFIG
from gpirs_hw.bundle.kit import TEMPLATES, Kit, Kitted
from gpirs_hw.radio import AnyUnit, Radio
from gpirs_hw.units import Unit, samples
from gpirs_hw.verilog import portable

WORD_BYTES = 2 * HALF_BITS // 8
DMA_LENGTH_BITS = 14  # of AMD's AXI DMA, by default
PROGRESS = 120_000  # cycles times lanes between two lines of a bench, as lanes slow a simulator
LEAST_PROGRESS = 200  # cycles
MEANINGS = {
    "combiners": "for each user and layer a unit row w^H, so that the layer's channel is w^H H",
    "margin": "at least 0 if every user has its min_rate, and otherwise negative",
}
POWER_LIMITS = {"total": "total power at most 1", "antenna": "power at most 1/N on each antenna"}


class Span(NamedTuple):
    """A field, and its first and last word in the frame."""

    field: Field
    first: int
    last: int


def render(
    unit: AnyUnit | Kitted, name: str, clock_mhz: float, *, slot_us: float = clock.SLOT_MICROSECONDS
) -> dict[str, str]:
    """Each file's text by its name. `name` must be checked: nothing is escaped."""
    kit = unit.kit() if isinstance(unit, Kitted) else _kit(unit, clock_mhz, slot_us)
    templates, known = environment(kit.templates), _common(unit, name, clock_mhz) | dict(kit.values)
    files = {f"{name}.v": verilog.convert(unit, name)}
    files |= {CONFIG: known["config"]} if "config" in known else {}
    for ending, template in kit.files.items():
        file = header_file(name) if ending == ".h" else name + ending
        choices = [f"{known.get('interface')}/{template}.j2", f"{template}.j2"]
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


def _kit(unit: AnyUnit, clock_mhz: float, slot_us: float = clock.SLOT_MICROSECONDS) -> Kit:
    layout = unit.layout
    size = f"{layout.antennas} antennas by {layout.users} users"
    known = {
        "summary": f"GPI-RS {unit.kind}, {size}, on AXI4-Stream",
        "core": unit.kind == "core",
        "scheduled": samples.takes_schedule(unit),
        "taken": inputs.taken(layout, unit.config) if unit.kind == "core" else [],
        "further": inputs.fields(layout, unit.config) if unit.kind == "core" else [],
        "code_fraction": inputs.CODE_FRACTION,
        "user_rate_fraction": RATE_FRACTION,
        "meanings": MEANINGS,
        "power_limit": POWER_LIMITS[unit.config.power],
        "per_slot": clock.per_slot(unit.interval(), clock_mhz, slot_us),
        "slot_us": f"{slot_us:g}",
        "format_cycles": lambda cycles: clock.format_cycles(cycles).replace(",", ""),
        "layout": layout,
        "groups": format_groups(layout.groups),
        "config": tomli_w.dumps(unit.config.to_dict()),
        "vectors_version": vectors.FORMAT_VERSION,
        "progress": max(PROGRESS // (unit.lanes * unit.ways), LEAST_PROGRESS),
        "real_problems": len(vectors.SNRS_DB),
        "processors": verilog.Nameplate.of(unit).processors,
        "has_radio": isinstance(unit, Radio),
    } | (radio.values(unit) if isinstance(unit, Radio) else _frame_values(unit))
    known |= _dma_values(known["bytes_in"], known["bytes_out"])
    if not unit.config.arithmetic.live:
        return Kit(__package__, known)
    for field in known["program"].outputs:
        if not (field.name.isascii() and field.name.isidentifier()):
            raise ValueError(
                f"the output {field.name!r} cannot be named in C; give `output` a name of letters, "
                "digits and underscores"
            )
    core = unit.core if isinstance(unit, Radio) else unit
    known["microcode"] = listing.rows(known["program"], core.plan)
    return Kit(__package__, known, TEMPLATES | {"_microcode.txt": "microcode.txt"})


def _dma_values(*sizes: int) -> dict[str, Any]:
    return {
        "alignment": ALIGNMENT,
        "usual_length_bits": DMA_LENGTH_BITS,
        "length_bits": lambda problems: (problems * max(sizes)).bit_length(),
    }


def _frame_values(unit: Unit) -> dict[str, Any]:
    framing, program = unit.framing, unit.framing.program
    tests = vectors.vectors(unit)
    return {
        "interface": "frames",
        "clock": "clk",
        "bus_bytes": WORD_BYTES,
        "bytes_in": WORD_BYTES * framing.words_in,
        "bytes_out": WORD_BYTES * framing.words_out,
        "in_c": formulas.in_c,
        "literal": formulas.literal,
        "faintest": FAINTEST,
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
