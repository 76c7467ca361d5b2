"""The machine: streams, sequencer, microcode, stores, engines and scalar units, wired together."""

from collections import Counter
from operator import mul
from typing import Any

from amaranth import Cat, Module, Mux, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from gpirs.base.limits import check_count
from gpirs_hw.base.frames import Beat, Framing
from gpirs_hw.revision1.compiler.plan import Plan, plan
from gpirs_hw.revision1.geometry import FETCH_CYCLES, Geometry
from gpirs_hw.revision1.machine.engine import Engine
from gpirs_hw.revision1.machine.loader import Loader
from gpirs_hw.revision1.machine.logarithm import Logarithm
from gpirs_hw.revision1.machine.microcode import Microcode
from gpirs_hw.revision1.machine.scalar import ScalarUnit
from gpirs_hw.revision1.machine.sequencer import Sequencer
from gpirs_hw.revision1.machine.store import Store
from gpirs_hw.revision1.machine.unloader import UNLOAD_CYCLES, Unloader


class Machine(wiring.Component):
    """Runs one program on every frame of `i`, and answers each with one frame on `o`.

    It loads the next frame and sends the last answer while it computes.
    """

    i: In(stream.Signature(Beat))  # type: ignore[valid-type]
    o: Out(stream.Signature(Beat))  # type: ignore[valid-type]

    in_flight = 1  # problems that it computes at once

    def __init__(self, framing: Framing, geometry: Geometry) -> None:
        self._MustUse__silence = True  # it is also built just to ask for its latency
        self.framing, self.geometry = framing, geometry
        self.plan: Plan = plan(framing.program, geometry)
        super().__init__()

    @property
    def lanes(self) -> int:
        """Complex multipliers, of four real ones each."""
        return self.geometry.engines * self.geometry.lanes

    def latency(self, iterations: int | None = None) -> int:
        """Cycles from an idle machine's first input beat to its last output beat, both counted."""
        waits = FETCH_CYCLES + UNLOAD_CYCLES - 1
        return self.framing.words_in + self._busy(iterations) + waits + self.framing.words_out

    def interval(self, iterations: int | None = None) -> int:
        """Cycles between the answers to frames that come back to back."""
        setup, _, finish = (block.end - block.start for block in self.plan.blocks)
        loading = setup + FETCH_CYCLES + 2 + self.framing.words_in
        unloading = finish + FETCH_CYCLES + UNLOAD_CYCLES + self.framing.words_out
        return max(self._busy(iterations), loading, unloading)

    @property
    def busy_share(self) -> float:
        """The share of its cycles in which an engine multiplies, with frames back to back."""
        turns = 1, self.framing.program.iterations, 1
        chunks = [sum(len(item.task.chunks) for item in block.placed) for block in self.plan.blocks]
        return sum(map(mul, turns, chunks)) / self.geometry.engines / self.interval()

    @property
    def useful_share(self) -> float:
        """The products that the program needs, over the most that the lanes could make."""
        turns = 1, self.framing.program.iterations, 1
        products = [
            sum(len(chunk.products) for item in block.placed for chunk in item.task.chunks)
            for block in self.plan.blocks
        ]
        return sum(map(mul, turns, products)) / self.lanes / self.interval()

    def breakdown(self) -> dict[str, int]:
        """One iteration's cycles, summed over the engines, by the signal that they compute."""
        program, loop = self.plan.program, self.plan.blocks[1]
        names = dict(enumerate(program.signals))
        cycles: Counter[str] = Counter()
        for task, *_ in loop.placed:
            cycles[names.get(program.signal_of[task.slot], "logarithms")] += len(task.chunks)
        cycles["idle"] = (loop.end - loop.start) * self.geometry.engines - cycles.total()
        return dict(+cycles)

    def probes(self) -> dict[str, tuple[str, int]]:
        """The net that shows the current step, and how far it runs ahead."""
        return {"microcode": ("sequencer.row", FETCH_CYCLES)}

    def _busy(self, iterations: int | None) -> int:
        most = self.framing.program.iterations
        turns = most if iterations is None else check_count("iterations", iterations, most)
        setup, loop, finish = (block.end - block.start for block in self.plan.blocks)
        return 1 + setup + turns * loop + 1 + finish

    def elaborate(self, platform: Any) -> Module:
        m, plan = Module(), self.plan
        m.submodules.loader = loader = Loader(self.framing)
        m.submodules.unloader = unloader = Unloader(plan)
        m.submodules.sequencer = sequencer = Sequencer(plan.blocks, plan.program.iterations)
        m.submodules.microcode = microcode = Microcode(plan.tracks, plan.blocks[-1].end)
        wiring.connect(m, wiring.flipped(self.i), loader.i)
        wiring.connect(m, unloader.o, wiring.flipped(self.o))
        m.d.comb += [
            microcode.row.eq(sequencer.row),
            sequencer.loaded.eq(loader.loaded),
            sequencer.iterations.eq(loader.iterations),
            sequencer.output_free.eq(unloader.free),
            loader.consumed.eq(sequencer.consumed),
            unloader.claim.eq(sequencer.claim),
            unloader.done.eq(sequencer.done),
        ]
        clipped = self._datapath(m, microcode, loader, unloader)

        # A frame's status travels beside it: from the loader, through the run, to the unloader.
        frame_status, saturated = Signal.like(loader.status), Signal()
        with m.If(sequencer.consumed):
            m.d.sync += [frame_status.eq(loader.status), unloader.iterations.eq(loader.iterations)]
        now_saturated = saturated | clipped & sequencer.running
        m.d.sync += saturated.eq(now_saturated & ~sequencer.done)
        m.d.comb += unloader.status.eq(frame_status | now_saturated)
        return m

    def _datapath(self, m: Module, microcode: Microcode, loader: Loader, unloader: Unloader) -> Any:
        """Returns whether a value that is being written has saturated."""
        plan, geometry, units = self.plan, self.geometry, self.geometry.engines
        width, log_width = plan.engine.width, plan.scalar.log_width

        def track(name: str) -> Any:
            return getattr(microcode, name, 0)

        def store(name: str, built: Store, word: Any, arriving: Any, read: Any, out: Any) -> Store:
            m.submodules[f"{name}s"] = built
            *computed, loaded = built.writes
            m.d.comb += [write.eq(track(f"{name}_write{w}")) for w, write in enumerate(computed)]
            m.d.comb += [
                loaded.address.eq(loader.address),
                loaded.ports.eq(Mux(arriving, -1, 0)),
                built.results[geometry.input_writer].eq(word),
                built.advance.eq(unloader.advance),
                built.reads[-1].eq(read),
                out.eq(built.words[-1]),
            ]
            return built

        widths = [2 * width] * units + [width - 1] * units + [2 * width, width - 1]
        values = Store(plan.values, widths)
        store("value", values, loader.value, loader.is_value, unloader.value_read, unloader.value)
        if plan.has_logs:
            logs = Store(plan.logs, [log_width] * len(widths))
            store("log", logs, loader.log, loader.is_log, unloader.log_read, unloader.log)

        clipping = {}
        for unit in range(units):
            m.submodules[f"engine{unit}"] = engine = Engine(plan.engine)
            m.d.comb += engine.instruction.eq(track(f"engine{unit}"))
            for side, (name, operands) in enumerate([("a", engine.a), ("b", engine.b)]):
                ports = geometry.value_ports(unit, side)
                m.d.comb += Cat(values.reads[p] for p in ports).eq(track(f"engine{unit}_{name}"))
                m.d.comb += Cat(operands).eq(Cat(values.words[p] for p in ports))
            m.d.comb += values.results[unit].eq(engine.result)
            clipping[unit] = engine.saturated
            if not plan.has_logs:
                continue

            m.submodules[f"logarithm{unit}"] = log = Logarithm(plan.engine, plan.program.logarithm)
            m.submodules[f"scalar{unit}"] = scalar = ScalarUnit(plan.scalar)
            ports = geometry.log_ports(unit)
            m.d.comb += [
                log.total.eq(engine.total),
                log.ending.eq(engine.ending),
                logs.results[unit].eq(log.result),
                scalar.instruction.eq(track(f"scalar{unit}")),
                Cat(logs.reads[p] for p in ports).eq(track(f"scalar{unit}_reads")),
                Cat(scalar.x, scalar.y).eq(Cat(logs.words[p] for p in ports)),
                logs.results[units + unit].eq(scalar.log),
                values.results[units + unit].eq(scalar.value),
            ]
            clipping[units + unit] = scalar.saturated
        return Cat(flag & values.writes[w].ports.any() for w, flag in clipping.items()).any()
