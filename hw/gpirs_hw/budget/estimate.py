"""A design's area, from its plan and without synthesis.

docs/hardware.md compares it with `gpirs synth`.
"""

from gpirs.problem.config import check_choice
from gpirs_hw.budget.area import (
    BLOCK_COST,
    BLOCK_SHAPES,
    DSP_BITS,
    FAMILIES,
    LUTS_PER_SLICE,
    ROM_BIT_COST,
    SLICE_COST,
    Area,
    Memory,
)
from gpirs_hw.processor.cluster import Cluster
from gpirs_hw.processor.estimate import estimate as of_cluster
from gpirs_hw.radio import Radio
from gpirs_hw.radio.sizing import area
from gpirs_hw.revision1.estimate import LUTS_FIXED, LUTS_PER_ENGINE_BIT, LUTS_PER_LANE_BIT
from gpirs_hw.revision1.machine.top import Machine
from gpirs_hw.revision1.unit import estimate as of_machine
from gpirs_hw.units import Unit

__all__ = [
    "BLOCK_COST",
    "BLOCK_SHAPES",
    "DSP_BITS",
    "LUTS_FIXED",
    "LUTS_PER_ENGINE_BIT",
    "LUTS_PER_LANE_BIT",
    "LUTS_PER_SLICE",
    "ROM_BIT_COST",
    "SLICE_COST",
    "Area",
    "Memory",
    "estimate",
]


def estimate(machine: Radio | Unit | Cluster | Machine, family: str = "ecp5") -> Area:
    """LUTs, DSP blocks and block RAMs on "ecp5", or but for revision 1 on "xc7" or "xcup"."""
    check_choice("family", family, FAMILIES)
    if not isinstance(machine, Radio | Unit | Cluster | Machine):
        raise ValueError(f"there is no estimate for a {type(machine).__name__}; synthesise it")
    if isinstance(machine, Radio):
        shape = machine.pairs, machine.ways, machine.bus_width
        parts = zip(
            estimate(machine.core, family), area(machine.records, *shape, family), strict=True
        )
        return Area(*(machine.ways * core + around for core, around in parts))
    inner = machine.machine if isinstance(machine, Unit) else machine
    return of_cluster(inner, family) if isinstance(inner, Cluster) else of_machine(inner, family)
