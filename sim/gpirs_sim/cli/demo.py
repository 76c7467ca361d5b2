"""`gpirs demo`: the whole flow on the paper's 6×4 case."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Exit, Option

from gpirs_sim.cli import cosim, hardware, inputs, options, output

if TYPE_CHECKING:
    from gpirs.problem.problems import Problems
    from gpirs_hw.radio import AnyUnit

SNRS_DB = (0, 10, 20, 30, 40)
METHODS = {"paper": "Algorithm 1", "float": "float twin", "fixed": "fixed point"}
Out = Annotated[Path, Option("--out", help="The folder for the Verilog and what goes with it.")]


def command(
    out: Out = Path("gpirs_demo"),
    count: options.Count = 500,
    seed: options.Seed = 0,
    as_json: options.Json = False,
    common: options.Common = None,
    utility: options.Utility = None,
    user_antennas: options.UserAntennas = 1,
    rank: options.Rank = 1,
    parts: options.Parts = None,
) -> None:
    """Draw channels, solve them in fixed and floating point, write the core and simulate it.

    The users' inputs that an option needs, such as their residuals, are drawn at random.
    """
    from gpirs_hw import generate
    from gpirs_sim import cosimulate
    from gpirs_sim.cosim.simulators import Simulator

    def show(*parts: Any) -> None:
        if not as_json:
            output.report(False, {}, *parts)

    request = hardware.Request(user_antennas=user_antennas)
    settings = inputs.Settings(common=common, utility=utility, parts=parts)
    core = request.build(request.configured(settings.build(), settings), rank)
    fair, rates = core.config.utility == "fair", _rates(core, count, seed)
    first = next(iter(rates[0]))
    rows = [
        [f"{snr} dB", *(f"{rate:.3f}" for rate in row.values()), f"{row['fixed'] / row[first]:.3f}"]
        for snr, row in rates.items()
    ]
    columns = "SNR", *map(METHODS.__getitem__, rates[0]), f"fixed / {METHODS[first]}"
    score = "The least user's rate" if fair else "Sum-rate bound"
    show(output.table(columns, rows, f"{score} in bit/s/Hz, mean of {count} draws at 6×4"))

    with output.progress("Writing the Verilog"):
        verilog, *_ = generate(core, out)
    show(hardware.summary(core), f"Wrote {verilog}, with its datasheet, C header and test bench.")

    with cosim.progress() as advance:
        slow = Simulator.choose().name == "amaranth"  # it runs the design, and not the file
        report = cosimulate(
            core, seed=seed, stress=not slow, verilog=None if slow else verilog, progress=advance
        )
    record = {
        "least_rate_mean" if fair else "sum_rate_mean": rates,
        "verilog": verilog,
        "cycles": core.latency(),
        "simulator": report.simulator,
        "problems": report.problems,
        "mismatches": report.mismatches,
    }
    output.report(as_json, record, *cosim.describe(report))
    if not report.passed:
        raise Exit(1)


def _rates(core: AnyUnit, count: int, seed: int) -> dict[int, dict[str, float]]:
    """Algorithm 1 stands beside ours where they solve the same problem."""
    from gpirs.api import solve_problems
    from gpirs.radio.floats import fitted
    from gpirs_hw.units import samples

    config, rates = core.config, {}
    papers = (config.common, config.utility, core.layout.user_antennas) == ("all", "sum", 1)

    def mean(problems: Problems, method: str) -> float:
        result = solve_problems(problems, method, None if method == "paper" else config)
        scores = result.user_rates.min(axis=1) if config.utility == "fair" else result.sum_rate
        return float(scores.mean())

    with output.progress("Drawing the paper's channels and compiling the model"):
        drawn = fitted(samples.usual(core, count, seed, 0), core.layout, config)
        mean(drawn[:1], "fixed")
    with output.progress("Solving", len(SNRS_DB)) as advance:
        for snr_db in SNRS_DB:
            problems = replace(drawn, noise=drawn.noise * 10 ** (snr_db / -10))
            rates[snr_db] = {name: mean(problems, name) for name in [*METHODS][not papers :]}
            advance()
    return rates
