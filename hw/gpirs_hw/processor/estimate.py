"""A cluster's area, from its plan. The logic is fitted to synthesis."""

from collections.abc import Iterator
from math import ceil

from gpirs.arrays.program import Program
from gpirs_hw.assembler.plan import Plan
from gpirs_hw.budget.area import BLOCK_BITS, FAMILIES, Area, Memory
from gpirs_hw.datapath.logarithms import stored_tables
from gpirs_hw.datapath.products import Form, Lanes
from gpirs_hw.datapath.roms import Roms
from gpirs_hw.processor import collector
from gpirs_hw.processor.cluster import Cluster
from gpirs_hw.processor.signals import answer_layout
from gpirs_hw.processor.track import pack

# LUTs for each of `features`, and those of a cluster's loader and collector.
_XILINX = 1.65, 31, 17, 0.3
WEIGHTS = {"ecp5": (2.15, 62, 22, 0.5), "xc7": _XILINX, "xcup": _XILINX}
LUTS_SHARED = 500


def estimate(cluster: Cluster, family: str = "ecp5") -> Area:
    plan, count = cluster.plan, cluster.processors
    luts, blocks = memories(cluster, family)
    logic = LUTS_SHARED + count * _logic(plan.program, plan.engine, crowded(plan), family)
    return Area(round(logic + luts), count * multipliers(plan.program, plan.engine, family), blocks)


def memories(cluster: Cluster, family: str) -> tuple[float, int]:
    """Their LUTs and block RAMs."""
    plan, luts = cluster.plan, 0.0
    queue = Memory(collector.queue_depth(plan), answer_layout(plan.program).size, True)
    every = [(1, queue), *((cluster.processors, each) for each in _own(plan, cluster.family))]
    for readers, tiles in cluster.tiles.items():
        roms = Roms(cluster.family, readers)
        tracks = [pack(microcode, roms) for microcode in (plan.reader, plan.scalar, plan.writer)]
        stored = stored_tables(plan.program.logarithm.fraction) + [each.words for each in tracks]
        every += [(tiles, x) for words in stored for x in roms.size(words).pieces(roms.family)]
        forms = [roms.size(each.forms) for each in tracks if each.forms]
        if family == "ecp5":  # where Yosys gives even these a block RAM, if they are many
            every += [(tiles, each) for each in forms]
        else:
            luts += tiles * sum(each.in_logic(family) for each in forms)
    luts += sum(n * each.mapped(family)[0] for n, each in every)
    return luts, sum(n * each.mapped(family)[1] for n, each in every)


def crowded(plan: Plan) -> int:
    return sum(min(plan.crowded_lanes(side), plan.lanes) for side in (0, 1))


def at_least(program: Program, lanes: Lanes, problems: int, processors: int, family: str) -> Area:
    """With no memories but for a frame and an answer, as only a plan can size the others."""
    ports = program.input_ports + program.output_ports
    words = sum(port.buffer.size for port in ports if not port.field.logarithmic)
    blocks = processors * (problems * words * 2 * program.width // BLOCK_BITS)
    logic = LUTS_SHARED + processors * _logic(program, lanes, 0, family)
    return Area(round(logic), processors * multipliers(program, lanes, family), blocks)


def multipliers(program: Program, lanes: Lanes, family: str) -> int:
    """The DSP blocks of one processor."""
    wide, narrow = FAMILIES[family].multiplier
    first = program.width + (lanes.form is Form.THREE)
    each = _pieces(first, wide) * _pieces(program.width, narrow)
    return lanes.count * lanes.form.multipliers * each


def features(program: Program, lanes: Lanes, crowded: int) -> tuple[float, ...]:
    """Bits: of the lanes' adders, of a value and a logarithm, of further outlets, of conjugates."""
    width, (count, outlets, form) = program.width, lanes
    sums = {Form.FOUR: 4 * count, Form.THREE: 3 * count, Form.SPLIT: 4.5 * count + 1.5 * outlets}
    adders = width * (2 * sums[form] + 2 * count + 3 * count * (form is not Form.FOUR))
    adders += 2 * width * outlets * (form is not Form.FOUR)
    return adders, width + program.logarithm.width, width * (outlets - 1), width * crowded


def _logic(program: Program, lanes: Lanes, crowded: int, family: str) -> float:
    pairs = zip(WEIGHTS[family], features(program, lanes, crowded), strict=True)
    return sum(weight * feature for weight, feature in pairs)


def _pieces(bits: int, most: int) -> int:
    """All but the first piece of a signed number lose a bit to their sign."""
    return max(ceil((bits - 1) / (most - 1)), 1)


def _own(plan: Plan, family: str) -> Iterator[Memory]:
    """Of one processor."""
    for depth in plan.memory.depths:
        yield from Memory(depth, 2 * plan.program.width, True).pieces(family) * plan.lanes
    for depth in plan.memory.log_depths:
        yield from Memory(depth, plan.program.logarithm.width, True).pieces(family)
