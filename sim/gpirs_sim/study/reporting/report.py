"""The sections and tables of a study's report."""

from collections.abc import Iterator

from gpirs_sim.records import Table
from gpirs_sim.study.measuring.profile import MEANINGS
from gpirs_sim.study.measuring.tally import CAUSES
from gpirs_sim.study.reporting import figures, words
from gpirs_sim.study.reporting.findings import Findings, Lines, Outcome
from gpirs_sim.study.reporting.page import Section, html, number
from gpirs_sim.study.settings import AXES, COMPARISONS

_METHOD = (
    "Four solvers run on each problem: Algorithm 1; this design's bounded iterations in floating "
    "point with exact inverses of every block but the common one; the same with its truncated "
    "series; and the bit-accurate model. The three steps between them are the causes, and add up "
    "to the loss. A cause can be negative: the damped iteration often ends on a better point than "
    "Algorithm 1. The common block's short series limits that stream's step, so it counts with "
    "the iterations.\n"
    "A value meets the budget if its whole confidence interval does. Unless it is set, the series "
    "gets shorter with the word length. Where losses are large, their axis is logarithmic beyond "
    f"±{figures.LINEAR_PERCENT}%."
)
_SIGNALS = (
    "The peak is the largest real or imaginary part before saturation, and the headroom is the "
    "bits between it and the range. The SQNR is that of the signal's own rounding and saturation."
)


def page(found: Findings) -> str:
    plan = found.plan
    title = f"Quantization study: {words.size(plan)}"
    return html(title, words.setting(plan), words.conclusions(found), list(_sections(found)))


def sweep_table(found: Findings, sweep: Lines, brief: bool = False) -> Table:
    """`brief` leaves out what a terminal has no room for."""
    columns = ["loss", "p99", *CAUSES]
    if not brief:
        columns = ["loss", "99th percentile", *(f"from {name}" for name in CAUSES.values())]
        columns += ["sum rate (bit/s/Hz)", "saturated problems (%)"]
    rows = [
        [words.phrase(at | {sweep.axis: x}), *_cells(outcome, brief)]
        for at, outcomes in sweep.lines
        for x, outcome in zip(sweep.values, outcomes, strict=True)
    ]
    return Table(["", *columns], rows, _caption(found, words.phrase(sweep.fixed)))


def comparison_table(found: Findings) -> Table:
    names = {"fixed": "fixed point"} | {m: COMPARISONS[m] for m in found.plan.study.compare}
    rows = [["Algorithm 1", f"{found.base.paper_rate:.2f}", "", ""]]
    for method, name in names.items():
        outcome = found.compared(method)
        rows.append([name, f"{outcome.rate:.2f}", f"{outcome.loss:z.2f}", f"{outcome.worst:.2f}"])
    columns = ["", "sum rate (bit/s/Hz)", "loss", "p99"]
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


def _sections(found: Findings) -> Iterator[Section]:
    plan = found.plan
    for sweep in found.sweeps():
        names = [AXES[axis].split(" (")[0].split(",")[0] for axis in (sweep.axis, *sweep.across)]
        figure, text = figures.sweep(plan, sweep), words.about(sweep, plan.study.max_loss)
        yield Section(" × ".join(names), text, figure, sweep_table(found, sweep), bool(figure))
    text = "The base configuration beside methods in floating point."
    if {"diagonal", "undamped"} & set(plan.study.compare):
        text += " A comparison named after a part is this design with that part exchanged."
    yield Section("Comparisons", text, figures.comparisons(found), comparison_table(found))
    yield Section("Signals", _SIGNALS, figures.signals(found.base.signals), signal_table(found))
    yield Section("Method", _METHOD)


def _cells(outcome: Outcome, brief: bool) -> list[str]:
    causes = [format(loss.value if brief else loss, "z.2f") for loss in outcome.causes.values()]
    more = [] if brief else [f"{outcome.rate:.2f}", number(outcome.saturated, ".3g")]
    return [f"{outcome.loss:z.2f}", f"{outcome.worst:.2f}", *causes, *more]


def _caption(found: Findings, where: str) -> str:
    return f"Loss in % against Algorithm 1{f' ({where})' * bool(where)}; {words.score(found.plan)}"
