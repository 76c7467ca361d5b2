"""The sections and tables of a study's report."""

from collections.abc import Iterator

from gpirs_sim.records import Table
from gpirs_sim.study.measuring.hardware import DEFAULT_MHZ
from gpirs_sim.study.measuring.profile import MEANINGS
from gpirs_sim.study.measuring.tally import CAUSES
from gpirs_sim.study.reporting import figures, frontier, words
from gpirs_sim.study.reporting.decision import COSTS
from gpirs_sim.study.reporting.findings import Findings, Lines, Outcome
from gpirs_sim.study.reporting.page import Section, html, number
from gpirs_sim.study.settings import AXES, COMPARISONS

_METHOD = (
    "Four solvers run on each problem: the reference; this design's bounded iterations in floating "
    "point with exact inverses of every block but the common one; the same with its truncated "
    "series; and the bit-accurate model. The three steps between them are the causes, and add up "
    "to the loss. A cause can be negative: the damped iteration often ends on a better point than "
    "the reference. The common block's short series limits that stream's step, so it counts with "
    "the iterations. The fronthaul's compression counts with the rounding.\n"
    "The loss at the 5th percentile compares the scores that 95 problems in 100 exceed. The excess "
    "is the most by which a rate that the core reports, with no flag, is above the true one.\n"
    "A value meets the budget if its whole confidence interval does. Unless it is set, the series "
    "gets shorter with the word length. Where losses are large, their axis is logarithmic beyond "
    f"±{figures.LINEAR_PERCENT}%."
)
_SIGNALS = (
    "The peak is the largest real or imaginary part before saturation, and the headroom is the "
    "bits between it and the range. The SQNR is that of the signal's own rounding and saturation."
)


def page(found: Findings, made: list[Section] | None = None) -> str:
    plan = found.plan
    title = f"Quantization study: {words.size(plan)}"
    return html(title, words.setting(plan), words.conclusions(found), made or list(sections(found)))


def sweep_table(found: Findings, sweep: Lines, brief: bool = False) -> Table:
    """`brief` leaves out what a terminal has no room for."""
    columns = ["loss", "p99", *CAUSES]
    if not brief:
        columns = ["loss", "99th percentile", *(f"from {name}" for name in CAUSES.values())]
        columns += ["at the 5th percentile", found.plan.judge.quantity, "excess (bit)"]
        columns += ["saturated problems (%)"]
    rows = [
        [words.phrase(at | {sweep.axis: x}), *_cells(outcome, brief)]
        for at, outcomes in sweep.lines
        for x, outcome in zip(sweep.values, outcomes, strict=True)
    ]
    return Table(["", *columns], rows, _caption(found, words.phrase(sweep.fixed)))


def comparison_table(found: Findings) -> Table:
    names = {"fixed": "fixed point"} | {m: COMPARISONS[m] for m in found.plan.study.compare}
    rows = [[found.plan.reference_name, f"{found.base.paper_rate:.2f}", "", "", ""]]
    for method, name in names.items():
        outcome = found.compared(method)
        tails = f"{outcome.worst:.2f}", number(outcome.edge, "z.2f")
        rows.append([name, f"{outcome.rate:.2f}", f"{outcome.loss:z.2f}", *tails])
    columns = ["", found.plan.judge.quantity, "loss", "p99", "at p5"]
    return Table(columns, rows, _caption(found, words.phrase(found.plan.base.scenario._asdict())))


def signal_table(found: Findings, brief: bool = False) -> Table:
    columns = {
        "width": ("bits", "d"),
        "range": ("range", "g"),
        "peak": ("peak", ".3g"),
        "headroom_bits": ("headroom", "z.1f"),
        "saturations": ("saturations", ",d"),
        "sqnr_db": ("SQNR", ".1f"),
    } | ({} if brief else {"values": ("values", ",d")})
    meanings = MEANINGS[found.plan.study.config.revision]
    rows = [
        [row["signal"] + f": {meanings[row['signal']]}" * (not brief)]
        + [number(row[key], spec) for key, (_, spec) in columns.items()]
        for row in found.base.signals
    ]
    base = found.plan.base
    where = f"{words.design(base.config)}, {words.phrase(base.scenario._asdict())}"
    title = f"Signals at {where}. Headroom in bits, SQNR in dB"
    return Table(["signal", *(name for name, _ in columns.values())], rows, title)


def sections(found: Findings) -> Iterator[Section]:
    plan = found.plan
    for sweep in found.sweeps():
        names = [AXES[axis].split(" (")[0].split(",")[0] for axis in (sweep.axis, *sweep.across)]
        figure, text = figures.sweep(plan, sweep), words.about(sweep, plan.study.max_loss)
        yield Section(" × ".join(names), text, figure, sweep_table(found, sweep), bool(figure))
    if len(designs := _designs(found)) > 1:
        figure = frontier.figure(plan, designs, DEFAULT_MHZ)
        text = f"At {words.phrase(plan.base.scenario._asdict())}. {frontier.TEXT}"
        yield Section(frontier.TITLE, text, figure, frontier.table(plan, designs), folded=True)
    text = "The base configuration beside methods in floating point."
    if {"diagonal", "undamped"} & set(plan.study.compare):
        text += " A comparison named after a part is this design with that part exchanged."
    yield Section("Comparisons", text, figures.comparisons(found), comparison_table(found))
    yield Section("Signals", _SIGNALS, figures.signals(found.base.signals), signal_table(found))
    yield Section("Method", _METHOD)


def _designs(found: Findings) -> list[frontier.Design]:
    """Those that were costed, at the base scenario, named by how they differ from the base."""
    base, designs = found.plan.base, []
    for point, outcome in found.outcomes.items():
        if point.config in found.costs and point._replace(config=base.config) == base:
            axes = [axis for axis in (*COSTS, "rounding") if point.value(axis) != base.value(axis)]
            name = words.phrase({axis: point.value(axis) for axis in (*COSTS[:2], *axes)})
            cost = found.costs[point.config]
            designs.append(frontier.Design(name, outcome.loss, cost.area, cost.interval))
    return designs


def _cells(outcome: Outcome, brief: bool) -> list[str]:
    causes = [format(loss.value if brief else loss, "z.2f") for loss in outcome.causes.values()]
    more = [number(outcome.edge, "z.2f"), f"{outcome.rate:.2f}", number(outcome.excess[1], "z.3f")]
    more = [] if brief else [*more, number(outcome.saturated, ".3g")]
    return [f"{outcome.loss:z.2f}", f"{outcome.worst:.2f}", *causes, *more]


def _caption(found: Findings, where: str) -> str:
    plan, where = found.plan, f" ({where})" * bool(where)
    return f"Loss in % against {plan.reference_name}{where}; {words.score(plan)}"
