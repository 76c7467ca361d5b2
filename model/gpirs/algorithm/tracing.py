"""From the algorithm's parts to a `Program`, for one size and configuration."""

from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

from gpirs.algorithm import iteration
from gpirs.algorithm.best import Best
from gpirs.algorithm.cell import Cell
from gpirs.algorithm.directions import Directions
from gpirs.algorithm.inverse.update import block, block_config
from gpirs.algorithm.powers import Powers
from gpirs.arrays.formats import Format, backoff
from gpirs.arrays.program import Program
from gpirs.arrays.signals import Signal
from gpirs.arrays.tracer import Tracer
from gpirs.problem.config import LOG_FRACTIONS, Config
from gpirs.problem.layout import Layout

__all__ = ["Parts", "block", "block_config", "core", "formats", "twin"]

FLOAT_BACKOFF = 1e-12
TWIN_WIDTH = 22  # the twin rounds nothing, and takes only its ranges from the formats


class Parts(NamedTuple):
    """The classes that make up the algorithm. Exchange one for a subclass to make a variant."""

    cell: type[Cell] = Cell
    directions: type[Directions] = Directions
    powers: type[Powers] = Powers
    best: type[Best] = Best

    @property
    def label(self) -> str:
        """The exchanged classes by name, which is all that a file keeps of them."""
        changed = (part for part, stock in zip(self, Parts(), strict=True) if part is not stock)
        return ", ".join(f"{part.__module__}.{part.__qualname__}" for part in changed)


def formats(layout: Layout, config: Config) -> dict[str, Format]:
    signals: Mapping[str, Signal] = config.arithmetic.signals
    return {
        name: signal.format(layout, config.widths.get(name, config.width))
        for name, signal in signals.items()
    }


def core(layout: Layout, config: Config, parts: Parts | None = None) -> Program:
    m = Tracer(formats(layout, config), config.log_fraction, config.rounding)
    margin = backoff(layout, m.signals["output"], m.logarithm, m.rounding)
    return _trace(m, layout, config, margin, parts)


def twin(layout: Layout, config: Config, parts: Parts | None = None) -> Program:
    wide = replace(config.resolved(layout), width=TWIN_WIDTH, widths={})
    m = Tracer(formats(layout, wide), LOG_FRACTIONS[1], config.rounding)
    return _trace(m, layout, wide, FLOAT_BACKOFF, parts)


def _trace(
    m: Tracer, layout: Layout, config: Config, margin: float, parts: Parts | None
) -> Program:
    chosen = parts or config.parts or Parts()
    if isinstance(chosen, str):
        raise ValueError(
            f"this configuration was made with the parts {chosen!r}, and a file never loads code; "
            "give them again, with parts= or --parts MODULE:NAME"
        )
    cell = chosen.cell(m, layout, config)
    iteration.solve(cell, chosen.directions(cell), chosen.powers(cell), chosen.best(cell, margin))
    return replace(m.program(), revision=config.revision)
