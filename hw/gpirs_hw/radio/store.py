"""Where a problem waits. A frame opens with every user's noise, so it needs every user's power."""

from typing import Any

from amaranth import Elaboratable, Module, Signal
from amaranth.lib.memory import Memory

from gpirs.problem.inputs import CODE_BITS
from gpirs.radio import Records
from gpirs.radio.scaler import ATTENUATION_DROP, LOG_FRACTION, WEIGHT_FRACTION
from gpirs_hw.radio.arithmetic import PLACE_BITS
from gpirs_hw.radio.streams import WORD

LOG = PLACE_BITS + LOG_FRACTION
LARGE = 4096  # samples. With covariances a core spends so long on them that one bank keeps up.


def banks(records: Records, pairs: bool) -> int:
    """A core that solves pairs will not wait for a bank to refill."""
    return 1 if samples(records) > LARGE and not (records.white or pairs) else 2


def samples(records: Records) -> int:
    return records.layout.users * (records.row + records.triangle)


class Store(Elaboratable):
    """The problems that wait to be scaled, in two banks: one fills while the other empties.

    Reads take a cycle, if `advance`. `samples` holds a bank's rows and then its covariances. The
    other columns have an entry for each bank, or at 2 · user + bank. A logarithm's top bit says
    that its operand was 0.

    filled, emptied: how many problems have been stored, and read to their end, modulo 4
    """

    def __init__(self, records: Records, banks: int) -> None:
        layout = records.layout
        self.rows, self.size = layout.users * records.row, samples(records)
        self.banks = banks
        self.advance = Signal()
        self.filled = Signal(2)
        self.emptied = Signal(2)

        each_user = {
            "exponent": 8,
            "cap": CODE_BITS,
            **{row.field: CODE_BITS for row in records.further},
            "weight": 5 + WEIGHT_FRACTION,
            "attenuation": LOG - ATTENUATION_DROP + 1,
            **({"variance": LOG + 1} if records.white else {"shift": 4}),
        }
        shapes = {name: (bits, 2 * layout.users) for name, bits in each_user.items()}
        shapes |= {"iterations": (16, 2), "noise": (LOG + 1, 2)}
        shapes |= {"samples": (WORD, max(self.banks * self.size, 2))}
        # A bank is never read for use while it is written.
        self._columns = {
            name: Memory(shape=bits, depth=depth, init=[], attrs={"no_rw_check": 1})
            for name, (bits, depth) in shapes.items()
        }

    def write(self, m: Module, column: str, enable: Any, address: Any, value: Any) -> None:
        port = self._columns[column].write_port()
        m.d.comb += [port.en.eq(enable), port.addr.eq(address), port.data.eq(value)]

    def read(self, m: Module, column: str, address: Any) -> Any:
        port = self._columns[column].read_port()
        m.d.comb += [port.en.eq(self.advance), port.addr.eq(address)]
        return port.data

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        for name, column in self._columns.items():
            m.submodules[name] = column
        return m
