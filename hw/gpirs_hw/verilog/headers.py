"""The comment above each module: the component that it was made from, and its summary."""

import inspect
import re
import textwrap
import unicodedata
from collections.abc import Mapping
from typing import Any

from amaranth import Module
from amaranth.hdl._xfrm import TransformedElaboratable

_ASCII = {"×": "x", "·": "*", "−": "-", "≥": ">=", "≤": "<=", "≈": "~", "‖": "|", "⁄": "/"}
_ASCII |= {"±": "+-", "Σ": "sum of"}
WIDTH = 95


def describe(fragment: Any) -> str:
    """The lines of comment for the module of one fragment."""
    wrappers = Module, TransformedElaboratable
    made = [type(origin) for origin in fragment.origins or () if not isinstance(origin, wrappers)]
    if not made:
        return "// Joins the ports of this module to the parts within it.\n"
    summary = inspect.cleandoc(made[0].__doc__ or "").split("\n\n")[0]
    # A comment that began with a word such as "synthesis" would be an order to some tools.
    lines = [f"// | {line}\n" for line in textwrap.wrap(_ascii(summary), WIDTH)]
    return "".join([f"// From {_ascii(f'{made[0].__module__}.{made[0].__qualname__}')}\n", *lines])


def insert(text: str, headers: Mapping[str, str]) -> str:
    """Each module's header, by its name, in place of Amaranth's mark."""
    marked = r'^\(\* generator = "Amaranth" \*\)\n(?=(?:\(\*.*\n)*module \\?([^\s(]+))'
    return re.sub(marked, lambda found: headers[found[1]], text, flags=re.M)


def _ascii(text: str) -> str:
    """Not every tool reads UTF-8. A Greek letter becomes its name."""

    def spelt(found: re.Match[str]) -> str:
        return _ASCII.get(found[0]) or unicodedata.name(found[0], "?").split()[-1].lower()

    return re.sub(r"[^\x00-\x7f]", spelt, unicodedata.normalize("NFKC", text))
