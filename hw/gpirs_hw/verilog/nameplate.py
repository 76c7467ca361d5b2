"""One line of comment in the Verilog, which says what it was generated as.

    // gpirs nameplate: {"version": 1, "unit": "core", "antennas": 6, ...}

It holds the timing too, so that a file can be checked after a later gpirs has changed the machine.
"""

import json
import re
from dataclasses import dataclass, replace
from typing import Any

from gpirs.problem.config import Config, check_choice, check_version, check_whole
from gpirs.problem.layout import Layout
from gpirs_hw.radio import AnyUnit, Radio
from gpirs_hw.units import BlockUpdate, Core, Unit

FORMAT_VERSION = 1
PREFIX = "// gpirs nameplate: "
KINDS: dict[str, type[Unit]] = {"core": Core, "block": BlockUpdate}
INTERFACES = "frames", "radio"
MAX_COUNT = 2**40  # of cycles, or of anything else


@dataclass(frozen=True)
class Nameplate:
    """What a unit says of itself, under the same names. Timing is by iteration count, from 1.

    Only the radio interface has a `bus_width`. A line that names no interface is of frames.
    """

    kind: str
    layout: Layout
    config: Config
    lanes: int
    in_flight: int
    latencies: tuple[int, ...]
    intervals: tuple[float, ...]
    bus_width: int | None = None
    ways: int = 1
    pairs: bool = False

    @classmethod
    def of(cls, unit: AnyUnit) -> "Nameplate":
        inner = unit.core if isinstance(unit, Radio) else unit
        counts = range(1, inner.framing.program.iterations + 1)
        return cls(
            unit.kind,
            unit.layout,
            unit.config,
            unit.lanes,
            unit.in_flight,
            latencies=tuple(map(unit.latency, counts)),
            intervals=tuple(map(unit.interval, counts)),
            bus_width=unit.bus_width if isinstance(unit, Radio) else None,
            ways=unit.ways if isinstance(unit, Radio) else 1,
            pairs=unit.pairs,
        )

    @classmethod
    def find(cls, text: str) -> list["Nameplate"]:
        """Each different nameplate in some Verilog. One that cannot be read is a ValueError."""
        lines = re.findall(rf"^[ \t]*{PREFIX}(.*)", text, re.MULTILINE)
        try:
            return list(dict.fromkeys(cls._read(json.loads(line)) for line in lines))
        except (json.JSONDecodeError, LookupError, TypeError, RecursionError):
            raise ValueError(
                f"the line `{PREFIX}...` is damaged; generate the file again"
            ) from None

    @classmethod
    def _read(cls, values: dict[str, Any]) -> "Nameplate":
        check_version("the nameplate", values["version"], FORMAT_VERSION)
        check_choice("unit", values["unit"], KINDS)
        layout = Layout(values["antennas"], values["users"], values["groups"])
        config = Config.from_dict(values["config"]).resolved(layout)
        lanes, in_flight = (check_whole(k, values[k], 1, MAX_COUNT) for k in ("lanes", "in_flight"))
        latencies = tuple(check_whole("latency", n, 1, MAX_COUNT) for n in values["latency"])
        intervals = tuple(values["interval"])
        counts = config.iterations if values["unit"] == "core" else 1
        if not len(latencies) == len(intervals) == counts or not all(
            0 < interval <= MAX_COUNT for interval in intervals
        ):
            raise ValueError("the nameplate needs a latency and an interval for each iteration")
        plate = cls(values["unit"], layout, config, lanes, in_flight, latencies, intervals)
        plate = replace(plate, pairs=values.get("pairs") is True)
        check_choice("interface", values.get("interface", "frames"), INTERFACES)
        if values.get("interface") != "radio":
            return plate
        bus_width, ways = (check_whole(k, values[k], 1, MAX_COUNT) for k in ("bus_width", "ways"))
        return replace(plate, bus_width=bus_width, ways=ways)

    def line(self) -> str:
        values = {
            "version": FORMAT_VERSION,
            **_design(self),
            **(interface(self) if self.bus_width else {}),
            "config": self.config.to_dict(),
            "lanes": self.lanes,
            **({"ways": self.ways} if self.bus_width else {}),
            **({"pairs": True} if self.pairs else {}),
            "in_flight": self.in_flight,
            "latency": self.latencies,
            "interval": self.intervals,
        }
        return PREFIX + json.dumps(values)

    def latency(self, iterations: int | None = None) -> int:
        return self.latencies[(iterations or 0) - 1]

    def interval(self, iterations: int | None = None) -> float:
        return self.intervals[(iterations or 0) - 1]

    @property
    def processors(self) -> int | None:
        """Of each way. Revision 1 has none to choose."""
        count = max(self.in_flight // self.ways // (1 + self.pairs), 1)
        return None if self.config.revision == 1 else count

    def unit(self) -> AnyUnit:
        """Today's unit of this design: it has the same frames and bits, but its own timing."""
        layout = self.layout
        size = layout.antennas, layout.users, layout.groups
        arguments = *size, self.config, self.lanes, self.processors, self.pairs
        if self.bus_width:
            return Radio(*arguments, bus_width=self.bus_width, ways=self.ways)
        return KINDS[self.kind](*arguments)

    def differences(self, unit: AnyUnit) -> list[str]:
        """What gives `unit` other frames or bits, such as "width = 18, not 14"."""
        sides: tuple[AnyUnit | Nameplate, ...] = self, unit
        ours, theirs = (interface(side) | _design(side) | vars(side.config) for side in sides)
        if ours["interface"] != theirs["interface"]:
            ours["bus_width"] = theirs["bus_width"]
        return [
            f"{key} = {ours[key]}, not {theirs[key]}" for key in ours if ours[key] != theirs[key]
        ]


def interface(unit: AnyUnit | Nameplate) -> dict[str, Any]:
    """Its name, and the bus width if that can be chosen."""
    bus_width = getattr(unit, "bus_width", None)
    return {"interface": "radio" if bus_width else "frames", "bus_width": bus_width}


def _design(unit: AnyUnit | Nameplate) -> dict[str, Any]:
    layout = unit.layout
    size = {"antennas": layout.antennas, "users": layout.users, "groups": layout.groups}
    return {"unit": unit.kind, **size}
