"""The FPGA families: how Yosys maps to each, and what each of its cells costs."""

import re
import warnings
from collections.abc import Mapping
from dataclasses import dataclass, field

from gpirs.base.errors import GpirsWarning
from gpirs_hw.budget.area import CAPACITY

RESOURCES = {"lut": "LUTs", "ff": "flip-flops", "dsp": "DSP blocks", "bram": "block RAMs"}
COUNTS = (*RESOURCES, "lut_ram", "carry")

Costs = Mapping[str, Mapping[str, int]]


def _memory(luts: int) -> dict[str, int]:
    return {"lut": luts, "lut_ram": luts}


_ECP5: Costs = {
    "LUT4": {"lut": 1},
    "CCU2C": {"lut": 2, "carry": 1},  # a slice in carry mode gives up both of its LUTs
    "TRELLIS_DPR16X4": _memory(6),  # four hold the bits, and the write port takes two more
    "TRELLIS_FF": {"ff": 1},
    "MULT18X18D": {"dsp": 1},
    "DP16KD|PDPW16KD": {"bram": 1},
    "PFUMX|L6MUX21|EHXPLLL": {},
}
_XILINX: Costs = {
    "LUT[1-6]|INV": {"lut": 1},
    "CARRY[48]": {"carry": 1},  # it lies beside the LUTs that feed it, which are counted
    "SRL16E|SRLC16E|SRLC32E|RAM(32|64)X1S": _memory(1),
    "RAM(32|64)X1D|RAM128X1S": _memory(2),
    "RAM(32|64)M|RAM128X1D|RAM256X1S": _memory(4),
    "RAM32M16|RAM64M8|RAM256X1D|RAM512X1S|RAM32X16DR8|RAM64X8SW": _memory(8),
    "FD[RSCP]E": {"ff": 1},
    "DSP48E[12]": {"dsp": 1},
    "RAMB18E[12]": {"bram": 1},
    "RAMB36E[12]": {"bram": 2},
    "MUXF[789]": {},
}
_ICE40: Costs = {
    "SB_LUT4": {"lut": 1},
    "SB_CARRY": {"carry": 1},  # it shares a logic cell with a LUT
    "SB_DFF[A-Z]*": {"ff": 1},
    "SB_MAC16": {"dsp": 1},
    "SB_RAM40_4K": {"bram": 1},
}


@dataclass(frozen=True)
class Target:
    """`costs` is keyed by patterns of cell types. `capacity` is that of `part`, if there is one."""

    script: str
    costs: Costs
    multiplier: str
    bram_kbit: int
    part: str = ""
    capacity: Mapping[str, int] = field(default_factory=dict)

    def count(self, cells: Mapping[str, int]) -> dict[str, int]:
        """Each of COUNTS for a netlist with so many cells of each type."""
        totals = dict.fromkeys(COUNTS, 0)
        for cell, number in cells.items():
            costs = [cost for pattern, cost in self.costs.items() if re.fullmatch(pattern, cell)]
            if not costs:
                message = f"the area leaves out {number} cells of the unknown type {cell}"
                warnings.warn(message, GpirsWarning, stacklevel=3)
            for resource, each in costs[0].items() if costs else ():
                totals[resource] += number * each
        return totals

    def excess(self, counts: Mapping[str, int]) -> str | None:
        """A message if the part is too small for these counts."""
        over = [
            f"{counts[resource]:,} {RESOURCES[resource]} where it has {most:,}"
            for resource, most in self.capacity.items()
            if counts[resource] > most
        ]
        return self.too_large(f"it needs {' and '.join(over)}") if over else None

    def too_large(self, reason: str) -> str:
        return (
            f"the design is too large for the {self.part}: {reason}. "
            "Use fewer lanes, antennas or users, or a smaller width"
        )


_SYNTH_XILINX = "synth_xilinx -top {top} -flatten -noiopad -noclkbuf -family"  # it has no pins

# Left to itself, Yosys 0.71 gives a wrong netlist for the iCE40, as its simulation shows. It loses
# a product if two DSP blocks both absorb its register, which it never does with one marked `keep`.
# And as it reorders a RAM's initial bits, the undefined ones spoil the others.
_ICE40_SCRIPT = (
    "proc; opt_clean; setattr -set keep 1 t:$mul %co3 w:* %i; "
    "synth_ice40 -top {top} -dsp -run :map_ram; "
    "memory_libmap -lib +/ice40/brams.txt; setundef -zero -params t:$__ICE40_RAM4K_; "
    "synth_ice40 -dsp -run map_ram:"
)

TARGETS = {
    "ecp5": Target(
        "synth_ecp5 -top {top}",
        _ECP5,
        "18×18",
        18,
        "ECP5-85k",
        {**CAPACITY, "ff": CAPACITY["lut"]},
    ),
    "xc7": Target(f"{_SYNTH_XILINX} xc7", _XILINX, "25×18", 18),
    "xcup": Target(f"{_SYNTH_XILINX} xcup", _XILINX, "27×18", 18),
    "ice40": Target(
        _ICE40_SCRIPT,
        _ICE40,
        "16×16",
        4,
        "iCE40UP5K",  # the family's largest part with DSP blocks
        {"lut": 5280, "ff": 5280, "dsp": 8, "bram": 30},
    ),
}
