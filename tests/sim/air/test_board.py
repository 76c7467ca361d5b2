"""`gpirs cosim --port`, against a board's top level in Verilator, and against ports that misbehave.

Every port here is a pseudo-terminal that the test itself opens.
"""

import json
import os
import threading
import time
import tty
from contextlib import contextmanager, suppress

import pytest

from gpirs import Config
from gpirs_hw import Radio
from gpirs_hw.board import BOARDS, design, protocol
from gpirs_hw.board.stored import Stored
from gpirs_sim.air.board import Board
from gpirs_sim.air.link import BoardError
from gpirs_sim.air.simulated import simulated
from gpirs_sim.cli import main
from gpirs_sim.cosim.api import cosimulate

ULX3S = BOARDS["ulx3s"]
PATIENT = 300  # seconds, for a simulation on a busy machine


@contextmanager
def board_of(unit, mhz=10, edit=lambda text: text, **more):
    files = design.sources(unit, ULX3S, mhz)
    files["gpirs_ulx3s.v"] = edit(files["gpirs_ulx3s.v"])
    with simulated(files, ULX3S, mhz, **more) as running:
        yield running


@pytest.fixture(scope="module")
def running(need, small_core):
    need("verilator")
    with board_of(small_core) as running:
        yield running


def cosim(running, *flags):
    return main(["cosim", "--port", running.device, "--timeout", str(PATIENT), *flags])


@pytest.mark.long
def test_the_board_says_what_it_holds_and_gives_the_models_bits(running, small_core, capsys):
    assert "passed" in running.leds
    assert cosim(running, "--json", "--count", "20") == 0
    record = json.loads(capsys.readouterr().out)
    assert (record["problems"], record["mismatches"], record["antennas"]) == (20, 0, 2)
    assert (record["cycles"], record["interval"]) == (small_core.latency(), small_core.interval())
    assert record["frames"] > 40


@pytest.mark.long
def test_a_wrong_core_is_named(running, capsys):
    assert cosim(running, "--antennas", "3") == 2
    assert (
        f"the core on {running.device} was generated with antennas = 2, not 3"
        in capsys.readouterr().err
    )


@pytest.mark.long
@pytest.mark.parametrize(("method", "way"), [("write", "to"), ("read", "from")])
def test_a_lost_byte_is_an_error_and_the_next_run_is_sound(running, monkeypatch, method, way):
    def check(board):
        return cosimulate(simulator=board, verilog=board.origin, count=1, stress=False)

    with Board.open(running.device, PATIENT) as board:
        port, count = board.link.port, iter(range(10**9))
        write, read = port.write, port.read
        lossy = {
            "write": lambda data: write(data[:20] + data[21:]),
            "read": lambda size: bytes(byte for byte in read(size) if next(count) != 20),
        }
        with monkeypatch.context() as patch:
            patch.setattr(port, method, lossy[method])
            with pytest.raises(BoardError, match=f"lost or changed on the way {way}"):
                check(board)
        assert check(board).passed
    assert way == "from" or "damaged" in running.leds


@pytest.mark.long
def test_the_board_survives_a_request_that_is_cut_too_long_or_of_another_version(running):
    with Board.open(running.device, PATIENT) as board:
        board.link.port.write(b"half a request")
    with Board.open(running.device, PATIENT) as board:
        too_many = bytes(9 * (board.description.beats_in + 1))
        for beats, fields in (too_many, {}), (b"", {"version": 2}):
            with pytest.raises(BoardError, match="on the way to"):
                board.link.ask(1000, beats, **fields)
        assert board.link.describe() == board.description


@pytest.mark.long
def test_a_faulty_core_fails_its_self_test_and_the_comparison(need, small_core, capsys):
    need("verilator")
    stuck = lambda top: top.replace(".s_axis_tdata(sent[63:0])", ".s_axis_tdata(sent[63:0] | 64)")  # noqa: E731
    with board_of(small_core, edit=stuck, baud=0.975 * protocol.BAUD) as running:
        assert "failed" in running.leds
        assert "passed" not in running.leds
        with Board.open(running.device, PATIENT) as board:
            report = cosimulate(simulator=board, verilog=board.origin, count=1, stress=False)
    assert report.first_mismatches[0].signal.startswith("precoders")
    assert report.first_mismatches[-1].signal == "the self-test at power-up"


@pytest.mark.long
def test_the_radio_interface_in_several_runs_at_the_default_clock(need, monkeypatch):
    need("verilator")
    unit = Radio(2, 1, config=Config(iterations=1, errors="white"), bus_width=32)
    stored = Stored.of(unit)._replace(room_in=2 * unit.beats_in, room_out=2 * unit.beats_out + 1)
    monkeypatch.setattr(Stored, "of", lambda _: stored)
    with board_of(unit, design.CLOCK_MHZ, baud=1.025 * protocol.BAUD) as running:
        with Board.open(running.device, PATIENT) as board:
            report = cosimulate(unit, simulator=board, count=5, stress=False)
    assert (report.passed, report.frames, report.cycles) == (True, 6, unit.latency())


@contextmanager
def terminal(answer):
    """A port whose other end sends `answer(request)` for whatever it gets, or hangs up for None."""
    ours, theirs = os.openpty()
    tty.setraw(theirs)

    def serve():
        with suppress(OSError):
            while (reply := answer(os.read(ours, 4096))) is not None:
                os.write(ours, reply)
        os.close(ours)

    (thread := threading.Thread(target=serve, daemon=True)).start()
    try:
        yield os.ttyname(theirs)
    finally:
        os.close(theirs)
        thread.join(10)


def reply(body, version=protocol.VERSION):
    def answer(request):
        tag = protocol.opened(request.strip(b"\xc0"))[1]
        return protocol.packet(bytes([version, tag, protocol.Outcome.DESCRIBED, 1]) + body)

    return answer


UNKNOWN = protocol.Description("ulx3s", 75, 9, 9, '// gpirs nameplate: {"version": 99}')


@pytest.mark.parametrize(
    ("answer", "message"),
    [
        (lambda _: b"", "was silent for 0.5 s"),
        (lambda _: b"login: ", "Is it loaded with"),
        (lambda request: request, "does not describe itself"),
        (lambda _: None, "was it unplugged"),
        (reply(b"{}", version=2), "version 2 of the serial protocol"),
        (reply(b"[1]"), "does not describe itself"),
        (reply(json.dumps(UNKNOWN._asdict()).encode()), "not one that gpirs knows"),
    ],
    ids=["silent", "a console", "an echo", "unplugged", "newer", "foreign", "a newer core"],
)
def test_a_port_with_no_board_gets_a_clear_error(answer, message, capsys):
    with terminal(answer) as device:
        patience = "0.5" if "silent" in message or "loaded" in message else "60"
        assert main(["cosim", "--port", device, "--timeout", patience]) == 2
    assert message in capsys.readouterr().err


def test_a_port_that_never_stops_talking_is_given_up():
    ours, theirs = os.openpty()
    tty.setraw(theirs)
    os.set_blocking(ours, False)
    done = threading.Event()

    def chatter():
        while not done.is_set():
            with suppress(BlockingIOError):
                os.write(ours, b"x")
            time.sleep(0.01)

    (thread := threading.Thread(target=chatter)).start()
    try:
        with (
            pytest.raises(BoardError, match="Is it loaded with"),
            Board.open(os.ttyname(theirs), 0.2),
        ):
            pass
    finally:
        done.set()
        thread.join()
        os.close(ours), os.close(theirs)


def test_what_is_no_serial_port_or_does_not_go_with_one(tmp_path, capsys):
    (plain := tmp_path / "file").write_text("kept")
    for port in tmp_path / "missing", plain:
        assert main(["cosim", "--port", str(port)]) == 2
        assert "as a serial port" in capsys.readouterr().err
    assert plain.read_text() == "kept"
    assert main(["cosim", "--port", str(plain), "--waves"]) == 2
    assert "leave out --waves" in capsys.readouterr().err
