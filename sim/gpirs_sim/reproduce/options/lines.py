"""A table's rows as work to do, and as numbers and text once it is done."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from gpirs import Config
from gpirs.api import Result, solve_problems
from gpirs.problem.problems import Problems, Real
from gpirs_sim.records import Table
from gpirs_sim.workers import workers

VERSION = 1

Figures = dict[str, float]


class Sheet(NamedTuple):
    """One table. A measure gives several figures; this says which are shown, and how.

    shown:  the figure that has a column for each SNR, in the format `spec`
    others: for each further column, its heading, its figure, `min` or `max` over the SNRs, and its
            format
    """

    title: str
    shown: str
    others: tuple[tuple[str, str, Callable[..., float], str], ...] = ()
    spec: str = "z.3f"


class Line(NamedTuple):
    """`labels` fill the first columns, by heading. `measure` must be able to go to a worker."""

    sheets: tuple[Sheet, ...]
    labels: Mapping[str, str]
    problems: Problems
    measure: Callable[[Problems], Figures]
    snrs_db: tuple[int, ...] = 0, 10, 20, 30


Found = list[tuple[Line, list[Figures]]]


def solved(problems: Problems, method: str = "fixed", **options: Any) -> Result:
    """At the defaults, but for `options`, with the core for white errors wherever it serves."""
    errors: Any = "white" if problems.errors.ndim == 2 else "full"
    return solve_problems(problems, method, Config(errors=errors, **options), threads=1)


def asking(problems: Problems, **per_user: Real) -> Problems:
    shape = len(problems), problems.layout.users
    return replace(problems, per_user={k: np.broadcast_to(x, shape) for k, x in per_user.items()})


def ratio(ours: Real, reference: Real) -> float:
    return float(ours.mean() / reference.mean())


def measure(todo: list[Line], processes: int | None, advance: Callable[[], None]) -> Found:
    """Every line at each of its SNRs, with one `advance` for each."""
    found: Found = [(line, []) for line in todo]
    with workers(processes) as run:
        arriving = run(partial(_at, line, snr_db) for line in todo for snr_db in line.snrs_db)
        for line, figures in found:
            for _ in line.snrs_db:
                figures.append(next(arriving))
                advance()
    return found


def record(found: Found, seed: int) -> dict[str, Any]:
    cells = [
        {"table": line.sheets[0].title, **line.labels, "problems": len(line.problems)}
        | {"snr_db": snr_db, **each}
        for line, figures in found
        for snr_db, each in zip(line.snrs_db, figures, strict=True)
    ]
    return {"version": VERSION, "seed": seed, "revision": Config().revision, "cells": cells}


def tables(found: Found) -> list[Table]:
    sheets = dict.fromkeys(sheet for line, _ in found for sheet in line.sheets)
    return [_table(sheet, [each for each in found if sheet in each[0].sheets]) for sheet in sheets]


def _table(sheet: Sheet, found: Found) -> Table:
    def cells(figures: list[Figures]) -> Iterable[str]:
        yield from (format(each[sheet.shown], sheet.spec) for each in figures)
        for _, name, worst, spec in sheet.others:
            yield format(worst(each[name] for each in figures), spec)

    first = found[0][0]
    columns = [*first.labels, "problems", *(f"{snr_db} dB" for snr_db in first.snrs_db)]
    rows = [[*line.labels.values(), str(len(line.problems)), *cells(each)] for line, each in found]
    return Table([*columns, *(other[0] for other in sheet.others)], rows, sheet.title)


def _at(line: Line, snr_db: float) -> Figures:
    noise = np.full(len(line.problems), 10 ** (snr_db / -10))
    return line.measure(replace(line.problems, noise=noise, shape=noise.shape))
