"""The two designs: the whole precoder, and the block update alone."""

from typing import Any

from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from gpirs.algorithm import programs
from gpirs.algorithm.inverse.chebyshev import Factors
from gpirs.arrays.program import Program
from gpirs.base.limits import check_count
from gpirs.problem.config import Config, checked_config
from gpirs.problem.layout import Groups, Layout
from gpirs_hw.base.frames import Beat, Framing
from gpirs_hw.budget import sizing
from gpirs_hw.budget.clock import check_clock
from gpirs_hw.processor.cluster import Cluster
from gpirs_hw.revision1.compiler.tasks import check_products, fewest_products
from gpirs_hw.revision1.geometry import Geometry
from gpirs_hw.revision1.machine.top import Machine

# A core keeps each covariance in full, three times. This many entries then take some 30 Mbit.
MAX_COVARIANCE_ENTRIES = 1 << 18
MAX_PER_SLOT = 10**6


class Unit(wiring.Component):
    """A machine for one size and configuration. `kind` is "core" or "block".

    lanes:     complex multipliers, of four real ones each
    in_flight: how many problems it works on at once
    """

    kind: str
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
    ) -> None:
        self._MustUse__silence = True  # it is also built just to ask for its latency
        self.layout, whole = Layout(antennas, users, groups), self.kind == "core"
        config = checked_config(config)
        self.config = (config if whole else config.of_revision_1()).resolved(self.layout)
        if whole:
            _check_size(self.layout, self.config)
        program = (programs.core if whole else programs.block)(self.layout, self.config)
        self.framing = Framing(program, counted=whole)
        self.machine: Cluster | Machine
        if isinstance(program, Program):
            self.machine = sizing.cluster(program, lanes, processors, 1 + bool(pairs))
        elif processors in (None, 1) and not pairs:
            self.machine = Machine(self.framing, Geometry.of(self.layout.antennas, lanes))
        else:
            raise ValueError("only a core of revision 2 has processors and pairs; give lanes alone")
        self.lanes, self.in_flight = self.machine.lanes, self.machine.in_flight
        self.pairs, self.processors = bool(pairs), self.in_flight // (1 + bool(pairs))
        super().__init__()
        self.i, self.o = self.machine.i, self.machine.o

    @property
    def plan(self) -> Any:
        return self.machine.plan

    @property
    def geometry(self) -> Geometry:
        """The engines, of which each processor has one, and the lanes of each."""
        if isinstance(self.machine, Machine):
            return self.machine.geometry
        return Geometry(self.processors, self.machine.plan.lanes)

    @property
    def description(self) -> str:
        count, lanes = self.geometry.engines, self.geometry.lanes
        part = "engine" if isinstance(self.machine, Machine) else "processor"
        return f"{count} {part}{'s' * (count > 1)} of {lanes} lane{'s' * (lanes > 1)}" + (
            ", on pairs of problems" * self.pairs
        )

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

    def breakdown(self) -> dict[str, int]:
        """The cycles of one iteration on one problem, by the signal that its engines compute."""
        return self.machine.breakdown()

    def elaborate(self, platform: Any) -> Any:
        return self.machine.elaborate(platform)


class Core(Unit):
    """All of GPI-RS, bit-exact with `gpirs.solve(method="fixed")`.

    i: the iteration count; each user's log2 noise, weight and cap; the channel and its errors
    o: the precoders, each stream's rate, and the status word

    Both are streams of `frames.Beat`. Whatever the data, they keep `latency()` and `interval()`.
    Values saturate and never wrap. `lanes` is the most multipliers to spend on the most answers a
    second, unless `processors` says how to share them. With `pairs` each processor solves two
    problems at once, for more answers a second and more memory. None of these changes a bit.
    """

    kind = "core"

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
    ) -> "Core":
        """The smallest core that answers `per_slot` problems in every 500 µs at this clock.

        Cores whose answers take at most half a slot come first.
        """
        layout = Layout(antennas, users, groups)
        config = checked_config(config).resolved(layout)
        per_slot = check_count("per_slot", per_slot, MAX_PER_SLOT)
        check_clock(clock_mhz)
        _check_size(layout, config)
        program = programs.core(layout, config)
        if not isinstance(program, Program):
            raise ValueError("a core of revision 1 is sized by its lanes; give those, or use 2")
        found = sizing.sustaining(program, per_slot, clock_mhz)
        shape = found.lanes, found.processors, found.plan.problems > 1
        return cls(antennas, users, layout.groups, config, *shape)


class BlockUpdate(Unit):
    """One block's Neumann-series inverse and update, in the arithmetic of revision 1.

    i: a Hermitian block M = B/λ, the residual g/λ and the precoder block f
    o: M⁻¹, f + M⁻¹ g/λ, and the status word

    The series converges if M's eigenvalues lie in [0, `ceiling`]. `users` sets the residual's range
    as in the core of that size.
    """

    kind = "block"

    @property
    def ceiling(self) -> float:
        return Factors.of(self.config.bounds(self.layout)[1]).ceiling


def _check_size(layout: Layout, config: Config) -> None:
    entries = layout.users * layout.antennas**2
    if config.revision == 1:
        check_products(fewest_products(layout, config.bounds(layout)[1]))
    elif config.errors == "full" and entries > MAX_COVARIANCE_ENTRIES:
        raise ValueError(
            f"a {layout.antennas}×{layout.users} core would hold {entries:,} covariance entries, "
            f'and the limit is {MAX_COVARIANCE_ENTRIES:,}. Use errors = "white" (--errors white)'
        )
