"""The checks of several problems in flight, on three plain cores that take frames in turn."""

import re

import pytest
from amaranth import Array, Module, Signal

from gpirs import Config
from gpirs_hw import Core
from gpirs_hw.base.replicas import replicas
from gpirs_sim import cosimulate

SIZE = {
    "antennas": 1,
    "users": 1,
    "config": Config(3, 10, "bound", 1, 1, log_fraction=6, revision=1),
}


class Trio(Core):
    def __init__(self, fault=None):
        self.fault = fault
        super().__init__(**SIZE)
        self.in_flight = 3

    def interval(self, iterations=None):
        return (super().interval(iterations) - (self.fault == "boasts")) / 3

    def elaborate(self, platform):
        m, cores = Module(), replicas(lambda: Core(**SIZE), 3)
        m.submodules += cores
        taking = Signal(2)
        giving = Signal(2, reset_less=self.fault == "keeps its turn")
        i, o = Array(core.i for core in cores)[taking], Array(core.o for core in cores)[giving]
        m.d.comb += [core.i.payload.eq(self.i.payload) for core in cores]
        m.d.comb += [i.valid.eq(self.i.valid), self.i.ready.eq(i.ready), o.ready.eq(self.o.ready)]
        words = Array(core.o.payload.as_value() for core in cores)
        m.d.comb += [self.o.valid.eq(o.valid), self.o.payload.eq(words[giving])]
        for turn, side in (taking, self.i), (giving, self.o):
            with m.If(side.valid & side.ready & side.payload.last):
                m.d.sync += turn.eq((turn + 1) % 3)
        return m


@pytest.mark.long
def test_the_interval_is_a_mean_over_whole_rounds(need):
    single, stressed = Core(**SIZE), cosimulate(Trio(), count=9, simulator=need("icarus"))
    assert stressed.first_mismatches == ()
    assert (stressed.cycles, stressed.interval) == (single.latency(), single.interval() / 3)
    assert cosimulate(Trio(), count=3, stress=False, simulator="amaranth").interval is None
    by_default = cosimulate(Trio(), stress=False, simulator="amaranth")
    assert (by_default.problems, by_default.interval) == (4, stressed.interval)


@pytest.mark.parametrize(
    ("fault", "message"),
    [("boasts", "problem 3, interval in cycles"), ("keeps its turn", "after the reset")],
)
@pytest.mark.long
def test_a_fault_among_several_is_found(need, fault, message):
    report = cosimulate(Trio(fault), simulator=need("icarus"))
    assert re.match(message, str(report.first_mismatches[0]))


@pytest.mark.long
def test_the_last_of_an_odd_number_has_no_partner(need):
    core = Core(2, 2, config=Config(2, errors="white"), processors=2, pairs=True)
    report = cosimulate(core, count=9, simulator=need("verilator"))
    assert report.first_mismatches == ()
    assert (report.cycles, report.interval) == (core.latency(), core.interval())
