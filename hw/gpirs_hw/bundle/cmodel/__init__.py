"""The bit-accurate model in C99, which is also source for high-level synthesis.

Each revision's module turns its traced program into C. Around that go the same arithmetic and the
same interface. The radio interface wraps the core's frames, as it does in hardware.
"""

from collections.abc import Mapping, Sequence
from enum import IntEnum
from itertools import accumulate
from typing import Any

import numpy as np
from jinja2 import Environment, PackageLoader
from numpy.typing import NDArray

from gpirs.arrays.formats import Field
from gpirs.fixed import tables
from gpirs_hw.base import frames
from gpirs_hw.radio import AnyUnit, Radio

# The end of each file's name, and its template.
TEMPLATES = {"_model.h": "model.h.j2", "_model.c": "model.c.j2", "_dpi_tb.sv": "bench.sv.j2"}
HLS_TEMPLATES = {"_hls.cpp": "hls.cpp.j2", "_hls_tb.cpp": "hls_tb.cpp.j2", "_hls.tcl": "hls.tcl.j2"}
NUMBERS_IN_A_LINE = 16
MOST_STACK_BYTES = 96_000  # of the 128 kB that musl gives a thread, the least among common systems
WORD_BYTES = 12  # of a frame, and of the record that it is made from


def render(unit: AnyUnit, known: Mapping[str, Any], environment: Environment) -> dict[str, str]:
    """Each file's text by its name. `known` and `environment` are those of the other files."""
    templates = environment.overlay(loader=PackageLoader(__name__))
    templates.globals = {**templates.globals, "enum": _enum, "table": _table}
    framing = (unit.core if isinstance(unit, Radio) else unit).framing
    program = unit.config.arithmetic.code(__name__).values(framing.program, templates)
    room = program["signal_bytes"] + WORD_BYTES * (framing.words_in + framing.words_out)
    values = {**known, **program, "framing": framing, "Status": frames.Status, "tables": tables} | {
        "on_stack": room <= MOST_STACK_BYTES,
        "room_kb": -(-room // 1000),
        "frame_at": _first_words(framing.program.inputs, int(framing.counted)),
        "answer_at": _first_words(framing.program.outputs, 0),
    }
    return {
        known["name"] + ending: templates.get_template(template).render(values)
        for ending, template in (TEMPLATES | (HLS_TEMPLATES if program["hls"] else {})).items()
    }


def _first_words(fields: Sequence[Field], first: int) -> dict[str, int]:
    starts = accumulate((len(field.slots) for field in fields), initial=first)
    return {field.name: start for field, start in zip(fields, starts, strict=False)}


def _enum(members: type[IntEnum], prefix: str) -> str:
    lines = ",\n".join(f"    {prefix}{member.name} = {member.value}" for member in members)
    return f"enum {{\n{lines}\n}};"


def _table(name: str, numbers: NDArray[np.integer], kind: str = "int32_t") -> str:
    """The definition of a constant array."""
    entries = [str(entry) for entry in numbers.astype(np.int32).tolist()]
    count = max(NUMBERS_IN_A_LINE // numbers[0].size, 1)
    lines = (", ".join(entries[start : start + count]) for start in range(0, len(entries), count))
    body = ",\n    ".join(lines).replace("[", "{").replace("]", "}")
    shape = "".join(f"[{length}]" for length in numbers.shape)
    return f"static const {kind} {name}{shape} = {{\n    {body}\n}};"
