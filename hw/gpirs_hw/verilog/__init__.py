"""Verilog for a unit, with AXI4-Stream port names and a nameplate that says what it is."""

from typing import Protocol, runtime_checkable

from amaranth.lib import wiring

from gpirs_hw.radio import AnyUnit, Radio
from gpirs_hw.radio.ports import RadioPorts
from gpirs_hw.verilog.modules import export, tool_versions
from gpirs_hw.verilog.nameplate import Nameplate
from gpirs_hw.verilog.names import MAX_NAME, check_name
from gpirs_hw.verilog.ports import AxiStream

__all__ = [
    "MAX_NAME",
    "AxiStream",
    "Design",
    "Nameplate",
    "check_name",
    "convert",
    "export",
    "module_name",
    "tool_versions",
    "with_ports",
]


@runtime_checkable
class Design(Protocol):
    """A unit that is no precoder. By default its module is called gpirs_ and then its `kind`."""

    kind: str

    def top(self) -> wiring.Component:
        """Itself, with the flat ports of the Verilog module."""

    def notes(self) -> list[str]:
        """Lines of comment for the head of the file."""


def convert(machine: AnyUnit | Design, name: str) -> str:
    """One Verilog-2005 file: the module `name`, and submodules whose names begin with `name.`."""
    notes = [Nameplate.of(machine).line()] if isinstance(machine, AnyUnit) else []
    notes = machine.notes() if isinstance(machine, Design) else notes
    return export(with_ports(machine), name, notes)


def with_ports(machine: AnyUnit | Design) -> wiring.Component:
    """The top module."""
    if isinstance(machine, Design):
        return machine.top()
    return RadioPorts(machine) if isinstance(machine, Radio) else AxiStream(machine)


def module_name(unit: AnyUnit | Design, name: str | None = None) -> str:
    """`name`, checked; by default gpirs_core or gpirs_block."""
    if not isinstance(unit, AnyUnit | Design):
        kinds = "Core, Radio, BlockUpdate or Beamformer"
        raise ValueError(f"unit must be a gpirs_hw.{kinds}, not {unit!r}")
    return f"gpirs_{unit.kind}" if name is None else check_name(name)
