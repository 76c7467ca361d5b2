"""The traced programs for one size and configuration, of whichever revision it names."""

from collections.abc import Callable
from functools import lru_cache
from typing import Any

from gpirs.algorithm.tracing import FLOAT_BACKOFF, TWIN_WIDTH, Parts
from gpirs.arrays.formats import Format
from gpirs.problem.config import Config
from gpirs.problem.layout import Layout
from gpirs.problem.problems import Problems
from gpirs.problem.revisions import REVISIONS

__all__ = [
    "FLOAT_BACKOFF",
    "TWIN_WIDTH",
    "Parts",
    "block",
    "block_codes",
    "block_config",
    "core",
    "formats",
    "tracer",
    "twin",
]

KEPT = 4  # programs; a study goes through many, and must not keep them all


def formats(layout: Layout, config: Config) -> dict[str, Format]:
    """The format of each named signal."""
    return dict(config.arithmetic.program.formats(layout, config))


@lru_cache(maxsize=KEPT)
def core(layout: Layout, config: Config) -> Any:
    """The whole precoder: noise, channel and errors in; precoders and rates out."""
    config.check(layout)
    return config.arithmetic.program.core(layout, config)


@lru_cache(maxsize=KEPT)
def twin(layout: Layout, config: Config, variant: Parts | Callable[..., Any] | None = None) -> Any:
    """The same for floating point, which need not back its power off for rounding.

    A `variant` is `Parts`, or a subclass of revision 1's `Precoder`, which is traced as such.
    """
    if not isinstance(variant, Parts | None):
        config = config.of_revision_1()
    elif variant and not config.arithmetic.live:
        raise ValueError("revision 1 is not made of Parts; set revision = 3")
    config.check(layout)
    return config.arithmetic.program.twin(layout, config, variant)


def block_config(layout: Layout, config: Config) -> Config:
    """The configuration of the block update, with its own defaults filled in."""
    resolved: Config = config.arithmetic.program.block_config(layout, config)
    return resolved


@lru_cache(maxsize=KEPT)
def block(layout: Layout, config: Config) -> Any:
    """One block update: M, g and f in; M⁻¹ by the series, and f + M⁻¹ g, out."""
    config = block_config(layout, config)
    return config.arithmetic.program.block(layout, config)


def block_codes(problems: Problems, config: Config) -> Any:
    """Input codes for `block`: one N×N block from each problem, as revision 1 forms it."""
    return REVISIONS[1].model.blocks(problems, config.of_revision_1())


def tracer(layout: Layout, config: Config) -> Any:
    """For programs in the notation of revision 1."""
    return REVISIONS[1].program.tracer(layout, config.of_revision_1())
