"""What runs a program of this revision, with the functions of `gpirs.fixed.live`."""

import numpy as np
from numpy.typing import NDArray

from gpirs.fixed.scaling import input_values
from gpirs.frozen.revision1 import twin
from gpirs.frozen.revision1.interpreter import run
from gpirs.frozen.revision1.plan import plan as prepare
from gpirs.frozen.revision1.taps import blocks
from gpirs.frozen.revision1.trace.program import Program
from gpirs.problem.problems import Problems

__all__ = ["blocks", "floating", "prepare", "run"]


def floating(program: Program, problems: Problems) -> dict[str, NDArray]:
    field = program.outputs[0]
    values = twin.run(program, input_values(problems)).view(np.complex128)
    return {field.name: values[:, : len(field.slots)].reshape(-1, *field.shape)}
