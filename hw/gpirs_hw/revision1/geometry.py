"""How many units the machine has, how long each takes, and how its ports are numbered."""

from dataclasses import dataclass

from gpirs.base.limits import check_count
from gpirs.frozen.revision1.trace.program import Op

MAX_LANES = 128
MAX_ENGINES = 4  # every engine needs a copy of every other's results, so memory grows as the square
DEFAULT_LANES = 8  # 32 real multipliers
LEAST_ENGINE_LANES = 4

# Cycles from an instruction to the write of its result.
READ_CYCLES = 1
QUICK_CYCLES = 3
TABLE_CYCLES = 5
NARROW_CYCLES = 1
LOG_CYCLES = 3
FETCH_CYCLES = 4  # from the program counter to the instruction


@dataclass(frozen=True)
class Geometry:
    """`engines` dot-product engines of `lanes` complex multipliers, and a scalar unit for each.

    Results live in two stores, one of complex values and one of logarithms. Both number their
    writers alike: the engines, the scalar units, the input frame, the constants.
    """

    engines: int
    lanes: int

    @classmethod
    def of(cls, antennas: int, lanes: int | None) -> "Geometry":
        """Most dot products are `antennas` long, so lanes beyond that go to further engines."""
        if lanes is None:
            passes = -(-antennas // DEFAULT_LANES)
            return cls(1, -(-antennas // passes))
        lanes = check_count("lanes", lanes, MAX_LANES)
        engines = min(max(lanes // max(antennas, LEAST_ENGINE_LANES), 1), MAX_ENGINES)
        return cls(engines, lanes // engines)

    @property
    def sum_cycles(self) -> int:
        """Read, select, negate, multiply, combine, the adder tree, align, accumulate."""
        return READ_CYCLES + 4 + (self.lanes - 1).bit_length() + 2

    def cycles(self, op: int) -> int:
        """From an operation's last instruction to the write of its result."""
        if op <= Op.LOG:
            return self.sum_cycles + (LOG_CYCLES if op == Op.LOG else NARROW_CYCLES)
        return TABLE_CYCLES if op in (Op.EXP, Op.LOG_ADD) else QUICK_CYCLES

    def writer(self, op: int, unit: int) -> int:
        return unit if op <= Op.LOG else self.engines + unit

    @property
    def input_writer(self) -> int:
        return 2 * self.engines

    @property
    def constant_writer(self) -> int:
        return 2 * self.engines + 1

    def value_ports(self, engine: int, side: int) -> range:
        """The read ports of one operand of an engine, by lane."""
        first = (2 * engine + side) * self.lanes
        return range(first, first + self.lanes)

    def log_ports(self, unit: int) -> range:
        return range(2 * unit, 2 * unit + 2)

    def output_port(self, logarithmic: bool) -> int:
        """Each store's last port belongs to the output frame."""
        return 2 * self.engines * (1 if logarithmic else self.lanes)
