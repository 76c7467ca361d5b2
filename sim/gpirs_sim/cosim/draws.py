"""Random designs, and problems for them that use every option. A seed gives both."""

import math
import random
from collections.abc import Iterable
from typing import Any, get_args

import numpy as np

from gpirs.problem.config import (
    LOG_FRACTIONS,
    MAX_WIDTH,
    MIN_WIDTH,
    Common,
    Config,
    Objective,
    Rounding,
)
from gpirs.problem.inputs import Input
from gpirs.problem.layout import Layout
from gpirs.problem.revisions import LATEST, REVISIONS
from gpirs.radio.records import BUS_WIDTHS
from gpirs_hw.radio import Radio
from gpirs_hw.units import Core, samples
from gpirs_hw.units.unit import TARGETS

MOST_ANTENNAS, MOST_USERS, MOST_USER_ANTENNAS = 5, 4, 4
# Seeds go through these in turn. Their number is prime to the other turns, so all pairs are met.
OPTIONS: tuple[dict[str, Any], ...] = (
    {"common": "all"},
    {"common": "none"},
    {"common": "some"},
    {"rank": True},
    {"utility": "fair"},
    {"utility": "guaranteed"},
    {"common": "all", "revision": 2},
)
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


def design(seed: int, **held: Any) -> Core | Radio:
    """Any seven seeds in a row have each option, rounding and objective, and both interfaces.

    held: `common`, `utility`, `parts`, `user_antennas` or `rank`, where they are not to be drawn
    """
    draw = random.Random(seed)
    larger = seed % LARGER_EVERY == LARGER_EVERY - 1
    antennas, users = (draw.randint(1, n) + n * larger for n in (MOST_ANTENNAS, MOST_USERS))
    options = _options(draw, OPTIONS[seed % len(OPTIONS)], 2 if larger else 4, held)
    user_antennas, rank = options.pop("user_antennas"), options.pop("rank")
    order, cut = draw.sample(range(users), users), draw.randint(0, users)
    groups = [group for group in (order[:cut], order[cut:]) if draw.random() < 0.5 < len(group)]
    groups *= (options["common"], options["utility"], user_antennas) == ("all", "sum", 1)

    signals = sorted(REVISIONS[options["revision"]].signals)
    exceptions = draw.sample(signals, draw.choice([0, 0, 3, len(signals)]))
    config = Config(
        **options,
        iterations=draw.choice([1, 2] if larger else [1, 2, 2, 3]),
        width=draw.choice([18, draw.randint(MIN_WIDTH, MAX_WIDTH), MIN_WIDTH, MAX_WIDTH]),
        widths={name: draw.randint(MIN_WIDTH, MAX_WIDTH) for name in exceptions},
        objective=get_args(Objective)[seed % 2],
        rounding=get_args(Rounding)[seed // 2 % 3],
        series=draw.choice([None, 1, 2, 3, 5]),
        common_series=draw.randint(1, 3),
        error_series=draw.choice([None, 1, 2, 4]),
        log_fraction=draw.randint(*LOG_FRACTIONS),
        errors="white" if larger or user_antennas > 1 or draw.random() < 0.5 else "full",
        power=draw.choice(["total", "antenna"]),
    )
    processors = draw.choice([1, 2] if larger else [1, 1, 2, 3, 5])
    lanes, pairs = draw.randint(1, antennas) * processors, draw.random() < 0.4
    arguments = antennas, users, groups, config, lanes, processors, pairs
    more: dict[str, Any] = {"user_antennas": user_antennas, "rank": rank}
    more["target"] = draw.choice([None, *TARGETS])
    if seed % RADIO_EVERY != RADIO_EVERY - 1:
        return Core(*arguments, **more)
    ways = draw.randint(1, 3) if processors < 3 else 1
    return Radio(*arguments, bus_width=draw.choice(BUS_WIDTHS), ways=ways, **more)


def _options(
    draw: random.Random, turn: dict[str, Any], most_rank: int, held: dict[str, Any]
) -> dict[str, Any]:
    """What is drawn gives way to what is held, where no core has both."""
    options = {"common": draw.choice(get_args(Common)), "utility": "sum", "user_antennas": 1} | turn
    options |= {"revision": LATEST.number if held else turn.get("revision", LATEST.number)}
    if turn.get("rank") or ("utility" in turn and draw.random() < 0.25):
        options["user_antennas"] = draw.randint(2, MOST_USER_ANTENNAS)
    most = min(options["user_antennas"], most_rank)
    rank = draw.randint(2, most) if turn.get("rank") else 1
    rank = min(rank, held.get("user_antennas", rank)) if held.get("utility", "sum") == "sum" else 1
    options["rank"] = rank = held.get("rank", rank)
    if rank > 1:
        options |= {"utility": "sum", "user_antennas": max(options["user_antennas"], rank)}
    return options | held


def share(unit: Core | Radio) -> int:
    """How many problems to give a design, so that each takes about the same time."""
    core = unit.core if isinstance(unit, Radio) else unit
    processors = unit.in_flight / (1 + core.pairs)
    cycles = unit.interval() * (3 + processors) / 4  # the clock costs as much as three processors
    words = core.framing.words_in + core.framing.words_out
    return min(math.ceil(SHARE_CYCLES / (cycles + WORD_CYCLES * words)), MOST_PROBLEMS)


def problems(
    layout: Layout, errors: str, count: int, seed: int, inputs: Iterable[Input] = ()
) -> dict[str, Any]:
    """Arguments for `gpirs.solve`: the paper's channels, with path loss, weights and caps.

    A few users are absent, silent, copies of their neighbour, or known perfectly, and a few have
    antennas that all hear the same. Each of `inputs` is drawn for three problems in four.
    """
    rng, each = np.random.default_rng(seed), (count, layout.users)

    def rarely() -> Any:
        return rng.random(each) < RARELY

    channel, covariance = samples.one_ring(layout, count, seed)
    channel = channel.reshape(*each, layout.user_antennas, layout.antennas)
    channel = np.where(rarely()[..., None, None], np.roll(channel, 1, axis=1), channel)
    channel = np.where(rarely()[..., None, None], channel[:, :, :1], channel)
    gain = 10 ** (-rng.uniform(0, PATH_LOSS_DB, each) * rng.integers(2, size=(count, 1)) / 10)
    channel *= np.sqrt(gain * ~(rarely() & rarely()))[..., None, None]
    covariance *= (gain * 10 ** rng.uniform(-3, 0, each) * ~rarely())[..., None, None]
    variance = covariance.diagonal(0, 2, 3).real.mean(axis=2)

    weights = 2 ** (rng.uniform(0, WEIGHT_OCTAVES, each) * rng.integers(2, size=(count, 1)))
    asked = {
        row.name: np.where(rng.random((count, 1)) < 0.75, row.draw(rng, each, layout), row.unset)
        for row in inputs
    }
    return (
        asked
        | {
            "channel": channel.reshape(count, *layout.channel_shape),
            "snr_db": rng.uniform(*SNR_DB, count),
            "weights": weights * ~rarely(),
            "max_rate": np.where(rng.random(count) < 0.5, np.inf, rng.uniform(*CAPS, count)),
        }
        | ({"error_var": variance} if errors == "white" else {"error_cov": covariance})
    )
