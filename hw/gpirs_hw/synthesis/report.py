"""What synthesis found."""

from dataclasses import dataclass

from gpirs_hw.budget.clock import SLOT_MICROSECONDS, per_slot
from gpirs_hw.radio import AnyUnit

__all__ = ["SLOT_MICROSECONDS", "Synthesis", "Timing"]


@dataclass(frozen=True)
class Timing:
    """A unit at one clock; in a `Synthesis`, the clock that place and route reached.

    microseconds:      one problem's latency
    solves_per_second: with frames back to back
    subbands_per_slot: likewise, in every 500 µs
    """

    fmax_mhz: float
    microseconds: float
    solves_per_second: float
    subbands_per_slot: int

    @classmethod
    def of(cls, unit: AnyUnit, mhz: float) -> "Timing":
        latency, interval = unit.latency(), unit.interval()
        return cls(mhz, latency / mhz, 1e6 * mhz / interval, per_slot(interval, mhz))


@dataclass(frozen=True)
class Synthesis:
    """The cells that Yosys mapped a unit to, before packing.

    lut:       LUTs in any role: logic, distributed RAM, shift registers and the ECP5's carry cells
    lut_ram:   those of them that are distributed RAM or shift registers
    carry:     carry cells
    bram:      block RAMs of `bram_kbit` kbit; one of Xilinx's 36 kbit counts as two
    cycles:    the unit's latency
    cells:     the number of cells of each type
    tools:     the version of each program that ran
    too_large: a message if it cannot fit the ECP5-85k or the iCE40UP5K; Xilinx has no set part
    timing:    only after place and route
    """

    target: str
    lut: int
    ff: int
    dsp: int
    bram: int
    lut_ram: int
    carry: int
    bram_kbit: int
    cycles: int
    cells: dict[str, int]
    tools: dict[str, str]
    too_large: str | None
    timing: Timing | None
