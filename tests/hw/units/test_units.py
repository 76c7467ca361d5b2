"""What the designs promise without being simulated. Co-simulation measures the same numbers."""

from dataclasses import replace

import pytest

from gpirs import Config
from gpirs_hw import Core


def test_the_default_core_fits_its_budget():
    core = Core()
    assert 4 * core.lanes == 24
    assert core.interval() < core.latency()


def test_the_live_machine_answers_revision_2_nearly_as_soon_as_the_first_did():
    first, second = (Core(config=Config(revision=n)).latency() for n in (1, 2))
    assert second <= 1.1 * first


def test_revision_1_keeps_its_engine_busy():
    assert 0.85 < Core(config=Config(revision=1)).busy_share < 1


def test_the_breakdown_adds_up_to_an_iteration():
    core = Core()
    cycles = core.breakdown()
    assert sum(cycles.values()) == core.latency(2) - core.latency(1)
    assert cycles["received"] == 4 * 5  # users × streams dot products, each as long as the lanes


def test_more_lanes_take_fewer_cycles():
    cycles = [Core(lanes=lanes).interval() for lanes in (1, 3, 6, 12, 18)]
    assert cycles == sorted(set(cycles), reverse=True)


@pytest.mark.parametrize("groups", [(), [(0, 1), (2, 3)]])
@pytest.mark.parametrize(("revision", "most"), [(1, 1.15), (2, 1.25)])
def test_the_expected_objective_costs_little_at_equal_iterations(groups, revision, most):
    bound = Core(groups=groups, config=Config(revision=revision))
    expected = Core(groups=groups, config=replace(bound.config, objective="expected"))
    assert expected.latency() <= most * bound.latency()


def test_iterations_can_only_be_lowered():
    core = Core(2, 2, config=Config(4))
    assert core.latency(2) == Core(2, 2, config=Config(2)).latency()
    with pytest.raises(ValueError, match="limit of 4"):
        core.latency(5)


@pytest.mark.parametrize("lanes", [0, 1025, 2.5])
def test_impossible_lanes_are_refused(lanes):
    with pytest.raises(ValueError, match="lanes must be"):
        Core(lanes=lanes)
