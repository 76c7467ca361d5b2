"""From the hardware options to a unit, and what every command says of one."""

from __future__ import annotations

from dataclasses import asdict, dataclass, replace
from typing import TYPE_CHECKING, Annotated, Any, Literal, cast

from typer import Option

from gpirs_sim.cli import air, inputs, options, output

if TYPE_CHECKING:
    from gpirs import Config
    from gpirs_hw.radio import AnyUnit
    from gpirs_hw.units import Unit
    from gpirs_hw.verilog import Nameplate

DEFAULT_MHZ = 100.0
# Where nothing can be routed: twice the sample rate of a 100 MHz carrier, as radios run this part.
ASSUMED_MHZ = {"xcup": 245.76}
DEFAULT_SLOT_US = 500.0

PerSlot = Annotated[
    int | None,
    Option(
        "--per-slot",
        min=1,
        help="Build the smallest core that sustains this many problems in every slot, at "
        "--clock-mhz on --target.",
        rich_help_panel="Hardware",
    ),
]
SlotUs = Annotated[
    float,
    Option(
        "--slot-us",
        help="The slot's length: 1000 at 15 kHz subcarrier spacing, 500 at 30, 125 at 120.",
        rich_help_panel="Hardware",
    ),
]
Target = Annotated[
    Literal["ecp5", "xc7", "xcup", "ice40"] | None,
    Option(
        "--target",
        help="ECP5, Xilinx 7-series, UltraScale+ or iCE40: the part that --per-slot sizes for, and "
        "whose DSP blocks the products suit. The Verilog stays portable. By default ecp5.",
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
_INTERFACES = (
    "frames: one scaled problem at a time. radio: a slot of integer estimates in each transfer, "
    "which the core scales itself."
)
Interface = Annotated[
    Literal["frames", "radio"], Option("--interface", help=_INTERFACES, rich_help_panel="Hardware")
]
ChosenInterface = Annotated[
    Literal["frames", "radio"] | None,
    Option(
        "--interface",
        help=f"{_INTERFACES} By default frames, unless they are too slow for --per-slot.",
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
    interface: ChosenInterface = None
    bus_width: BusWidth = None
    ways: Ways = None
    user_antennas: options.UserAntennas = 1
    target: Target = None
    slot_us: SlotUs = DEFAULT_SLOT_US
    resource_blocks: air.ResourceBlocks = None
    bundle: air.Bundle = None
    symbols: air.Symbols = None

    def __post_init__(self) -> None:
        from gpirs_hw.units.core import check_pace

        check_pace(self.per_slot or 1, self.mhz, self.slot_us)
        for name in "lanes", "processors", "pairs", "ways":
            if self.per_slot and getattr(self, name):
                raise ValueError(f"--per-slot chooses the {name}; give either it or --{name}")
        if self.per_slot and self.unit == "block":
            raise ValueError("--per-slot sizes the whole core; for the block update give --lanes")
        if self.interface == "radio" and self.unit == "block":
            raise ValueError("the radio interface is for the whole core; leave out --unit block")
        air.check_request(self)

    @property
    def mhz(self) -> float:
        usual = ASSUMED_MHZ.get(self.target or "", DEFAULT_MHZ)
        return usual if self.clock_mhz is None else self.clock_mhz

    def subbands(self, interval: float, mhz: float | None = None) -> int:
        """How many problems fit a slot, at so many cycles each."""
        from gpirs_hw.budget.clock import per_slot

        return per_slot(interval, mhz or self.mhz, self.slot_us)

    def configured(self, config: Config, settings: inputs.Settings) -> Config:
        """Users with several antennas have white errors, unless something else was asked for."""
        unchosen = settings.errors is None and settings.config is None and config.arithmetic.live
        return replace(config, errors="white") if self.user_antennas > 1 and unchosen else config

    def build(self, config: Config | None, rank: int = 1) -> AnyUnit:
        from gpirs_hw import BlockUpdate, Core, Radio

        if self.unit == "beamformer":
            return air.beamformer(self, config, rank)
        bus = {
            name: value
            for name in ("bus_width", "ways")
            if (value := getattr(self, name)) is not None
        }
        if self.interface != "radio" and (self.bus_width, self.ways) != (None, None):
            flag = "--ways" if self.bus_width is None else "--bus-width"
            raise ValueError(f"only --interface radio has {flag}; add that, or leave it out")
        kind: Any = Core if self.unit == "core" else BlockUpdate
        kind = Radio if self.interface == "radio" else kind
        size = self.antennas, self.users, inputs.parse_groups(self.groups), config
        more = {"user_antennas": self.user_antennas, "rank": rank, "target": self.target, **bus}
        unit: AnyUnit
        if self.per_slot:
            pace = {"per_slot": self.per_slot, "clock_mhz": self.mhz, "slot_us": self.slot_us}
            try:
                with output.progress(f"Finding the smallest core for {self.per_slot} a slot"):
                    unit = kind.sustaining(*size, **pace, **more)
            except ValueError as error:
                if self.interface or "--interface radio" not in str(error):  # the sizing's advice
                    raise
                output.note(
                    f"The frames interface cannot carry {self.per_slot:,} of these problems in a "
                    "slot, so this core has the radio interface (--interface radio)."
                )
                return replace(self, interface="radio").build(config, rank)
            return unit
        with output.progress(f"Scheduling the {self.antennas}×{self.users} {self.unit}"):
            unit = kind(*size, self.lanes, self.processors, self.pairs, **more)
        if self.lanes not in (None, unit.lanes):
            output.warn(
                f"at this size --lanes {self.lanes} gives {unit.lanes} lanes: {unit.description}"
            )
        return unit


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
    unit: Any = kind
    request = Request(unit, lanes, None, None, antennas, users, groups, processors, pairs)
    return cast("Unit", request.build(config))


def record(unit: AnyUnit | Nameplate) -> dict[str, Any]:
    """The keys of --json that describe a unit."""
    from gpirs_hw.verilog.nameplate import interface

    return {
        "unit": unit.kind,
        **asdict(unit.layout),
        **interface(unit),
        "ways": unit.ways,
        "lanes": unit.lanes,
        "processors": unit.processors if unit.config.arithmetic.live else None,
        "pairs": unit.pairs,
        "in_flight": unit.in_flight,
        "config": unit.config.to_dict(),
        "program": unit.fingerprint,
        "target": unit.target,
        "cycles": unit.latency(),
        "interval": unit.interval(),
        **air.record(unit),
    }


def summary(unit: AnyUnit | Nameplate) -> str:
    from gpirs_hw.budget.clock import format_cycles

    if unit.kind == "beamformer":
        return air.summary(unit)
    several = f" on average, with {unit.in_flight} in flight" * (unit.in_flight > 1)
    radio = f", radio interface of {unit.bus_width} bits" * bool(unit.bus_width)
    machine = getattr(unit, "description", f"lanes: {unit.lanes}")  # a nameplate has none
    return (
        f"{title(unit)}{radio}, {machine}. A result takes {unit.latency():,} cycles, "
        f"and one follows another every {format_cycles(unit.interval())}{several}."
    )


def title(unit: AnyUnit | Nameplate) -> str:
    layout = unit.layout
    several = f" for users of {layout.user_antennas} antennas and rank {layout.rank}"
    several *= layout.user_antennas > 1
    return f"{layout.antennas}×{layout.users} {unit.kind}{several}, {unit.config.width} bits"


def pace(interval: float, mhz: float, slot_us: float = DEFAULT_SLOT_US) -> str:
    from gpirs_hw.budget.clock import per_slot

    count = per_slot(interval, mhz, slot_us)
    return f"At an assumed {mhz:g} MHz that is {count:,} in every {slot_us:g} µs slot."
