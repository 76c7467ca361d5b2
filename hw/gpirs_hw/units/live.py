"""The machine of the live language, as a unit sees it: a cluster of processors."""

from typing import NamedTuple

from gpirs.arrays.program import Program
from gpirs.problem.config import Config
from gpirs.problem.layout import Layout
from gpirs_hw.base.frames import Framing
from gpirs_hw.budget import sizing
from gpirs_hw.processor.cluster import Cluster

PART = "processor"  # what holds an engine
# A core keeps each covariance in full, three times. This many entries then take some 30 Mbit.
MAX_COVARIANCE_ENTRIES = 1 << 18


class Geometry(NamedTuple):
    engines: int
    lanes: int


def check_size(layout: Layout, config: Config) -> None:
    """Refuse a core that is too large to build, before it is traced."""
    entries = layout.users * layout.antennas**2
    if config.errors == "full" and entries > MAX_COVARIANCE_ENTRIES:
        raise ValueError(
            f"a {layout.antennas}×{layout.users} core would hold {entries:,} covariance entries, "
            f'and the limit is {MAX_COVARIANCE_ENTRIES:,}. Use errors = "white" (--errors white)'
        )


def build(
    framing: Framing,
    layout: Layout,
    lanes: int | None,
    processors: int | None,
    pairs: bool,
    *,
    target: str | None,
) -> Cluster:
    return sizing.cluster(framing.program, lanes, processors, 1 + pairs, framing.counted, target)


def sustaining(
    program: Program, per_slot: int, clock_mhz: float, *, target: str | None, slot_us: float
) -> tuple[int, int, bool]:
    """The lanes, processors and pairs for which `build` gives the smallest that is fast enough."""
    _, found = sizing.keeping(program, sizing.Pace(per_slot, clock_mhz, slot_us), target)
    return found.lanes, found.processors, found.plan.problems > 1


def geometry(machine: Cluster) -> Geometry:
    return Geometry(machine.processors, machine.plan.lanes)
