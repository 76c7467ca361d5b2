"""Random designs of revision 2, and problems for them that use every option. A seed gives both."""

import math
import random
from typing import Any, get_args

import numpy as np

from gpirs import channels
from gpirs.arrays.signals import SIGNALS
from gpirs.problem.config import LOG_FRACTIONS, MAX_WIDTH, MIN_WIDTH, Config, Objective, Rounding
from gpirs.problem.layout import Layout
from gpirs.radio.records import BUS_WIDTHS
from gpirs_hw.radio import Radio
from gpirs_hw.units import Core

MOST_ANTENNAS, MOST_USERS = 5, 4
LARGER_EVERY = 10  # seeds, of which one doubles both of those
RADIO_EVERY = 3
SNR_DB = -10, 50
WEIGHT_OCTAVES = 8
CAPS = 0.5, 12  # bit/s/Hz
PATH_LOSS_DB = 30
RARELY = 0.1
SHARE_CYCLES = 5_000_000  # of one processor; about as long to simulate as a design takes to build
WORD_CYCLES = 15  # what a word on a stream costs the simulation, in the same unit
MOST_PROBLEMS = 8000  # so that the smallest designs do not fill a run


def design(seed: int) -> Core | Radio:
    """Any six seeds in a row have each rounding and each objective, and both interfaces."""
    draw = random.Random(seed)
    larger = seed % LARGER_EVERY == LARGER_EVERY - 1
    antennas, users = (draw.randint(1, n) + n * larger for n in (MOST_ANTENNAS, MOST_USERS))
    order, cut = draw.sample(range(users), users), draw.randint(0, users)
    groups = [group for group in (order[:cut], order[cut:]) if draw.random() < 0.5 < len(group)]
    exceptions = draw.sample(sorted(SIGNALS), draw.choice([0, 0, 3, len(SIGNALS)]))
    config = Config(
        iterations=draw.choice([1, 2] if larger else [1, 2, 2, 3]),
        width=draw.choice([18, draw.randint(MIN_WIDTH, MAX_WIDTH), MIN_WIDTH, MAX_WIDTH]),
        widths={name: draw.randint(MIN_WIDTH, MAX_WIDTH) for name in exceptions},
        objective=get_args(Objective)[seed % 2],
        rounding=get_args(Rounding)[seed // 2 % 3],
        series=draw.choice([None, 1, 2, 3, 5]),
        common_series=draw.randint(1, 3),
        error_series=draw.choice([None, 1, 2, 4]),
        log_fraction=draw.randint(*LOG_FRACTIONS),
        errors="white" if larger or draw.random() < 0.5 else "full",
        power=draw.choice(["total", "antenna"]),
    )
    processors = draw.choice([1, 2] if larger else [1, 1, 2, 3, 5])
    lanes, pairs = draw.randint(1, antennas) * processors, draw.random() < 0.4
    arguments = antennas, users, groups, config, lanes, processors, pairs
    if seed % RADIO_EVERY != RADIO_EVERY - 1:
        return Core(*arguments)
    ways = draw.randint(1, 3) if processors < 3 else 1
    return Radio(*arguments, bus_width=draw.choice(BUS_WIDTHS), ways=ways)


def share(unit: Core | Radio) -> int:
    """How many problems to give a design, so that each takes about the same time."""
    core = unit.core if isinstance(unit, Radio) else unit
    processors = unit.in_flight / (1 + core.pairs)
    cycles = unit.interval() * (3 + processors) / 4  # the clock costs as much as three processors
    words = core.framing.words_in + core.framing.words_out
    return min(math.ceil(SHARE_CYCLES / (cycles + WORD_CYCLES * words)), MOST_PROBLEMS)


def problems(layout: Layout, errors: str, count: int, seed: int) -> dict[str, Any]:
    """Arguments for `gpirs.solve`: the paper's channels, with path loss, weights and caps.

    A few users are absent, silent, copies of their neighbour, or known perfectly.
    """
    rng, each = np.random.default_rng(seed), (count, layout.users)

    def rarely() -> Any:
        return rng.random(each) < RARELY

    channel, covariance = channels.one_ring(count, layout.antennas, layout.users, seed=seed)
    channel = np.where(rarely()[..., None], np.roll(channel, 1, axis=1), channel)
    gain = 10 ** (-rng.uniform(0, PATH_LOSS_DB, each) * rng.integers(2, size=(count, 1)) / 10)
    channel *= np.sqrt(gain * ~(rarely() & rarely()))[..., None]
    covariance *= (gain * 10 ** rng.uniform(-3, 0, each) * ~rarely())[..., None, None]
    variance = covariance.diagonal(0, 2, 3).real.mean(axis=2)

    weights = 2 ** (rng.uniform(0, WEIGHT_OCTAVES, each) * rng.integers(2, size=(count, 1)))
    return {
        "channel": channel,
        "snr_db": rng.uniform(*SNR_DB, count),
        "weights": weights * ~rarely(),
        "max_rate": np.where(rng.random(count) < 0.5, np.inf, rng.uniform(*CAPS, count)),
    } | ({"error_var": variance} if errors == "white" else {"error_cov": covariance})
