"""The radio interface around one or more cores."""

from dataclasses import asdict
from typing import Any

from amaranth import Array, Module
from amaranth.lib import wiring

from gpirs.algorithm.programs import Parts
from gpirs.base.limits import check_count
from gpirs.problem.config import Config
from gpirs.problem.layout import Groups
from gpirs.radio.records import BUS_WIDTHS, Records
from gpirs_hw.base.replicas import Replica
from gpirs_hw.budget.clock import SLOT_MICROSECONDS
from gpirs_hw.radio import sizing, way
from gpirs_hw.radio.intake import Intake, bus_beat
from gpirs_hw.radio.sizing import DEFAULT_BUS_WIDTH, MAX_WAYS
from gpirs_hw.radio.streams import (
    WORD,
    Joiner,
    Queue,
    Slice,
    Splitter,
    Stage,
    answer_beat,
    chain,
    count,
    problem_beat,
)
from gpirs_hw.units import Core
from gpirs_hw.units.core import check_pace
from gpirs_hw.units.unit import checked_target


class Radio(Stage):
    """All of GPI-RS behind the radio interface, bit-exact with `gpirs.radio.exchange`.

    i: transfers of problems, as beats of `data`, `keep` and `last`
    o: one transfer of answers for each, as beats of `data` and `last`

    bus_width: bits in a beat
    ways:      cores, each of `lanes`, `processors` and `pairs`. They take problems in turn.

    Neither changes a bit. The other arguments are those of `Core`. Every output is a register.
    """

    kind = "core"

    def __init__(
        self,
        antennas: int = 6,
        users: int = 4,
        groups: Groups = (),
        config: Config | None = None,
        lanes: int | None = None,
        processors: int | None = None,
        pairs: bool = False,
        *,
        bus_width: int = DEFAULT_BUS_WIDTH,
        ways: int = 1,
        user_antennas: int = 1,
        rank: int = 1,
        parts: Parts | None = None,
        target: str | None = None,
    ) -> None:
        self._MustUse__silence = True  # it is also built just to ask for its latency
        self.records = Records(
            antennas, users, groups, config, user_antennas=user_antennas, rank=rank, parts=parts
        )
        self.layout, self.config, self.target = self.records.layout, self.records.config, target
        self.bus_width, self.ways = _checked_bus(bus_width), check_count("ways", ways, MAX_WAYS)
        self.core = self._core(lanes, processors, pairs)
        self.lanes, self.processors, self.pairs = self.core.lanes, self.core.processors, bool(pairs)
        super().__init__(bus_beat(bus_width), answer_beat(bus_width))

    @classmethod
    def sustaining(
        cls,
        antennas: int = 6,
        users: int = 4,
        groups: Groups = (),
        config: Config | None = None,
        *,
        per_slot: int,
        clock_mhz: float,
        bus_width: int | None = None,
        user_antennas: int = 1,
        rank: int = 1,
        parts: Parts | None = None,
        target: str | None = None,
        slot_us: float = SLOT_MICROSECONDS,
    ) -> "Radio":
        """The ways, of the smallest core on `target`, that answer `per_slot` in every `slot_us`.

        bus_width: by default the narrowest that is enough, from 64 bits up
        """
        records = Records(
            antennas, users, groups, config, user_antennas=user_antennas, rank=rank, parts=parts
        )
        per_slot, target = check_pace(per_slot, clock_mhz, slot_us), checked_target(target)
        width = None if bus_width is None else _checked_bus(bus_width)
        width, ways, core = sizing.choose(
            records, per_slot, clock_mhz, width, target=target, slot_us=slot_us
        )
        shape = {name: getattr(core, name) for name in ("config", "lanes", "processors", "pairs")}
        return cls(**asdict(core.layout), **shape, bus_width=width, ways=ways, target=target)

    @property
    def fingerprint(self) -> str | None:
        return self.core.fingerprint

    @property
    def beats_in(self) -> int:
        """Of one problem."""
        return self.records.words_in * WORD // self.bus_width

    @property
    def beats_out(self) -> int:
        return self.records.words_out * WORD // self.bus_width

    @property
    def in_flight(self) -> int:
        """How many problems its cores work on at once."""
        return self.ways * self.core.in_flight

    @property
    def busy_share(self) -> float:
        """The share of its cycles in which a core's multipliers work, in a long transfer."""
        return self.core.busy_share * self._load

    @property
    def useful_share(self) -> float:
        """The products that the program needs, over the most that the cores' lanes could make."""
        return self.core.useful_share * self._load

    @property
    def _load(self) -> float:
        """The share of its cores' speed that the interface lets through."""
        return self.core.interval() / (self.ways * self.interval())

    @property
    def description(self) -> str:
        return f"{self.ways} way{'s' * (self.ways > 1)} of {self.core.description}"

    def latency(self, iterations: int | None = None) -> int:
        """Cycles from a lone problem's first beat to its answer's final one, both counted."""
        around = Intake.cycles + Splitter.cycles + Joiner.cycles + Slice.cycles
        queues = 2 * Queue.cycles if self.ways > 1 else 0
        return around + queues + way.latency(self.records, self.core, iterations)

    def interval(self, iterations: int | None = None) -> float:
        """The most cycles for each problem of a long transfer, on average."""
        each = way.interval(self.records, self.core, iterations) / self.ways
        return max(each, self.beats_in, self.beats_out)

    def elaborate(self, platform: Any) -> Module:
        m, width = Module(), self.bus_width
        source = chain(m, self.i, intake=Intake(self.records, width))
        m.submodules.port = port = Slice(answer_beat(width))
        wiring.connect(m, port.o, wiring.flipped(self.o))

        # With a queue for a whole record on either side, the bus never waits for one way's words.
        starts, ends, original = [], [], way.Way(self.records, self.core)
        for index in range(self.ways):
            stages = {
                "problems": Queue(problem_beat(width), self.beats_in) if self.ways > 1 else None,
                "splitter": Splitter(width),
                "way": Replica(original, self._way) if self.ways > 1 else original,
                "joiner": Joiner(width),
                "answers": Queue(answer_beat(width), self.beats_out) if self.ways > 1 else None,
            }
            starts.append(source.signature.create(path=(f"dealt{index}",)))
            named = {f"{name}{index}": stage for name, stage in stages.items() if stage}
            ends.append(chain(m, starts[-1], **named))

        dealing = self._turn(m, "dealing", self.beats_in, source)
        collecting = self._turn(m, "collecting", self.beats_out, port.i)
        for index, (start, end) in enumerate(zip(starts, ends, strict=True)):
            m.d.comb += [
                start.payload.eq(source.payload),
                start.valid.eq(source.valid & (dealing == index)),
                end.ready.eq(port.i.ready & (collecting == index)),
            ]
        m.d.comb += [
            source.ready.eq(Array(start.ready for start in starts)[dealing]),
            port.i.valid.eq(Array(end.valid for end in ends)[collecting]),
            port.i.payload.eq(Array(end.payload.as_value() for end in ends)[collecting]),
        ]
        return m

    def _turn(self, m: Module, name: str, beats: int, bus: Any) -> Any:
        """The way whose record is on `bus`."""
        moving = bus.valid & bus.ready
        _, final = count(m, f"{name}_beat", beats if self.ways > 1 else 1, moving)
        return count(m, name, self.ways, moving & final)[0]

    def _way(self) -> way.Way:
        return way.Way(self.records, self._core(self.lanes, self.processors, self.pairs))

    def _core(self, lanes: int | None, processors: int | None, pairs: bool) -> Core:
        shape: dict[str, Any] = {"lanes": lanes, "processors": processors, "pairs": pairs}
        return Core(**asdict(self.layout), config=self.config, **shape, target=self.target)


def _checked_bus(width: object) -> int:
    if type(width) is not int or width not in BUS_WIDTHS:
        choices = ", ".join(map(str, BUS_WIDTHS))
        raise ValueError(f"the bus width must be one of {choices} bits, not {width!r}")
    return width
