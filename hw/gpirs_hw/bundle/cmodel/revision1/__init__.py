"""Revision 1 in C. Its programs work on single numbers, so they go as tables, to an interpreter."""

from typing import Any

from jinja2 import Environment, PackageLoader

from gpirs.frozen.revision1 import lowering
from gpirs.frozen.revision1.trace.program import Op, Program

NUMBER_BYTES = 8


def values(program: Program, templates: Environment) -> dict[str, Any]:
    """As `live.values`."""
    code = lowering.lower(program)
    template = templates.overlay(loader=PackageLoader(__name__)).get_template("interpreter.c.j2")
    body = template.render(code=code, Op=Op)
    return {"body": body, "signal_bytes": NUMBER_BYTES * len(code.constants), "hls": False}
