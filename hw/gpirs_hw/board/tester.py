"""Tests a core on stored vectors after each reset, and then serves the serial port's requests."""

from typing import Any

from amaranth import Cat, Const, Module, Mux, Signal
from amaranth.lib import wiring
from amaranth.lib.memory import Memory
from amaranth.lib.wiring import In, Out

from gpirs_hw.base.pipeline import register, rom
from gpirs_hw.board.player import Player
from gpirs_hw.board.protocol import (
    CERTAIN,
    REPLY,
    STAMP_BITS,
    VERSION,
    Outcome,
    Request,
    whole_bytes,
)
from gpirs_hw.board.serial import Receiver, Transmitter
from gpirs_hw.board.stored import Stored

LEDS = "failed", "testing", "passed", "alive", "busy", "damaged"
NO_COLLISIONS = {"no_rw_check": 1}


class Tester(wiring.Component):
    """A request is stored and checked whole first, so that the core can run at full speed.

    sent, heard: beats to and from the core, with `last` in the highest bit
    leds:        as `LEDS` names them. `alive` blinks, and `damaged` stays on after a bad request.
    """

    def __init__(
        self, stored: Stored, bits_in: int, bits_out: int, description: bytes, clock_mhz: float
    ) -> None:
        self.stored, self.description, self.clock_mhz = stored, description, clock_mhz
        self.depth = len(stored.sent) + stored.room_in  # requests lie above the self-test
        inputs = {"rx": 1, "sent_ready": 1, "heard": bits_out, "heard_valid": 1}
        outputs = {"tx": 1, "sent": bits_in, "sent_valid": 1, "heard_ready": 1}
        outputs |= {"core_reset": 1, "leds": len(LEDS)}
        members = {name: In(width) for name, width in inputs.items()}
        super().__init__(members | {name: Out(width) for name, width in outputs.items()})

    def elaborate(self, platform: Any) -> Module:
        m, stored = Module(), self.stored
        m.submodules.player = player = Player(len(self.sent), len(self.heard), self.depth)
        m.submodules.inbox = inbox = Memory(
            shape=len(self.sent), depth=self.depth, init=stored.sent, attrs=NO_COLLISIONS
        )
        testing, failed, pending, replied = Signal(init=1), Signal(), Signal(), Signal()
        request, end, damaged = self._receive(m, inbox.write_port(), pending, replied)
        test = {"source": CERTAIN, "sink": CERTAIN, "answers": stored.answers}
        test_request = Request.const(test | {"cycles": stored.cycles})
        read = inbox.read_port()
        m.d.comb += [
            read.addr.eq(player.address),
            read.en.eq(player.reading),
            player.word.eq(read.data),
            player.request.eq(Mux(testing, test_request, request)),
            player.first.eq(Mux(testing, 0, len(stored.sent))),
            player.end.eq(register(m, Mux(testing, len(stored.sent), end), "last_address")),
            self.sent.eq(player.to_core.payload),
            self.sent_valid.eq(player.to_core.valid),
            player.to_core.ready.eq(self.sent_ready),
            player.from_core.payload.eq(self.heard),
            player.from_core.valid.eq(self.heard_valid),
            self.heard_ready.eq(player.from_core.ready),
            self.core_reset.eq(player.reset),
        ]
        count, outbox, differs = self._record(m, player)
        outcome, replying = Signal(Outcome), Signal()
        head = Cat(Const(VERSION, 8), request.tag, outcome, Const(0, 6), ~failed)
        self._reply(m, replying, replied, head, outcome, outbox, count)

        with m.If(testing & differs):
            m.d.sync += failed.eq(1)
        with m.FSM():
            with m.State("start"):
                m.d.comb += player.start.eq(1)
                m.next = "play"
            with m.State("play"), m.If(player.done):
                m.d.sync += outcome.eq(Mux(player.stopped, Outcome.STOPPED, Outcome.ANSWERED))
                m.next = "judge"
            with m.State("judge"):
                m.d.sync += testing.eq(0)
                with m.If(testing):
                    with m.If(player.stopped | (count != len(stored.expected))):
                        m.d.sync += failed.eq(1)
                    m.next = "listen"
                with m.Else():
                    m.next = "reply"
            with m.State("listen"), m.If(pending):
                with m.If(damaged | (end == len(stored.sent))):
                    m.d.sync += outcome.eq(Mux(damaged, Outcome.DAMAGED, Outcome.DESCRIBED))
                    m.next = "reply"
                with m.Else():
                    m.next = "start"
            with m.State("reply"):
                m.d.comb += replying.eq(1)
                with m.If(replied):
                    m.next = "listen"

        heart, ever_damaged = Signal(round(self.clock_mhz * 1e6).bit_length()), Signal()
        m.d.sync += [heart.eq(heart + 1), ever_damaged.eq(ever_damaged | pending & damaged)]
        lights = failed, testing, ~testing & ~failed, heart[-1], pending, ever_damaged
        m.d.sync += self.leds.eq(Cat(lights))
        return m

    def _receive(self, m: Module, write: Any, pending: Any, replied: Any) -> tuple[Any, Any, Any]:
        """Returns the request, the address after its beats, and whether it is damaged.

        They hold while it is `pending`. Its CRC is shorter than any beat, so it makes none.
        """
        m.submodules.receiver = receiver = Receiver(self.clock_mhz)
        item, first = receiver.o.payload, len(self.stored.sent)
        request, word = Signal(Request), Signal(8 * whole_bytes(len(self.sent)))
        end, damaged, spoilt = Signal(range(self.depth + 1), init=first), Signal(), Signal()
        head_bytes, word_bytes = Request.size // 8, len(word) // 8
        headed, filled = Signal(range(head_bytes + 1)), Signal(range(word_bytes))
        whole = Signal()
        m.d.comb += [receiver.line.eq(self.rx), write.addr.eq(end), write.data.eq(word)]
        m.d.sync += whole.eq(0)
        with m.If(whole & (end == self.depth)):
            m.d.sync += spoilt.eq(1)
        with m.Elif(whole):
            m.d.comb += write.en.eq(1)
            m.d.sync += end.eq(end + 1)

        with m.If(receiver.o.valid):
            with m.If(pending):
                m.d.sync += spoilt.eq(~item.end)
            with m.Elif(item.end):
                wrong = (headed != head_bytes) | (request.version != VERSION)
                m.d.sync += [damaged.eq(spoilt | wrong | ~receiver.intact), pending.eq(1)]
                m.d.sync += [spoilt.eq(0), headed.eq(0), filled.eq(0)]
            with m.Elif(headed != head_bytes):
                m.d.sync += [request.eq(Cat(request.as_value()[8:], item.byte))]
                m.d.sync += headed.eq(headed + 1)
            with m.Else():
                final = filled == word_bytes - 1
                m.d.sync += [word.eq(Cat(word[8:], item.byte)), whole.eq(final)]
                m.d.sync += filled.eq(Mux(final, 0, filled + 1))
        with m.If(replied):
            m.d.sync += [pending.eq(0), end.eq(first)]
        return request, end, damaged

    def _record(self, m: Module, player: Player) -> tuple[Any, Memory, Any]:
        """Returns how many beats the outbox holds, it, and a pulse for each that fails the test."""
        heard, room = player.heard, max(self.stored.room_out, len(self.stored.expected) + 1)
        m.submodules.outbox = outbox = Memory(
            shape=len(heard.payload), depth=room, init=[], attrs=NO_COLLISIONS
        )
        count, write = Signal(range(room + 1)), outbox.write_port()
        m.d.comb += [write.addr.eq(count), write.data.eq(heard.payload)]
        m.d.comb += write.en.eq(heard.valid & (count != room))
        m.d.sync += count.eq(Mux(player.start, 0, count + write.en))

        expected = register(m, rom(m, "expected", self.stored.expected, count), "wanted")
        beat, valid = heard.payload[STAMP_BITS:], heard.valid
        for stage in range(2):
            beat, valid = register(m, beat, f"beat{stage}"), register(m, valid, f"valid{stage}")
        return count, outbox, register(m, valid & (beat != expected), "differs")

    def _reply(
        self,
        m: Module,
        replying: Any,
        replied: Any,
        head: Any,
        outcome: Any,
        outbox: Memory,
        count: Any,
    ) -> None:
        """The head, then the description's bytes or the outbox's beats, a word at a time."""
        m.submodules.transmitter = transmitter = Transmitter(self.clock_mhz)
        out, read, size = transmitter.i, outbox.read_port(), whole_bytes(outbox.shape)
        index = Signal(range(max(outbox.depth, len(self.description)) + 1))
        letter = rom(m, "description", self.description, index)
        described = outcome == Outcome.DESCRIBED
        length = Mux(described, len(self.description), Mux(outcome == Outcome.DAMAGED, 0, count))
        word, left = Signal(8 * size), Signal(range(size + 1))
        m.d.comb += [self.tx.eq(transmitter.line), read.addr.eq(index), out.payload.byte.eq(word)]
        with m.FSM(name="replier"):
            with m.State("idle"), m.If(replying):
                m.d.sync += [word.eq(head), left.eq(REPLY.size), index.eq(0)]
                m.next = "send"
            with m.State("send"):
                m.d.comb += out.valid.eq(1)
                with m.If(out.ready):
                    m.d.sync += [word.eq(word[8:]), left.eq(left - 1)]
                    with m.If(left == 1):
                        m.next = "fetch"
            with m.State("fetch"):
                m.d.sync += [word.eq(Mux(described, letter, read.data)), index.eq(index + 1)]
                m.d.sync += left.eq(Mux(described, 1, size))
                m.next = "send"
                with m.If(index == length):
                    m.next = "close"
            with m.State("close"):
                m.d.comb += [out.valid.eq(1), out.payload.end.eq(1), replied.eq(out.ready)]
                with m.If(out.ready):
                    m.next = "idle"
