"""A plan, unrolled in time and laid out in the memories, does what its program says."""

from bisect import bisect_left
from collections import Counter, defaultdict
from functools import cache

import numpy as np
import pytest

from gpirs import Config
from gpirs.algorithm import programs
from gpirs.arrays.formats import Format
from gpirs.arrays.program import Exponent
from gpirs.arrays.tracer import Tracer
from gpirs.arrays.values import Values, narrow
from gpirs.arrays.views import Buffer, Kind
from gpirs.problem.layout import Layout
from gpirs_hw.assembler import plan as plans
from gpirs_hw.assembler.placement import Placement
from gpirs_hw.assembler.tasks import Task, is_constant
from gpirs_hw.datapath.products import Form

ITERATIONS = 3
START = 9  # cycles between a run and the exchange of frames, on either side
SHORT = {"iterations": ITERATIONS, "series": 2, "error_series": 2}
CASES = {
    "full": (Layout(3, 2, [(0, 1)]), Config(**SHORT, objective="expected"), 2, 1),
    "full pairs": (Layout(2, 3), Config(**SHORT, power="antenna"), 1, 2),
    "white": (Layout(2, 3, [(0, 2)]), Config(**SHORT, errors="white"), 3, 1),
    "white pairs": (Layout(5, 2), Config(**SHORT, errors="white", objective="expected"), 3, 2),
}


@cache
def build(name):
    layout, config, lanes, problems = CASES[name]
    program = programs.core(layout, config.resolved(layout))
    return plans.Plan(program, lanes, problems, outlets=lanes)


def unrolled(plan):
    """Each run of a task, as its start, task, problem and section."""
    offset = 0
    for section in [0, *[1] * (ITERATIONS - 1), 2, 3]:
        for start, (task, problem) in plan.sections[section].jobs:
            yield offset + start, task, problem, section
        offset += plan.sections[section].cycles + START * (section == 2)


def cells(plan, storage, element, problem, section):
    """The words that hold an element, each as a memory, an address and a lane."""
    if isinstance(storage, Kind):
        return [storage]
    base = plan.memory.locator(problem, section)(storage)
    if base is None:
        return []
    if not isinstance(storage, Placement):
        assert base + element < plan.memory.log_depth
        return [("logs", base + element)]
    shape, axis, lanes = storage.buffer.shape, storage.axis, range(plan.lanes)
    if axis is not None:
        index = list(np.unravel_index(element, shape))
        row, lane = divmod(index.pop(axis) + storage.skew, plan.lanes)
        extent = *shape[:axis], *shape[axis + 1 :], -(-(shape[axis] + storage.skew) // plan.lanes)
        element, lanes = np.ravel_multi_index([*index, row], extent), [lane]
    assert base + element < plan.memory.depths[storage.side]
    return [(storage.side, base + element, lane) for lane in lanes]


def touches(accesses):
    for storage, *columns in accesses:
        for element, first, last in zip(*(each.ravel().tolist() for each in columns), strict=True):
            yield storage, element, first, last


def stale_reads(plan):
    """How often a read finds in its word something other than the program's last write, or not."""
    runs, lowering = defaultdict(list), plan.lowering
    for start, task, problem, section in unrolled(plan):
        runs[task, problem].append((start, section))
    setup, loop, finish = lowering.sections
    written, reads = defaultdict(list), []
    for problem in range(plan.problems):
        latest, loads = {}, []
        for load in lowering.loads:
            loads.append(Task(None, 0, writes=[*load.accesses(np.zeros(load.cells.sum(), int))]))
            runs[loads[-1], problem].append((-START, 3))
        for number, task in enumerate(
            loads + setup + loop * ITERATIONS + finish + lowering.sends[problem]
        ):
            start, section = runs[task, problem].pop(0)
            guarded = getattr(task.instruction, "guard", None)  # it may keep what is there
            for storage, element, *times in touches(task.reads + task.writes * bool(guarded)):
                source = latest.get((storage, element))
                if source or is_constant(storage) or storage is Kind.LIFT:
                    where = cells(plan, storage, element, problem, section)
                    assert where
                    reads += [(cell, start + time, source) for cell in where for time in times]
            for storage, element, _, time in touches(task.writes):
                clears = storage is Kind.LIFT and isinstance(task.instruction, Exponent)
                latest[storage, element] = mark = None if clears else (problem, number, element)
                for cell in cells(plan, storage, element, problem, section):
                    written[cell].append((start + time, mark))
                    if task in loads:  # the next frame may be there before any answer has left
                        written[cell].append((plan.cycles(ITERATIONS) + 1, "the next frame"))
    assert not any(runs.values())

    for history in written.values():
        history.sort(key=lambda write: write[0])

    def found(cell, time):
        history = written[cell]
        place = bisect_left(history, time, key=lambda write: write[0])
        return history[place - 1][1] if place else None

    return Counter(found(cell, time) != source for cell, time, source in reads)


@pytest.mark.parametrize("name", CASES)
def test_every_read_finds_what_the_program_last_wrote(name):
    stale = stale_reads(build(name))
    assert stale[False] > 1000
    assert not stale[True]


@pytest.mark.parametrize("name", CASES)
def test_no_track_or_port_is_used_twice_in_a_cycle(name):
    uses = Counter()
    for start, task, _, _ in unrolled(build(name)):
        track = "engine" if task.operands else "scalar"
        uses.update((track, start + cycle) for cycle in range(task.cycles))
        if task.delivery:
            first, last = start + task.results[[0, -1]]
            uses.update(("writer", cycle) for cycle in range(first, last + 1))
        for storage, _, _, time in touches(task.writes):
            uses["logs", start + time] += isinstance(storage, Buffer) and storage.kind is Kind.LOG
    assert max(uses.values()) == 1


@pytest.mark.parametrize(
    ("module", "name", "fault"),
    [
        ("schedule", "_dependences", lambda jobs: [{} for _ in jobs]),
        ("memory", "_masks", lambda needs: {key: 1 << n % 9 for n, key in enumerate(needs)}),
    ],
)
def test_a_faulty_plan_is_seen(monkeypatch, module, name, fault):
    monkeypatch.setattr(f"gpirs_hw.assembler.{module}.{name}", fault)
    assert stale_reads(build.__wrapped__("white"))[True]


def carrier():
    layout = Layout(64, 16)
    config = Config(3, errors="white", series=6, log_fraction=9, revision=2)
    return programs.core(layout, config.resolved(layout))


def test_useful_products_are_counted_as_by_hand():
    """A 2×3 by 3×4 product in each of five turns. Copying it out multiplies nothing."""
    m = Tracer({"x": Format(12, 0)}, 6, "nearest")
    a, b, c = (Values.empty(m, "x", *shape) for shape in [(2, 3), (3, 4), (2, 4)])
    m.input("a", a.view)
    m.input("b", b.view)
    with m.repeat(5):
        c.set(a @ b)
    m.output("c", narrow("x", c).view)
    assert plans.products(m.program()) == 5 * 2 * 3 * 4


@pytest.mark.long
def test_a_carriers_engine_hardly_waits_and_its_banks_take_one_block_ram_each():
    plan = plans.balanced(plans.plan(carrier(), 8, 2, Form.THREE))
    engine, _ = plans.least_cycles(carrier(), plan.engine)
    assert 2 * engine < plan.cycles(3) < 2 * 1.08 * engine
    assert max(plan.memory.depths) <= 512
