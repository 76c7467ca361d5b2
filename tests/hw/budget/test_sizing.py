import re

import pytest

from gpirs import Config
from gpirs.base.errors import GpirsWarning
from gpirs_hw import Core
from gpirs_hw.budget.estimate import estimate

WHITE = Config(iterations=2, series=2, errors="white")
CLOCK_MHZ = 100
SLOT_CYCLES = 500 * CLOCK_MHZ


@pytest.mark.parametrize(
    "arguments",
    [pytest.param((6, 4), marks=pytest.mark.long), (4, 2, (), WHITE)],
    ids=["full", "white"],
)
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


def test_a_shorter_slot_is_a_slower_clock():
    short = Core.sustaining(4, 2, (), WHITE, per_slot=69, clock_mhz=CLOCK_MHZ, slot_us=125)
    assert 69 * short.interval() <= SLOT_CYCLES / 4
    assert short.lanes == Core.sustaining(4, 2, (), WHITE, per_slot=69, clock_mhz=25).lanes


@pytest.mark.parametrize(("target", "each"), [(None, 4), ("ecp5", 4), ("xc7", 3), ("xcup", 3)])
def test_a_product_takes_three_multipliers_where_a_dsp_block_can_add_first(target, each):
    core = Core(4, 2, (), WHITE, lanes=2, processors=1, target=target)
    assert estimate(core, target or "ecp5").dsp == 2 * each


def test_an_ecp5_gets_three_multipliers_only_when_four_would_not_fit():
    dsps = [estimate(Core(4, 2, (), WHITE, 2 * n, n, target="ecp5")).dsp for n in (19, 20)]
    assert dsps == [4 * 38, 3 * 40]


def test_a_core_that_cannot_fit_its_part_comes_with_a_warning():
    with pytest.warns(GpirsWarning, match=r"fits an ECP5-85k.* of its .*--target xcup"):
        Core.sustaining(4, 2, (), WHITE, per_slot=1500, clock_mhz=CLOCK_MHZ, target="ecp5")


@pytest.mark.long
@pytest.mark.parametrize(
    ("antennas", "iterations", "cure"),
    [(32, 1, "one a cycle. Take --interface radio"), (2, 8, "64 processors .* --iterations")],
)
def test_a_refusal_names_the_limit_and_the_flags(antennas, iterations, cure):
    config = Config(iterations, series=2, errors="white")
    with pytest.raises(ValueError, match=cure):
        Core.sustaining(antennas, 1, (), config, per_slot=10**5, clock_mhz=CLOCK_MHZ)


def test_the_most_that_a_refusal_names_can_be_had():
    with pytest.raises(ValueError, match="the most is") as refusal:
        Core.sustaining(4, 2, (), WHITE, per_slot=10**5, clock_mhz=CLOCK_MHZ)
    most = int(re.search(r"the most is ([\d,]+)\. ", str(refusal.value))[1].replace(",", ""))
    core = Core.sustaining(4, 2, (), WHITE, per_slot=most, clock_mhz=CLOCK_MHZ)
    assert most * core.interval() <= SLOT_CYCLES
    with pytest.raises(ValueError, match="the most is"):
        Core.sustaining(4, 2, (), WHITE, per_slot=most + 1, clock_mhz=CLOCK_MHZ)
