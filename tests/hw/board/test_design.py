import dataclasses
import functools
import re
import subprocess
from importlib import resources

import pytest
from hypothesis import given
from hypothesis import strategies as st

from gpirs import Config
from gpirs_hw import Beamformer, Core
from gpirs_hw.board import BOARDS, TimingError, build, design, protocol
from gpirs_hw.board.pll import Pll
from gpirs_hw.board.stored import Stored
from gpirs_hw.verilog import convert

ULX3S = BOARDS["ulx3s"]
SMALL = Core(
    2, 1, config=Config(1, width=12, series=1, common_series=1, log_fraction=6, revision=1)
)

# From doc/constraints/ulx3s_v20.lpf of github.com/emard/ulx3s, under the maker's names. Its
# prototype/ulx3s_v316.lpf has the same. The bridge's rxd is what the FPGA sends.
MAKERS = {"clk_25mhz": "G2", "btn[1]": "R1", "ftdi_txd": "M1", "ftdi_rxd": "L4"}
MAKERS |= {"led[7]": "H3", "led[6]": "E1", "led[5]": "E2", "led[4]": "D1"}
MAKERS |= {"led[3]": "D2", "led[2]": "C1", "led[1]": "C2", "led[0]": "B2"}
OURS = {"clk_25mhz": "oscillator", "btn[1]": "button", "ftdi_txd": "rx", "ftdi_rxd": "tx"}

# It prints the first three LEDs whenever they change. The button is pressed after the first test.
BENCH = """
module bench;
  reg clk = 0, button = !`PRESSED;
  wire tx;
  wire [`LEDS-1:0] led;
  wire [2:0] shining = `LIT ? led[2:0] : ~led[2:0];
  gpirs_harness board (.clk(clk), .button(button), .rx(1'b1), .tx(tx), .led(led));
  always #5 clk = !clk;
  always @(shining) if ($time > 100) $display("%b", shining);
  always @(posedge clk) if (tx !== 1) $display("the line moved");
  initial begin
    #100 wait (shining[0] || shining[2]) button = `PRESSED;
    #100 button = !`PRESSED;
    wait (shining[0] || shining[2]) #100 $finish;
  end
  initial #1000000 $finish;
endmodule
"""


exported = functools.cache(convert)


@pytest.fixture(autouse=True)
def one_export(monkeypatch):
    monkeypatch.setattr(design.verilog, "convert", exported)


def lights(board, icarus, folder):
    """In Icarus, where a register that nothing sets would show as unknown."""
    macros = {"LEDS": len(board.leds), "PRESSED": f"1'b{board.pressed}", "LIT": board.lit}
    macros["DESIGN"] = f"{design.top_name(board)} dut"
    harness = resources.files("gpirs_sim.air").joinpath("board.v").read_text()
    text = "".join(f"`define {name} {value}\n" for name, value in macros.items()) + harness + BENCH
    (folder / "all.v").write_text(text + design.joined(design.sources(SMALL, board)))
    names = {"000": "dark", "001": "failed", "010": "testing", "011": "failing", "100": "passed"}
    return [names.get(line, line) for line in icarus(folder, "all.v").stdout.split()]


def test_the_pins_are_the_makers_and_the_core_is_the_generated_one():
    files = design.sources(SMALL, ULX3S)
    located = dict(re.findall(r'LOCATE COMP "(.*)" SITE "(.*)";', files["gpirs_ulx3s.lpf"]))
    assert located == {OURS.get(name, name): ball for name, ball in MAKERS.items()}
    assert '"button" IO_TYPE=LVCMOS33 PULLMODE=DOWN' in files["gpirs_ulx3s.lpf"]
    assert files["gpirs_core.v"] == exported(SMALL, "gpirs_core")


@pytest.mark.parametrize(
    "board",
    [ULX3S, dataclasses.replace(ULX3S, name="other", leds=("A1", "A2", "A3"), lit=0, pressed=0)],
    ids=lambda board: board.name,
)
def test_it_tests_itself_at_power_up_and_after_the_button(board, icarus, tmp_path):
    assert lights(board, icarus, tmp_path) == ["testing", "passed", "dark", "testing", "passed"]


@pytest.mark.parametrize(
    "change",
    [
        lambda stored: {"expected": [stored.expected[0] ^ 1, *stored.expected[1:]]},
        lambda stored: {"expected": [*stored.expected[:-1], stored.expected[-1] ^ 1 << 40]},
        lambda stored: {"expected": [*stored.expected, 0]},
        lambda stored: {"answers": stored.answers + 1},
    ],
    ids=["the first word", "the last word", "a word too few", "an answer that never comes"],
)
def test_the_self_test_can_fail(change, icarus, tmp_path, monkeypatch):
    stored = Stored.of(SMALL)
    monkeypatch.setattr(Stored, "of", lambda _: stored._replace(**change(stored)))
    seen = lights(ULX3S, icarus, tmp_path)
    assert "passed" not in seen
    assert {"failed", "failing"} & set(seen)


@pytest.mark.parametrize("mhz", [10, 62.5, 75, 83.33, 200])
def test_the_pll_is_in_its_ranges(mhz):
    pll = Pll.of(25, mhz)
    assert 25 * pll.feedback / pll.reference == pytest.approx(mhz, abs=0.01)
    assert 400 <= mhz * pll.output <= 800


@pytest.mark.long
@pytest.mark.parametrize("mhz", [75, 90])
def test_the_pll_is_that_of_ecppll(mhz, tool, tmp_path):
    command = [tool("yowasp-ecppll"), "-i", "25", "-o", str(mhz), "-f", "pll.v"]
    subprocess.run(command, cwd=tmp_path, check=True, timeout=600)
    pattern = r"\.(CLK\w+_DIV)\((\d+)\)|\b((?:ICP|LPF|MFG)_\w+) ?= ?(\"\d+\")"
    ours = design.sources(SMALL, ULX3S, mhz)["gpirs_ulx3s.v"]
    settings = [set(re.findall(pattern, text)) for text in (ours, (tmp_path / "pll.v").read_text())]
    assert settings[0] == settings[1]
    assert len(settings[0]) == 7


@given(st.lists(st.sampled_from([0, 0xC0, 0xDB, 0xDC, 0xDD]), min_size=1).map(bytes), st.data())
def test_a_packet_that_lost_a_byte_never_opens_as_another(body, data):
    framed = protocol.packet(body).strip(b"\xc0")
    assert b"\xc0" not in framed
    assert protocol.opened(framed) == body
    lost = data.draw(st.integers(0, len(framed) - 1))
    assert protocol.opened(framed[:lost] + framed[lost + 1 :]) in (None, body)


@pytest.mark.parametrize(
    ("unit", "board", "arguments", "message"),
    [
        (SMALL, "arty", {}, "ulx3s"),
        (SMALL, "ulx3s", {"clock_mhz": 77}, "the nearest is --clock-mhz 75"),
        (SMALL, "ulx3s", {"clock_mhz": 5}, "from 10 to 200"),
        (SMALL, "ulx3s", {"seed": -1}, "seed"),
        (Beamformer(2, 1), "ulx3s", {}, "cannot hold a beamformer"),
    ],
)
def test_what_cannot_be_built_is_named(unit, board, arguments, message, tmp_path):
    with pytest.raises(ValueError, match=message):
        build(unit, board, tmp_path / "out", **arguments)
    assert not list(tmp_path.iterdir())


def test_a_design_that_misses_its_clock_gives_no_bitstream(tmp_path, monkeypatch):
    from gpirs_hw.synthesis.flow import Mapped

    monkeypatch.setattr(
        "gpirs_hw.board.bitstream.implement", lambda *_, **__: Mapped({}, {}, {}, 70)
    )
    with pytest.raises(TimingError, match="reaches 70 MHz, not 75"):
        build(SMALL, "ulx3s", tmp_path)
    assert not list(tmp_path.iterdir())
