"""The block update as a unit of its own: M⁻¹ by the core's series, and f ← f + M⁻¹ g."""

import math
from dataclasses import replace

from gpirs.algorithm.inverse import neumann
from gpirs.algorithm.inverse.chebyshev import FULL_SCALE, Factors
from gpirs.arrays.formats import Format
from gpirs.arrays.program import Program
from gpirs.arrays.tracer import Tracer
from gpirs.arrays.values import Values, add, exp2, hermitian, narrow
from gpirs.problem.config import Config
from gpirs.problem.layout import Layout


def block(layout: Layout, config: Config) -> Program:
    n, factors = layout.antennas, Factors.of(config.bounds(layout)[1])
    m = Tracer(_formats(layout, config, factors), config.log_fraction, config.rounding)
    M = Values.empty(m, "block", n, n, hermitian=True)
    g, f = Values.empty(m, "residual", n), Values.empty(m, "precoder", n)
    for name, values in ("block", M), ("residual", g), ("precoder", f):
        m.input(name, values.view)

    with m.repeat(1):
        X, power = neumann.invert(factors, M)  # M⁻¹ ≈ X · 2**power
    scale = exp2("scale", power)
    step = narrow("direction", X @ g) * scale

    m.output("inverse", hermitian("output", X * scale).view)
    m.output("precoder", narrow("precoder", add("precoder", f, step)).view)
    return m.program()


def block_config(layout: Layout, config: Config) -> Config:
    """The series' length sets the inverse's format in the frame, so its default is a fixed one."""
    return replace(config, series=config.series or min(6, config.width // 3 + 1)).resolved(layout)


def _formats(layout: Layout, config: Config, factors: Factors) -> dict[str, Format]:
    """The ranges of the frame's fields are those of the unit's first release."""

    def format(signal: str, range: int) -> Format:
        return Format(config.widths.get(signal, config.width), range)

    residual = -1 - min(layout.users.bit_length() - 1, 3)  # more users share the weight more thinly
    most = math.prod(sigma * scale for sigma, scale in factors.steps)  # the series' value at M = 0
    doublings = round(sum(math.log2(scale) for _, scale in factors.steps))
    return {
        "block": format("block", 0),
        "residual": format("residual", residual),
        "precoder": format("precoder", 3 if layout.antennas <= 8 else 2),
        "inverse": format("inverse", 0),
        "direction": format("direction", residual + (layout.antennas.bit_length() + 2) // 2),
        "scale": format("scale", min(doublings + 1, config.widths.get("scale", config.width) - 1)),
        "output": format("inverse", math.ceil(math.log2(most / FULL_SCALE))),
    }
