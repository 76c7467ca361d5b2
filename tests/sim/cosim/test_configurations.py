"""The model equals the RTL for random small designs. `gpirs soak` is the long form of this."""

import random

import pytest

from gpirs import Config
from gpirs.problem import inputs
from gpirs.problem.config import MAX_WIDTH, MIN_WIDTH
from gpirs.problem.revisions import REVISIONS
from gpirs_hw import BlockUpdate, Core, Radio
from gpirs_sim import cosimulate
from gpirs_sim.cosim import draws

pytestmark = pytest.mark.long

OPTIONS = {
    "no common stream, fair": (Core, {"common": "none", "utility": "fair", "errors": "full"}, {}),
    "groups, per antenna": (Core, {"power": "antenna", "errors": "full"}, {"groups": [(0, 2)]}),
    "floors": (Core, {"common": "some", "utility": "guaranteed"}, {}),
    "floors by radio": (Radio, {"utility": "guaranteed"}, {"bus_width": 32}),
    "layers by radio": (Radio, {"common": "some"}, {"user_antennas": 2, "rank": 2}),
    "revision 1": (Core, {"revision": 1, "errors": "full"}, {}),
    "block": (BlockUpdate, {}, {"pairs": True}),
}


@pytest.mark.parametrize(("seed", "case"), enumerate(OPTIONS))
def test_model_equals_rtl(need, seed, case):
    draw, (kind, options, more) = random.Random(seed), OPTIONS[case]
    signals = sorted(REVISIONS[options.get("revision", 3)].signals)
    config = Config(
        iterations=2,
        width=draw.randint(MIN_WIDTH, MAX_WIDTH),
        objective=["bound", "expected"][seed % 2],
        rounding=["nearest", "even", "floor"][seed % 3],
        series=draw.randint(1, 3),
        common_series=draw.randint(1, 2),
        log_fraction=draw.randint(6, 10),
        widths={name: draw.randint(MIN_WIDTH, MAX_WIDTH) for name in draw.sample(signals, 3)},
        **{"errors": "white"} | options,
    )
    unit = kind(draw.randint(2, 3), 3, config=config, lanes=draw.choice([None, 1, 2]), **more)
    rows = inputs.taken(unit.layout, config) if unit.kind == "core" else []
    drawn = draws.problems(unit.layout, config.errors, 20, seed, rows)
    drawn |= {} if rows else {"weights": None, "max_rate": None}
    report = cosimulate(unit, **drawn, seed=seed, simulator=need("verilator"))
    assert report.first_mismatches == (), (unit.layout, unit.config, unit.lanes)
    assert report.frames > 40
