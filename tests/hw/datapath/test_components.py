"""Each component against Python's integers, after exactly the cycles that it states."""

import math
import random
from fractions import Fraction

import pytest
from amaranth import Module, Signal
from amaranth.sim import Simulator

from gpirs.fixed.tables import softminus, tables
from gpirs_hw.datapath.narrowing import SUM_PADDING, Narrowing
from gpirs_hw.datapath.products import Form, Lanes, Products
from gpirs_hw.datapath.roms import Roms, split

STEPS = 60


def play(design, inputs, outputs):
    """What the outputs are in each cycle, as each cycle's pairs of signal and value are given."""
    seen = []

    async def bench(context):
        for pairs in inputs:
            for signal, value in pairs:
                context.set(signal, value)
            seen.append([context.get(each) for each in outputs])
            await context.tick()

    simulator = Simulator(design)
    simulator.add_clock(1e-6)
    simulator.add_testbench(bench)
    simulator.run()
    return seen


@pytest.mark.parametrize("form", Form)
@pytest.mark.parametrize(("count", "outlets"), [(1, 1), (5, 1), (6, 3), (4, 4)])
def test_the_lanes_sum_exactly_at_the_ends_of_the_range(form, count, outlets):
    draw, lanes = random.Random(0), Lanes(count, outlets, form)
    design, inputs, expected = Products(lanes, 6), [[] for _ in range(STEPS + 12)], []
    for step in range(STEPS):
        a, b = (
            [complex(*draw.choices([-31, 31, 31, 6, -1], k=2)) for _ in range(count)] for _ in "ab"
        )
        conjugates, apart = draw.randrange(4), draw.randrange(2)
        used = draw.choice([2**count - 1, draw.getrandbits(count)])
        for port, row in (design.a, a), (design.b, b):
            inputs[step].append((port, [{"real": int(x.real), "imag": int(x.imag)} for x in row]))
        controls = (design.conjugates, conjugates), (design.used, used), (design.apart, apart)
        inputs[step + Products.CONTROL_CYCLE] += controls
        a, b = (
            [x.conjugate() if conjugates >> n & 1 else x for x in row]
            for n, row in enumerate([a, b])
        )
        terms = [a[n] * b[n] * (used >> n & 1) for n in range(count)]
        expected.append([sum(terms[n::outlets]) for n in range(outlets)] if apart else [sum(terms)])
    seen = play(design, inputs, design.sums)[lanes.cycles :]
    for sums, wanted in zip(seen, expected, strict=False):
        assert [complex(x.real, x.imag) for x in sums[: len(wanted)]] == wanted


@pytest.mark.parametrize("rounding", ["nearest", "even"])
@pytest.mark.parametrize("drops", [(3,), (-2, 0, 4), range(-1, 11)])
def test_a_sum_is_rounded_and_saturated(rounding, drops):
    draw, widths = random.Random(0), (4, 7)
    design = Narrowing(16, [SUM_PADDING + drop for drop in drops], widths, rounding)
    inputs, expected = [], []
    for _ in range(5 * STEPS):
        drop, width = draw.choice(drops), draw.choice(widths)
        exact = draw.randint(-40, 40) << draw.randrange(9)
        total = {"real": exact + (1 << drop - 1 if drop > 0 else 0), "imag": 0}
        inputs.append(
            [(design.total, total), (design.shift, SUM_PADDING + drop), (design.width, width)]
        )
        scaled, limit = exact / Fraction(2) ** drop, 2 ** (width - 1) - 1
        code = round(scaled) if rounding == "even" else math.floor(scaled + Fraction(1, 2))
        expected.append([max(min(code, limit), -limit), abs(code) > limit])
    seen = play(design, inputs, [design.value.real, design.clipped[0]])
    assert seen[Narrowing.cycles :] == expected[: -Narrowing.cycles]


@pytest.mark.parametrize(
    "table", [*tables(11), softminus(11)], ids=["log", "exp", "sum", "difference"]
)
def test_a_table_with_its_upper_bits_in_logic_is_the_same_table(table):
    assert max(split(table)[0]) < 1 << 9 <= table.max()
    m, roms, address = Module(), Roms(), Signal(11)
    word = roms.table(m, "any", table, address)
    m.submodules.roms = roms
    seen = play(m, [[(address, n % len(table))] for n in range(len(table) + 1)], [word])
    assert [each for [each] in seen[1:]] == table.tolist()
