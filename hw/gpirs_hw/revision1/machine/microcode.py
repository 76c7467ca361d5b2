"""The microcode ROM."""

from collections.abc import Mapping
from typing import Any

from amaranth import Module, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from gpirs_hw.base.pipeline import delay, register, rom
from gpirs_hw.revision1.instructions import Menu


class Microcode(wiring.Component):
    """From `row`, one output for each track, FETCH_CYCLES later.

    Wide tracks repeat themselves: a matrix row is read for every column of a product. Such a track
    is stored as an index into a table of its distinct words.
    """

    def __init__(self, tracks: Mapping[str, Mapping[int, int]], rows: int) -> None:
        self.columns = {
            name: [words.get(row, 0) for row in range(rows)] for name, words in tracks.items()
        }
        outputs = {name: Out(_width(words)) for name, words in self.columns.items()}
        super().__init__({"row": In(range(rows)), **outputs})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        tables, stored = {}, {}
        for name, words in self.columns.items():
            menu, width = Menu(words), _width(words)
            if len(words) * menu.bits + (width << menu.bits) < len(words) * width:
                tables[name], words = menu.values, [menu.index[word] for word in words]
            stored[name] = words

        packed, fields, width = [0] * len(words), {}, 0
        for name, words in stored.items():
            packed = [row | word << width for row, word in zip(packed, words, strict=True)]
            fields[name] = slice(width, width := width + _width(words))
        fetched = Signal(width, reset_less=True)
        m.d.sync += fetched.eq(rom(m, "rows", packed, self.row))

        for name, field in fields.items():
            if name in tables:
                word = register(m, rom(m, f"{name}_table", tables[name], fetched[field]), name)
            else:
                word = delay(m, fetched[field], 2, name)
            m.d.comb += getattr(self, name).eq(word)
        return m


def _width(words: list[int]) -> int:
    return max(max(words).bit_length(), 1)
