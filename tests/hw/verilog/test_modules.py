"""Replicas and split memories: the Verilog against plain Python."""

import random
import re

import pytest
from amaranth import Cat, Module, signed
from amaranth.lib import data, wiring
from amaranth.lib.memory import Memory
from amaranth.lib.wiring import In, Out
from amaranth.sim import Simulator

from gpirs_hw.base.replicas import replicas
from gpirs_hw.verilog import columns, export

Pair = data.StructLayout({"low": signed(4), "high": signed(4)})


class Accumulator(wiring.Component):
    x: In(Pair)
    nothing: In(0)
    y: Out(8)

    def elaborate(self, platform):
        m = Module()
        m.d.sync += self.y.eq(self.y + self.x.as_value())
        return m


class Chain(wiring.Component):
    x: In(8)
    y: Out(8)

    def __init__(self, build, count):
        self.build, self.count = build, count
        super().__init__()

    def elaborate(self, platform):
        m, value = Module(), self.x
        for stage in replicas(self.build, self.count):
            m.submodules += stage
            m.d.comb += stage.x.eq(value)
            value = stage.y
        m.d.comb += self.y.eq(value)
        return m


class Ram(wiring.Component):
    """x is a read address, a write address, an enable for each byte, and a word."""

    x: In(7 + 7 + 3 + 24)
    y: Out(48)
    attrs = ()

    def __init__(self, init, granularity):
        self.init, self.granularity = init, granularity
        super().__init__()

    def elaborate(self, platform):
        m = Module()
        m.submodules.ram = ram = Memory(shape=24, depth=128, init=self.init, attrs=dict(self.attrs))
        write = ram.write_port(granularity=self.granularity)
        new, old = ram.read_port(transparent_for=[write]), ram.read_port()
        m.d.comb += [new.addr.eq(self.x), old.addr.eq(self.x), write.addr.eq(self.x[7:])]
        m.d.comb += [write.en.eq(self.x[14:]), write.data.eq(self.x[17:])]
        m.d.comb += self.y.eq(Cat(new.data, old.data))
        return m


@pytest.fixture
def respond(icarus, tmp_path):
    """`respond(text, inputs)` is y after each clock edge of the module `dut`."""

    def run(text, inputs):
        steps = "".join(f"x = 64'd{x}; #1 clk = 1; #1 clk = 0; $display(dut.y);\n" for x in inputs)
        bench = "module bench; reg clk = 0; reg [63:0] x; dut dut(.clk(clk), .rst(1'b0), .x(x));"
        (tmp_path / "all.v").write_text(f"{text}{bench}\ninitial begin {steps} end endmodule\n")
        return list(map(int, icarus(tmp_path, "all.v").stdout.split()))

    return run


def test_nested_replicas_are_written_once_and_act_as_copies(respond):
    def design():
        return Chain(lambda: Chain(Accumulator, 2), 3)

    inputs, sums, expected = random.Random(0).choices(range(256), k=30), [0] * 6, []
    for x in inputs:
        sums = [(total + step) % 256 for total, step in zip(sums, [x, *sums], strict=False)]
        expected.append(sums[-1])

    text = export(design(), "dut")
    assert text.count(" + ") == 1
    assert all(name.startswith("\\dut.") for name in re.findall(r"^module (\S+)", text, re.M)[1:])
    assert respond(text, inputs) == expected

    async def bench(context):
        for x in inputs:
            context.set(chain.x, x)
            await context.tick()
            simulated.append(context.get(chain.y))

    simulated, simulator = [], Simulator(chain := design())
    simulator.add_clock(1e-8)
    simulator.add_testbench(bench)
    simulator.run()
    assert simulated == expected


@pytest.mark.parametrize(
    ("granularity", "most", "widths"),
    [(None, 1300, [9, 9, 6]), (8, 3071, [18, 6]), (8, 3072, [24])],
)
def test_a_large_memory_is_split_and_holds_the_same(
    respond, monkeypatch, granularity, most, widths
):
    monkeypatch.setattr(columns, "MAX_BITS", most)
    rng = random.Random(1)
    words = [rng.getrandbits(24) for _ in range(128)]
    text = export(Ram(words, granularity), "dut")
    tops = re.findall(r"reg \[(\d+):0\] \S+ +\[127:0\];", text)
    assert sorted(int(top) + 1 for top in tops) == sorted(widths)
    assert text.count("initial begin") == 2 * len(widths)

    inputs, expected = [], []
    for _ in range(400):
        read, enables, word = rng.randrange(128), rng.randrange(8), rng.getrandbits(24)
        write, old = rng.choice([read, rng.randrange(128)]), words[read]
        bytes_written = [enables >> (byte if granularity else 0) & 1 for byte in range(3)]
        mask = sum(255 << 8 * byte for byte in range(3) if bytes_written[byte])
        words[write] = words[write] & ~mask | word & mask
        inputs.append(read | write << 7 | enables << 14 | word << 17)
        expected.append(words[read] | old << 24)
    assert respond(text, inputs) == expected


def test_a_memory_too_deep_for_one_column_is_refused(monkeypatch):
    monkeypatch.setattr(columns, "MAX_BITS", 127)
    with pytest.raises(ValueError, match="128 words cannot be held to 127 bits"):
        export(Ram([], None), "dut")


def test_a_memory_that_is_written_first_has_no_initial_contents():
    class Marked(Ram):
        attrs = ("written_first", 1), ("no_rw_check", 1)

    text = re.sub("//.*", "", export(Marked([], None), "dut"))
    assert "initial" not in text
    assert "written_first" not in text
    assert "no_rw_check" in text
