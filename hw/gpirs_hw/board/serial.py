"""Packets on a serial line of eight data bits, no parity and one stop bit."""

from typing import Any

from amaranth import Cat, Module, Mux, Signal
from amaranth.lib import cdc, data, stream, wiring
from amaranth.lib.crc.catalog import CRC32_ETHERNET
from amaranth.lib.wiring import In, Out

from gpirs_hw.board.protocol import BAUD, CRC_BYTES, END, ESCAPE, ESCAPED

PHASE_BITS = 20
FRAME_BITS = 10  # with the start and the stop
Item = data.StructLayout({"byte": 8, "end": 1})  # a byte of a packet, or else its end


def _ticks(m: Module, clock_mhz: float, running: Any, start: float) -> Any:
    """A pulse for each bit while `running`, the first after (1 − `start`) of one.

    A phase accumulator keeps the rate true at any clock.
    """
    phase = Signal(PHASE_BITS + 1)
    step = round(BAUD / (clock_mhz * 1e6) * 2**PHASE_BITS)
    m.d.sync += phase.eq(Mux(running, phase[:-1] + step, int(start * 2**PHASE_BITS)))
    return phase[-1] & running


class Receiver(wiring.Component):
    """Gives a packet's bytes, its CRC's too, and then its end, with which `intact` is valid."""

    line: In(1, init=1)  # type: ignore[valid-type]
    o: Out(stream.Signature(Item, always_ready=True))  # type: ignore[valid-type]
    intact: Out(1)  # type: ignore[valid-type]

    def __init__(self, clock_mhz: float) -> None:
        self.clock_mhz = clock_mhz
        super().__init__()

    def elaborate(self, platform: Any) -> Module:
        m, level = Module(), Signal(init=1)
        m.submodules.synchronizer = cdc.FFSynchronizer(self.line, level, init=1)
        left, bits, arrived = Signal(range(FRAME_BITS + 1)), Signal(FRAME_BITS - 1), Signal()
        running = Signal()
        # The start is seen two cycles late, so each bit is sampled that much before its middle.
        tick = _ticks(m, self.clock_mhz, running, 0.5 + 2 * BAUD / (self.clock_mhz * 1e6))
        m.d.sync += arrived.eq(tick & (left == 1))
        with m.If(~running & ~level):
            m.d.sync += [running.eq(1), left.eq(FRAME_BITS)]
        with m.If(tick):
            glitch = (left == FRAME_BITS) & level
            m.d.sync += [bits.eq(Cat(bits[1:], level)), left.eq(left - 1)]
            m.d.sync += running.eq((left != 1) & ~glitch)

        byte, escaping, begun, item = bits[:8], Signal(), Signal(), self.o.payload
        m.d.sync += self.o.valid.eq(arrived & (byte != ESCAPE) & ((byte != END) | begun))
        with m.If(arrived):
            m.d.sync += [
                escaping.eq(byte == ESCAPE),
                begun.eq(byte != END),
                item.byte.eq(Mux(escaping, Mux(byte == ESCAPED[END], END, ESCAPE), byte)),
                item.end.eq(byte == END),
            ]
        m.submodules.crc = crc = CRC32_ETHERNET(data_width=8).create()
        m.d.comb += [
            crc.data.eq(item.byte),
            crc.valid.eq(self.o.valid & ~item.end),
            crc.start.eq(self.o.valid & item.end),
        ]
        m.d.sync += self.intact.eq(crc.match_detected)
        return m


class Transmitter(wiring.Component):
    """Takes a packet's bytes and then its end, for which it sends the CRC and two ENDs."""

    i: In(stream.Signature(Item))  # type: ignore[valid-type]
    line: Out(1, init=1)  # type: ignore[valid-type]

    def __init__(self, clock_mhz: float) -> None:
        self.clock_mhz = clock_mhz
        super().__init__()

    def elaborate(self, platform: Any) -> Module:
        m, item = Module(), self.i.payload
        m.submodules.crc = crc = CRC32_ETHERNET(data_width=8).create()
        bits, left = Signal(FRAME_BITS - 1), Signal(range(FRAME_BITS + 1))
        with m.If(_ticks(m, self.clock_mhz, 1, 0) & (left != 0)):
            m.d.sync += [Cat(self.line, bits).eq(Cat(bits, 1)), left.eq(left - 1)]

        byte, closing = Signal(8), Signal(range(CRC_BYTES + 2))
        chosen, escaping, bare = Signal(), Signal(), Signal()
        with m.If(~chosen & self.i.valid):
            ending = closing == CRC_BYTES + 1
            m.d.sync += [chosen.eq(1), bare.eq(item.end & (closing >= CRC_BYTES))]
            m.d.comb += [self.i.ready.eq(~item.end | ending), crc.data.eq(item.byte)]
            m.d.comb += [crc.valid.eq(~item.end), crc.start.eq(ending)]
            with m.If(item.end):
                m.d.sync += byte.eq(Mux(closing < CRC_BYTES, crc.crc.word_select(closing, 8), END))
                m.d.sync += closing.eq(Mux(ending, 0, closing + 1))
            with m.Else():
                m.d.sync += byte.eq(item.byte)
        with m.If(chosen & (left == 0)):
            special = ((byte == END) | (byte == ESCAPE)) & ~bare & ~escaping
            second = Mux(byte == END, ESCAPED[END], ESCAPED[ESCAPE])
            sent = Mux(special, ESCAPE, Mux(escaping, second, byte))
            m.d.sync += [bits.eq(sent << 1), left.eq(FRAME_BITS)]
            m.d.sync += [escaping.eq(special), chosen.eq(special)]
        return m
