"""The beamformer's size and timing, and the wires between its parts."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from amaranth import Cat, Const, Module, Signal
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from gpirs.air.beamformer import FLAG_BITS, TAG_BITS, Flag, Slots
from gpirs.air.carrier import Carrier
from gpirs.algorithm.programs import Parts
from gpirs.base.limits import check_count
from gpirs.problem.config import Config
from gpirs.problem.layout import Groups
from gpirs.radio.records import BUS_WIDTHS, Records, fingerprint
from gpirs_hw.base.pipeline import delay
from gpirs_hw.beamformer.array import Array
from gpirs_hw.beamformer.intake import Intake, Marks
from gpirs_hw.beamformer.loader import Loader, words_at_once
from gpirs_hw.beamformer.ports import BeamformerPorts
from gpirs_hw.beamformer.sequencer import Sequencer
from gpirs_hw.budget.clock import SLOT_MICROSECONDS
from gpirs_hw.radio.sizing import DEFAULT_BUS_WIDTH
from gpirs_hw.radio.streams import WORD, Queue, answer_beat
from gpirs_hw.units.core import check_pace

if TYPE_CHECKING:
    from gpirs_hw.bundle.kit import Kit

MAX_LANES = 1 << 20
TO_WEIGHTS = 1 + Loader.read_cycles  # from a beat's issue to the weight of stream 0


class Beamformer(wiring.Component):
    """Precoders times symbols, bit-exact with `gpirs.transmit` and `gpirs.air.beamformer.Slots`.

    weights: the answers of a `Radio` of this size and configuration, a transfer for each slot
    i:       a slot of symbols: for each block of `per_beat` subcarriers, a beat for each stream
    o:       its samples: for each block, a beat for each antenna. `user` holds flags and a tag.
    loaded:  the next slot's weights are waiting

    lanes:     the most complex multipliers, of three real ones each. It takes one for each stream
               and subcarrier of a beat, and by default the fewest that keep up at `clock_mhz`.
    bus_width: of `weights`: by default 64, or more if that is too slow

    Neither changes a bit. Samples saturate and never wrap. Every output is a register.
    """

    kind = "beamformer"
    # What it answers to the questions that are asked of every unit.
    ways, pairs, processors, target = 1, False, None, None

    def __init__(
        self,
        antennas: int = 6,
        users: int = 4,
        groups: Groups = (),
        config: Config | None = None,
        lanes: int | None = None,
        *,
        carrier: Carrier | None = None,
        bus_width: int | None = None,
        clock_mhz: float = 100,
        slot_us: float = SLOT_MICROSECONDS,
        user_antennas: int = 1,
        rank: int = 1,
        parts: Parts | None = None,
    ) -> None:
        self._MustUse__silence = True  # it is also built just to ask for its timing
        self.records = Records(
            antennas, users, groups, config, user_antennas=user_antennas, rank=rank, parts=parts
        )
        self.layout, self.config = self.records.layout, self.records.config
        self.carrier = Carrier() if carrier is None else carrier
        if not isinstance(self.carrier, Carrier):
            raise ValueError(f"carrier must be a gpirs.air.carrier.Carrier, not {carrier!r}")
        check_pace(1, clock_mhz, slot_us)
        self.slots = self._slots(lanes, clock_mhz * slot_us)
        self.bus_width = self._bus_width(bus_width, clock_mhz * slot_us)
        self.per_beat, self.in_flight = self.slots.per_beat, self.carrier.subbands
        self.lanes = self.per_beat * self.layout.streams
        samples = {"data": WORD * self.per_beat, "user": FLAG_BITS + TAG_BITS, "last": 1}
        super().__init__(
            {
                "weights": In(stream.Signature(answer_beat(self.bus_width))),
                "i": In(stream.Signature(answer_beat(WORD * self.per_beat))),
                "o": Out(stream.Signature(data.StructLayout(samples))),
                "loaded": Out(1),
            }
        )

    @property
    def block_cycles(self) -> int:
        """From one block to the next: a cycle for each antenna, unless its symbols take longer."""
        return max(self.layout.antennas, self.layout.streams + 1)

    @property
    def slot_cycles(self) -> int:
        """The most from one slot to the next, with new weights for each and no stall outside."""
        return max(self.slots.blocks * self.block_cycles, self._reloading(self.bus_width))

    @property
    def load_cycles(self) -> int:
        """The most from a transfer's last beat until `loaded`."""
        return Loader.cycles(self.slots, self.bus_width)

    def cycles(self, blocks: int) -> int:
        """From the first beat of so many blocks to the last of their samples, both counted."""
        issued = self.layout.streams + 1 + (blocks - 1) * self.block_cycles + self.layout.antennas
        return issued + self._depth + Queue.cycles

    def latency(self, iterations: int | None = None) -> int:
        """The `cycles` of a whole slot."""
        return self.cycles(self.slots.blocks)

    def interval(self, iterations: int | None = None) -> float:
        """A sub-band's share of `slot_cycles`, to compare with a core's cycles for each answer."""
        return self.slot_cycles / self.carrier.subbands

    @property
    def busy_share(self) -> float:
        return self.slots.beats_out / self.slot_cycles

    @property
    def useful_share(self) -> float:
        """Likewise, without the padding of each symbol's last block."""
        padded = self.slots.symbol_blocks * self.per_beat
        return self.busy_share * self.carrier.subcarriers / padded

    @property
    def fingerprint(self) -> str | None:
        """Of the core whose answers it takes."""
        return fingerprint(self.config, self.records.program)

    @property
    def description(self) -> str:
        count = self.per_beat
        return f"{self.layout.streams} streams on {count} subcarrier{'s' * (count > 1)} at once"

    def top(self) -> BeamformerPorts:
        return BeamformerPorts(self)

    def notes(self) -> list[str]:
        from gpirs_hw.verilog import Nameplate  # which builds beamformers

        return [Nameplate.of(self).line()]

    def kit(self) -> Kit:
        from gpirs_hw.beamformer.folder import kit

        return kit(self)

    def elaborate(self, platform: Any) -> Module:
        m, slots = Module(), self.slots
        places = self._depth + Queue.cycles + Sequencer.spare_places
        m.submodules.loader = loader = Loader(slots, self.bus_width)
        m.submodules.intake = intake = Intake(slots)
        m.submodules.sequencer = sequencer = Sequencer(slots, places)
        m.submodules.array = array = Array(self.layout.streams, self.per_beat)
        m.submodules.queue = queue = Queue(self.o.payload.shape(), places)
        wiring.connect(m, wiring.flipped(self.weights), loader.i)
        wiring.connect(m, wiring.flipped(self.i), intake.i)
        wiring.connect(m, intake.job, sequencer.job)
        wiring.connect(m, queue.o, wiring.flipped(self.o))

        row = sequencer.row
        for index, (address, weight) in enumerate(zip(loader.rows, loader.weights, strict=True)):
            row = delay(m, row, 1, f"row{index}")
            m.d.comb += [address.eq(row), array.weights[index].eq(weight)]
        # The note is read so late that it comes a cycle before its samples, in time to mute them.
        subband = delay(m, sequencer.subband, self._depth - 1 - Loader.read_cycles, "subband")
        note = delay(m, loader.note, 1, "note")
        marks = Marks(delay(m, sequencer.marks.as_value(), self._depth, "marks"))
        flags = {Flag.SATURATED: array.saturated, Flag.LATE: marks.late}
        flags |= {Flag.TOO_SHORT: marks.too_short, Flag.TOO_LONG: marks.too_long}
        flags |= {Flag.MUTED: note.muted, Flag.WARNED: note.warned, Flag.SURPLUS: note.surplus}
        bits = (flags.get(Flag(1 << bit), Const(0)) for bit in range(len(Flag)))
        m.d.comb += [
            self.loaded.eq(loader.loaded),
            intake.loaded.eq(loader.loaded),
            loader.take.eq(intake.take),
            loader.subband.eq(subband),
            loader.release.eq(self._pulse(m, sequencer.swapped, "swapped")),
            array.beat.eq(intake.beat),
            array.writing.eq(intake.writing),
            array.stream.eq(intake.stream),
            array.advance.eq(delay(m, sequencer.started, TO_WEIGHTS, "started")),
            array.muted.eq(loader.note.muted),
            queue.i.valid.eq(self._pulse(m, sequencer.issuing, "issued")),
            queue.i.payload.data.eq(array.samples),
            queue.i.payload.user.eq(Cat(*bits, Const(0, FLAG_BITS - len(Flag)), note.tag)),
            queue.i.payload.last.eq(marks.last),
            sequencer.sent.eq(self.o.valid & self.o.ready),
        ]
        return m

    @property
    def _depth(self) -> int:
        """From a beat's issue to the queue."""
        return TO_WEIGHTS + Array.cycles(self.layout.streams)

    def _pulse(self, m: Module, pulse: Any, name: str) -> Any:
        """`_depth` cycles later, unless a reset comes between."""
        line = Signal(self._depth, name=name)
        m.d.sync += line.eq(Cat(pulse, line))
        return line[-1]

    def _reloading(self, bus_width: int) -> int:
        """From a slot's first beat until the next can begin on weights of its own."""
        freeing = self.block_cycles + self._depth + 1
        steps = self.records.words_out // words_at_once(self.slots, bus_width)
        return freeing + self.carrier.subbands * steps + Loader.cycles(self.slots, bus_width)

    def _slots(self, lanes: int | None, cycles: float) -> Slots:
        """A beat holds subcarriers of one sub-band only, so their number divides its own."""
        whole = self.carrier.subband_subcarriers
        counts = (count for count in range(1, whole + 1) if whole % count == 0)
        choices = [Slots(self.records, self.carrier, count) for count in counts]
        if lanes is None:
            quick = (
                each for each in choices if each.blocks * self.block_cycles <= round(cycles, 6)
            )
            return next(quick, choices[-1])
        most = check_count("lanes", lanes, MAX_LANES) // self.layout.streams
        return next((each for each in reversed(choices) if each.per_beat <= most), choices[0])

    def _bus_width(self, width: int | None, cycles: float) -> int:
        if width is not None:
            if type(width) is not int or width not in BUS_WIDTHS:
                raise ValueError(f"bus_width must be one of {BUS_WIDTHS}, not {width!r}")
            return width
        enough = max(cycles, self.slots.blocks * self.block_cycles)
        widths = (each for each in BUS_WIDTHS if each >= DEFAULT_BUS_WIDTH)
        return min(widths, key=lambda each: max(self._reloading(each), enough))
