"""Real problems as a unit's input codes, for the generated bench and for co-simulation."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from gpirs import channels
from gpirs.algorithm import programs
from gpirs.fixed.model import Codes
from gpirs.fixed.scaling import input_words
from gpirs.problem import inputs
from gpirs.problem.layout import Layout
from gpirs.problem.problems import Complex, Problems
from gpirs.radio.floats import fitted, problems_for
from gpirs_hw.radio import AnyUnit
from gpirs_hw.units import Unit

SNR_RANGE_DB = 0, 40
ANTENNA_SEEDS = 1 << 64  # apart, so that no two seeds share a user antenna's fading


def one_ring(layout: Layout, count: int, seed: int) -> tuple[Complex, Complex]:
    """The paper's channels and covariances. A user's antennas fade independently of each other."""
    draws = [
        channels.one_ring(count, layout.antennas, layout.users, seed=seed + n * ANTENNA_SEEDS)
        for n in range(layout.user_antennas)
    ]
    channel = np.stack([channel for channel, _ in draws], axis=2)
    return channel.reshape(count, *layout.channel_shape), draws[0][1]


def drawn(
    layout: Layout,
    count: int,
    seed: int = 0,
    snr_db: ArrayLike | None = None,
    *,
    errors: str = "full",
    **asked: ArrayLike | None,
) -> Problems:
    """The paper's channels, by default spread evenly over `SNR_RANGE_DB`.

    With `errors="white"` each user's error keeps its power, spread evenly over the antennas.
    `asked` are further arguments of `gpirs.solve`, such as `weights` and `max_rate`.
    """
    channel, covariance = one_ring(layout, count, seed)
    if layout.user_antennas == 1 and asked.get("rank") is not None:
        channel = channel[:, :, None]
    snrs = np.linspace(*SNR_RANGE_DB, count)[::-1] if snr_db is None else snr_db
    variance = covariance.diagonal(0, 2, 3).real.mean(axis=2)
    full, white = (None, variance) if errors == "white" else (covariance, None)
    return problems_for(layout, channel, snrs, full, white, **asked)


def usual(
    unit: AnyUnit, count: int, seed: int, snr_db: ArrayLike | None = None, **asked: ArrayLike | None
) -> Problems:
    """Drawn problems that use the unit's options: what is not `asked` of those is drawn too."""
    given = {name: value for name, value in asked.items() if value is not None}
    optional = [row for row in _rows(unit) if row not in inputs.REQUESTS]
    chosen = random_inputs(optional, unit.layout, count, seed) | given
    return drawn(unit.layout, count, seed, snr_db, errors=unit.config.errors, **chosen)


def scheduled(unit: AnyUnit, count: int, seed: int) -> Problems:
    """Drawn problems with every input at random. Of several users, one in each is absent."""
    return usual(unit, count, seed, **random_inputs(_rows(unit), unit.layout, count, seed))


def random_inputs(
    rows: list[inputs.Input], layout: Layout, count: int, seed: int
) -> dict[str, NDArray]:
    rng = np.random.default_rng(seed)
    return {row.name: row.draw(rng, (count, layout.users), layout) for row in rows}


def takes_schedule(unit: AnyUnit) -> bool:
    """Whether its frames hold weights and caps."""
    return bool(_rows(unit))


def input_codes(unit: Unit, problems: Problems) -> Codes:
    """For the core, the problems themselves; for the block, one block from the solve of each."""
    if unit.kind == "block":
        if problems.asked:
            raise ValueError(
                "the block update takes no weights, no cap and nothing else for each user; use the "
                "whole core"
            )
        codes: Codes = programs.block_codes(problems, unit.config)
        return codes
    problems = fitted(problems, unit.layout, unit.config)
    parts = problems.chunks(expanded=unit.config.errors == "full")
    return np.concatenate([input_words(unit.framing.program, part).codes for _, part in parts])


def _rows(unit: AnyUnit) -> list[inputs.Input]:
    return inputs.taken(unit.layout, unit.config) if unit.kind == "core" else []
