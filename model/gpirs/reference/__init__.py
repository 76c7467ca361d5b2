"""Floating-point references: the paper's Algorithm 1 and the baselines it is compared with.

Each takes `Problems` and returns a `Solution`: precoders and iteration counts.
"""

from collections.abc import Callable

from gpirs.problems import Problems
from gpirs.reference import linear, paper, sdma, wmmse
from gpirs.reference.common import Solution

METHODS: dict[str, Callable[[Problems], Solution]] = {
    "paper": paper.solve,
    "mrt": linear.mrt,
    "rzf": linear.rzf,
    "sdma": sdma.solve,
    "wmmse": wmmse.solve,
}
