import pytest

from gpirs import Config
from gpirs_hw import Core, Radio
from gpirs_hw.budget.estimate import estimate
from gpirs_hw.radio import way

WHITE = Config(errors="white", iterations=3)


@pytest.mark.parametrize(
    ("antennas", "users", "per_slot", "mhz"),
    [(4, 2, 69, 100), pytest.param(16, 1, 900, 100, marks=pytest.mark.long)],
)
def test_a_carrier_has_no_processor_to_spare(antennas, users, per_slot, mhz):
    unit = Radio.sustaining(antennas, users, config=WHITE, per_slot=per_slot, clock_mhz=mhz)
    ways = unit.ways
    assert per_slot * unit.interval() <= 500 * mhz
    each, count = unit.core.geometry.lanes, unit.processors - 1
    fewer = Core(antennas, users, (), WHITE, each * count, count, unit.pairs)
    assert per_slot * way.interval(unit.records, fewer, None) / ways > 500 * mhz


@pytest.mark.long
def test_a_whole_carrier_takes_under_520_dsps_and_600_block_rams():
    config = Config(3, errors="white", series=6, log_fraction=9, revision=2)
    unit = Radio.sustaining(64, 16, config=config, per_slot=137, clock_mhz=245.76, target="xcup")
    _, dsp, bram = estimate(unit, "xcup")
    assert 137 * unit.interval() <= 500 * 245.76
    assert dsp <= 520
    assert bram <= 600


@pytest.mark.long
def test_a_core_for_the_ecp5_fits_it_if_any_does():
    unit = Radio.sustaining(32, 8, config=WHITE, per_slot=69, clock_mhz=110, target="ecp5")
    assert 69 * unit.interval() <= 500 * 110
    assert estimate(unit).fullest <= 1


def test_the_bus_widens_unless_it_is_given():
    rate = {"config": WHITE, "per_slot": 120, "clock_mhz": 1.5}  # 6.25 cycles for 512 bits
    with pytest.raises(ValueError, match=r"at most 93 .* not 120; use a bus width of 128"):
        Radio.sustaining(1, 1, **rate, bus_width=64)
    assert Radio.sustaining(1, 1, **rate).bus_width == 128


@pytest.mark.parametrize(
    ("per_slot", "message"),
    [(10**6, "512 bits carries at most 50,000"), (50_000, "limit of 16 ways"), (0, "per_slot")],
)
def test_a_rate_out_of_reach_is_refused_with_what_is_not(per_slot, message):
    with pytest.raises(ValueError, match=message):
        Radio.sustaining(1, 1, per_slot=per_slot, clock_mhz=100)
