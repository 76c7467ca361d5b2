"""The options for the sum rate: real receivers, a limit on each antenna, and the rates reported."""

from collections.abc import Iterator
from functools import partial
from itertools import chain
from typing import Any

import numpy as np

from gpirs import Config, fixed_point, radio, rates
from gpirs.channels import MAX_DRAWS
from gpirs.problem.problems import Problems
from gpirs.radio.floats import pack_problems
from gpirs_sim.reproduce.options.cases import Cases
from gpirs_sim.reproduce.options.lines import Figures, Line, Sheet, asking, ratio, solved

TO_40_DB = 0, 10, 20, 30, 40
BEST = "the best precoder without a common stream"
RESIDUALS = {
    "none cancels": [1, 1, 1, 1],
    "every second one cancels": [0, 1, 0, 1],
    "all but one cancel": [0, 0, 0, 1],
    "all leave 10%": 0.1,
    "all leave 1%": 0.01,
    "all cancel fully": 0,
}
RESIDUAL_ITERATIONS = 12
RANKS = {"uma_8x4x2": (1, 2), "uma_32x4x4": (2, 4), "uma_64x8x4": (2, 4)}
WIDTHS = 12, 13, 14, 18


def no_common(cases: Cases) -> Iterator[Line]:
    sheet = Sheet(f'common = "none" over {BEST}', "ratio")
    for name, problems in chain(
        cases.one_ring(100),
        cases.file("uma_8x4", 50),
        cases.file("uma_8x4", 50, error_var=0.1),
        cases.file("uma_32x8", 24, error_var=0.01),
        cases.rayleigh(4, 4, 100),
    ):
        measure = partial(_over, "mimo-wmmse", {}, {"common": "none"})
        yield Line((sheet,), {"channels": name}, problems, measure, TO_40_DB)


def residuals(cases: Cases) -> Iterator[Line]:
    title = f'common = "some", with {RESIDUAL_ITERATIONS} iterations, over {BEST}'
    sheet = Sheet(title, "ratio", (('least over "none"', "over_none", min, ".3f"),))
    for name, problems in chain(cases.one_ring(100), cases.file("uma_8x4", 50, error_var=0.1)):
        for receivers, residual in RESIDUALS.items():
            labels = {"channels": name, "receivers": receivers}
            yield Line((sheet,), labels, problems, partial(_residual, residual), TO_40_DB)


def ranks(cases: Cases) -> Iterator[Line]:
    sheet = Sheet("Ranks, at linear MMSE receivers, over converged MIMO WMMSE", "ratio")
    for stem, most in RANKS.items():
        for rank in most:
            for name, problems in cases.file(stem, 16, rank=rank):
                measure = partial(_over, "mimo-wmmse", {}, {})
                yield Line((sheet,), {"channels": name, "rank": str(rank)}, problems, measure)


def per_antenna(cases: Cases) -> Iterator[Line]:
    sheet = Sheet('power = "antenna" over 12 iterations of revision 2', "ratio")
    earlier = {"power": "antenna", "revision": 2, "iterations": 12}
    for name, problems in chain(cases.file("uma_32x8", 60), cases.file("uma_64x16", 24)):
        for count in 3, None:
            measure = partial(_over, "fixed", earlier, {"power": "antenna", "iterations": count})
            labels = {"channels": name, "iterations": str(count or "default")}
            yield Line((sheet,), labels, problems, measure)


def honest_rates(cases: Cases) -> Iterator[Line]:
    title = "The most bits by which an unflagged rate is too high, on either interface"
    sheet = Sheet(title, "excess", (("flagged", "flagged", max, ".1%"),))
    for name, problems in chain(
        cases.one_ring(200),
        cases.rayleigh(4, 4, 200),
        cases.file("uma_32x8", 60),
        cases.file("uma_64x16", 24),
    ):
        for width in WIDTHS:
            labels = {"channels": name, "bits": str(width)}
            yield Line((sheet,), labels, problems, partial(_excess, width), TO_40_DB)


def alike_users(cases: Cases) -> Iterator[Line]:
    sheet = Sheet("Users who are nearly alike, over Algorithm 1", "ratio")
    for name, problems in chain(
        cases.file("near_parallel", 100, whole=True),
        cases.alike(0.995, 2, 100),
        cases.alike(1, 1, 100),
    ):
        yield Line(
            (sheet,), {"channels": name}, problems, partial(_over, "paper", {}, {}), TO_40_DB
        )


def phase_steps(cases: Cases) -> Iterator[Line]:
    title = "The common stream's median step of phase at a user, in degrees, between sub-bands"
    sheet = Sheet(title, "median", (("over 90°", "jumps", max, ".0%"),), ".0f")
    for stem in "uma_32x8", "uma_64x16":
        for name, problems in cases.file(stem, MAX_DRAWS, whole=True, error_var=0.1):
            for revision in (2, 3) if cases.sub_bands(stem) > 1 else ():
                measure = partial(_phase_steps, revision, cases.sub_bands(stem))
                labels = {"channels": name, "revision": str(revision)}
                yield Line((sheet,), labels, problems, measure, (30,))


def _phase_steps(revision: int, sub_bands: int, problems: Problems) -> Figures:
    common = solved(problems, revision=revision).precoders[..., :1]
    heard = (problems.channel @ common).reshape(-1, sub_bands, problems.layout.users)
    turns = heard[:, 1:] * heard[:, :-1].conj()
    steps = abs(np.angle(turns[turns != 0], deg=True))
    return {"median": float(np.median(steps)), "jumps": float(np.mean(steps > 90))}


def _over(method: str, theirs: dict[str, Any], ours: dict[str, Any], problems: Problems) -> Figures:
    reference = solved(problems, method, **theirs).sum_rate
    return {"ratio": ratio(solved(problems, **ours).sum_rate, reference)}


def _residual(residual: Any, problems: Problems) -> Figures:
    heard = asking(problems, residual=np.asarray(residual, np.float64))
    ours = solved(heard, common="some", iterations=RESIDUAL_ITERATIONS).sum_rate
    none = solved(problems, common="none", iterations=RESIDUAL_ITERATIONS).sum_rate
    best = solved(problems, "mimo-wmmse").sum_rate
    return {"ratio": ratio(ours, best), "over_none": ratio(ours, none)}


def _excess(width: int, problems: Problems) -> Figures:
    white = problems.errors.ndim == 2
    config = Config(width=width, errors="white" if white else "full")
    errors = {"error_var" if white else "error_cov": problems.error}
    frames = fixed_point(problems.channel, -10 * np.log10(problems.noise), config=config, **errors)  # type: ignore[arg-type]
    records = radio.Records(problems.layout.antennas, problems.layout.users, config=config)
    answers = radio.exchange(records, pack_problems(records, problems))
    both = (
        (frames.outputs.values("precoders"), frames.outputs.values("rates"), frames.saturated),
        (*radio.unpack(answers), answers["status"] != 0),
    )
    excess = [
        (said - rates.bound(problems, f))[~flagged].max(initial=0) for f, said, flagged in both
    ]
    return {"excess": float(max(excess)), "flagged": float(max(each[2].mean() for each in both))}
