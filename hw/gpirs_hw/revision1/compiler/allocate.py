"""Give every slot an address.

A store has one small memory, a bank, for each pair of a read port and a writer. A result goes to
the banks of the ports that will read it, at one address in all of them. So any operands can be read
together, and no access ever conflicts with another.
"""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from gpirs.frozen.revision1.trace.program import Program
from gpirs_hw.revision1.compiler.schedule import Block, Placed
from gpirs_hw.revision1.compiler.tasks import Tasks
from gpirs_hw.revision1.geometry import Geometry

FOREVER = 1 << 30


class Home(NamedTuple):
    writer: int
    address: int
    ports: int  # one bit for each port that reads it


@dataclass
class Banks:
    """The memories of one store, and where each of its slots is kept."""

    ports: int
    writers: int
    depths: dict[tuple[int, int], int] = field(default_factory=dict)  # by (port, writer)
    constants: dict[int, dict[int, int]] = field(default_factory=dict)  # port, address: code
    homes: dict[int, Home] = field(default_factory=dict)

    @cached_property
    def address_bits(self) -> int:
        """Of the deepest bank, once every slot is housed."""
        return max((max(self.depths.values(), default=1) - 1).bit_length(), 1)

    def house(self, slot: int, writer: int, address: int, ports: list[int]) -> None:
        self.homes[slot] = Home(writer, address, sum(1 << port for port in ports))
        for port in ports:
            self.depths[port, writer] = max(self.depths.get((port, writer), 0), address + 1)


def reads(placed: Placed, geometry: Geometry) -> Iterator[tuple[int, int, int]]:
    """(cycle, port, slot) for each operand."""
    if not placed.task.chunks:
        for port, slot in zip(geometry.log_ports(placed.unit), placed.task.reads, strict=False):
            yield placed.start, port, slot
    sides = [geometry.value_ports(placed.unit, side).start for side in range(2)]
    for cycle, chunk in enumerate(placed.task.chunks, placed.start):
        for lane, product in enumerate(chunk.products):
            yield cycle, sides[0] + lane, product.a
            yield cycle, sides[1] + lane, product.b


def allocate(
    program: Program, tasks: Tasks, blocks: list[Block], geometry: Geometry
) -> tuple[Banks, Banks]:
    """The store of complex values and the store of logarithms."""
    born: dict[int, int] = dict.fromkeys(tasks.constants, 0)
    writer = dict.fromkeys(tasks.constants, geometry.constant_writer)
    last_read: dict[int, dict[int, int]] = defaultdict(dict)
    for block in blocks:
        for placed in block.placed:
            slot = placed.task.slot
            born[slot] = 0 if slot in born else placed.written
            writer[slot] = geometry.writer(placed.task.op, placed.unit)
            for cycle, port, slot in reads(placed, geometry):
                # What comes from an earlier block must outlive every turn of the loop.
                until = cycle if born.get(slot, 0) >= block.start else FOREVER
                last_read[slot][port] = max(last_read[slot].get(port, 0), until)
    for slot in program.output_slots.tolist():
        born[slot] = 0
        last_read[slot][geometry.output_port(tasks.is_logarithm(slot))] = FOREVER

    writers = geometry.constant_writer + 1
    stores = [Banks(geometry.output_port(logs) + 1, writers) for logs in (False, True)]
    for address, slot in enumerate(program.input_slots.tolist()):
        ports = list(last_read.pop(slot))
        store = stores[tasks.is_logarithm(slot)]
        store.house(slot, geometry.input_writer, address, ports)
        # The loader writes every word to every input bank, where none may wrap onto another.
        store.depths.update(dict.fromkeys(store.depths, address + 1))

    # First fit, in order of birth. busy[port, address] is the last cycle that reads that word.
    busy: dict[tuple[bool, int], np.ndarray] = {}
    lasting = {slot for slot, ports in last_read.items() if FOREVER in ports.values()}
    for slot in sorted(last_read, key=lambda slot: (0 if slot in lasting else born[slot], slot)):
        store, key = stores[tasks.is_logarithm(slot)], (tasks.is_logarithm(slot), writer[slot])
        ports, cycles = list(last_read[slot]), list(last_read[slot].values())
        table = busy.setdefault(key, np.full((store.ports, 1), -1, np.int32))
        free = table[ports].max(axis=0) < (0 if slot in lasting else born[slot])
        if not free.any():
            table = busy[key] = np.hstack([table, np.full_like(table, -1)])
        address = int(free.argmax()) if free.any() else len(free)
        table[ports, address] = FOREVER if slot in lasting else cycles
        store.house(slot, writer[slot], address, ports)
        if slot in tasks.constants:
            for port in ports:
                store.constants.setdefault(port, {})[address] = tasks.constants[slot]
    return stores[0], stores[1]
