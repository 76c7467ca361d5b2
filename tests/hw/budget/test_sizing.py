import re

import pytest

from gpirs import Config
from gpirs_hw import Core

WHITE = Config(iterations=2, series=2, errors="white")
CLOCK_MHZ = 100
SLOT_CYCLES = 500 * CLOCK_MHZ


@pytest.mark.parametrize("arguments", [(6, 4), (4, 2, (), WHITE)], ids=["full", "white"])
def test_more_lanes_are_never_slower_and_never_overspent(arguments):
    cores = [Core(*arguments, lanes=lanes) for lanes in range(1, 50)]
    intervals = [core.interval() for core in cores]
    assert intervals == sorted(intervals, reverse=True)
    assert all(core.lanes <= lanes for lanes, core in enumerate(cores, 1))


def test_eight_times_the_lanes_give_seven_times_the_solves():
    assert Core(6, 4, lanes=6).interval() >= 7 * Core(6, 4, lanes=48).interval()


@pytest.mark.parametrize("per_slot", [1, 69, 137, 500])
def test_a_sustaining_core_is_enough_and_has_no_processor_to_spare(per_slot):
    core = Core.sustaining(4, 2, (), WHITE, per_slot=per_slot, clock_mhz=CLOCK_MHZ)
    assert per_slot * core.interval() <= SLOT_CYCLES
    if fewer := core.processors - 1:
        lanes = core.lanes // core.processors * fewer
        assert per_slot * Core(4, 2, (), WHITE, lanes, fewer, core.pairs).interval() > SLOT_CYCLES


def test_the_most_that_a_refusal_names_can_be_had():
    with pytest.raises(ValueError, match="the most is") as refusal:
        Core.sustaining(4, 2, (), WHITE, per_slot=10**5, clock_mhz=CLOCK_MHZ)
    most = int(re.search(r"the most is ([\d,]+),", str(refusal.value))[1].replace(",", ""))
    core = Core.sustaining(4, 2, (), WHITE, per_slot=most, clock_mhz=CLOCK_MHZ)
    assert most * core.interval() <= SLOT_CYCLES
    with pytest.raises(ValueError, match="the most is"):
        Core.sustaining(4, 2, (), WHITE, per_slot=most + 1, clock_mhz=CLOCK_MHZ)
