"""Range, saturations and rounding noise of each named signal."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gpirs.arrays.formats import Format
from gpirs.arrays.signals import SIGNALS
from gpirs.fixed.machine import ENERGY, ERROR_ENERGY, PEAK, SAMPLES, SATURATIONS
from gpirs.fixed.model import AnyProgram, Codes, Words
from gpirs.problem import revisions
from gpirs.problem.config import Config
from gpirs.problem.layout import Layout
from gpirs.problem.problems import Problems, Real

STUDY = "gpirs_sim.study"
MEANINGS = {
    number: {name: signal.meaning for name, signal in revision.signals.items()}
    for number, revision in revisions.REVISIONS.items()
}


def __getattr__(name: str) -> Any:
    if name != "by_signal":
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return revisions.REVISIONS[1].code(STUDY).by_signal  # it was released here


def signals_of(layout: Layout, config: Config) -> list[str]:
    """The signals that a configuration has."""
    return list(config.arithmetic.code(STUDY).signals_of(layout, config))


def run(program: AnyProgram, problems: Problems) -> tuple[Words, NDArray[np.bool_], Real]:
    """`model.run`, and the totals of each of the program's signals."""
    outputs, saturated, totals = revisions.running(program).code(STUDY).run(program, problems)
    return outputs, saturated, totals


def empty(rows: int = len(SIGNALS)) -> Real:
    """Totals with the columns of the model's record, in units of the last bit."""
    return np.zeros((rows, SAMPLES + 1))


def add(totals: Real, rows: Any, more: Real) -> None:
    """Gather each row of `more` into the row of `totals` that `rows` names."""
    peaks = totals[:, PEAK].copy()
    np.maximum.at(peaks, rows, more[:, PEAK])
    np.add.at(totals, rows, more)
    totals[:, PEAK] = peaks


def set_input(totals: Real, exact: Real, codes: Codes) -> None:
    """The totals of an input, which was rounded before the run."""
    totals[PEAK] = np.abs(exact).max()
    totals[ENERGY] = np.sum(exact**2)
    totals[ERROR_ENERGY] = np.sum((exact - codes) ** 2)


def describe(name: str, format: Format, totals: Real) -> dict[str, Any]:
    """One signal's row. What is undefined for a signal that is always zero, or exact, is NaN."""
    peak = float(totals[PEAK]) * 2.0**-format.fraction
    noisy = totals[ENERGY] > 0 and totals[ERROR_ENERGY] > 0
    return {
        "signal": name,
        "width": format.width,
        "fraction": format.fraction,
        "range": 2.0**format.range,
        "peak": peak,
        "headroom_bits": format.range - math.log2(peak) if peak else math.nan,
        "values": int(totals[SAMPLES]),
        "saturations": int(totals[SATURATIONS]),
        "sqnr_db": 10 * math.log10(totals[ENERGY] / totals[ERROR_ENERGY]) if noisy else math.nan,
    }
