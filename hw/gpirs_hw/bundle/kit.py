"""What a kind of unit brings to its generated folder, beside its Verilog."""

from collections.abc import Mapping
from typing import Any, NamedTuple, Protocol, runtime_checkable

from gpirs_hw.verilog import Design

# The end of each file's name, and its template.
TEMPLATES = {
    "_datasheet.md": "datasheet.md",
    ".h": "header.h",
    "_tb.v": "bench.v",
    "_vectors.hex": "vectors.hex",
    ".core": "fusesoc.core",
    ".sdc": "clock.sdc",
    ".lpf": "clock.lpf",
}


class Kit(NamedTuple):
    """templates: a package whose templates/ is searched before this one's
    values:    what they may name. `clock` is the clock's port, `summary` is one line for FuseSoC,
               and `config`, if there is one, is the text of config.toml.
    files:     the end of each file's name, and its template without the ".j2"
    """

    templates: str
    values: Mapping[str, Any]
    files: Mapping[str, str] = TEMPLATES


@runtime_checkable
class Kitted(Design, Protocol):
    """A unit that is no precoder, and so has templates of its own."""

    def kit(self) -> Kit: ...
