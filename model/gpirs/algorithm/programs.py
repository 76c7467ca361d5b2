"""The traced program for one size and configuration, of either revision."""

from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache
from typing import Any, NamedTuple

from gpirs.algorithm import iteration
from gpirs.algorithm.best import Best
from gpirs.algorithm.cell import Cell
from gpirs.algorithm.directions import Directions
from gpirs.algorithm.powers import Powers
from gpirs.arrays.formats import Format, backoff
from gpirs.arrays.program import Program
from gpirs.arrays.signals import SIGNALS
from gpirs.arrays.tracer import Tracer
from gpirs.fixed.model import AnyProgram
from gpirs.frozen.revision1 import programs as first
from gpirs.frozen.revision1.programs import FLOAT_BACKOFF
from gpirs.frozen.revision1.trace.program import Program as FirstProgram
from gpirs.frozen.revision1.trace.tracer import Tracer as FirstTracer
from gpirs.problem.config import LOG_FRACTIONS, Config
from gpirs.problem.layout import Layout

__all__ = ["FLOAT_BACKOFF", "Parts", "block", "core", "formats", "tracer", "twin"]

KEPT = 4  # programs; a study goes through many, and must not keep them all
TWIN_WIDTH = 22  # the twin rounds nothing, and takes only its ranges from the formats


class Parts(NamedTuple):
    """The classes that make up the algorithm. Exchange one to try a variant in `twin`."""

    cell: type[Cell] = Cell
    directions: type[Directions] = Directions
    powers: type[Powers] = Powers
    best: type[Best] = Best


def formats(layout: Layout, config: Config) -> dict[str, Format]:
    """The format of each named signal."""
    if config.revision == 1:
        return first.formats(layout, config)
    widths = {name: config.widths.get(name, config.width) for name in SIGNALS}
    return {name: SIGNALS[name].format(layout, width) for name, width in widths.items()}


@lru_cache(maxsize=KEPT)
def core(layout: Layout, config: Config) -> AnyProgram:
    """The whole precoder: noise, channel and errors in; precoders and rates out."""
    if config.revision == 1:
        return first.core(layout, config)
    m = Tracer(formats(layout, config), config.log_fraction, config.rounding)
    margin = backoff(layout, m.signals["output"], m.logarithm, m.rounding)
    return _trace(m, layout, config, margin, Parts())


@lru_cache(maxsize=KEPT)
def twin(
    layout: Layout, config: Config, variant: Parts | Callable[..., Any] | None = None
) -> AnyProgram:
    """The same for floating point, which need not back its power off for rounding.

    A `variant` is `Parts`, or a subclass of revision 1's `Precoder`, which is traced as such.
    """
    if variant is None and config.revision == 1:
        return first.twin(layout, config)
    if not isinstance(variant, Parts | None):
        return first.twin(layout, config.of_revision_1(), variant)
    wide = replace(config.resolved(layout), width=TWIN_WIDTH, widths={})
    m = Tracer(formats(layout, wide), LOG_FRACTIONS[1], config.rounding)
    return _trace(m, layout, wide, FLOAT_BACKOFF, variant or Parts())


def block(layout: Layout, config: Config) -> FirstProgram:
    """One block update, which keeps the arithmetic of revision 1."""
    return first.block(layout, config.of_revision_1())


def tracer(layout: Layout, config: Config) -> FirstTracer:
    """For programs in the notation of revision 1."""
    return first.tracer(layout, config.of_revision_1())


def _trace(m: Tracer, layout: Layout, config: Config, margin: float, parts: Parts) -> Program:
    cell = parts.cell(m, layout, config)
    iteration.solve(cell, parts.directions(cell), parts.powers(cell), parts.best(cell, margin))
    return m.program()
