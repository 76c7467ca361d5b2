"""Outcomes as a record, a table and a plot. Drops are the independent draws."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from cell.slots import Outcome
from gpirs.problem.problems import Real
from gpirs_sim import statistics
from gpirs_sim.records import Table

BASELINE, TWO_ANTENNAS = "rzf", "_2rx"
FIGURES = "throughput", "geometric_mean", "fifth_percentile"
RESAMPLES = 2000


class Case(NamedTuple):
    kmh: float
    snr_db: float
    schedulers: Mapping[str, Any]
    outcomes: Mapping[str, Outcome]

    @property
    def title(self) -> str:
        return f"{self.kmh:g} km/h, {self.snr_db:g} dB"


def record(case: Case) -> dict[str, Any]:
    """Each of FIGURES by method, then their intervals, and their ratios to the same phones' RZF.

    Intervals are the percentile bootstrap's. Every method has the same resamples of the drops.
    """
    found = {name: _figures(outcome) for name, outcome in case.outcomes.items()}
    result: dict[str, Any] = {"kmh": case.kmh, "snr_db": case.snr_db}
    intervals, ratios = {}, {}
    for index, figure in enumerate(FIGURES):
        values = {name: each[index] for name, each in found.items()}
        result[figure] = {name: each[0] for name, each in values.items()}
        intervals[figure] = {name: _interval(each) for name, each in values.items()}
        ratios[figure] = {
            name: _ratio(each, values[_baseline(name)])
            for name, each in values.items()
            if name != _baseline(name)
        }
    outcomes = case.outcomes.items()
    return result | {
        "intervals": intervals,
        "over_rzf": ratios,
        "block_errors": {name: o.lost.sum() / (o.sent.sum() or np.nan) for name, o in outcomes},
        "layers": {name: o.sent.mean() for name, o in outcomes},
        "common": {name: o.common.mean() for name, o in outcomes},
        "settings": {name: each._asdict() for name, each in case.schedulers.items()},
    }


def table(case: Case) -> Table:
    found, rows = record(case), []
    for name in case.outcomes:
        row = [name]
        for figure in FIGURES:
            row.append(_cell(found[figure][name], *found["intervals"][figure][name]))
            ratio = found["over_rzf"][figure].get(name)
            row.append(_cell(**ratio) if ratio else "")
        settings = ", ".join(f"{key} {value}" for key, value in found["settings"][name].items())
        errors, layers = found["block_errors"][name], found["layers"][name]
        rows.append([*row, f"{errors:.1%}", f"{layers:.1f}", settings])
    figures = [column for name in FIGURES for column in (name.replace("_", " "), "over RZF")]
    columns = ["method", *figures, "block errors", "layers", "settings"]
    return Table(columns, rows, f"{case.title}, in bit/s/Hz")


def plot(cases: Sequence[Case], columns: int, path: Path) -> None:
    """The distribution of the users' rates over all drops, a panel for each case."""
    from gpirs_sim import plots

    with plots.figure(len(cases) // columns, columns, panel=(4.0, 2.5)) as (figure, panels):
        for axes, case in zip(panels, cases, strict=True):
            for name, outcome in case.outcomes.items():
                shares = np.linspace(0, 1, 51)
                kind = ["gpirs", BASELINE, "gpirs_half", "gpirs_all"].index(
                    name.removesuffix(TWO_ANTENNAS)
                )
                style: Any = {"marker": "", "linestyle": "--" if TWO_ANTENNAS in name else "-"}
                rates = np.quantile(outcome.rates, shares)
                plots.curve(axes, rates, shares, label=name, series=kind, zorder=6 - kind, **style)
            axes.set(title=case.title, xlim=(0, None), ylim=(0, 1))
        figure.supylabel("share of users with less", fontsize=9)
        for axes in panels[-columns:]:
            axes.set_xlabel("a user's rate, bit/s/Hz")
        plots.legend(figure)
    plots.save(figure, path)


def _figures(outcome: Outcome) -> tuple[Real, Real, Real]:
    """FIGURES for the drops as they are, and then for each resample of them."""
    drops = len(outcome.rates)
    resamples = np.random.default_rng(0).integers(drops, size=(RESAMPLES, drops))
    picks = np.vstack([np.arange(drops), resamples])
    return (
        outcome.rates.sum(axis=1)[picks].mean(axis=1),
        outcome.geometric_mean()[picks].mean(axis=1),
        np.percentile(outcome.rates[picks], 5, axis=(1, 2)),
    )


def _baseline(name: str) -> str:
    return BASELINE + TWO_ANTENNAS * name.endswith(TWO_ANTENNAS)


def _interval(values: Real) -> Real:
    tail = (1 - statistics.CONFIDENCE) / 2
    return np.quantile(values[1:], [tail, 1 - tail])


def _ratio(values: Real, reference: Real) -> dict[str, float]:
    """NaN where the reference delivered nothing."""
    ratios = values / np.where(reference > 0, reference, np.nan)
    low, high = _interval(ratios)
    return {"value": ratios[0], "low": low, "high": high}


def _cell(value: float, low: float, high: float) -> str:
    return "" if np.isnan(low) else f"{value:.3f} ({low:.3f}–{high:.3f})"
