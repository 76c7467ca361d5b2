"""The paper's figures, with the fixed-point model added. Every rate axis names its score."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from gpirs.reference import paper
from gpirs_sim import plots, statistics
from gpirs_sim.reproduce import claims, plan, traces
from gpirs_sim.reproduce.measure import Results
from gpirs_sim.reproduce.plan import EXPECTED, FIXED, MRT, PAPER, RZF, SDMA, WMMSE, Case, Method

_PANELS = {"bound": "Score: the paper's bound", "achieved": "Score: achieved rate"}
# A method keeps its colour in every figure.
_SERIES = {
    (method.name, method.objective): series
    for method, series in zip(
        (FIXED, EXPECTED, WMMSE, SDMA, RZF, PAPER, MRT), (0, 1, 2, 3, 4, 6, 7), strict=True
    )
}


def figures(results: Results, runs: list[traces.Convergence]) -> Iterator[tuple[str, Figure]]:
    """Each figure with its file's stem."""
    for name, case in ("", plan.SMALL), ("_12x8", plan.MEDIUM), ("_32x16", plan.LARGE):
        title = f"{case.antennas} antennas, {case.users} users, τp = {case.training:g}"
        yield f"rate_vs_snr{name}", _rates(results, title, plan.over_snr(case), plan.ONE_LAYER)
    title = "6 antennas, 4 users, 40 dB"
    yield "rate_vs_csit", _rates(results, title, plan.over_training(), plan.ONE_LAYER)
    title = "6 antennas, 4 users in two clusters, τp = 4"
    yield "layers", _rates(results, title, plan.over_snr(plan.CLUSTERED), plan.LAYERED)
    yield "convergence", _convergence(runs)
    yield "logsumexp", _soft_minimum()
    if results.draws(plan.SMALL, WMMSE):
        yield "expected_vs_wmmse", _race(results)


def _rates(results: Results, title: str, cases: list[Case], methods: Sequence[Method]) -> Figure:
    by_snr = cases[0].snr_db != cases[1].snr_db
    x = [case.snr_db if by_snr else case.training for case in cases]
    with plots.figure(columns=2, panel=(4.4, 4.0), sharey=True) as (figure, panels):
        for axes, (score, name) in zip(panels, _PANELS.items(), strict=True):
            for method in (method for method in methods if results.draws(cases[0], method)):
                means = [results.mean(case, method, score) for case in cases]
                plots.curve(axes, x, means, label=method.label, **_look(method, methods))
            axes.set(title=name, xlabel="SNR (dB)" if by_snr else "Pilot energy τp")
            _ticks(axes, x, log=not by_snr)
        panels[0].set(ylabel="Mean sum rate (bit/s/Hz)", ylim=(0, None))
        figure.suptitle(f"{title} (bands: 95% confidence)")
        plots.legend(figure, columns=2 if methods == plan.LAYERED else 4)
    return figure


def _look(method: Method, others: Sequence[Method]) -> dict[str, Any]:
    """Algorithm 1 is thin and on top, since the fixed-point curve lies on it."""
    look: dict[str, Any] = {"series": _SERIES[method.name, method.objective]}
    if method.name == "paper":
        look.update(linewidth=0.8, zorder=4)
    elif method.name == "fixed":
        look.update(linewidth=2.2, markersize=5, zorder=3)
    if method.layers == 1 and method.two_layers() in others:
        look.update(linestyle=":", markerfacecolor="white")
    return look


def _ticks(axes: Axes, x: Sequence[float], log: bool) -> None:
    if log:
        axes.set_xscale("log")
        axes.set_xticks([], minor=True)
    axes.set_xticks(x, [f"{value:g}" for value in x])


def _convergence(runs: list[traces.Convergence]) -> Figure:
    with plots.figure(columns=2, panel=(4.4, 3.6)) as (figure, (left, right)):
        for series, run in enumerate(runs):
            count, snr = np.arange(1, len(run.bound) + 1), f"{run.case.snr_db:g} dB"
            line: dict[str, Any] = {"series": series, "marker": ""}
            typical = run.residual[:, np.argsort(run.iterations)[len(run.iterations) // 2]]
            plots.curve(left, count, typical, label=f"Algorithm 1, {snr}", **line)
            plots.curve(right, count, list(map(statistics.mean, run.bound)), **line)
            means, label = run.fixed_bound.mean(axis=1), f"Fixed point, {snr}"
            plots.curve(right, traces.FIXED_ITERATIONS, means, label=label, series=series, ls=":")
        left.axhline(paper.TOLERANCE, color="gray", linewidth=0.8, linestyle="--")
        left.set(title="The draw of median length; dashed is ε", yscale="log")
        left.set(xlabel=f"Iteration (α is raised every {paper.ROUND})", ylabel="Residual")
        right.set(title=_PANELS["bound"], xlabel="Iteration", ylabel="Mean sum rate (bit/s/Hz)")
        _ticks(right, [1, 2, 4, 8, 16, 32, 64, 128, paper.MAX_ITERATIONS], log=True)
        figure.suptitle("6 antennas, 4 users, τp = 4")
        plots.legend(figure, columns=2)
    return figure


def _soft_minimum() -> Figure:
    share = np.linspace(0, 1, 401)
    both = traces.two_user_rates(share)
    with plots.figure(panel=(5.6, 3.8)) as (figure, (axes,)):
        axes.plot(share, both.min(axis=1), color="black", linewidth=2, label="Minimum")
        for series, alpha in enumerate(traces.ALPHAS):
            smooth = traces.soft_minimum(both, alpha)
            label, peak = f"LogSumExp, α = {alpha:g}", [int(smooth.argmax())]
            plots.curve(axes, share, smooth, label=label, series=series, markevery=peak)
        axes.set(xlabel="First user's share of the power", ylabel="Lower of the rates (bit/s/Hz)")
        axes.set_title("1 antenna, 2 users, 10 dB, perfect CSIT: both scores are equal")
        plots.legend(figure, columns=2)
    return figure


def _race(results: Results) -> Figure:
    with plots.figure(panel=(6.4, 4.2)) as (figure, (axes,)):
        axes.axhline(1, color="black", linewidth=0.8)
        for series, case in enumerate(c for c in plan.RACES if results.draws(c, WMMSE)):
            ratios = list(claims.race(results, case).values())
            label = f"{case.setting}, {case.snr_db:g} dB"
            plots.curve(axes, plan.RACE_ITERATIONS, ratios, label=label, series=series)
        _ticks(axes, plan.RACE_ITERATIONS, log=True)
        axes.set(xlabel="Iterations", ylabel="Mean sum rate over WMMSE-SAA's")
        axes.set_title(f"{EXPECTED.label}. {_PANELS['achieved']}")
        plots.legend(figure, columns=3)
    return figure
