"""Rate against area and against throughput, with the designs that no other beats."""

from collections.abc import Sequence
from typing import NamedTuple

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from gpirs_hw.budget.clock import SLOT_MICROSECONDS, format_cycles
from gpirs_sim import plots
from gpirs_sim.records import Table
from gpirs_sim.statistics import Estimate
from gpirs_sim.study.planning.plan import Plan
from gpirs_sim.study.reporting import figures, words

SHOWN_PERCENT = 8  # designs that are further below the best would flatten those that matter
TITLE = "Rate, area and throughput"
TEXT = (
    "Each dot is a design. A ring marks one that no other beats in rate and in that panel's cost, "
    "and the star is the smallest or the fastest whose whole confidence interval is within the "
    "budget. Area is the mean of the shares of an ECP5-85k's LUTs, DSPs and block RAMs, as "
    "estimated. More lanes would trade area for throughput at the same rate. Designs more than "
    f"{SHOWN_PERCENT}% below the best are not drawn."
)


class Design(NamedTuple):
    """Its loss and its area are in percent; `interval` is the cycles a problem, back to back."""

    name: str
    loss: Estimate
    area: float
    interval: float


def unbeaten(designs: Sequence[Design], cost: str) -> list[Design]:
    """From the cheapest on, each with a higher rate than all before it. `cost` is a field."""
    kept: list[Design] = []
    for design in sorted(designs, key=lambda each: (getattr(each, cost), each.loss.value)):
        if not kept or design.loss.value < kept[-1].loss.value:
            kept.append(design)
    return kept


def figure(plan: Plan, designs: Sequence[Design], mhz: float) -> Figure:
    budget, least = plan.study.max_loss, min(design.loss.value for design in designs)
    shown = [each for each in designs if each.loss.value <= max(least + SHOWN_PERCENT, budget)]
    with plots.figure(columns=2, panel=(4.7, 3.6), sharey=True) as (drawn, (left, right)):
        for axes, cost in (left, "area"), (right, "interval"):
            _panel(axes, shown, cost, budget, mhz)
            axes.set_ylabel(f"Rate, in % of {plan.reference_name}'s\n{figures.score(plan)}")
            axes.tick_params(labelleft=True)
        left.set(title="Rate against area", xlabel="Estimated area (% of an ECP5-85k)")
        right.set(title="Rate against throughput", xlabel=f"Problems in 500 µs at {mhz:g} MHz")
        plots.legend(drawn)
    return drawn


def table(plan: Plan, designs: Sequence[Design]) -> Table:
    """The designs that have a ring in either panel."""
    ringed = {*unbeaten(designs, "area"), *unbeaten(designs, "interval")}
    rows = [
        [each.name, f"{each.loss:z.2f}", f"{each.area:.1f}", format_cycles(each.interval)]
        for each in sorted(ringed, key=lambda each: (each.area, each.interval, each.name))
    ]
    title = f"Loss in % against {plan.reference_name}; {words.score(plan)}"
    return Table(["", "loss", "area (%)", "cycles a problem"], rows, title)


def _panel(axes: Axes, designs: list[Design], cost: str, budget: float, mhz: float) -> None:
    def places(some: list[Design]) -> tuple[list[float], list[float]]:
        slot = SLOT_MICROSECONDS * mhz
        x = [each.area if cost == "area" else slot / each.interval for each in some]
        return x, [100 - each.loss.value for each in some]

    axes.scatter(*places(designs), s=10, color=plots.COLORS[7], label="design")
    best = {"marker": "o", "markersize": 7, "fillstyle": "none", "drawstyle": "steps-post"}
    axes.plot(*places(unbeaten(designs, cost)), label="unbeaten", **best)  # type: ignore[arg-type]
    axes.axhline(100 - budget, color="black", lw=0.9, ls=":", label=f"budget, {budget:g}%")
    if star := unbeaten([each for each in designs if each.loss.high <= budget], cost)[:1]:
        (x,), (y,) = places(star)
        label = "best within the budget"
        axes.scatter(x, y, 170, plots.COLORS[1], marker="*", zorder=4, label=label)
        side = -1 if x > sum(axes.get_xlim()) / 2 else 1
        axes.annotate(
            star[0].name,
            (x, y),
            (9 * side, -13),
            textcoords="offset points",
            ha="left" if side > 0 else "right",
            color=plots.COLORS[1],
            bbox={"facecolor": "white", "alpha": 0.8, "linewidth": 0, "pad": 1},
        )
