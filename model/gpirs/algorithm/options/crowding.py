"""Near full load, leaving a user out can pay, although giving it less power would not.

The others pay almost the same for their nulls toward a user whatever its power, so water-filling
rests where all are served. Releasing the nulls toward user k would raise user j's gain by the
factor 1 / (1 − ρ²), where ρ is their correlation in the inverse of the private streams' block.
"""

import math

from gpirs.algorithm.cell import Cell
from gpirs.algorithm.link import Link
from gpirs.arrays.logs import (
    FAINTEST,
    NOTHING,
    Logs,
    at_least,
    first_largest,
    log_add,
    log_subtract,
    maximum,
    minimum,
)
from gpirs.arrays.values import Values, exp2, linear, log2

MOST_COSINE = -(2**-5)  # log2 ρ²; nearer to 1, rounding would decide
LEAST_GAIN = -1.25  # log2 of the bit/s/Hz to be gained, since the estimate is a rough one
CUT = 12  # log2 of the factor that takes a user's power away, and the nulls with it


def cuts(cell: Cell, X: Values, link: Link, mu: Logs) -> Logs:
    """Factors for the private powers: 1, but for the user who costs most beyond its worth.

    X is a multiple of that inverse.
    """
    private, last = cell.private, link.stages[-1]
    diagonal = maximum(log2(X.diagonal()), FAINTEST)
    others = minimum(log2(X.conj() * X) - diagonal - diagonal[:, None], MOST_COSINE).copy()
    others.diagonal().set(NOTHING)
    relief = linear("rate", 0 - log_subtract(Logs.of(cell.m, 0), others))

    spent = mu[private] + (last.signal - last.a)  # μ SINR / (1 + SINR), what its power is worth
    nulls = log2(relief @ exp2("amplitude", spent))
    cost = log_add(nulls, spent - math.log2(math.log(2)))
    worth = log2(linear("rate", minimum(link.rates, cell.utility.cap)[private])) + cell.weight
    gain = log_subtract(cost, worth)
    return minimum(0 - (first_largest(gain) + at_least(gain, LEAST_GAIN)) - CUT, 0)
