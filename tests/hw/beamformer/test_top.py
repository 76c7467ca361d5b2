import pytest

from gpirs import Config
from gpirs.air.carrier import Carrier
from gpirs_hw import Beamformer, synthesize
from gpirs_hw.verilog import Nameplate

QUICK = Config(iterations=1, errors="white")


def test_a_whole_carrier_of_64_antennas_and_17_streams_fits_its_slot_and_1300_multipliers():
    unit = Beamformer(64, 16, config=QUICK, clock_mhz=245.76)
    assert (unit.carrier.subcarriers, unit.carrier.symbols, unit.layout.streams) == (3276, 14, 17)
    assert 3 * unit.lanes <= 1300
    assert max(unit.slot_cycles, unit.latency()) <= 500 * 245.76


@pytest.mark.long
def test_a_lane_takes_three_dsps():
    unit = Beamformer(2, 1, config=QUICK, lanes=4, carrier=Carrier(2))
    assert synthesize(unit, "xcup").dsp == 3 * unit.lanes == 12


@pytest.mark.parametrize(("lanes", "per_beat"), [(1, 1), (14, 2), (25, 4), (60, 12), (999, 24)])
def test_lanes_are_the_most_to_spend(lanes, per_beat):
    assert Beamformer(config=QUICK, lanes=lanes).per_beat == per_beat


@pytest.mark.parametrize("mhz", [30, 100, 245.76, 600])
def test_by_default_it_has_the_fewest_lanes_that_keep_up(mhz):
    unit = Beamformer(config=QUICK, clock_mhz=mhz)
    assert unit.slot_cycles <= 500 * mhz
    assert (
        unit.per_beat == 1 or Beamformer(config=QUICK, lanes=unit.lanes - 1).slot_cycles > 500 * mhz
    )


def test_the_bus_widens_where_the_weights_would_be_late():
    short = {"config": QUICK, "carrier": Carrier(symbols=2), "clock_mhz": 20, "lanes": 999}
    unit = Beamformer(16, 8, **short)
    assert unit.bus_width > 64
    assert unit.slot_cycles <= 500 * 20 < Beamformer(16, 8, **short, bus_width=64).slot_cycles


def test_its_nameplate_builds_it_again():
    unit = Beamformer(3, 2, [(0, 1)], QUICK, 8, carrier=Carrier(9, 4, 3), bus_width=256)
    (plate,) = Nameplate.find(unit.notes()[0])
    assert Nameplate.of(plate.unit()) == plate == Nameplate.of(unit)
    other = Beamformer(3, 2, [(0, 1)], QUICK, 4, carrier=Carrier(9, 2, 3), bus_width=256)
    assert plate.differences(other) == ["bundle = 4, not 2", "lanes = 8, not 4"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"lanes": 0}, "lanes"),
        ({"bus_width": 48}, "bus_width"),
        ({"carrier": 273}, "Carrier"),
        ({"clock_mhz": 0}, "clock"),
        ({"slot_us": -1}, "slot"),
        ({"config": Config(revision=1)}, "revision"),
    ],
)
def test_bad_arguments_are_named(arguments, message):
    with pytest.raises(ValueError, match=message):
        Beamformer(**arguments)
