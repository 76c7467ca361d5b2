"""The plots of a tuning."""

from typing import Any

from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter

from gpirs_sim import plots
from gpirs_sim.study.planning.plan import Plan
from gpirs_sim.study.reporting import figures
from gpirs_sim.study.search.goal import Candidate, front

MOST_WIDTHS = 7
_RING: Any = {"s": 140, "facecolors": "none", "edgecolors": "black", "zorder": 4}


def by_snr(plan: Plan, best: Candidate) -> Figure:
    with plots.figure(panel=(6, figures.PANEL[1])) as (figure, (axes,)):
        x = figures.along("snr_db", list(best.losses), axes)
        plots.curve(axes, x, list(best.losses.values()), label="search")
        plots.curve(axes, x, list(best.fresh_losses.values()), label="fresh problems", series=1)
        figures.loss_axis(axes, plan, budget=True)
        plots.legend(figure)
    return figure


def trade_off(
    plan: Plan, candidates: list[Candidate], width: int, ringed: Candidate | None, met: bool
) -> Figure:
    """Loss and area against cycles, for the word lengths nearest to `width`."""
    widths = sorted({c.config.width for c in candidates})
    shown = sorted(sorted(widths, key=lambda each: abs(each - width))[:MOST_WIDTHS])
    panel = figures.PANEL[0], 3.8
    with plots.figure(columns=2, panel=panel, sharex=True) as (figure, (left, right)):
        for series, bits in enumerate(shown):
            own = [c for c in candidates if c.config.width == bits]
            line = front(own, lambda c: c.loss.value)
            cycles, losses = [c.cycles for c in line], [c.loss.value for c in line]
            plots.curve(left, cycles, losses, label=f"{bits} bits", series=series, markersize=3)
            if within := [c for c in own if c.loss.high <= plan.study.max_loss]:
                line = front(within, lambda c: c.area.share)
                areas = [100 * c.area.share for c in line]
                plots.curve(right, [c.cycles for c in line], areas, series=series)
        if ringed:
            label = "chosen" if met else "nearest"
            left.scatter(ringed.cycles, ringed.loss.value, label=label, **_RING)
            right.scatter(ringed.cycles, 100 * ringed.area.share, **_RING)
        left.set(title="Mean loss" + " at the worst SNR" * (len(plan.points) > 1), xscale="log")
        left.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        left.xaxis.set_minor_formatter(NullFormatter())
        left.xaxis.set_major_formatter("{x:,.0f}")
        figures.loss_axis(left, plan, budget=True)
        title = "Area within the budget" if met else "Area"
        right.set(title=title, ylabel="Estimated area (% of an ECP5-85k)")
        right.set_ylim(0, 1.1 * right.get_ylim()[1])
        for axes in left, right:
            axes.set_xlabel("Latency (clock cycles)")
        plots.legend(figure, 5)
    return figure
