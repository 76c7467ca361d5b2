"""From the hardware options to a unit, and what every command says of one."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, Any, Literal

from typer import Option

from gpirs_sim.cli import inputs, options, output

if TYPE_CHECKING:
    from gpirs import Config
    from gpirs_hw.radio import AnyUnit
    from gpirs_hw.units import Unit
    from gpirs_hw.verilog import Nameplate

DEFAULT_MHZ = 100.0

PerSlot = Annotated[
    int | None,
    Option(
        "--per-slot",
        min=1,
        help="Build the smallest core that sustains this many problems in every 500 µs, at "
        "--clock-mhz.",
        rich_help_panel="Hardware",
    ),
]
ClockMhz = Annotated[
    float | None,
    Option(
        "--clock-mhz",
        help="The clock to assume, and to ask for in constraints: by default 100, or 245.76 with "
        "--target xcup.",
        rich_help_panel="Hardware",
    ),
]
Processors = Annotated[
    int | None,
    Option(
        "--processors",
        min=1,
        help="Share --lanes among this many, each with a problem of its own. By default, as gives "
        "the most answers a second.",
        rich_help_panel="Hardware",
    ),
]
Pairs = Annotated[
    bool,
    Option(
        "--pairs",
        help="Each processor solves two problems at once: more answers a second, for more memory.",
        rich_help_panel="Hardware",
    ),
]
Interface = Annotated[
    Literal["frames", "radio"],
    Option(
        "--interface",
        help="frames: one scaled problem at a time. radio: a slot of integer estimates in each "
        "transfer, which the core scales itself.",
        rich_help_panel="Hardware",
    ),
]
BusWidth = Annotated[
    int | None,
    Option(
        "--bus-width",
        help="Bits of the radio interface's tdata: 32, 64, 128, 256 or 512. By default 64, or "
        "more if --per-slot needs it.",
        rich_help_panel="Hardware",
    ),
]
Ways = Annotated[
    int | None,
    Option(
        "--ways",
        min=1,
        help="Cores behind the radio interface, each of --lanes. By default 1.",
        rich_help_panel="Hardware",
    ),
]


@dataclass(frozen=True)
class Request:
    """The options that choose a unit, besides its configuration."""

    unit: options.Unit = "core"
    lanes: options.Lanes = None
    per_slot: PerSlot = None
    clock_mhz: ClockMhz = None
    antennas: options.Antennas = 6
    users: options.Users = 4
    groups: options.Groups = ""
    processors: Processors = None
    pairs: Pairs = False
    interface: Interface = "frames"
    bus_width: BusWidth = None
    ways: Ways = None

    def __post_init__(self) -> None:
        from gpirs_hw.budget.clock import check_clock

        check_clock(self.mhz)
        for name in "lanes", "processors", "pairs", "ways":
            if self.per_slot and getattr(self, name):
                raise ValueError(f"--per-slot chooses the {name}; give either it or --{name}")
        if self.per_slot and self.unit != "core":
            raise ValueError("--per-slot sizes the whole core; for the block update give --lanes")
        if self.interface == "radio" and self.unit != "core":
            raise ValueError("the radio interface is for the whole core; leave out --unit block")

    @property
    def mhz(self) -> float:
        return DEFAULT_MHZ if self.clock_mhz is None else self.clock_mhz

    def build(self, config: Config | None) -> AnyUnit:
        from gpirs_hw import Core

        if self.interface == "radio":
            return self._build_radio(config)
        for flag, value in ("--bus-width", self.bus_width), ("--ways", self.ways):
            if value is not None:
                raise ValueError(f"only --interface radio has {flag}; add that, or leave it out")
        if self.per_slot is None:
            shape = self.lanes, self.processors, self.pairs
            return build_unit(self.unit, self.antennas, self.users, self.groups, config, *shape)
        size = self.antennas, self.users, inputs.parse_groups(self.groups)
        with output.progress(f"Finding the smallest core for {self.per_slot} a slot"):
            return Core.sustaining(*size, config, per_slot=self.per_slot, clock_mhz=self.mhz)

    def _build_radio(self, config: Config | None) -> AnyUnit:
        from gpirs_hw import Radio

        size = self.antennas, self.users, inputs.parse_groups(self.groups)
        bus: dict[str, Any] = {} if self.bus_width is None else {"bus_width": self.bus_width}
        if self.per_slot:
            with output.progress(f"Finding the smallest core for {self.per_slot} a slot"):
                return Radio.sustaining(
                    *size, config, per_slot=self.per_slot, clock_mhz=self.mhz, **bus
                )
        with output.progress(f"Scheduling the {self.antennas}×{self.users} core"):
            radio = Radio(
                *size, config, self.lanes, self.processors, self.pairs, ways=self.ways or 1, **bus
            )
        _note_lanes(self.lanes, radio)
        return radio


def build_unit(
    kind: str,
    antennas: int,
    users: int,
    groups: str,
    config: Config | None,
    lanes: int | None,
    processors: int | None = None,
    pairs: bool = False,
) -> Unit:
    from gpirs_hw import BlockUpdate, Core

    grouping = inputs.parse_groups(groups)
    with output.progress(f"Scheduling the {antennas}×{users} {kind}"):
        build = Core if kind == "core" else BlockUpdate
        unit = build(antennas, users, grouping, config, lanes, processors, pairs)
    _note_lanes(lanes, unit)
    return unit


def _note_lanes(asked: int | None, unit: AnyUnit) -> None:
    if asked not in (None, unit.lanes):
        output.warn(f"at this size --lanes {asked} gives {unit.lanes} lanes: {unit.description}")


def record(unit: AnyUnit | Nameplate) -> dict[str, Any]:
    """The keys of --json that describe a unit."""
    from gpirs_hw.verilog.nameplate import interface

    return {
        "unit": unit.kind,
        "antennas": unit.layout.antennas,
        "users": unit.layout.users,
        "groups": unit.layout.groups,
        **interface(unit),
        "ways": getattr(unit, "ways", 1),
        "lanes": unit.lanes,
        "processors": unit.processors if unit.config.revision > 1 else None,
        "pairs": unit.pairs,
        "in_flight": unit.in_flight,
        "config": unit.config.to_dict(),
        "cycles": unit.latency(),
        "interval": unit.interval(),
    }


def summary(unit: AnyUnit | Nameplate) -> str:
    from gpirs_hw.budget.clock import format_cycles

    several = f" on average, with {unit.in_flight} in flight" * (unit.in_flight > 1)
    bus_width = getattr(unit, "bus_width", None)
    radio = f", radio interface of {bus_width} bits" * bool(bus_width)
    machine = getattr(unit, "description", f"lanes: {unit.lanes}")  # a nameplate has none
    return (
        f"{title(unit)}{radio}, {machine}. A result takes {unit.latency():,} cycles, "
        f"and one follows another every {format_cycles(unit.interval())}{several}."
    )


def title(unit: AnyUnit | Nameplate) -> str:
    return f"{unit.layout.antennas}×{unit.layout.users} {unit.kind}, {unit.config.width} bits"


def pace(interval: float, mhz: float) -> str:
    from gpirs_hw.budget.clock import SLOT_MICROSECONDS, per_slot

    count = per_slot(interval, mhz)
    return f"At an assumed {mhz:g} MHz that is {count:,} in every {SLOT_MICROSECONDS} µs slot."
