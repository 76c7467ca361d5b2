"""The bit-accurate model in C99: a program's tables, and an interpreter that runs them.

The tables are those of the numba model, and the interpreter's names for their columns come from the
same enums. The radio interface wraps the core's frames, as it does in hardware.
"""

from collections.abc import Mapping
from enum import IntEnum
from typing import Any

import numpy as np
from jinja2 import Environment, PackageLoader
from numpy.typing import NDArray

from gpirs.arrays import program as second
from gpirs.fixed import arithmetic, code, tables
from gpirs.fixed.model import AnyProgram
from gpirs.frozen.revision1 import lowering
from gpirs.frozen.revision1.trace import program as first
from gpirs_hw.base import frames
from gpirs_hw.radio import AnyUnit, Radio

# The end of each file's name, and its template.
TEMPLATES = {"_model.h": "model.h.j2", "_model.c": "model.c.j2", "_dpi_tb.sv": "bench.sv.j2"}
NUMBERS_IN_A_LINE = 16


def render(unit: AnyUnit, known: Mapping[str, Any], environment: Environment) -> dict[str, str]:
    """Each file's text by its name. `known` and `environment` are those of the other files."""
    templates = environment.overlay(loader=PackageLoader(__name__))
    framing = (unit.core if isinstance(unit, Radio) else unit).framing
    values = {**known, **_program_values(framing.program)} | {
        "framing": framing,
        "enum": _enum,
        "table": _table,
        "Status": frames.Status,
        "arithmetic": arithmetic,
        "tables": tables,
    }
    return {
        known["name"] + ending: templates.get_template(template).render(values)
        for ending, template in TEMPLATES.items()
    }


def _program_values(program: AnyProgram) -> dict[str, Any]:
    if isinstance(program, first.Program):
        return {"revision": 1, "code": lowering.lower(program), "Op": first.Op}
    return {
        "revision": 2,
        "code": code.lower(program),
        "instructions": second,
        "Op": second.Op,
        "Form": code.Form,
        "Column": code.Column,
        "Word": code.Word,
    }


def _enum(members: type[IntEnum], prefix: str) -> str:
    lines = ",\n".join(f"    {prefix}{member.name} = {member.value}" for member in members)
    return f"enum {{\n{lines}\n}};"


def _table(name: str, numbers: NDArray[np.integer]) -> str:
    """The definition of a vector or a matrix of int32."""
    entries = [str(entry) for entry in numbers.astype(np.int32).tolist()]
    count = max(NUMBERS_IN_A_LINE // numbers[0].size, 1)
    lines = (", ".join(entries[start : start + count]) for start in range(0, len(entries), count))
    body = ",\n    ".join(lines).replace("[", "{").replace("]", "}")
    shape = "".join(f"[{length}]" for length in numbers.shape)
    return f"static const int32_t {name}{shape} = {{\n    {body}\n}};"
