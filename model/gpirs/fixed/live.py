"""What runs a live program: `prepare` and `run` in integers, and `floating` on the twin."""

from numpy.typing import NDArray

from gpirs.arrays import twin
from gpirs.arrays.program import Program
from gpirs.fixed.code import lower as prepare
from gpirs.fixed.kernel import run
from gpirs.fixed.scaling import input_fields
from gpirs.problem.problems import Problems

__all__ = ["floating", "prepare", "run"]


def floating(program: Program, problems: Problems) -> dict[str, NDArray]:
    """A precoder's output fields by name, with nothing rounded."""
    return twin.run(program, input_fields(program, problems))
