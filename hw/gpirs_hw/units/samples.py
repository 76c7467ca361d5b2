"""Real problems as a unit's input codes, for the generated bench and for co-simulation."""

import numpy as np
from numpy.typing import ArrayLike

from gpirs import channels
from gpirs.fixed.model import Codes
from gpirs.fixed.scaling import input_words
from gpirs.frozen.revision1 import taps
from gpirs.frozen.revision1.trace.program import Program
from gpirs.problem.layout import Layout
from gpirs.problem.problems import Problems
from gpirs_hw.radio import AnyUnit, Radio
from gpirs_hw.units import Unit

SNR_RANGE_DB = 0, 40
WEIGHT_OCTAVES = 3
CAPS = 1, 8  # bit/s/Hz


def drawn(
    layout: Layout,
    count: int,
    seed: int = 0,
    snr_db: ArrayLike | None = None,
    *,
    errors: str = "full",
    weights: ArrayLike | None = None,
    max_rate: ArrayLike | None = None,
) -> Problems:
    """The paper's channels, by default spread evenly over `SNR_RANGE_DB`.

    With `errors="white"` each user's error keeps its power, spread evenly over the antennas.
    """
    channel, covariance = channels.one_ring(count, layout.antennas, layout.users, seed=seed)
    snrs = np.linspace(*SNR_RANGE_DB, count)[::-1] if snr_db is None else snr_db
    variance = covariance.diagonal(0, 2, 3).real.mean(axis=2)
    full, white = (None, variance) if errors == "white" else (covariance, None)
    return Problems.of(
        channel, snrs, full, layout.groups, white, weights=weights, max_rate=max_rate
    )


def scheduled(unit: AnyUnit, count: int, seed: int) -> Problems:
    """Drawn problems with random weights and caps. Of several users, one in each is absent."""
    rng, users = np.random.default_rng(seed), unit.layout.users
    weights = 2 ** rng.uniform(0, WEIGHT_OCTAVES, (count, users))
    weights[range(count), rng.integers(users, size=count)] *= users == 1
    caps = rng.uniform(*CAPS, count)
    return drawn(
        unit.layout, count, seed, errors=unit.config.errors, weights=weights, max_rate=caps
    )


def takes_schedule(unit: AnyUnit) -> bool:
    """Whether its frames hold weights and caps, which no program of revision 1 reads."""
    return isinstance(unit, Radio) or not isinstance(unit.framing.program, Program)


def input_codes(unit: Unit, problems: Problems) -> Codes:
    """For the core, the problems themselves; for the block, one block from the solve of each."""
    if unit.kind == "block":
        if problems.weights is not None or problems.max_rate is not None:
            raise ValueError("the block update takes no weights and no cap; use the whole core")
        return taps.blocks(problems, unit.config)
    parts = problems.for_core(unit.config).chunks(expanded=unit.config.errors == "full")
    return np.concatenate([input_words(unit.framing.program, part).codes for _, part in parts])
