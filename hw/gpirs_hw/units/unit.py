"""What the core and the block update share: two streams of frames around a machine."""

from typing import Any

from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from gpirs.algorithm.programs import Parts
from gpirs.problem.config import Config, check_choice
from gpirs.problem.layout import Groups, Layout
from gpirs.radio.records import configured, fingerprint
from gpirs_hw.base.frames import Beat, Framing

TARGETS = "ecp5", "xc7", "xcup", "ice40"


class Unit(wiring.Component):
    """A machine for one size and configuration. `kind` is "core" or "block".

    lanes:       complex multipliers
    in_flight:   how many problems it works on at once
    target:      the FPGA family whose DSP blocks its products are shaped for; None suits any
    fingerprint: a digest of its traced program, or None where the configuration settles the bits
    """

    kind: str
    bus_width = None  # only the radio interface has a choice
    ways = 1
    i: In(stream.Signature(Beat))  # type: ignore[valid-type]
    o: Out(stream.Signature(Beat))  # type: ignore[valid-type]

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
        user_antennas: int = 1,
        rank: int = 1,
        parts: Parts | None = None,
        target: str | None = None,
    ) -> None:
        self._MustUse__silence = True  # it is also built just to ask for its latency
        self.layout = Layout(antennas, users, groups, user_antennas, rank)
        self.config, self.framing = self.traced(self.layout, configured(self.layout, config, parts))
        self.pairs, self.target = bool(pairs), checked_target(target)
        shape = lanes, processors, self.pairs
        self.machine = self._maker.build(self.framing, self.layout, *shape, target=target)
        self.lanes, self.in_flight = self.machine.lanes, self.machine.in_flight
        self.processors = self.in_flight // (1 + self.pairs)
        super().__init__()
        self.i, self.o = self.machine.i, self.machine.o

    @classmethod
    def traced(cls, layout: Layout, config: Config) -> tuple[Config, Framing]:
        """The configuration with its defaults filled in, and the frames of its program."""
        raise NotImplementedError("build a Core or a BlockUpdate")

    @property
    def _maker(self) -> Any:
        return self.config.arithmetic.machine

    @property
    def fingerprint(self) -> str | None:
        return fingerprint(self.config, self.framing.program)

    @property
    def plan(self) -> Any:
        return self.machine.plan

    @property
    def geometry(self) -> Any:
        """The `engines`, of which each processor has one, and the `lanes` of each."""
        return self._maker.geometry(self.machine)

    @property
    def description(self) -> str:
        count, lanes = self.geometry.engines, self.geometry.lanes
        parts = f"{count} {self._maker.PART}{'s' * (count > 1)} of {lanes} lane{'s' * (lanes > 1)}"
        return parts + ", on pairs of problems" * self.pairs

    def latency(self, iterations: int | None = None) -> int:
        """Cycles from an idle unit's first input beat to its last output beat, both counted."""
        return self.machine.latency(iterations)

    def interval(self, iterations: int | None = None) -> float:
        """Cycles for each answer to frames that come back to back: the mean over `in_flight`."""
        return self.machine.interval(iterations)

    @property
    def busy_share(self) -> float:
        """The share of its cycles in which an engine multiplies, with frames back to back."""
        return self.machine.busy_share

    @property
    def useful_share(self) -> float:
        """The products that its program needs, over the most that its lanes could make."""
        return self.machine.useful_share

    def breakdown(self) -> dict[str, int]:
        """The cycles of one iteration on one problem, by the signal that its engines compute."""
        return self.machine.breakdown()

    def elaborate(self, platform: Any) -> Any:
        return self.machine.elaborate(platform)


def checked_target(target: str | None) -> str | None:
    if target is not None:
        check_choice("target", target, TARGETS)
    return target
