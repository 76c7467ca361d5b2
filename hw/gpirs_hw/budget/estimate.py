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
from gpirs_hw.radio import Radio, store
from gpirs_hw.radio.streams import WORD
from gpirs_hw.revision1.estimate import LUTS_FIXED, LUTS_PER_ENGINE_BIT, LUTS_PER_LANE_BIT
from gpirs_hw.revision1.estimate import estimate as of_machine
from gpirs_hw.revision1.machine.top import Machine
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

WAY = Area(lut=2000, dsp=4, bram=2)  # a way's scaler and finisher, without its store of samples


def estimate(machine: Radio | Unit | Cluster | Machine, family: str = "ecp5") -> Area:
    """Xilinx's families, "xc7" and "xcup", are estimated for revision 2 only."""
    check_choice("family", family, FAMILIES)
    if not isinstance(machine, Radio | Unit | Cluster | Machine):
        raise ValueError(f"there is no estimate for a {type(machine).__name__}; synthesise it")
    if isinstance(machine, Radio):
        depth = store.banks(machine.records, machine.pairs) * store.samples(machine.records)
        luts, blocks = Memory(depth, WORD, True).mapped(family)
        parts = zip(estimate(machine.core, family), WAY, (round(luts), 0, blocks), strict=True)
        return Area(*(machine.ways * sum(part) for part in parts))
    inner = machine.machine if isinstance(machine, Unit) else machine
    if isinstance(inner, Cluster):
        return of_cluster(inner, family)
    if family != "ecp5":
        raise ValueError(f"revision 1 has no estimate for {family}; use ecp5, or synthesise it")
    return of_machine(inner)
