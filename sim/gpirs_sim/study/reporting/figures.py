"""The plots of a study. Each names its score."""

import math
import textwrap
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap, ListedColormap, SymLogNorm
from matplotlib.figure import Figure
from matplotlib.ticker import FixedLocator, MaxNLocator, NullLocator

from gpirs_sim import plots
from gpirs_sim.study.measuring.tally import CAUSES
from gpirs_sim.study.planning.plan import Plan
from gpirs_sim.study.reporting import words
from gpirs_sim.study.reporting.findings import Findings, Lines
from gpirs_sim.study.reporting.page import Row
from gpirs_sim.study.settings import AXES, COMPARISONS

PANEL = 4.7, 3.2
LABEL_LETTERS = 48
MOST_LINES = 6  # beyond this a sweep is drawn as a grid of cells
MOST_CELLS = 60, 24  # and beyond this it is left to its table
LINEAR_PERCENT = 2  # a loss axis is linear up to here and logarithmic beyond
_WITHIN = ListedColormap(["#DCECF7"])
_BEYOND = LinearSegmentedColormap.from_list("beyond", ["#FDE3C8", plots.COLORS[1], "#5C2100"])
_TICKS = [-100, -50, -20, -10, -5, -2, -1, 0, 1, 2, 5, 10, 20, 50, 100]


def sweep(plan: Plan, lines: Lines) -> Figure | None:
    """The mean loss, and beside it its causes, or for several lines the worst percentile."""
    if len(lines.lines) > MOST_LINES or "signal" in lines.across:
        fits = len(lines.lines) <= MOST_CELLS[0] and len(lines.values) <= MOST_CELLS[1]
        return _cells(plan, lines) if fits else None
    with plots.figure(columns=2, panel=PANEL, sharey=True) as (figure, (left, right)):
        x = along(lines.axis, lines.values, left, right)
        for index, (at, outcomes) in enumerate(lines.lines):
            losses, worst = [o.loss for o in outcomes], [o.worst for o in outcomes]
            plots.curve(left, x, losses, label=words.phrase(at) or "mean", series=index)
            if at:
                plots.curve(right, x, worst, series=index)
                continue
            plots.curve(left, x, worst, label="99th percentile", series=7, linestyle="--")
            for series, (name, label) in enumerate(CAUSES.items(), start=1):
                plots.curve(
                    right, x, [o.causes[name] for o in outcomes], label=label, series=series
                )
        left.set_title("Mean loss" if lines.across else "Loss")
        right.set_title("99th percentile of the loss" if lines.across else "Mean loss by cause")
        loss_axis(left, plan, budget=True)
        loss_axis(right, plan)
        right.tick_params(labelleft=True)
        plots.legend(figure, 6)
    return figure


def comparisons(found: Findings) -> Figure | None:
    """The score, and below it the loss, against SNR and against training where those vary."""
    plan = found.plan
    scenarios = {point.scenario for point in plan.points}
    panels = {}
    for axis in plan.base.scenario._fields:
        values = {getattr(scenario, axis) for scenario in scenarios} - {None}
        values = {x for x in values if plan.point({axis: x}) in found.outcomes}
        if len(values) > 1:
            panels[axis] = sorted(values)
    if not panels:
        return None
    methods = {"fixed": "fixed point"} | {name: COMPARISONS[name] for name in plan.study.compare}
    quantity = plan.judge.quantity[0].upper() + plan.judge.quantity[1:]
    with plots.figure(2, len(panels), panel=(PANEL[0], 2.9), sharey="row") as (figure, every):
        for column, (axis, ordered) in enumerate(panels.items()):
            above, below = every[column :: len(panels)]
            x = along(axis, ordered, above, below)
            paper = [found.compared("fixed", **{axis: value}).paper_rate for value in ordered]
            above.plot(
                x, [rate.value for rate in paper], "k--", label=plan.reference_name, zorder=3
            )
            for series, (method, label) in enumerate(methods.items()):
                outcomes = [found.compared(method, **{axis: value}) for value in ordered]
                plots.curve(above, x, [o.rate for o in outcomes], label=label, series=series)
                plots.curve(below, x, [o.loss for o in outcomes], series=series)
            held = words.phrase(plan.base.scenario._asdict() | {axis: None})
            above.set(title=held, ylabel=f"{quantity}\n{score(plan)}")
        every[0].set_ylim(bottom=0)
        for axes in every[len(panels) :]:
            loss_axis(axes, plan, budget=True)
        for axes in every:
            axes.tick_params(labelleft=True)
        plots.legend(figure, 5)
    return figure


def signals(rows: Sequence[Row]) -> Figure:
    """Each signal's bits on one scale, from its last bit to its range, and its rounding noise."""
    names, y = [row["signal"] for row in rows], np.arange(len(rows))
    last, top = -np.array([row["fraction"] for row in rows]), np.log2([r["range"] for r in rows])
    peak = np.maximum(top - np.nan_to_num([row["headroom_bits"] for row in rows], nan=99), last)
    panel = PANEL[0], 1.2 + 0.17 * len(rows)
    with plots.figure(columns=2, panel=panel, sharey=True) as (figure, (left, right)):
        spans = ("used", 0, last, np.minimum(peak, top)), ("headroom", 5, peak, top)
        for label, color, start, end in (*spans, ("beyond the range", 1, top, peak)):
            length = np.maximum(end - start, 0)
            left.barh(y, length, 0.7, start, color=plots.COLORS[color], label=label)
        right.barh(y, [row["sqnr_db"] for row in rows], 0.7, color=plots.COLORS[2])
        left.use_sticky_edges = False
        left.set(title="Range", xlabel="Weight of a bit (log2)", ylim=(len(rows) - 0.4, -0.6))
        left.set_yticks(y, names)
        left.xaxis.set_major_locator(MaxNLocator(integer=True))
        right.set(title="Signal to quantization noise", xlabel="SQNR (dB)")
        plots.legend(figure)
    return figure


def score(plan: Plan) -> str:
    """`words.score` for a label."""
    return plots.plain(textwrap.fill(words.score(plan), LABEL_LETTERS))


def loss_axis(axes: Axes, plan: Plan, budget: bool = False) -> None:
    """Call it after drawing: losses of tens of percent must not flatten those that matter."""
    if budget:
        limit = plan.study.max_loss
        axes.axhline(
            limit, color="black", linewidth=0.9, linestyle=":", label=f"budget, {limit:g}%"
        )
    axes.set_ylabel(f"Loss against {plan.reference_name} (%)\n{score(plan)}")
    if max(map(abs, axes.get_ylim())) > 3 * LINEAR_PERCENT:
        axes.set_yscale("symlog", linthresh=LINEAR_PERCENT, linscale=0.7)
        axes.yaxis.set_major_locator(FixedLocator(_TICKS))
        axes.yaxis.set_minor_locator(NullLocator())
        axes.yaxis.set_major_formatter(lambda value, _: f"{value:g}".replace("-", "−"))
        axes.autoscale(axis="y")


def along(axis: str, values: Sequence[Any], *panels: Axes) -> Sequence[Any]:
    """Label the horizontal axes, and give each value's place on them."""
    evenly = axis == "training" or isinstance(values[0], str)
    places = range(len(values)) if evenly else values
    for axes in panels:
        axes.set_xlabel(AXES[axis])
        if evenly or len(values) <= 12:
            axes.set_xticks(places, map(_tick, values))
        else:
            axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    return places


def _tick(value: Any) -> str:
    return value if isinstance(value, str) else "perfect" if value == math.inf else f"{value:g}"


def _cells(plan: Plan, lines: Lines) -> Figure:
    """The mean loss in a grid, with the worst lines on top and a border along the budget."""
    ordered = sorted(lines.lines, key=lambda line: -sum(o.loss.value for o in line[1]))
    losses = np.array([[outcome.loss.value for outcome in line] for _, line in ordered])
    limit = plan.study.max_loss
    excess = np.array([[outcome.loss.high - limit for outcome in line] for _, line in ordered])
    beyond, norm = excess > 0, SymLogNorm(LINEAR_PERCENT, vmin=0, vmax=100)
    with plots.figure(panel=(4.4 + 0.6 * len(lines.values), 1.5 + 0.2 * len(losses))) as drawn:
        figure, (axes,) = drawn
        for colors, hidden in (_WITHIN, beyond), (_BEYOND, ~beyond):
            cells = np.ma.masked_where(hidden, excess)
            axes.pcolormesh(cells, cmap=colors, norm=norm, edgecolor="white", linewidth=0.5)
        for (row, column), loss in np.ndenumerate(losses):
            ink = "white" if excess[row, column] > 4 else "black"
            text = f"{loss:z.2f}".replace("-", "−")
            axes.text(column + 0.5, row + 0.55, text, ha="center", va="center", color=ink)
        rows, columns = np.nonzero(beyond[:, 1:] != beyond[:, :-1])
        axes.vlines(columns + 1, rows, rows + 1, "black", label=f"budget, {limit:g}%")
        rows, columns = np.nonzero(beyond[1:] != beyond[:-1])
        axes.hlines(rows + 1, columns, columns + 1, "black")
        axes.fill([], [], color=_WITHIN(0), label="whole interval within")
        axes.fill([], [], color=_BEYOND(0.3), label="not within")
        axes.set_xticks(np.arange(len(lines.values)) + 0.5, map(_tick, lines.values))
        axes.set_yticks(np.arange(len(losses)) + 0.5, [words.phrase(at) for at, _ in ordered])
        axes.set_title(f"Mean loss against {plan.reference_name} (%)\n{score(plan)}")
        axes.set(xlabel=AXES[lines.axis], xlim=(0, len(lines.values)), ylim=(len(losses), 0))
        axes.grid(False)
        plots.legend(figure)
    return figure
