"""Area, with multipliers and memories counted as Yosys would map them."""

from math import ceil
from typing import NamedTuple

CAPACITY = {"lut": 83_640, "dsp": 156, "bram": 208}  # of an ECP5-85k

DSP_BITS = 18
BLOCK_SHAPES = (16384, 1), (8192, 2), (4096, 4), (2048, 9), (1024, 18), (512, 36)

# Yosys builds each memory from whatever costs least by these weights.
BLOCK_COST = 128
SLICE_COST = 4  # for 16 words of 4 bits in LUTs
MUX_COST = 1 / 2  # for each bit of each further 16 words, and for their write enable
ROM_BIT_COST = 1 / 16
LUTS_PER_SLICE = 6


class Family(NamedTuple):
    """Its LUTs for each of an ECP5's in logic, for a bit of a ROM, and for an input of a mux."""

    logic: float
    rom_bit: float
    mux_input: float


_XILINX = Family(0.9, 1 / 64, 1 / 6)  # LUTs of six inputs, and blocks that pair up without a mux
FAMILIES = {"ecp5": Family(1, ROM_BIT_COST, 2 / 3), "xc7": _XILINX, "xcup": _XILINX}


class Area(NamedTuple):
    lut: int
    dsp: int
    bram: int

    @property
    def share(self) -> float:
        """One figure to rank by: the mean of the three shares of an ECP5-85k."""
        return sum(count / CAPACITY[name] for name, count in self._asdict().items()) / len(self)

    @property
    def fullest(self) -> float:
        """The largest of those shares, which decides how large a part must be."""
        return max(count / CAPACITY[name] for name, count in self._asdict().items())


class Memory(NamedTuple):
    depth: int
    width: int
    writable: bool = False

    def mapped(self, family: str = "ecp5") -> tuple[float, int]:
        """LUTs and block RAMs. Blocks that are stacked for depth need LUTs to choose one."""
        blocks, blocks_deep = min(
            (ceil(ceil(self.depth / d) * self.width / w), ceil(self.depth / d))
            for d, w in BLOCK_SHAPES
        )
        slices_deep = ceil(self.depth / 16)
        slices = slices_deep * ceil(self.width / 4)
        as_ram = slices * SLICE_COST + (slices_deep - 1) * (self.width + 1) * MUX_COST
        as_rom = self.depth * self.width * FAMILIES[family].rom_bit
        cost = as_ram if self.writable else as_rom
        if cost >= blocks * BLOCK_COST:
            return (blocks_deep - 1) * self.width * FAMILIES[family].mux_input, blocks
        return slices * LUTS_PER_SLICE if self.writable else cost, 0
