"""Every check can fail: designs that are broken in one way each, and what is said of them."""

import re
import time
from dataclasses import replace

import numpy as np
import psutil
import pytest
from amaranth import Module

import gpirs
from gpirs_hw import BlockUpdate, Core
from gpirs_hw.base.tools import ToolError
from gpirs_sim import cosimulate, solve_rtl

COUNT_FRAMES = """
    reg [7:0] frames = 0;
    always @(posedge clk) if (valid && last && m_axis_tready) frames <= frames + 1;
"""
FLIP_A_BIT = {"extra": COUNT_FRAMES, "data": "data ^ {frames == 1 && last, 32'b0}"}
STAND_STILL = "integer spin = 0; always @(posedge valid) while (valid) spin = spin + 1;"

FAULTS = {
    "a wrong bit": (FLIP_A_BIT, "problem 1, iterations: expected 2, got 3"),
    "no answer": ({"valid": "0"}, r"problem 0, m_axis_tvalid: expected an answer within \d+"),
    "no tlast": ({"last": "0"}, r"problem 0, m_axis_tlast: .* got \d+ words without it"),
    "an early tlast": ({"last": "1"}, "problem 0, words up to m_axis_tlast: expected 7, got 1"),
    "an X": (
        {"data": "valid ? data : 64'bx"},
        "problem 0, m_axis_tdata: expected 0 or 1 after reset, got X or Z",
    ),
    "an open output": ({"ready": "1'bz"}, "problem 0, s_axis_tready: expected 0 or 1"),
    "no back-pressure": ({"taken": "1'b1"}, r"arbitrary bits \d, m_axis_t\w+: expected no change"),
    "valid waits for ready": (
        {
            "extra": "reg go = 0; always @(posedge clk) go <= m_axis_tready | go & valid;",
            "valid": "valid & go",
            "taken": "m_axis_tready & go",
        },
        "wrong length 0, m_axis_tvalid: expected an answer",
    ),
    "no second reset": (
        {"extra": "reg ran = 0; always @(posedge clk) ran <= ran | valid;", "reset": "rst & !ran"},
        "after the reset while loading 0",
    ),
    "a late answer": (
        {
            "extra": "reg go = 0; always @(posedge clk) go <= valid;",
            "valid": "valid & go",
            "taken": "m_axis_tready & go",
        },
        "problem 0, latency in cycles",
    ),
    "$finish": (
        {"extra": "always @(posedge valid) $finish;"},
        "problem 0, simulation: expected a whole run, got an early end",
    ),
}


@pytest.fixture
def broken(small_verilog, sabotage, tmp_path):
    def write(**fault):
        (tmp_path / "broken.v").write_text(small_verilog + sabotage(**fault))
        return tmp_path / "broken.v"

    return write


@pytest.fixture
def complaints(small_core, need, broken):
    def run(fault, simulator="icarus", **options):
        file = broken(**fault)
        report = cosimulate(small_core, simulator=need(simulator), verilog=file, **options)
        assert report.passed == (not report.first_mismatches)
        return [str(mismatch) for mismatch in report.first_mismatches]

    return run


def test_the_wrapper_alone_is_harmless(complaints):
    assert complaints({}) == []


@pytest.mark.parametrize("name", FAULTS)
def test_a_fault_is_found_and_named(complaints, name):
    fault, message = FAULTS[name]
    assert re.match(message, complaints(fault)[0])


def test_verilator_finds_faults_too(complaints):
    fault, message = FAULTS["no back-pressure"]
    found = complaints(fault | FLIP_A_BIT, "verilator")
    assert found[0] == FAULTS["a wrong bit"][1]
    assert re.match(message, found[-1])


def test_words_after_the_last_answer_are_found(complaints):
    found = complaints({"extra": COUNT_FRAMES, "valid": "valid | frames == 2"}, stress=False)
    assert len(found) == 1
    assert re.match(r"problem 1, m_axis_tvalid: expected nothing .* \d+ more words", found[0])


def test_a_hung_simulation_ends_with_its_processes(complaints):
    simulators = []

    def remember(*_):
        simulators.extend(psutil.Process().children(recursive=True))

    found = complaints({"extra": STAND_STILL}, timeout=8, progress=remember)
    assert found == ["problem 0, simulation: expected a whole run, got a hang of 8 s"]
    assert len(simulators) >= 2
    assert_ended(simulators)


def test_an_interrupted_run_ends_its_processes(complaints):
    simulators = []

    def interrupt(*_):
        simulators.extend(psutil.Process().children(recursive=True))
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        complaints({"extra": STAND_STILL}, progress=interrupt)
    assert len(simulators) >= 2
    assert_ended(simulators)


def assert_ended(processes):
    """Other tests may have left worker processes, so only ours are looked at."""

    def is_simulating(process):
        try:
            return re.search(r"cosim\.launch|sim\.vvp", " ".join(process.cmdline()))
        except psutil.NoSuchProcess:
            return False

    for _ in range(100):  # a signal takes a moment to arrive
        if not any(map(is_simulating, processes)):
            return
        time.sleep(0.1)
    pytest.fail("a simulator is still running")


def test_verilog_that_does_not_compile_is_bad_input(complaints):
    with pytest.raises(ToolError, match=r"iverilog failed:\ndesign\.v:\d+: syntax error"):
        complaints({"extra": "not verilog at all"})


def test_solve_rtl_returns_what_the_hardware_sent(small_core, need, broken):
    channel, options = [[1, 0.5j]], {"config": small_core.config, "simulator": need("icarus")}
    expected = gpirs.solve(channel, config=small_core.config).precoders
    result = solve_rtl(channel, **options, verilog=broken(data="last ? data : data[31:0]"))
    assert expected.imag.any()
    assert np.array_equal(result.precoders, expected.real)
    with pytest.raises(RuntimeError, match="problem 0, m_axis_tvalid"):
        solve_rtl(channel, **options, verilog=broken(valid="0"))
    with pytest.raises(RuntimeError, match="generated for this size"):
        solve_rtl([[1, 2, 3]], **options, verilog=broken())


@pytest.mark.parametrize(
    ("valid", "last", "message"),
    [(0, 0, "an answer within"), (1, 0, "words without it"), (1, 1, "nothing after the last")],
)
def test_amaranths_bench_finds_silence_and_chatter(valid, last, message):
    class Stuck(BlockUpdate):
        def elaborate(self, platform):
            m = Module()
            m.d.comb += [self.i.ready.eq(1), self.o.valid.eq(valid), self.o.payload.last.eq(last)]
            return m

    report = cosimulate(Stuck(1, 1), simulator="amaranth", stress=False)
    assert message in str(report.first_mismatches[-1])


def test_a_wrong_declared_interval_is_found(small_core):
    class Boastful(Core):
        def interval(self, iterations=None):
            return super().interval(iterations) - 1

    unit = Boastful(1, 1, config=replace(small_core.config, iterations=1))
    (mismatch,) = cosimulate(unit, simulator="amaranth", stress=False).first_mismatches
    assert (mismatch.signal, mismatch.got) == ("interval in cycles", mismatch.expected + 1)
