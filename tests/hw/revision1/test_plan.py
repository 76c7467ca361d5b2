"""The schedule and the allocation, replayed on labels instead of numbers."""

import pytest

from gpirs import Config
from gpirs.frozen.revision1 import programs
from gpirs.frozen.revision1.lowering import lower
from gpirs.frozen.revision1.trace.program import LOGARITHM
from gpirs.problem.layout import Layout
from gpirs_hw import BlockUpdate, Core
from gpirs_hw.revision1.compiler.allocate import reads
from gpirs_hw.revision1.compiler.tasks import fewest_products

FIRST = Config(revision=1)


@pytest.mark.parametrize(
    "build",
    [
        lambda: Core(config=FIRST),
        lambda: Core(config=FIRST, lanes=18),
        lambda: Core(1, 1, config=FIRST),
        lambda: Core(
            3, 5, [(0, 4), (1,)], Config(objective="expected", widths={"gram": 9}, revision=1), 8
        ),
        lambda: BlockUpdate(5, config=FIRST, lanes=2),
    ],
)
def test_every_read_finds_the_value_that_the_program_means(build):
    plan = build().plan
    geometry, program = plan.geometry, plan.program

    def store(slot):
        return plan.logs if slot >= 0 and program.signal_of[slot] == LOGARITHM else plan.values

    def cell(slot, port):
        home = store(slot).homes[slot]
        assert home.ports >> port & 1
        assert home.address < store(slot).depths[port, home.writer]
        return store(slot) is plan.logs, port, home.writer, home.address

    memory = {}

    def write(slot):
        for port in range(store(slot).ports):
            if store(slot).homes[slot].ports >> port & 1:
                memory[cell(slot, port)] = slot

    for slot, home in (plan.values.homes | plan.logs.homes).items():
        if home.writer >= geometry.input_writer:
            write(slot)
    setup, loop, finish = plan.blocks
    for block in setup, loop, loop, finish:
        events = [(t, 1, *read) for item in block.placed for t, *read in reads(item, geometry)]
        events += [(item.written, 2, 0, item.task.slot) for item in block.placed]
        for cycle, kind, port, slot in sorted(events):  # a word is readable a cycle after its write
            assert block.start <= cycle < block.end
            if kind == 1:
                assert memory.get(cell(slot, port)) == slot
            else:
                write(slot)
        writes = [
            (store(slot) is plan.logs, store(slot).homes[slot].writer, cycle)
            for cycle, kind, _, slot in events
            if kind == 2
        ]
        assert len(set(writes)) == len(writes)


@pytest.mark.parametrize(
    ("layout", "series"),
    [(Layout(32, 1), 6), (Layout(24, 8), 1), (Layout(4, 40), 1), (Layout(12, 4, [(0,), (1,)]), 9)],
)
def test_the_products_are_foreseen_from_below(layout, series):
    products = len(lower(programs.core(layout, Config(series=series, revision=1))).terms)
    assert products / 3 < fewest_products(layout, series) <= products


def test_too_large_a_core_is_refused_before_it_is_traced(monkeypatch):
    monkeypatch.delattr(programs, "core")
    with pytest.raises(ValueError, match=r"at least [\d,]+ products.*revision = 3"):
        Core(96, 8, config=FIRST)
