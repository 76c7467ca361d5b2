import numpy as np

from gpirs.problem.layout import Layout
from gpirs_hw import Radio
from gpirs_sim.cosim import draws


def test_a_few_seeds_reach_every_option():
    units = [draws.design(seed) for seed in range(12)]
    for option, count in {"rounding": 3, "objective": 2, "errors": 2, "power": 2}.items():
        assert len({getattr(unit.config, option) for unit in units}) == count
    for feature in (
        lambda unit: isinstance(unit, Radio),
        lambda unit: unit.in_flight > 1,
        lambda unit: bool(unit.layout.groups),
        lambda unit: bool(unit.config.widths),
    ):
        assert set(map(feature, units)) == {False, True}


def test_the_problems_have_their_rare_users_and_repeat():
    drawn, again = (draws.problems(Layout(3, 3), "white", 200, 1) for _ in range(2))
    assert all(np.array_equal(drawn[name], again[name]) for name in drawn)
    silent, capped = ~drawn["channel"].any(axis=2), drawn["max_rate"] < np.inf
    for rare in silent, capped, drawn["weights"] == 0, drawn["error_var"] == 0:
        assert 0 < rare.mean() < 0.7
