"""A variant of the algorithm, from the idea to co-simulated Verilog and its area.

The idea: water-filling switches weak streams off, and a user that hears nothing cannot estimate its
channel. So keep every stream above a floor of power. What does that cost in rate, cycles and area?

    python sim/examples/variant.py --out floored

The commands take the same parts, as in `gpirs synth --parts sim/examples/variant.py:PARTS`.
"""

import argparse
import sys
from collections.abc import Sequence
from pathlib import Path

import gpirs
import gpirs_hw
from gpirs.algorithm.gains import Gains
from gpirs.algorithm.link import Link
from gpirs.algorithm.powers import Powers
from gpirs.algorithm.programs import Parts
from gpirs.arrays.logs import Logs, log_sum, maximum
from gpirs.base.errors import MissingToolError
from gpirs_hw.budget.estimate import estimate
from gpirs_sim import cosimulate

FLOOR = -5  # log2 of a stream's least share of the power
STARVED = 0.01  # a share that counts as switched off
DRAWS, SNR_DB = 500, 10


# 1. Write the idea in the algorithm's language. Powers are logarithms, so a product is a sum.
class Floored(Powers):
    def water_fill(self, gains: Gains, link: Link) -> Logs:
        filled = super().water_fill(gains, link)  # for each unit of a direction's norm
        least = log_sum(filled + gains.norm) + FLOOR - gains.norm
        return maximum(filled, least + self.cell.served)  # absent users stay at log 0


PARTS = Parts(powers=Floored)


def rates(core: gpirs_hw.Core) -> dict[str, str]:
    """2. Judge it in floating point, and then in the core's own bits."""
    layout = core.layout
    channel, error_cov = gpirs.channels.one_ring(DRAWS, layout.antennas, layout.users)
    twin, fixed = (
        gpirs.solve(channel, SNR_DB, error_cov, method=method, config=core.config)
        for method in ("float", "fixed")
    )
    powers = (abs(fixed.precoders) ** 2).sum(axis=1)
    return {
        "sum rate, floating point": f"{twin.sum_rate.mean():.3f}",
        "sum rate, fixed point": f"{fixed.sum_rate.mean():.3f}",
        "streams switched off": f"{(powers < STARVED).mean():.1%}",
    }


def cost(core: gpirs_hw.Core, synthesise: bool) -> dict[str, str]:
    """3. The schedule and the memories have followed by themselves."""
    area = gpirs_hw.synthesize(core, "ecp5") if synthesise else estimate(core, "ecp5")
    how = "synthesised" if synthesise else "estimated"
    return {
        "program": str(core.fingerprint)[:8],
        "cycles": f"{core.latency():,}",
        f"ECP5 LUTs, {how}": f"{area.lut:,}",
        "DSP blocks": str(area.dsp),
        "block RAMs": str(area.bram),
    }


def main(arguments: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(description=(__doc__ or "").partition("\n")[0])
    parser.add_argument("--out", type=Path, required=True, help="the folder for the Verilog")
    parser.add_argument("--antennas", type=int, default=6)
    parser.add_argument("--users", type=int, default=4)
    parser.add_argument("--synth", action="store_true", help="run Yosys, in place of the estimate")
    given = parser.parse_args(arguments)
    try:
        stock, core = (gpirs_hw.Core(given.antennas, given.users, parts=p) for p in (None, PARTS))
        before, after = (rates(each) | cost(each, given.synth) for each in (stock, core))
        print(f"{'':28}{'stock':>10}{'floored':>10}")
        for name in before:
            print(f"{name:28}{before[name]:>10}{after[name]:>10}")

        # 4. Write the Verilog, with its C model and bench, and check that file against the model.
        verilog, *_ = gpirs_hw.generate(core, given.out)
        report = cosimulate(verilog=verilog, parts=PARTS)
    except (ValueError, OSError, MissingToolError) as error:
        parser.error(str(error))
    print(f"{verilog}: {report.words:,} words simulated, {report.mismatches} differ from the model")
    return 0 if report.passed else 1


if __name__ == "__main__":
    sys.exit(main())
