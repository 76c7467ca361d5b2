"""From the rates of decodings to those of streams, and what a scheduler makes of them."""

import numpy as np
from numpy.typing import NDArray

from gpirs.problem.layout import Layout
from gpirs.problem.problems import Problems, Real


def attempted(problems: Problems) -> NDArray[np.bool_]:
    """(problems, decodings): those that take place.

    An absent user has none, one with a residual of 1 skips the common stream, and nobody decodes a
    layer beyond its own rank.
    """
    layout = problems.layout
    user, stream = layout.user_of, layout.stream_of
    layer = np.maximum(stream - layout.shared, 0) % layout.rank
    cancels = problems.input("residual")[:, user] < 1
    in_rank = layer < problems.input("rank")[:, user]
    return problems.present[:, user] & (cancels | (stream > 0)) & in_rank


def weakest(layout: Layout, rates: Real) -> Real:
    """From the rates of decodings (..., decodings) to those of streams (..., streams)."""
    first = np.searchsorted(layout.stream_of, np.arange(layout.streams))
    return np.minimum.reduceat(rates, first, axis=-1)


def decodable(problems: Problems, rates: Real) -> Real:
    """`weakest` over the decodings that take place. A stream with none has no rate."""
    least = weakest(problems.layout, np.where(attempted(problems), rates, np.inf))
    return np.where(np.isinf(least), 0, least)


def stream_caps(problems: Problems) -> Real:
    """(problems, streams): the least cap among the users who decode each stream, or inf."""
    layout = problems.layout
    each = problems.input("user_max_rate")[:, layout.user_of]
    return weakest(layout, np.where(attempted(problems), each, np.inf))


def stream_weights(problems: Problems) -> Real:
    """(problems, streams): the weight of the heaviest user who decodes each stream, or 0."""
    layout = problems.layout
    return -weakest(layout, -(problems.input("weights")[:, layout.user_of] * attempted(problems)))


def credited(problems: Problems, rates: Real) -> Real:
    """What plain stream rates, (problems, streams), are worth under the caps and the weights."""
    return np.minimum(rates, stream_caps(problems)) * stream_weights(problems)
