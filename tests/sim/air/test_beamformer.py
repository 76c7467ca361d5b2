import pytest

from gpirs import Config
from gpirs.air.beamformer import Flag
from gpirs.air.carrier import Carrier
from gpirs_hw import Beamformer
from gpirs_hw.verilog import convert
from gpirs_sim.air import beamformer
from gpirs_sim.air.driver import Began, Ended
from gpirs_sim.cosim.api import cosimulate

QUICK = Config(iterations=1, errors="white")
SMALL = Beamformer(3, 1, (), QUICK, 8, carrier=Carrier(3, 2, 2))
PORTS = SMALL.top()
PORTS._MustUse__silence = True
long = pytest.mark.long


@pytest.mark.parametrize(
    ("simulator", "size", "lanes", "carrier", "bus_width", "more"),
    [
        ("icarus", (1, 1), 2, (1, 1, 1), 512, {}),  # an answer in one beat
        ("icarus", (2, 4), 30, (3, 2, 1), 32, {}),  # more streams than antennas
        ("amaranth", (2, 1), 24, (2, 1, 1), 64, {}),
        pytest.param("verilator", (7, 4), 40, (7, 2, 3), 256, {}, marks=long),
        pytest.param(
            "icarus", (5, 2), 20, (4, 3, 2), 128, {"user_antennas": 2, "rank": 2}, marks=long
        ),
        pytest.param("icarus", (20, 16), 17, (1, 1, 1), 512, {}, marks=long),
    ],
)
def test_every_beat_is_the_models(need, simulator, size, lanes, carrier, bus_width, more):
    shape = {"carrier": Carrier(*carrier), "bus_width": bus_width}
    unit = Beamformer(*size, (), QUICK, lanes, **shape, **more)
    report = cosimulate(unit, count=3 * unit.carrier.subbands, simulator=need(simulator))
    assert report.first_mismatches == ()
    assert report.cycles == unit.latency()
    assert 0.85 * unit.interval() < report.interval <= unit.interval()
    assert report.words > 3 * unit.slots.beats_out * unit.per_beat


def test_the_stress_raises_every_flag_and_races_both_ways(need, monkeypatch):
    seen, judge = [], beamformer._mismatches

    def spy(unit, rounds, events):
        seen.extend((rounds[event.burst].name, event) for event in events)
        return judge(unit, rounds, events)

    monkeypatch.setattr(beamformer, "_mismatches", spy)
    assert cosimulate(SMALL, simulator=need("icarus")).passed
    users = {user % 256 for _, event in seen if isinstance(event, Ended) for user in event.users}
    assert {flag for flag in Flag for user in users if user & flag} == set(Flag)
    races = [event.loaded for name, event in seen if "race" in name and isinstance(event, Began)]
    assert min(races.count(True), races.count(False)) >= 3


@pytest.fixture(scope="module")
def good():
    return convert(SMALL, "good")


def wrapped(good, **outputs):
    """A module around the good one, with some outputs replaced. `x_NAME` is the good one's."""
    ports = PORTS.signature.members
    outs = [name for name, member in ports.items() if member.flow.name == "Out"]
    widths = {name: f"[{member.shape - 1}:0]" for name, member in ports.items()}
    declared = [f"{'output' if name in outs else 'input'} {widths[name]} {name}" for name in ports]
    joined = [f".{name}({'x_' * (name in outs)}{name})" for name in ports]
    lines = [f"module bad ({', '.join(declared)});"]
    lines += [f"wire {widths[name]} x_{name};" for name in outs]
    lines += [f"assign {name} = {outputs.get(name, 'x_' + name)};" for name in outs]
    return "\n".join([*lines, f"good good ({', '.join(joined)});", "endmodule", good])


@pytest.mark.parametrize(
    ("outputs", "signal"),
    [
        (
            {"m_axis_tdata": "x_m_axis_tdata ^ (x_m_axis_tlast << 48)"},
            "antenna 2, subcarrier 33, Q",
        ),
        ({"m_axis_tuser": "x_m_axis_tuser & ~40'd8"}, "m_axis_tuser"),
        ({"m_axis_tlast": "0"}, "m_axis_tlast"),
        ({"m_axis_tvalid": "0"}, "the streams"),
        ({"m_axis_tdata": "m_axis_tready ? x_m_axis_tdata : 0"}, "m_axis"),
        ({"m_axis_tuser": "x_m_axis_tuser[4] ? 40'bx : x_m_axis_tuser"}, "the outputs"),
        ({"loaded": "1"}, "loaded"),
        ({"identity": "0"}, "identity"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_faulty_file_is_caught(need, good, tmp_path, outputs, signal):
    (path := tmp_path / "bad.v").write_text(wrapped(good, **outputs))
    report = cosimulate(verilog=path, simulator=need("icarus"))
    assert not report.passed
    assert report.first_mismatches[0].signal.endswith(signal)


def test_a_file_must_keep_the_timing_that_it_declares(need, good, tmp_path):
    quicker = good.replace(f'"latency": [{SMALL.latency()}]', '"latency": [9]')
    (path := tmp_path / "good.v").write_text(quicker)
    (mismatch,) = cosimulate(verilog=path, simulator=need("icarus"), stress=False).first_mismatches
    assert (mismatch.signal, mismatch.expected) == ("latency in cycles", 9)
