"""Equal processors that take the frames in turn, so that throughput follows their number."""

from collections import Counter
from fractions import Fraction
from functools import partial
from typing import Any

from amaranth import Cat, Module
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from gpirs.base.limits import check_count
from gpirs_hw.assembler.plan import Plan, products
from gpirs_hw.assembler.timing import PREFETCH
from gpirs_hw.base.frames import Beat
from gpirs_hw.base.replicas import replicas
from gpirs_hw.datapath.roms import MOST_READERS
from gpirs_hw.processor import collector, loader
from gpirs_hw.processor.processor import DONE_CYCLES, START_CYCLES, Tile


class Cluster(wiring.Component):
    """Runs one program on every frame of `i`, and answers each with one frame on `o`, in order.

    A processor takes its next frame while its last answer is being sent, and then computes.
    A `counted` frame opens with its number of iterations. The ROMs are shaped for a `family`.
    """

    i: In(stream.Signature(Beat))  # type: ignore[valid-type]
    o: Out(stream.Signature(Beat))  # type: ignore[valid-type]

    def __init__(
        self, plan: Plan, processors: int, counted: bool = True, family: str = "ecp5"
    ) -> None:
        self._MustUse__silence = True  # it is also built just to ask for its timing
        self.plan, self.processors, self.counted = plan, processors, counted
        self.family = family
        self.lanes, self.in_flight = plan.lanes * processors, plan.problems * processors
        super().__init__()

    @property
    def tiles(self) -> dict[int, int]:
        """How many tiles have each number of processors."""
        whole, rest = divmod(self.processors, MOST_READERS)
        return {size: n for size, n in [(MOST_READERS, whole), (rest, 1)] if size and n}

    def probes(self) -> dict[str, tuple[str, int]]:
        """For each track of `plan.listing`, a signal that runs so many rows ahead of it."""
        return {track: (f"{track}.track.place", PREFETCH) for track in ("engine", "scalar")}

    def latency(self, iterations: int | None = None) -> int:
        """A lone frame waits in vain for a second one, and then for its phantom."""
        frame, problems = loader.frame_cycles(self.plan, self.counted), self.plan.problems
        loading = frame + (problems - 1) * (1 + loader.patience_cycles(self.plan) + frame)
        done = loading - 1 + loader.LOADED_CYCLES + START_CYCLES + self._busy(iterations)
        return done + collector.answer_cycles(self.plan) + self.plan.answer_words // problems

    def interval(self, iterations: int | None = None) -> float:
        frame, problems = loader.frame_cycles(self.plan, self.counted), self.plan.problems
        loading = frame + (problems - 1) * (loader.GAP_CYCLES + loader.PEEK_CYCLES + frame)
        refill = loader.RELEASE_CYCLES + loading - 1 + loader.LOADED_CYCLES + START_CYCLES
        turn = self._busy(iterations) + max(refill, collector.DRAIN_CYCLES + self.plan.answer_words)
        buses = loading + loader.GAP_CYCLES, self.plan.answer_words + collector.GAP_CYCLES
        mean = max(Fraction(turn, self.processors), *map(Fraction, buses)) / problems
        return int(mean) if mean.denominator == 1 else float(mean)

    @property
    def busy_share(self) -> float:
        turns = 1, self.plan.program.iterations - 1, 1, 0
        working = sum(
            n * task.cycles
            for n, section in zip(turns, self.plan.sections, strict=True)
            for _, (task, _) in section.jobs
            if task.operands
        )
        return working / self.in_flight / self.interval()

    @property
    def useful_share(self) -> float:
        """The products that the program asks for, over the most that the lanes could make."""
        return products(self.plan.traced) / (self.lanes * self.interval())

    def breakdown(self) -> dict[str, int]:
        loop = self.plan.sections[1]
        cycles: Counter[str] = Counter()
        for _, (task, problem) in loop.jobs:
            if task.operands and not problem:
                cycles[task.instruction.target.buffer.signal or "logarithms"] += task.cycles
        cycles["idle"] = loop.cycles // self.plan.problems - cycles.total()
        return dict(cycles)

    def _busy(self, iterations: int | None) -> int:
        """From the program's first cycle to `done`."""
        most = self.plan.program.iterations
        turns = most if iterations is None else check_count("iterations", iterations, most)
        return self.plan.cycles(turns) - 1 + DONE_CYCLES

    def elaborate(self, platform: Any) -> Module:
        m, count = Module(), self.processors
        m.submodules.loader = dealer = loader.Loader(self.plan, count, self.counted)
        m.submodules.collector = gatherer = collector.Collector(self.plan, count)
        wiring.connect(m, wiring.flipped(self.i), dealer.i)
        wiring.connect(m, gatherer.o, wiring.flipped(self.o))
        processors: list[Any] = []
        for size, number in self.tiles.items():
            for tile in replicas(partial(Tile, self.plan, size, self.family), number):
                m.submodules[f"tile{len(processors) // MOST_READERS}"] = tile
                processors += tile.processors
        for n, processor in enumerate(processors):
            m.d.comb += [
                processor.coming.eq(dealer.coming[n]),
                processor.item.eq(dealer.item),
                processor.loaded.eq(dealer.loaded[n]),
                processor.iterations.eq(dealer.iterations),
                processor.status.eq(dealer.status),
                processor.pull.eq(gatherer.pull[n]),
                gatherer.words[n].eq(processor.word),
            ]
        done = Cat(processor.done for processor in processors)
        m.d.comb += [dealer.done.eq(done), gatherer.done.eq(done)]
        return m
