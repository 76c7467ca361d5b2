"""The results as tables of text. Every title names its score."""

from collections.abc import Iterator

from gpirs_sim import records, statistics
from gpirs_sim.reproduce import claims, plan
from gpirs_sim.reproduce.measure import SCORES, Results
from gpirs_sim.reproduce.plan import EXPECTED, FIXED, PAPER, WMMSE, Case, Method
from gpirs_sim.reproduce.traces import Convergence


class Table(records.Table):
    """The shared table, given its title first."""

    def __new__(cls, title: str, columns: list[str], rows: list[list[str]]) -> "Table":
        return super().__new__(cls, columns, rows, title)


def tables(results: Results, traces: list[Convergence]) -> list[Table]:
    """All that have a row: those about WMMSE-SAA have none if it was not run."""
    return [table for table in _tables(results, traces) if table.rows]


def _tables(results: Results, traces: list[Convergence]) -> Iterator[Table]:
    yield _claims(results, PAPER)
    yield _claims(results, FIXED)
    for score in SCORES:
        sizes = plan.SMALL, plan.MEDIUM, plan.LARGE
        pairs = [(case, FIXED, plan.NO_COMMON) for case in sizes]
        yield _ratios(results, "Fixed point over itself without a common stream", score, pairs)
    yield _cpu_time(results)
    yield _convergence(traces)
    yield _cut_short(results)
    settings = [plan.SMALL, plan.POOR_CSIT, plan.MEDIUM, plan.LARGE]
    pairs = [(case, EXPECTED, PAPER) for case in settings]
    layered = plan.CLUSTERED, EXPECTED.two_layers(), PAPER.two_layers()
    for score in reversed(SCORES):
        yield _ratios(results, "Expected objective over Algorithm 1", score, [*pairs, layered])
    pairs = [(case, EXPECTED, WMMSE) for case in (plan.SMALL, plan.MEDIUM)]
    layered = plan.CLUSTERED, EXPECTED.two_layers(), WMMSE.two_layers()
    yield _ratios(results, "Expected objective over WMMSE-SAA", "achieved", [*pairs, layered])
    yield _race(results)
    for title, method, reference in (
        ("Fixed point over Algorithm 1, both with groups", FIXED.two_layers(), PAPER.two_layers()),
        ("Algorithm 1, with groups over without", PAPER.two_layers(), PAPER),
    ):
        yield _ratios(results, title, "bound", [(plan.CLUSTERED, method, reference)])


def _claims(results: Results, ours: Method) -> Table:
    rows = []
    for claim in claims.measurable(results):
        draws = results.draws(claim.case, *claim.methods(ours))
        gains = [claim.measured(results, ours, score) for score in SCORES]
        cells = [f"{gain:+.1%}, {claims.verdict(claim.gain, gain)}" for gain in gains]
        rows.append([claim.text, f"{claim.gain:+.0%}", *cells, str(draws)])
    title = f"{ours.label}: the paper's gains at 40 dB, under both scores"
    return Table(title, ["gain", "paper", *SCORES, "draws"], rows)


def _cpu_time(results: Results) -> Table:
    rows = []
    for case, claimed in claims.TIME_SHARES.items():
        for method in (WMMSE, PAPER, FIXED) if results.draws(case, WMMSE) else ():
            time = statistics.mean(1e3 * claims.seconds(results, case, method))
            share = claims.time_share(results, case, method)
            rows.append(
                [
                    f"{method.label}, {case.size}",
                    f"{time:.0f}" if method == WMMSE else f"{time:.2f}",
                    "" if method == WMMSE else f"{share:.2%}",
                    f"{claimed:.1%}" if method == PAPER else "",
                ]
            )
    title = "CPU time, one problem per call, mean over 0 to 40 dB"
    return Table(title, ["method", "ms", "share of WMMSE-SAA's", "paper"], rows)


def _convergence(traces: list[Convergence]) -> Table:
    rows = [
        [
            f"{trace.case.snr_db:g} dB",
            str(claims.ALPHA_RAISES[int(trace.case.snr_db)]),
            f"{statistics.mean(trace.raises):.2f}",
            f"{statistics.mean(trace.iterations):.1f}",
            f"{trace.converged.sum()} of {trace.converged.size}",
        ]
        for trace in traces
    ]
    columns = ["SNR", "raises of α, paper", "raises of α", "iterations", "converged"]
    return Table("Convergence of Algorithm 1, 6×4", columns, rows)


def _cut_short(results: Results) -> Table:
    case, rows = plan.SMALL, []
    if draws := results.draws(case, plan.PLAIN_WMMSE.after(plan.PLAIN_ITERATIONS[0])):
        for method in (*map(plan.PLAIN_WMMSE.after, plan.PLAIN_ITERATIONS), WMMSE):
            name = f"{method.iterations} plain iterations" if method.iterations else "converged"
            ours, theirs = (results[case, m][:draws] for m in (PAPER, method))
            rows.append([name, *(f"{statistics.ratio(ours[s], theirs[s]):.3f}" for s in SCORES)])
    title = f"Algorithm 1 over WMMSE-SAA cut short, 6×4, 40 dB, {draws} draws, under both scores"
    return Table(title, ["WMMSE-SAA", *SCORES], rows)


def _ratios(
    results: Results, title: str, score: str, lines: list[tuple[Case, Method, Method]]
) -> Table:
    rows = [
        [
            f"{case.setting}{', with groups' * (reference.layers == 2)}",
            *(f"{results.ratio(at, method, reference, score):.3f}" for at in plan.over_snr(case)),
        ]
        for case, method, reference in lines
        if results.draws(case, method, reference)
    ]
    return Table(f"{title}: {SCORES[score]}", ["case", *(f"{x} dB" for x in plan.SNRS_DB)], rows)


def _race(results: Results) -> Table:
    rows, most = [], plan.RACE_ITERATIONS[-1]
    for case in (case for case in plan.RACES if results.draws(case, WMMSE)):
        ratios = claims.race(results, case)
        rows.append(
            [
                f"{case.setting}, {case.snr_db:g} dB",
                *(str(claims.first_to_reach(level, ratios) or "never") for level in (0.99, 1)),
                f"{ratios[most]:.3f}",
                f"{results[case, WMMSE]['iterations'].mean():.0f}",
            ]
        )
    title = (
        f"Iterations (up to {most}) for the expected objective to reach WMMSE-SAA: achieved rate"
    )
    return Table(title, ["case", "to 0.99", "to 1.00", f"ratio at {most}", "WMMSE's own"], rows)
