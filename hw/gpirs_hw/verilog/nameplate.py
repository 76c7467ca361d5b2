"""One line of comment in the Verilog, which says what it was generated as.

    // gpirs nameplate: {"version": 1, "unit": "core", "antennas": 6, ...}

It holds the timing too, so that a file can be checked after a later gpirs has changed the machine.
"""

import json
import re
from dataclasses import asdict, astuple, dataclass, replace
from typing import Any

from gpirs.air.carrier import Carrier
from gpirs.algorithm.programs import Parts
from gpirs.problem.config import Config, check_choice, check_version, check_whole
from gpirs.problem.layout import Layout
from gpirs_hw.beamformer import Beamformer
from gpirs_hw.radio import AnyUnit, Radio
from gpirs_hw.units import BlockUpdate, Core, Unit
from gpirs_hw.units.unit import checked_target

FORMAT_VERSION = 2  # adds `program`; a line without one is still of version 1
PREFIX = "// gpirs nameplate: "
KINDS: dict[str, type[Unit]] = {"core": Core, "block": BlockUpdate}
INTERFACES = "frames", "radio"
MAX_COUNT = 2**40  # of cycles, or of anything else
SHOWN_DIGITS = 12  # of a fingerprint
_DIGEST = re.compile(r"\A[0-9a-f]{64}\Z")
_SEVERAL = "user_antennas", "rank"  # which a line leaves out where users have one antenna


@dataclass(frozen=True)
class Nameplate:
    """What a unit says of itself, under the same names. Timing is by iteration count, from 1.

    Only the radio interface has a `bus_width`. A line that names no interface is of frames.
    The first radio interface took a null beat for missing bytes, and its line has no `null_beats`.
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
    target: str | None = None
    fingerprint: str | None = None
    null_beats: bool = False
    carrier: Carrier | None = None  # of a beamformer

    @classmethod
    def of(cls, unit: AnyUnit | Beamformer) -> "Nameplate":
        counts = _counts(unit.kind, unit.config)
        return cls(
            unit.kind,
            unit.layout,
            unit.config,
            unit.lanes,
            unit.in_flight,
            latencies=tuple(map(unit.latency, counts)),
            intervals=tuple(map(unit.interval, counts)),
            bus_width=unit.bus_width,
            ways=unit.ways,
            pairs=unit.pairs,
            target=unit.target,
            fingerprint=unit.fingerprint,
            null_beats=isinstance(unit, Radio),
            carrier=getattr(unit, "carrier", None),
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
        check_choice("unit", values["unit"], (*KINDS, Beamformer.kind))
        several = values.get("user_antennas", 1), values.get("rank", 1)
        layout = Layout(values["antennas"], values["users"], values["groups"], *several)
        config = Config.from_dict(values["config"]).resolved(layout)
        lanes, in_flight = (check_whole(k, values[k], 1, MAX_COUNT) for k in ("lanes", "in_flight"))
        latencies = tuple(check_whole("latency", n, 1, MAX_COUNT) for n in values["latency"])
        intervals = tuple(values["interval"])
        counts = len(_counts(values["unit"], config))
        if not len(latencies) == len(intervals) == counts or not all(
            0 < interval <= MAX_COUNT for interval in intervals
        ):
            raise ValueError("the nameplate needs a latency and an interval for each iteration")
        plate = cls(values["unit"], layout, config, lanes, in_flight, latencies, intervals)
        flags: dict[str, Any] = {name: values.get(name) is True for name in ("pairs", "null_beats")}
        plate = replace(plate, **flags, target=checked_target(values.get("target")))
        if values["version"] > 1:
            plate = replace(plate, fingerprint=_DIGEST.findall(values["program"])[0])
        if plate.kind == Beamformer.kind:
            plate = replace(plate, carrier=Carrier(*values["carrier"]))
        check_choice("interface", values.get("interface", "frames"), INTERFACES)
        if values.get("interface") != "radio":
            return plate
        bus_width, ways = (check_whole(k, values[k], 1, MAX_COUNT) for k in ("bus_width", "ways"))
        return replace(plate, bus_width=bus_width, ways=ways)

    def line(self) -> str:
        several = self.layout.user_antennas > 1
        values = {
            "version": FORMAT_VERSION if self.fingerprint else 1,
            **{k: v for k, v in _design(self).items() if several or k not in _SEVERAL},
            **(interface(self) if self.bus_width else {}),
            **({"carrier": astuple(self.carrier)} if self.carrier else {}),
            "config": self.config.to_dict(),
            **({"program": self.fingerprint} if self.fingerprint else {}),
            **({"null_beats": True} if self.null_beats else {}),
            **({"target": self.target} if self.target else {}),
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
        return count if self.config.arithmetic.live and not self.carrier else None

    def unit(self, parts: Parts | None = None) -> Any:
        """Today's unit of this design: it has the same frames and bits, but its own timing.

        A variant needs its `parts` again, since the line holds only their names.
        """
        if self.carrier:
            own = {
                name: getattr(self, name) for name in ("config", "lanes", "carrier", "bus_width")
            }
            return Beamformer(**asdict(self.layout), **own, parts=parts)
        shared = "config", "lanes", "processors", "pairs", "target"
        arguments = asdict(self.layout) | {name: getattr(self, name) for name in shared}
        if self.bus_width:
            return Radio(**arguments, parts=parts, bus_width=self.bus_width, ways=self.ways)
        return KINDS[self.kind](**arguments, parts=parts)

    def differences(self, unit: AnyUnit) -> list[str]:
        """What gives `unit` other frames or bits, such as "width = 18, not 14"."""
        sides: tuple[AnyUnit | Nameplate, ...] = self, unit
        ours, theirs = (interface(side) | _design(side) | vars(side.config) for side in sides)
        if ours["interface"] != theirs["interface"]:
            ours["bus_width"] = theirs["bus_width"]
        if self.carrier and isinstance(unit, Beamformer):  # whose lanes decide its beats
            ours |= asdict(self.carrier) | {"lanes": self.lanes}
            theirs |= asdict(unit.carrier) | {"lanes": unit.lanes}
        for side in ours, theirs:
            side["parts"] = getattr(side["parts"], "label", side["parts"])
        if self.fingerprint == unit.fingerprint:  # the same classes may be imported by other names
            ours["parts"] = theirs["parts"]
        found = [f"{k} = {ours[k]}, not {theirs[k]}" for k in ours if ours[k] != theirs[k]]
        if not found and self.fingerprint != unit.fingerprint:
            own, other = (str(side.fingerprint)[:SHOWN_DIGITS] for side in sides)
            found = [f"another text of the algorithm: its program is {own}, not {other}"]
        return found


def interface(unit: AnyUnit | Nameplate) -> dict[str, Any]:
    """Its name, and the bus width if that can be chosen."""
    return {"interface": "radio" if unit.bus_width else "frames", "bus_width": unit.bus_width}


def _counts(kind: str, config: Config) -> range:
    """The iteration counts that a frame can ask for. Only a core has a choice."""
    return range(1, 1 + (config.iterations or 1)) if kind == "core" else range(1, 2)


def _design(unit: AnyUnit | Nameplate) -> dict[str, Any]:
    return {"unit": unit.kind, **asdict(unit.layout)}
