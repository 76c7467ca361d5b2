"""Names and headers in the exported Verilog."""

import re

import pytest
from amaranth import Cat, Module, Signal
from amaranth.lib import data, wiring
from amaranth.lib.memory import Memory
from amaranth.lib.wiring import In, Out

from gpirs import Config
from gpirs_hw import Radio, verilog

Pair = data.StructLayout({"low": 4, "high": 4})


class Counter(wiring.Component):
    """Adds δ × both halves, which
    synthesis off would hide.

    This is left out.
    """

    step: In(Pair)
    total: Out(8)

    def elaborate(self, platform):
        m, count = Module(), Signal(8)
        m.d.comb += self.total.eq(count)
        m.d.sync += count.eq(count + self.step.low + self.step.high)
        return m


class Top(wiring.Component):
    a: In(4)
    b: In(4)
    y: Out(8)

    def elaborate(self, platform):
        m = Module()
        m.submodules.first = first = Counter()
        m.submodules += [second := Counter()]
        m.submodules.bank = bank = Memory(shape=8, depth=256, init=range(255, -1, -1))
        (port,) = [bank.read_port()]
        m.d.comb += [first.step.eq(Cat(self.a, self.b)), second.step.eq(first.total)]
        m.d.comb += [port.addr.eq(second.total), self.y.eq(port.data)]
        return m


@pytest.fixture(scope="module")
def text():
    return verilog.export(Top(), "dut")


def test_ports_registers_and_memories_have_the_sources_names(text):
    ports = re.search(r"module \\dut.first \((.*)\);", text)[1].split(", ")
    assert sorted(ports) == ["clk", "rst", "step_high", "step_low", "total"]
    assert text.count("count <= count_next;") == 2
    assert "bank_word0 <= bank[bank_read0_addr];" in text
    assert {"first_total", "counter_total"} <= set(re.findall(r"wire .* (\w+);", text))


def test_a_module_is_headed_by_its_components_summary_in_ascii(text):
    summary = "// | Adds delta x both halves, which synthesis off would hide.\n"
    assert f".Counter\n{summary}module \\dut.first (" in text


@pytest.mark.long
def test_nothing_in_a_whole_design_goes_by_a_number():
    config = Config(1, width=10, series=1, log_fraction=6)
    text = verilog.convert(Radio(2, 1, config=config, lanes=2, processors=2, ways=2), "dut")
    code = re.sub(r"//.*|\$(?:un)?signed\(", "", text)
    assert not re.findall(r"\S*\$\S*|\b_\d+_\b", code)
    assert len(re.findall(r"^// .*\nmodule ", text, re.M)) == code.count("endmodule") > 20
    assert text.isascii()
