"""Operand memory with many read ports and many writers, built from simple dual-port RAMs."""

from collections.abc import Sequence
from typing import Any

from amaranth import Module, Signal
from amaranth.lib import wiring
from amaranth.lib.memory import Memory
from amaranth.lib.wiring import In, Out

from gpirs_hw.base.pipeline import one_of, rom
from gpirs_hw.revision1.compiler.allocate import Banks
from gpirs_hw.revision1.instructions import read_layout, write_layout

# The schedule never uses a word in the cycle in which it is written, so synthesis need not build
# logic to decide which value wins.
NO_COLLISIONS = {"no_rw_check": 1}


class Store(wiring.Component):
    """One bank for each pair of a read port and a writer that the program uses.

    reads[p], words[p]:   port p's command, and one cycle later its word, zero-extended
    writes[w], results[w]: writer w's command and its word, of `widths[w]` bits
    advance:              the last port, which feeds the output stream, holds while this is low

    The last writer is the constants. Its banks are ROMs.
    """

    def __init__(self, banks: Banks, widths: Sequence[int]) -> None:
        self.banks, self.widths = banks, widths
        writers = banks.writers - 1
        super().__init__(
            {
                "reads": In(read_layout(banks.address_bits, banks.writers)).array(banks.ports),
                "words": Out(max(widths)).array(banks.ports),
                "writes": In(write_layout(banks.address_bits, banks.ports)).array(writers),
                "results": In(max(widths)).array(writers),
                "advance": In(1),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        for port, read in enumerate(self.reads):
            enable = self.advance if port == self.banks.ports - 1 else 1
            writers = Signal.like(read.writers, name=f"port{port}_writers", reset_less=True)
            with m.If(enable):
                m.d.sync += writers.eq(read.writers)
            m.d.comb += self.words[port].eq(
                one_of(
                    (writers[writer], self._bank(m, port, writer, enable))
                    for writer in range(self.banks.writers)
                    if (port, writer) in self.banks.depths
                )
            )
        return m

    def _bank(self, m: Module, port: int, writer: int, enable: Any) -> Any:
        name, depth = f"port{port}_writer{writer}", self.banks.depths[port, writer]
        address = self.reads[port].address
        rows = max(depth, 2)  # Verilator refuses empty addresses
        if writer == self.banks.writers - 1:
            codes, mask = self.banks.constants[port], (1 << self.widths[writer]) - 1
            return rom(m, name, [codes.get(row, 0) & mask for row in range(rows)], address, enable)

        bank = Memory(shape=self.widths[writer], depth=rows, init=[], attrs=NO_COLLISIONS)
        m.submodules[name] = bank
        read, write = bank.read_port(), bank.write_port()
        m.d.comb += [
            read.addr.eq(address),
            read.en.eq(enable),
            write.addr.eq(self.writes[writer].address),
            write.en.eq(self.writes[writer].ports[port]),
            write.data.eq(self.results[writer]),
        ]
        return read.data
