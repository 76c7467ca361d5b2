import pytest
from amaranth import Module, Signal, signed
from amaranth.sim import Simulator

from gpirs_hw.base.pipeline import saturate


@pytest.mark.parametrize("limit", [1, 7, 15])
def test_saturation_of_every_value(limit):
    value, m, seen = Signal(signed(7)), Module(), []
    result, outside = saturate(value, limit, 5)

    async def bench(ctx):
        for code in range(-64, 64):
            ctx.set(value, code)
            seen.append((ctx.get(result), ctx.get(outside)))

    simulator = Simulator(m)
    simulator.add_testbench(bench)
    simulator.run()
    assert seen == [(max(-limit, min(limit, code)), abs(code) > limit) for code in range(-64, 64)]
