"""The model equals the RTL for any small configuration. GPIRS_TEST_CONFIGURATIONS says how many."""

import os
import random
from dataclasses import replace

import pytest

from gpirs import Config
from gpirs.frozen.revision1.signals import SIGNALS
from gpirs.problem.config import MAX_WIDTH, MIN_WIDTH
from gpirs.radio.records import BUS_WIDTHS
from gpirs_hw import BlockUpdate, Core, Radio
from gpirs_sim import cosimulate

SEEDS = range(int(os.environ.get("GPIRS_TEST_CONFIGURATIONS", "7")))


def random_unit(seed):
    """Six seeds in a row cover every rounding mode with every objective."""
    draw = random.Random(seed)
    antennas, users = (1, 1) if seed == 0 else (draw.randint(1, 5), draw.randint(1, 4))
    order, cut = draw.sample(range(users), users), draw.randint(0, users)
    groups = [group for group in (order[:cut], order[cut:]) if draw.random() < 0.5 < len(group)]
    exceptions = draw.sample(sorted(SIGNALS), draw.choice([0, 2, len(SIGNALS)]))
    config = Config(
        iterations=draw.randint(1, 3),
        width=draw.randint(MIN_WIDTH, MAX_WIDTH),
        objective=["bound", "expected"][seed % 2],
        rounding=["nearest", "even", "floor"][seed % 3],
        series=draw.randint(1, 4),
        common_series=draw.randint(1, 3),
        log_fraction=draw.randint(6, 12),
        widths={name: draw.randint(MIN_WIDTH, MAX_WIDTH) for name in exceptions},
    )
    kind = BlockUpdate if seed % 7 == 6 else Core
    if kind is BlockUpdate or seed % 7 == 3:
        config = replace(config, revision=1)
    else:
        errors, power = draw.choice(["full", "white"]), draw.choice(["total", "antenna"])
        config = replace(config, errors=errors, power=power)
    arguments = antennas, users, groups, config, draw.choice([None, 1, 2, 3, 5, 8, 12])
    if seed % 7 in (1, 4):
        return Radio(*arguments, bus_width=draw.choice(BUS_WIDTHS), ways=draw.randint(1, 3))
    return kind(*arguments)


@pytest.mark.parametrize("seed", SEEDS)
def test_model_equals_rtl(need, seed):
    unit = random_unit(seed)
    simulator = need("icarus" if seed % 5 == 0 else "verilator")
    report = cosimulate(unit, count=5, seed=seed, simulator=simulator)
    assert report.first_mismatches == (), (unit.kind, unit.layout, unit.config, unit.lanes)
    assert report.frames > 20
