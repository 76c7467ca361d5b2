"""`gpirs bench`: the model's speed on this machine."""

from collections.abc import Callable
from statistics import median
from typing import Annotated, Any

from typer import Option

from gpirs_sim.cli import options, output

Rounds = Annotated[int, Option("--rounds", min=1, help="Runs at 6×4; the other cases get a third.")]
Quick = Annotated[bool, Option("--quick", help="Leave out the larger sizes and WMMSE-SAA.")]

# Where cores are shared with others, two are seldom at their fastest at once, so both are shown.
SUMMARIES: dict[str, tuple[str, Callable[[list[float]], float]]] = {
    "fastest": ("solves_per_second", max),
    "median": ("median_solves_per_second", median),
}


def command(
    rounds: Rounds = 10, quick: Quick = False, seed: options.Seed = 0, as_json: options.Json = False
) -> None:
    """Time the fixed-point model beside its references and its float twin, at 30 dB."""
    from threadpoolctl import threadpool_limits

    from gpirs import Config
    from gpirs.algorithm import programs
    from gpirs.problem.layout import Layout
    from gpirs_sim.bench import kernel, solves

    sizes = list(solves.BATCHES)[: 1 if quick else None]
    few = (rounds + 2) // 3
    record: dict[str, Any] = {"snr_db": solves.SNR_DB, **{key: {} for key, _ in SUMMARIES.values()}}
    with threadpool_limits(1), output.progress("Timing", len(sizes) + 5) as advance:
        for antennas, users in sizes:
            rates = solves.rates(antennas, users, rounds if antennas == 6 else few, seed)
            for key, summary in SUMMARIES.values():
                record[key][f"{antennas}x{users}"] = {name: summary(rates[name]) for name in rates}
            advance()
        record["white"] = (
            None if quick else _white(solves.white_rates(few, seed), solves.WHITE_SIZE)
        )
        advance()
        fair = {name: max(each) for name, each in solves.fair_rates(few, seed).items()}
        record["fair"] = {"solves_per_second": fair, "speedup": fair["fixed"] / fair["slsqp"]}
        advance()
        small = record["solves_per_second"]["6x4"]
        record["speedup"] = small["fixed"] / small["paper"]
        record["single_seconds"] = solves.single_seconds(few, seed)
        record["start_seconds"] = solves.start_seconds()
        advance()
        record["wmmse_solves_per_second"] = None if quick else solves.wmmse_rate(seed)
        advance()
        record["products_per_second"] = kernel.against_fxpmath(few, seed)
        each = kernel.multiplies(programs.core(Layout(6, 4), Config()))
        record["multiplies_per_second"] = each * small["fixed"]
        record["peak_multiplies_per_second"] = kernel.peak_multiplies(rounds)
        record["vector_multiplies"] = kernel.hot_multiplies()
        advance()
    output.report(as_json, record, _table(record), *_lines(record))


def _white(rates: dict[str, list[float]], size: tuple[int, int]) -> dict[str, Any]:
    record: dict[str, Any] = {"size": "{}x{}".format(*size)}
    for key, summary in SUMMARIES.values():
        record[key] = {name: summary(rates[name]) for name in rates}
    fastest = record["solves_per_second"]
    return record | {"speedup": fastest["white"] / fastest["revision_1"]}


def _table(record: dict[str, Any]) -> Any:
    rows, methods = [], ("paper", "revision_1", "float", "fixed")
    for size in record["solves_per_second"]:
        for label, (key, _) in SUMMARIES.items():
            rates = record[key][size]
            fixed, two = rates["fixed"], rates.get("fixed_two_threads")
            speeds = [f"{rates[method]:,.1f}" for method in methods]
            ratios = f"{fixed / rates['paper']:.0f}×", f"{fixed / rates['float']:.1f}×"
            rows.append([size, label, *speeds, *ratios, two and f"{two / fixed:.2f}×"])
    names = (method.replace("_", " ") for method in methods)
    columns = "size", "round", *names, "fixed / paper", "fixed / float", "two threads / one"
    return output.table(columns, rows, "Solves per second on one thread, on the paper's channels")


def _lines(record: dict[str, Any]) -> list[str]:
    single, products = record["single_seconds"], record["products_per_second"]
    reached, peak = record["multiplies_per_second"], record["peak_multiplies_per_second"]
    wmmse = record["wmmse_solves_per_second"]
    found = ", ".join(f"{count} × {name}" for name, count in record["vector_multiplies"].items())
    lines = []
    if white := record["white"]:
        rates = white["solves_per_second"]
        lines.append(
            f"White errors at {white['size']} on one thread: {rates['white']:,.0f} solves a "
            f"second, {white['speedup']:.1f}× the {rates['revision_1']:,.1f} of revision 1, and "
            f"{rates['white'] / rates['float']:.1f}× the {rates['float']:,.0f} of the float twin."
        )
    fair = record["fair"]["solves_per_second"]
    return [
        *lines,
        f"Fairness at 6×4 on one thread: {fair['fixed']:,.0f} solves a second, "
        f"{record['fair']['speedup']:,.0f}× the {fair['slsqp']:.1f} of SLSQP.",
        f"One 6×4 problem alone: fixed {single['fixed'] * 1e3:.2f} ms, "
        f"paper {single['paper'] * 1e3:.2f} ms.",
        f"A second process has its first precoder after {record['start_seconds']:.1f} s.",
        f"WMMSE-SAA at 6×4: {wmmse:.2f} solves a second." if wmmse else "WMMSE-SAA was not run.",
        f"Rounded 6×6 complex products a second: {products['gpirs']:,.0f}, and in fxpmath "
        f"{products['fxpmath']:,.0f}, with the same bits.",
        f"Integer multiplies a second in whole 6×4 solves: {reached / 1e9:.1f} G, which is "
        f"{reached / peak:.0%} of this core's measured {peak / 1e9:.1f} G.",
        f"x86 vector multiplies in the hot loops' machine code: {found or 'none'}.",
    ]
