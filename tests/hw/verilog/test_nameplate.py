import json

import pytest

from gpirs import Config
from gpirs.algorithm.programs import Parts
from gpirs_hw import BlockUpdate, Core, Radio
from gpirs_hw.verilog.nameplate import PREFIX, Nameplate

STORED = {
    "version": 1,
    "unit": "core",
    "antennas": 3,
    "users": 2,
    "groups": [[0, 1]],
    "config": {"version": 2, "revision": 2, "iterations": 2, "widths": {"channel": 16}},
    "lanes": 6,
    "in_flight": 2,
    "latency": [700, 1100],
    "interval": [340.5, 540.5],
}


class Unmoved(Parts().powers):
    def water_fill(self, gains, link):
        return link.q


VARIANT = Parts(powers=Unmoved)


def test_a_line_of_version_1_is_read():
    line = f"{PREFIX}{json.dumps(STORED)}\r\n"
    (plate,) = Nameplate.find(f"module a;\n{line}endmodule\n{line}")
    assert (plate.latency(), plate.latency(1), plate.interval(), plate.in_flight) == (
        1100,
        700,
        540.5,
        2,
    )
    unit = plate.unit()
    assert (unit.layout.streams, unit.config.widths) == (4, {"channel": 16})
    assert plate.differences(unit) == []


@pytest.mark.parametrize("kind", [Core, BlockUpdate])
def test_a_unit_comes_back_from_its_line(kind):
    unit = kind(2, 1, config=Config(3, width=9, rounding="even"), lanes=1)
    (plate,) = Nameplate.find(Nameplate.of(unit).line())
    again = plate.unit()
    assert (type(again), again.config, again.lanes) == (type(unit), unit.config, 1)
    assert (plate.latency(), plate.interval(1)) == (unit.latency(), unit.interval(1))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"version": 3}, "upgrade"),
        ({"version": 2}, "damaged"),
        ({"version": 2, "program": "abc"}, "damaged"),
        ({"target": "asic"}, "unknown target"),
        ({"rank": 2}, "rank is 2"),
        ({"unit": "filter"}, "unknown unit"),
        ({"antennas": "3"}, "antennas"),
        ({"config": None}, "damaged"),
        ({"in_flight": 0}, "in_flight"),
        ({"latency": [700]}, "for each iteration"),
        ({"interval": [1, float("nan")]}, "for each iteration"),
        ({"interval": [1, "2"]}, "damaged"),
    ],
)
def test_a_bad_line_is_refused(change, message):
    with pytest.raises(ValueError, match=message):
        Nameplate.find(PREFIX + json.dumps(STORED | change))


def test_a_line_that_was_cut_is_refused():
    with pytest.raises(ValueError, match="damaged"):
        Nameplate.find(PREFIX + json.dumps(STORED)[:80])


def test_a_line_keeps_the_options_and_the_target():
    config = Config(1, errors="white", common="some")
    unit = Radio(2, 1, config=config, user_antennas=3, rank=2, target="xcup")
    (plate,) = Nameplate.find(Nameplate.of(unit).line())
    assert plate == Nameplate.of(unit) == Nameplate.of(plate.unit())
    assert plate.differences(Radio(2, 1, config=config, user_antennas=3)) == ["rank = 2, not 1"]


def test_a_line_of_revision_2_has_the_keys_that_its_release_reads():
    line = Nameplate.of(Core(2, 1, config=Config(1, revision=2))).line()
    values = json.loads(line.removeprefix(PREFIX))
    assert (values["version"], values.keys()) == (1, STORED.keys())


def test_a_variant_is_told_from_the_stock_core_and_needs_its_parts_again():
    unit = Core(2, 2, config=Config(1), parts=VARIANT)
    (plate,) = Nameplate.find(Nameplate.of(unit).line())
    assert plate.differences(Core(2, 2, config=Config(1))) == [f"parts = {VARIANT.label}, not None"]
    assert plate.differences(plate.unit(VARIANT)) == []
    with pytest.raises(ValueError, match="a file never loads code"):
        plate.unit()


def test_a_core_from_an_edited_algorithm_is_told_by_its_program():
    unit = Core(2, 1, config=Config(1))
    (plate,) = Nameplate.find(Nameplate.of(unit).line().replace(unit.fingerprint, 64 * "0"))
    (found,) = plate.differences(unit)
    assert f"its program is 000000000000, not {unit.fingerprint[:12]}" in found
