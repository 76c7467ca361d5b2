import re

import numpy as np
import pytest

from gpirs import Config
from gpirs_hw import Core, Radio, verilog
from gpirs_sim import cosimulate

QUICK = Config(iterations=2, series=1, common_series=1, errors="white")
WHITE = Config(iterations=2, errors="white")


@pytest.fixture(scope="module")
def unit():
    return Radio(1, 1, config=QUICK, lanes=1)


@pytest.fixture(scope="module")
def exported(unit):
    return verilog.convert(unit, "dut")


@pytest.mark.parametrize(
    ("size", "config", "bus_width", "ways", "pairs"),
    [((3, 2), Config(iterations=2), 32, 1, False), ((4, 3, [(0, 2)]), WHITE, 256, 2, True)],
)
@pytest.mark.long
def test_a_slot_and_the_stress_match_the_model(size, config, bus_width, ways, pairs):
    unit = Radio(*size, config=config, pairs=pairs, bus_width=bus_width, ways=ways)
    report = cosimulate(unit, count=150, simulator="verilator")
    assert report.first_mismatches == ()
    assert (report.problems, report.cycles) == (150, unit.latency())
    assert report.interval == pytest.approx(unit.interval(), rel=0.01)
    assert report.words > 180 * unit.records.words_out


@pytest.mark.parametrize(("antennas", "processors"), [(33, 1), (40, 10)], ids=["pair", "output"])
@pytest.mark.long
def test_the_interval_allows_for_the_stalls_of_a_records_padding(antennas, processors):
    """They hold back every answer where the output is the limit, and may a pair's second."""
    config = Config(iterations=1, series=1, common_series=1, errors="white", width=10)
    unit = Radio(antennas, 1, config=config, lanes=processors, processors=processors, pairs=True)
    report = cosimulate(unit, count=137, stress=False, simulator="verilator")
    assert report.first_mismatches == ()
    unstalled = max(unit.core.interval(), unit.records.words_out)
    assert unstalled <= report.interval <= unit.interval()
    assert processors == 1 or report.interval > unstalled


@pytest.mark.long
def test_pairs_form_although_a_frame_is_shorter_than_the_scalers_pause():
    unit = Radio(1, 1, config=QUICK, lanes=2, processors=2, pairs=True)
    report = cosimulate(unit, count=40, stress=False, simulator="verilator")
    assert report.first_mismatches == ()
    assert report.interval == pytest.approx(unit.core.interval(), rel=0.02)


@pytest.mark.long
def test_no_output_is_ever_unknown(unit, tool):
    tool("iverilog")
    assert cosimulate(unit, simulator="icarus").first_mismatches == ()


def test_amaranths_simulator_runs_it(unit):
    report = cosimulate(unit, simulator="amaranth", stress=False)
    assert (report.first_mismatches, report.cycles) == ((), unit.latency())


@pytest.mark.parametrize(
    ("pattern", "replacement", "signal"),
    [
        (r"assign m_axis_tkeep = .*;", "assign m_axis_tkeep = 8'h7f;", "m_axis_tkeep"),
        (r"assign m_axis_tdata = (.*);", r"assign m_axis_tdata = \1 ^ 64'h100000000;", "tag"),
        (r'"latency": \[(\d+), \d+', r'"latency": [\1, 9999', "latency in cycles"),
        (r'"interval": \[([\d.]+), [\d.]+', r'"interval": [\1, 20', "interval in cycles"),
    ],
)
def test_a_faulty_file_is_caught(exported, pattern, replacement, signal, tmp_path, tool):
    tool("iverilog")
    text, count = re.subn(pattern, replacement, exported)
    assert count == 1
    (tmp_path / "dut.v").write_text(text)
    report = cosimulate(verilog=tmp_path / "dut.v", simulator="icarus", stress=False)
    assert report.first_mismatches[0].signal == signal


def test_a_file_refuses_another_interface_or_bus(exported, tmp_path):
    (tmp_path / "dut.v").write_text(exported)
    with pytest.raises(ValueError, match="interface = radio, not frames"):
        cosimulate(Core(1, 1, config=QUICK), verilog=tmp_path / "dut.v")
    with pytest.raises(ValueError, match="bus_width = 64, not 32"):
        cosimulate(
            Radio(1, 1, config=QUICK, bus_width=32), np.ones((1, 1)), verilog=tmp_path / "dut.v"
        )
