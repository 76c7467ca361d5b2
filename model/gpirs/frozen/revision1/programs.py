"""Trace the algorithm for one size and configuration."""

from collections.abc import Callable
from functools import lru_cache

from gpirs.arrays.formats import backoff
from gpirs.frozen.revision1.precoder import Precoder
from gpirs.frozen.revision1.series import Series
from gpirs.frozen.revision1.signals import SIGNALS
from gpirs.frozen.revision1.trace.program import Format, Program
from gpirs.frozen.revision1.trace.tracer import Tracer
from gpirs.problem.config import Config
from gpirs.problem.layout import Layout

FLOAT_BACKOFF = 1e-12


def formats(layout: Layout, config: Config) -> dict[str, Format]:
    """The format of each named signal."""
    return {
        name: Format(config.widths.get(name, config.width), signal.range(layout))
        for name, signal in SIGNALS.items()
    }


@lru_cache(maxsize=2)
def core(layout: Layout, config: Config) -> Program:
    """The whole precoder: noise, channel and covariance in; precoders and rates out."""
    m = tracer(layout, config)
    Precoder(m, layout, config, backoff(layout, m.signals["output"], m.logarithm, m.rounding)).run()
    return m.program()


@lru_cache(maxsize=2)
def twin(layout: Layout, config: Config, variant: Callable[..., Precoder] | None = None) -> Program:
    """The same for floating point, which need not back its power off for rounding."""
    m = tracer(layout, config)
    (variant or Precoder)(m, layout, config, FLOAT_BACKOFF).run()
    return m.program()


@lru_cache(maxsize=2)
def block(layout: Layout, config: Config) -> Program:
    """One block update: M, g and f in; M⁻¹ by the core's series, and f + M⁻¹ g, out."""
    m, n = tracer(layout, config), layout.antennas
    matrix = m.input("block", "block", n, n, hermitian=True)
    residual = m.input("residual", "residual", n)
    precoder = m.input("precoder", "precoder", n)
    with m.repeat(1):
        inverse, power = Series.of(config.bounds(layout)[1]).invert(m, matrix * 1)
        step = m.narrow("step", (inverse * residual).sum(1) * power)
    m.output("inverse", "inverse", inverse * 1, hermitian=True, power=power)
    m.output("precoder", "precoder", precoder * 1 + step)
    return m.program()


def block_config(layout: Layout, config: Config) -> Config:
    return config.of_revision_1().resolved(layout)


def tracer(layout: Layout, config: Config) -> Tracer:
    return Tracer(formats(layout, config), config.log_fraction, config.rounding)
