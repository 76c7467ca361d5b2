"""Our own algorithm with its common stream switched off, as a variant of the float twin.

The `sdma` method is no fair stand-in: it ignores the estimation errors and the cap.
"""

from gpirs.algorithm import programs
from gpirs.algorithm.cell import Cell
from gpirs.algorithm.gains import Gains
from gpirs.algorithm.link import Link
from gpirs.algorithm.powers import Powers
from gpirs.api import Result, solve_twin
from gpirs.arrays.logs import NOTHING, Logs
from gpirs.problem.config import Config
from gpirs.problem.problems import Problems


class PrivatePowers(Powers):
    """The common stream starts with no power, and gets none."""

    def __init__(self, cell: Cell) -> None:
        super().__init__(cell)
        self.p[0] = NOTHING

    def water_fill(self, gains: Gains, link: Link) -> Logs:
        filled = super().water_fill(gains, link).copy()
        filled[0] = NOTHING
        return filled


def solve(problems: Problems, config: Config) -> Result:
    parts = programs.Parts(powers=PrivatePowers)
    program = programs.twin(problems.layout, config, parts)  # type: ignore[arg-type]  # it hashes
    return solve_twin(program, problems.for_core(config))
