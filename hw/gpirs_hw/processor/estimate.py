"""A cluster's area, from its plan. The logic is fitted to synthesis."""

from collections.abc import Iterator
from math import ceil

from gpirs.arrays.program import Program
from gpirs.fixed.tables import softminus, tables
from gpirs_hw.assembler.plan import Plan
from gpirs_hw.budget.area import DSP_BITS, FAMILIES, Area, Memory
from gpirs_hw.processor.cluster import Cluster
from gpirs_hw.processor.signals import answer_bits
from gpirs_hw.processor.track import pack

LUTS_PER_LANE_BIT = 20.0
LUTS_PER_PROCESSOR_BIT = 55.0
LUTS_SHARED = 700


def estimate(cluster: Cluster, family: str = "ecp5") -> Area:
    plan = cluster.plan
    return _area(plan.program, plan.lanes, cluster.processors, _memories(plan), family)


def at_least(program: Program, lanes: int, processors: int) -> Area:
    """Without the memories that only a plan can size. `lanes` are those of one processor."""
    return _area(program, lanes, processors, _tables(program), "ecp5")


def _area(program: Program, lanes: int, count: int, each: Iterator[Memory], family: str) -> Area:
    luts, blocks = zip(*(memory.mapped(family) for memory in each), strict=True)
    logic = LUTS_PER_LANE_BIT * lanes * program.width
    logic += LUTS_PER_PROCESSOR_BIT * (program.width + program.logarithm.width)
    logic = FAMILIES[family].logic * (LUTS_SHARED + count * logic)
    multipliers = 4 * lanes * ceil(program.width / DSP_BITS) ** 2
    return Area(round(logic + count * sum(luts)), count * multipliers, count * sum(blocks))


def _tables(program: Program) -> Iterator[Memory]:
    fraction = program.logarithm.fraction
    log, exp, _ = tables(fraction)
    yield Memory(len(log), fraction)
    yield Memory(len(exp), int(exp.max()).bit_length() - 1)  # the leading one is constant
    yield Memory(2 << fraction, int(softminus(fraction).max()).bit_length())


def _memories(plan: Plan) -> Iterator[Memory]:
    """Of one processor."""
    program = plan.program
    for depth in plan.memory.depths:
        yield from [Memory(depth, 2 * program.width, True)] * plan.lanes
    yield from [Memory(plan.memory.log_depth, program.logarithm.width, True)] * 3
    yield Memory(plan.answer_words, answer_bits(program), True)
    yield from _tables(program)
    for microcode in plan.reader, plan.scalar, plan.writer:
        words, _ = pack(microcode)
        yield Memory(len(words), max(words).bit_length())
