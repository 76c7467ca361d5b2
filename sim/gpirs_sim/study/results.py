"""A finished study as tidy rows, a record and files."""

from pathlib import Path
from typing import Any

from gpirs.base import atomic
from gpirs.problem.config import Config
from gpirs.reference import METHODS
from gpirs_sim.records import Table, json_text, plain
from gpirs_sim.statistics import Estimate
from gpirs_sim.study.measuring.hardware import Cost
from gpirs_sim.study.measuring.tally import CAUSES
from gpirs_sim.study.planning.plan import FIXED_ONLY, HEEDED_BY_ALL, Point
from gpirs_sim.study.reporting import page, report, words
from gpirs_sim.study.reporting.findings import Findings, Outcome
from gpirs_sim.study.settings import FORMAT_VERSION

FILES = "points.csv", "signals.csv", "study.json", "report.html"


class Results:
    """What `run` returns.

    points:      a dict for each point, the base point first: the rows of points.csv
    signals:     a dict for each signal of each fixed-point point: the rows of signals.csv
    conclusions: the report's first sentences
    """

    def __init__(self, found: Findings) -> None:
        self._found = found
        outcomes = list(enumerate(found.outcomes.items()))
        self.points = [
            {"point": index, **_where(point), "score": found.plan.score, **_what(outcome)}
            | _cost(found, point)
            for index, (point, outcome) in outcomes
        ]
        self.signals = [
            {"point": index, **row} for index, (_, outcome) in outcomes for row in outcome.signals
        ]
        self.conclusions = words.conclusions(found)

    def to_dict(self) -> dict[str, Any]:
        """The contents of study.json."""
        plan = self._found.plan
        record = {"version": FORMAT_VERSION, **plan.identity, "channels": plan.source.description}
        rows = {"conclusions": self.conclusions, "points": self.points, "signals": self.signals}
        return plain(record | rows)

    def save(self, folder: atomic.StrPath) -> list[Path]:
        """Write the four files, and each figure as SVG and PDF: all of them, or none."""
        sections = list(report.sections(self._found))
        texts = (
            page.csv_text(self.points),
            page.csv_text(self.signals),
            json_text(self.to_dict()),
            report.page(self._found, sections),
        )
        return page.write(
            folder, {**dict(zip(FILES, texts, strict=True)), **page.figure_files(sections)}
        )[: len(FILES)]

    def tables(self) -> list[Table]:
        """The report's tables in brief, for a terminal: each has columns, rows and a title."""
        found = self._found
        sweeps = [report.sweep_table(found, sweep, brief=True) for sweep in found.sweeps()]
        return [*sweeps, report.comparison_table(found), report.signal_table(found, brief=True)]


def columns(name: str, estimate: Estimate | None) -> page.Row:
    value, margin = estimate or (None, None)
    return {name: value, f"{name}_margin": margin}


def _where(point: Point) -> page.Row:
    """A setting that the method does not heed is None."""
    config = dict(vars(point.config or Config()))
    config["parts"] = getattr(config["parts"], "label", None)
    if point.method == "fixed":
        config["widths"] = " ".join(f"{name}={bits}" for name, bits in config["widths"].items())
    elif point.method in METHODS:
        config = dict.fromkeys(config) | {name: config[name] for name in HEEDED_BY_ALL}
    else:
        config |= dict.fromkeys(FIXED_ONLY)
    more = {"weight_bits": point.weight_bits, "reference": point.reference}
    return {"method": point.method, **point.scenario._asdict(), **config, **more}


def _what(outcome: Outcome) -> page.Row:
    row = columns("mean", outcome.rate) | columns("reference_mean", outcome.paper_rate)
    for name, estimate in zip(("sum_rate", "paper_sum_rate"), outcome.sum_rates, strict=True):
        row |= columns(name, estimate)
    row |= columns("loss", outcome.loss) | {"loss_p99": outcome.worst, "loss_p95": outcome.p95}
    row["loss_at_p5"] = outcome.edge
    for cause in CAUSES:
        row |= columns(f"loss_{cause}", outcome.causes.get(cause))
    row |= dict(zip(("excess_mean", "excess_max"), outcome.excess, strict=True))
    row |= {"saturated": outcome.saturated, "unmet": outcome.unmet}
    return {name: None if value != value else value for name, value in row.items()}  # NaN


def _cost(found: Findings, point: Point) -> page.Row:
    cost = found.costs.get(point.config) if point.method == "fixed" else None
    return cost._asdict() if cost else dict.fromkeys(Cost._fields)
