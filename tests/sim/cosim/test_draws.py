from types import SimpleNamespace

import numpy as np
import pytest

from gpirs.problem.inputs import INPUTS
from gpirs.problem.layout import Layout
from gpirs_sim.cosim import draws


@pytest.fixture(autouse=True)
def unscheduled(monkeypatch):
    def unbuilt(antennas, users, groups, config, lanes, processors, pairs, *, target, **more):
        layout = Layout(antennas, users, groups, more["user_antennas"], more["rank"])
        config.check(layout)
        shape = {"in_flight": processors * (1 + pairs), "bus_width": more.get("bus_width")}
        return SimpleNamespace(layout=layout, config=config, target=target, **shape)

    monkeypatch.setattr(draws, "Core", unbuilt)
    monkeypatch.setattr(draws, "Radio", unbuilt)


def test_a_few_seeds_reach_every_option():
    units = [draws.design(seed) for seed in range(500)][:15]
    counts = {"rounding": 3, "objective": 2, "errors": 2, "power": 2}
    for option, count in (counts | {"common": 3, "utility": 3, "revision": 2}).items():
        assert len({getattr(unit.config, option) for unit in units}) == count
    for feature in (
        lambda unit: bool(unit.bus_width),
        lambda unit: unit.in_flight > 1,
        lambda unit: bool(unit.layout.groups),
        lambda unit: bool(unit.config.widths),
        lambda unit: unit.layout.rank > 1,
        lambda unit: unit.target is None,
    ):
        assert set(map(feature, units)) == {False, True}


def test_the_problems_have_their_rare_users_and_repeat():
    drawn, again = (draws.problems(Layout(3, 3), "white", 200, 1) for _ in range(2))
    assert all(np.array_equal(drawn[name], again[name]) for name in drawn)
    silent, capped = ~drawn["channel"].any(axis=2), drawn["max_rate"] < np.inf
    for rare in silent, capped, drawn["weights"] == 0, drawn["error_var"] == 0:
        assert 0 < rare.mean() < 0.7


def test_every_input_of_the_table_is_drawn_and_sometimes_left_unset():
    layout = Layout(3, 2, (), 3, 2)
    drawn = draws.problems(layout, "white", 200, 1, INPUTS.values())
    assert drawn["channel"].shape == (200, 2, 3, 3)
    for name, row in INPUTS.items():
        assert row.valid(drawn[name], layout).all()
        assert 0 < (drawn[name] == row.unset).mean() < 0.8


@pytest.mark.parametrize(
    "held",
    [{"rank": 3}, {"rank": 1}, {"user_antennas": 1}, {"utility": "fair"}, {"common": "some"}],
)
def test_an_option_that_is_held_is_in_every_design(held):
    for unit in (draws.design(seed, **held) for seed in range(50)):
        assert held.items() <= (vars(unit.config) | vars(unit.layout)).items()
