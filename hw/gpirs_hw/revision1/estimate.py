"""The machine's area. Its logic is a weighted sum of the datapath's bits, fitted to synthesis."""

from collections.abc import Iterator
from math import ceil

from gpirs.fixed.tables import tables
from gpirs_hw.budget.area import DSP_BITS, Area, Memory
from gpirs_hw.revision1.compiler.plan import Plan
from gpirs_hw.revision1.machine.top import Machine

LUTS_PER_LANE_BIT = 18.5
LUTS_PER_ENGINE_BIT = 40
LUTS_FIXED = 450


def estimate(machine: Machine) -> Area:
    plan, width = machine.plan, machine.plan.engine.width
    luts, blocks = zip(*(m.mapped() for m in (*_banks(plan), *_roms(plan))), strict=True)
    engine_bits = machine.geometry.engines * (width + plan.scalar.log_width * plan.has_logs)
    logic = LUTS_PER_LANE_BIT * machine.lanes * width + LUTS_PER_ENGINE_BIT * engine_bits
    multipliers = 4 * machine.lanes * ceil(width / DSP_BITS) ** 2
    return Area(round(LUTS_FIXED + logic + sum(luts)), multipliers, sum(blocks))


def _banks(plan: Plan) -> Iterator[Memory]:
    geometry, width = plan.geometry, plan.engine.width
    scalar_units = range(geometry.engines, geometry.input_writer)
    for store in plan.values, plan.logs:
        for (_, writer), depth in store.depths.items():
            bits = width - 1 if writer in scalar_units else 2 * width
            if writer != geometry.constant_writer:  # a few constants, which melt into the logic
                yield Memory(depth, plan.scalar.log_width if store is plan.logs else bits, True)


def _roms(plan: Plan) -> Iterator[Memory]:
    """The look-up tables, and the microcode with its tables of repeated words."""
    if plan.has_logs:
        for table in tables(plan.scalar.log_fraction):
            yield from [Memory(len(table), int(table.max()).bit_length())] * plan.geometry.engines
    rows, row_bits = plan.blocks[-1].end, 0
    for track in plan.tracks.values():
        words = {0, *track.values()}
        bits, index_bits = max(words).bit_length(), (len(words) - 1).bit_length()
        if rows * index_bits + (bits << index_bits) < rows * bits:
            yield Memory(len(words), bits)
            bits = index_bits
        row_bits += bits
    yield Memory(rows, row_bits)
