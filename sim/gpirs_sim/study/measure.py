"""Solve and score one part of the problems at one point. This is what the workers run."""

from typing import NamedTuple

import numpy as np

from gpirs import rates
from gpirs.algorithm import programs
from gpirs.api import solve_problems, solve_twin
from gpirs.fixed import model
from gpirs.problems import Complex, Problems, Real
from gpirs.scaling import input_values
from gpirs_sim.study import profile
from gpirs_sim.study.plan import Point
from gpirs_sim.study.sources import Part, Stream
from gpirs_sim.study.variants import VARIANTS

SAMPLES = 200  # errors per problem for the achieved rate; every point gets the same ones


class Measured(NamedTuple):
    """Each problem's sum rate. In fixed point also how many saturated, and the signals' totals."""

    rates: Real
    saturated: int = 0
    signals: Real | None = None


def measure(part: Part, point: Point, score: str) -> Measured:
    problems = part.problems(point.scenario)
    if point.method == "fixed":
        program = programs.core(problems.layout, point.config)
        values = input_values(problems)
        inputs = model.Words.quantize(program.inputs, values)
        record = profile.empty(len(program.signal_of))
        outputs, saturated = model.run(program, inputs.codes, record=record)
        scores = sum_rates(part, problems, outputs.values("precoders"), score)
        signals = profile.by_signal(program, record, values, inputs.codes)
        return Measured(scores, int(saturated.sum()), signals)
    if point.method in VARIANTS:
        result = solve_twin(
            programs.twin(part.layout, point.config, VARIANTS[point.method]), problems
        )
    else:
        result = solve_problems(problems, point.method, point.config, threads=1)
    return Measured(sum_rates(part, problems, result.precoders, score))


def ladder(part: Part, point: Point, score: str, iterations: list[int]) -> Real:
    """A fixed-point point's sum rates after each count of iterations, from one tracing."""
    problems = part.problems(point.scenario)
    program = programs.core(problems.layout, point.config)
    codes = model.Words.quantize(program.inputs, input_values(problems)).codes
    solved = (model.run(program, codes, count)[0].values("precoders") for count in iterations)
    return np.array([sum_rates(part, problems, precoders, score) for precoders in solved])


def sum_rates(part: Part, problems: Problems, precoders: Complex, score: str) -> Real:
    if score == "bound":
        return rates.bound(problems, precoders).sum(axis=1)
    blocks = [
        rates.achieved(problems[at], precoders[at], SAMPLES, rng)
        for at, rng in part.blocks(Stream.SCORE)
    ]
    return np.concatenate(blocks).sum(axis=1)
