"""A processor's memories of values and of logarithms."""

from collections.abc import Sequence
from typing import Any

from amaranth import Module, Mux, Value
from amaranth.lib.memory import Memory

from gpirs_hw.base.pipeline import Bits, register
from gpirs_hw.budget import area

# The schedule never uses a word in the cycle in which it is written, so synthesis need not build
# logic to decide which value wins.
NO_COLLISIONS = {"no_rw_check": 1}


def ram(m: Module, name: str, init: Sequence[int], address: Bits, write: Any, family: str) -> Value:
    """The word at `address`, a cycle later. `write` has an enable, an address and a value.

    A write whose address has more bits than the memory's, and sets one of them, is dropped.
    """
    width, first = len(Value.cast(write.value)), 0
    word: Any = None
    for piece in area.Memory(len(init), width, True).pieces(family):
        words = [code % (1 << width) for code in init[first : first + piece.depth]]
        memory = Memory(shape=width, depth=piece.depth, init=words, attrs=NO_COLLISIONS)
        m.submodules[f"{name}_tail" if first else name] = memory
        reading, writing = memory.read_port(), memory.write_port()
        bits = len(writing.addr)
        m.d.comb += [
            reading.addr.eq(address),
            writing.en.eq(write.enable & (write.address[bits:] == first >> bits)),
            writing.addr.eq(write.address),
            writing.data.eq(write.value),
        ]
        if first:
            word = Mux(register(m, address >= first, f"{name}_in_tail"), reading.data, word)
        else:
            word = reading.data
        first += piece.depth
    return Value.cast(word)
