"""`gpirs demo`: the whole flow on the paper's 6×4 case."""

from pathlib import Path
from typing import Annotated, Any

from typer import Exit, Option

from gpirs_sim.cli import cosim, hardware, options, output

SNRS_DB = (0, 10, 20, 30, 40)
Out = Annotated[Path, Option("--out", help="The folder for the Verilog and what goes with it.")]


def command(
    out: Out = Path("gpirs_demo"),
    count: options.Count = 500,
    seed: options.Seed = 0,
    as_json: options.Json = False,
) -> None:
    """Draw channels, solve them in fixed and floating point, write the core and simulate it."""
    from gpirs import Config
    from gpirs_hw import generate
    from gpirs_sim import cosimulate
    from gpirs_sim.cosim.simulators import Simulator

    def show(*parts: Any) -> None:
        if not as_json:
            output.report(False, {}, *parts)

    rates = _rates(count, seed)
    rows = [
        [
            f"{snr} dB",
            *(f"{rate:.3f}" for rate in row.values()),
            f"{row['fixed'] / row['paper']:.3f}",
        ]
        for snr, row in rates.items()
    ]
    columns = "SNR", "Algorithm 1", "float twin", "fixed point", "fixed / Algorithm 1"
    show(output.table(columns, rows, f"Sum-rate bound in bit/s/Hz, mean of {count} draws at 6×4"))

    core = hardware.build_unit("core", 6, 4, "", Config(), None)
    with output.progress("Writing the Verilog"):
        verilog, *_ = generate(core, out)
    show(hardware.summary(core), f"Wrote {verilog}, with its datasheet, C header and test bench.")

    with cosim.progress() as advance:
        slow = Simulator.choose().name == "amaranth"  # it runs the design, and not the file
        report = cosimulate(
            core, seed=seed, stress=not slow, verilog=None if slow else verilog, progress=advance
        )
    record = {
        "sum_rate_mean": rates,
        "verilog": verilog,
        "cycles": core.latency(),
        "simulator": report.simulator,
        "problems": report.problems,
        "mismatches": report.mismatches,
    }
    output.report(as_json, record, *cosim.describe(report))
    if not report.passed:
        raise Exit(1)


def _rates(count: int, seed: int) -> dict[int, dict[str, float]]:
    import gpirs

    with output.progress("Drawing the paper's channels and compiling the model"):
        channel, error_cov = gpirs.channels.one_ring(count, seed=seed)
        gpirs.solve(channel[:1])
    rates = {}
    with output.progress("Solving", len(SNRS_DB)) as advance:
        for snr_db in SNRS_DB:
            rates[snr_db] = {
                method: float(
                    gpirs.solve(channel, snr_db, error_cov, method=method).sum_rate.mean()
                )
                for method in ("paper", "float", "fixed")
            }
            advance()
    return rates
