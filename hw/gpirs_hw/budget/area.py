"""Area, with multipliers and memories counted as Yosys would map them."""

from math import ceil
from typing import NamedTuple

CAPACITY = {"lut": 83_640, "dsp": 156, "bram": 208}  # of an ECP5-85k

DSP_BITS = 18
BLOCK_BITS = 512 * 36
BLOCK_SHAPES = (16384, 1), (8192, 2), (4096, 4), (2048, 9), (1024, 18), (512, 36)

# Yosys builds each memory from whatever costs least by these weights.
BLOCK_COST = 128
SLICE_COST = 4  # for 16 words of 4 bits in LUTs
MUX_COST = 1 / 4  # for each bit of each further 16 words, and for their write enable
ROM_BIT_COST = 1 / 16
LUTS_PER_SLICE = 6
SCARCITY = 1.5  # many processors fill an ECP5's block RAMs before its LUTs
MOST_TAIL = 64  # words beyond a power of two, which are better kept in LUTs


class Family(NamedTuple):
    """Its LUTs for each of an ECP5's in logic, for a bit of a ROM, and for an input of a mux; what
    a block RAM is worth in them; and the bits of its multiplier's operands.
    """

    logic: float
    rom_bit: float
    mux_input: float
    block: float = 300
    multiplier: tuple[int, int] = (DSP_BITS, DSP_BITS)


FAMILIES = {  # Xilinx has LUTs of six inputs, and blocks that pair up without a mux
    "ecp5": Family(1, 1 / 10, 2 / 3, 300, (DSP_BITS, DSP_BITS)),
    "xc7": Family(0.9, 1 / 28, 1 / 6, 280, (25, DSP_BITS)),
    "xcup": Family(0.9, 1 / 28, 1 / 6, 280, (27, DSP_BITS)),
}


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
    readers: int = 1

    def in_logic(self, family: str = "ecp5") -> float:
        """The LUTs of a ROM. Each reader has its own."""
        return self.depth * self.width * self.readers * FAMILIES[family].rom_bit

    def pieces(self, family: str = "ecp5") -> list["Memory"]:
        """Itself; or if its last few words would take further block RAMs, those apart."""
        head = 1 << self.depth.bit_length() - 1
        cut = [self._replace(depth=head), self._replace(depth=max(self.depth - head, 2))]
        if not 0 < self.depth - head <= MOST_TAIL or cut[1].mapped(family)[1]:
            return [self]
        return cut if 0 < cut[0].mapped(family)[1] < self.mapped(family)[1] else [self]

    def cost(self, family: str = "ecp5") -> float:
        """In LUTs, with a block RAM at its worth."""
        scarce = family == "ecp5" and self.readers > 1
        block = FAMILIES[family].block * (SCARCITY if scarce else 1)
        sizes = (each.mapped(family) for each in self.pieces(family))
        return sum(luts + blocks * block for luts, blocks in sizes)

    def mapped(self, family: str = "ecp5") -> tuple[float, int]:
        """LUTs and block RAMs. Blocks that are stacked for depth need LUTs to choose one."""
        shapes = BLOCK_SHAPES if self.readers == 1 else BLOCK_SHAPES[:-1]  # that takes both ports
        blocks, blocks_deep = min(
            (ceil(ceil(self.depth / d) * self.width / w), ceil(self.depth / d)) for d, w in shapes
        )
        slices_deep = ceil(self.depth / 16)
        slices = slices_deep * ceil(self.width / 4)
        as_ram = slices * SLICE_COST + (slices_deep - 1) * (self.width + 1) * MUX_COST
        as_rom = self.in_logic(family)
        if self.writable:
            in_blocks = as_ram >= blocks * BLOCK_COST
        elif family == "ecp5":
            in_blocks = self.depth * self.width * ROM_BIT_COST >= blocks * BLOCK_COST
        else:  # here the Verilog says which
            in_blocks = as_rom >= blocks * FAMILIES[family].block
        if in_blocks:
            muxes = (blocks_deep - 1) * self.width * self.readers
            return muxes * FAMILIES[family].mux_input, blocks
        return slices * LUTS_PER_SLICE if self.writable else as_rom, 0
