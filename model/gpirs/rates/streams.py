"""From the rates of decodings to those of streams, and what a scheduler makes of them."""

import numpy as np

from gpirs.problem.layout import Layout
from gpirs.problem.problems import Problems, Real


def weakest(layout: Layout, rates: Real) -> Real:
    """From the rates of decodings (..., decodings) to those of streams (..., streams)."""
    first = np.searchsorted(layout.stream_of, np.arange(layout.streams))
    return np.minimum.reduceat(rates, first, axis=-1)


def credited(problems: Problems, rates: Real) -> Real:
    """What plain stream rates, (problems, streams), are worth under the cap and the weights."""
    if problems.max_rate is not None:
        rates = np.minimum(rates, problems.max_rate[:, None])
    return rates if problems.weights is None else rates * stream_weights(problems)


def stream_weights(problems: Problems) -> Real:
    """(problems, streams): the weight of each stream's heaviest present user, or 0."""
    layout = problems.layout
    weights = np.where(problems.present, 1.0 if problems.weights is None else problems.weights, 0)
    return -weakest(layout, -weights[:, layout.user_of])
