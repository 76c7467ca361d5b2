"""Solve and score one part of the problems at one point. This is what the workers run."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from gpirs import rates
from gpirs.algorithm import programs
from gpirs.api import solve_problems, solve_twin
from gpirs.fixed import model
from gpirs.fixed.scaling import input_words
from gpirs.problem.config import Config, checked_config
from gpirs.problem.problems import Complex, Problems, Real
from gpirs.rates.streams import stream_caps
from gpirs.reference import METHODS
from gpirs_sim.study.measuring import profile
from gpirs_sim.study.planning.plan import Point
from gpirs_sim.study.planning.sources import Part, Stream
from gpirs_sim.study.scores import Judge

SAMPLES = 200  # errors per problem for the achieved rate; every point gets the same ones


class Measured(NamedTuple):
    """rates:     each problem's score
    saturated: in fixed point, how many problems did; `signals` has the signals' totals
    sum_rates: each problem's weighted sum rate, whatever the score
    unmet:     how many problems leave a user below its floor
    excess:    in fixed point, for each problem that is not flagged as saturated: the most by which
               a rate that the core reports is above the true one, in bit/s/Hz
    """

    rates: Real
    saturated: int = 0
    signals: Real | None = None
    sum_rates: Real | None = None
    unmet: int = 0
    excess: Real | None = None


def measure(part: Part, point: Point, score: Judge | str) -> Measured:
    problems, config = part.problems(point.scenario), checked_config(point.config)
    if point.method != "fixed":
        return _judged(part, problems, _floating(problems, point.method, config), score)[0]
    outputs, saturated, signals = profile.run(programs.core(part.layout, config), problems)
    measured, true = _judged(part, problems, _sent(outputs, point), score)
    excess = np.minimum(outputs.values("rates"), stream_caps(problems)) - true
    return measured._replace(
        saturated=int(saturated.sum()), signals=signals, excess=excess.max(axis=1)[~saturated]
    )


def ladder(part: Part, point: Point, score: Judge | str, iterations: list[int]) -> Real:
    """A fixed-point point's scores after each count of iterations, from one tracing."""
    problems = part.problems(point.scenario)
    program = programs.core(problems.layout, point.config)
    codes = input_words(program, problems).codes
    solved = (_sent(model.run(program, codes, count)[0], point) for count in iterations)
    return np.array([sum_rates(part, problems, precoders, score) for precoders in solved])


def sum_rates(part: Part, problems: Problems, precoders: Complex, score: Judge | str) -> Real:
    """Each problem's score, under all that is asked for its users."""
    return _judged(part, problems, precoders, score)[0].rates


def _floating(problems: Problems, method: str, config: Config) -> Complex:
    if config.common == "none" and "residual" in problems.per_user:  # nothing is left to hear
        others = {name: x for name, x in problems.per_user.items() if name != "residual"}
        problems = replace(problems, per_user=others)
    if method in ("float", "twin", "no-common", *METHODS):
        return solve_problems(
            problems, method if method in METHODS else "float", config, 1
        ).precoders
    variant = config.arithmetic.code("gpirs_sim.study").variant(method, config)
    return solve_twin(programs.twin(problems.layout, config, variant), problems).precoders


def _sent(outputs: model.Words, point: Point) -> Complex:
    """The precoders as the radio gets them."""
    if point.weight_bits is None:
        return outputs.values("precoders")
    from gpirs.air.oran import quantize

    return quantize(outputs.values("precoders"), point.weight_bits)


def _judged(
    part: Part, problems: Problems, precoders: Complex, score: Judge | str
) -> tuple[Measured, Real]:
    """With the streams' true rates."""
    judge = Judge(score, Config()) if isinstance(score, str) else score
    if judge.measure == "bound":
        true = rates.bound(problems, precoders)
    else:
        blocks = part.blocks(Stream.SCORE)
        true = np.concatenate(
            [rates.achieved(problems[at], precoders[at], SAMPLES, rng) for at, rng in blocks]
        )
    result, total = judge.result(problems, precoders, true), rates.credited(problems, true)
    unmet = int(np.count_nonzero(~result.met))
    return Measured(judge(problems, result), sum_rates=total.sum(axis=1), unmet=unmet), true
