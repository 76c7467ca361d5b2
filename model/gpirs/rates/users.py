"""From the rates of streams to those of users, and the utility of those.

A shared stream carries a part for each of the users who decode it. Any division is decodable, so
each utility takes the one that suits it best:

    sum         all to the heaviest, equally among ties
    fair        poured over the lowest R_k / weight_k, until they stand level
    guaranteed  each user's shortfall first, in proportion if the stream cannot cover them all;
                what is left as for the sum
"""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from gpirs.problem.config import check_choice
from gpirs.problem.problems import Problems, Real
from gpirs.rates.streams import attempted, stream_caps

# A floor that is missed by less than this, in bit/s/Hz, is missed by float64's rounding.
SLACK = 1e-9


def divide(problems: Problems, stream_rates: Real, utility: str = "sum") -> Real:
    """Each user's layers and its part of the shared streams, (problems, users), with no weight.

    stream_rates: (problems, streams), as `bound` gives them. Each counts up to its cap.
    """
    check_choice("utility", utility, _SHARES)
    layout = problems.layout
    if utility == "sum" and not (problems.asked or layout.groups) and problems.present.all():
        return stream_rates[:, 1:] + stream_rates[:, :1] / layout.users  # most solves end here
    rates = np.minimum(stream_rates, stream_caps(problems))
    listens = np.zeros((len(problems), layout.users, layout.streams), np.bool_)
    listens[:, layout.user_of, layout.stream_of] = attempted(problems)
    held = np.sum(
        rates[:, None] * listens, axis=2, where=np.arange(layout.streams) >= layout.shared
    )
    weights, floors = problems.input("weights"), problems.input("min_rate")
    for stream in reversed(range(layout.shared)):  # the common one, which all may use, last
        claims = weights * listens[..., stream]
        held += _SHARES[utility](rates[:, stream, None], held, claims, floors)
    return held


def utility(problems: Problems, stream_rates: Real, utility: str = "sum") -> Real:
    """What `Config.utility` maximises, (problems,).

    For "fair" it is the least R_k / weight_k of the present users, and otherwise Σ weight_k R_k.
    That sum says nothing of the floors: see `shortfall`.
    """
    rates, weights = divide(problems, stream_rates, utility), problems.input("weights")
    if utility != "fair":
        return (weights * rates).sum(axis=1)
    present = problems.present
    least = np.min(rates / np.where(present, weights, 1), axis=1, where=present, initial=np.inf)
    return np.where(present.any(axis=1), least, 0)


def shortfall(problems: Problems, user_rates: Real) -> Real:
    """(problems,): by how much the present users miss their `min_rate`, all together."""
    if "min_rate" not in problems.asked:
        return np.zeros(len(problems))
    missed = problems.input("min_rate") - user_rates
    return np.sum(missed, axis=1, where=problems.present & (missed > SLACK))


def met(problems: Problems, user_rates: Real) -> NDArray[np.bool_]:
    """(problems,): whether every present user has its `min_rate`."""
    return shortfall(problems, user_rates) == 0


# Each takes the stream's rate (problems, 1); and for each user what it holds so far, its weight if
# it decodes the stream and otherwise 0, and its floor.


def _to_the_heaviest(rate: Real, held: Real, weights: Real, floors: Real) -> Real:
    heaviest = (weights > 0) & (weights == weights.max(axis=1, keepdims=True))
    return rate * _proportions(heaviest)


def _poured(rate: Real, held: Real, weights: Real, floors: Real) -> Real:
    """Level all who decode, leave out those who stand above that level, and level again."""
    parts = np.zeros_like(held)
    for _ in range(held.shape[1]):
        pooled = rate + np.sum(held, axis=1, where=weights > 0, keepdims=True)
        parts = np.where(weights > 0, pooled * _proportions(weights) - held, 0)
        if (parts >= 0).all():
            break
        weights = np.where(parts < 0, 0, weights)
    return np.maximum(parts, 0)


def _shortfalls_first(rate: Real, held: Real, weights: Real, floors: Real) -> Real:
    missed = np.where(weights > 0, np.maximum(floors - held, 0), 0)
    owed = np.minimum(missed.sum(axis=1, keepdims=True), rate)
    return owed * _proportions(missed) + _to_the_heaviest(rate - owed, held, weights, floors)


def _proportions(claims: NDArray) -> Real:
    total = claims.sum(axis=1, keepdims=True)
    return claims / np.where(total > 0, total, 1)


_SHARES: dict[str, Callable[[Real, Real, Real, Real], Real]] = {
    "sum": _to_the_heaviest,
    "fair": _poured,
    "guaranteed": _shortfalls_first,
}
