"""Range, saturations and rounding noise of each named signal."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gpirs.algorithm import programs
from gpirs.arrays.formats import Format
from gpirs.arrays.signals import SIGNALS
from gpirs.fixed import model
from gpirs.fixed.machine import ENERGY, ERROR_ENERGY, PEAK, SAMPLES, SATURATIONS
from gpirs.fixed.model import AnyProgram, Codes, Words
from gpirs.fixed.scaling import input_fields, input_values, input_words
from gpirs.frozen.revision1.signals import SIGNALS as FIRST_SIGNALS
from gpirs.frozen.revision1.trace.program import Program as FirstProgram
from gpirs.problem.config import Config
from gpirs.problem.layout import Layout
from gpirs.problem.problems import Problems, Real

MEANINGS = {
    1: {name: signal.meaning for name, signal in FIRST_SIGNALS.items()},
    2: {name: signal.meaning for name, signal in SIGNALS.items()},
}


def signals_of(layout: Layout, config: Config) -> list[str]:
    """The signals that a configuration has."""
    if config.revision == 1:
        return list(FIRST_SIGNALS)
    program: Any = programs.core(layout, config)
    used = {buffer.signal for buffer in program.buffers}
    return [name for name in SIGNALS if name in used]


def run(program: AnyProgram, problems: Problems) -> tuple[Words, NDArray[np.bool_], Real]:
    """`model.run`, and the totals of each of the program's signals."""
    inputs = input_words(program, problems)
    if isinstance(program, FirstProgram):
        record = empty(len(program.signal_of))
        outputs, saturated = model.run(program, inputs.codes, record=record)
        return outputs, saturated, by_signal(program, record, input_values(problems), inputs.codes)

    totals, names = empty(len(program.signals)), list(program.signals)
    outputs, saturated = model.run(program, inputs.codes, record=totals)
    unrounded = input_fields(program, problems)
    for field in program.inputs:  # the run does not see them being rounded
        if not field.logarithmic:
            exact = unrounded[field.name] * 2.0**field.format.fraction
            exact, codes = np.stack([exact.real, exact.imag], -1), inputs.raw(field.name)
            if field.hermitian:
                upper = ..., *np.triu_indices(field.shape[-1]), slice(None)
                exact, codes = exact[upper], codes[upper]
            _set_input(totals[names.index(field.name)], exact, codes)
            totals[names.index(field.name), SAMPLES] = exact.size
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


def by_signal(program: FirstProgram, record: Real, values: Real, codes: Codes) -> Real:
    """From revision 1's record by slot to totals by signal.

    The inputs `values` were rounded to `codes` before the run, which saw only exact copies of them.
    """
    totals, named = empty(len(program.signals)), program.signal_of >= 0
    add(totals, program.signal_of[named], record[named])
    signal_of = program.signal_of[program.input_slots]
    for signal in np.unique(signal_of[signal_of >= 0]):
        fraction = list(program.signals.values())[signal].fraction
        exact = values[:, signal_of == signal] * 2.0**fraction
        _set_input(totals[signal], exact, codes[:, signal_of == signal])
    return totals


def _set_input(totals: Real, exact: Real, codes: Codes) -> None:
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
