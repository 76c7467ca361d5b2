"""Solve and score one part of the problems at one point. This is what the workers run."""

from typing import Any, NamedTuple

import numpy as np

from gpirs import rates
from gpirs.algorithm import programs
from gpirs.api import solve_problems, solve_twin
from gpirs.fixed import model
from gpirs.fixed.scaling import input_words
from gpirs.problem.config import checked_config
from gpirs.problem.problems import Complex, Problems, Real
from gpirs_sim.study.live import PARTS
from gpirs_sim.study.measuring import profile
from gpirs_sim.study.planning.plan import Point
from gpirs_sim.study.planning.sources import Part, Stream
from gpirs_sim.study.revision1 import VARIANTS

SAMPLES = 200  # errors per problem for the achieved rate; every point gets the same ones


class Measured(NamedTuple):
    """Each problem's sum rate. In fixed point also how many saturated, and the signals' totals."""

    rates: Real
    saturated: int = 0
    signals: Real | None = None


def measure(part: Part, point: Point, score: str) -> Measured:
    problems, config = part.problems(point.scenario), checked_config(point.config)
    if point.method == "fixed":
        outputs, saturated, signals = profile.run(programs.core(part.layout, config), problems)
        scores = sum_rates(part, problems, outputs.values("precoders"), score)
        return Measured(scores, int(saturated.sum()), signals)
    variants: dict[str, Any] = VARIANTS if config.revision == 1 else PARTS
    if point.method in variants:
        result = solve_twin(programs.twin(part.layout, config, variants[point.method]), problems)
    else:
        result = solve_problems(problems, point.method, config, threads=1)
    return Measured(sum_rates(part, problems, result.precoders, score))


def ladder(part: Part, point: Point, score: str, iterations: list[int]) -> Real:
    """A fixed-point point's sum rates after each count of iterations, from one tracing."""
    problems = part.problems(point.scenario)
    program = programs.core(problems.layout, point.config)
    codes = input_words(program, problems).codes
    solved = (model.run(program, codes, count)[0].values("precoders") for count in iterations)
    return np.array([sum_rates(part, problems, precoders, score) for precoders in solved])


def sum_rates(part: Part, problems: Problems, precoders: Complex, score: str) -> Real:
    """Each problem's score, under its weights and its cap."""
    if score == "bound":
        return rates.credited(problems, rates.bound(problems, precoders)).sum(axis=1)
    blocks = [
        rates.achieved(problems[at], precoders[at], SAMPLES, rng)
        for at, rng in part.blocks(Stream.SCORE)
    ]
    return rates.credited(problems, np.concatenate(blocks)).sum(axis=1)
