import numpy as np
import pytest

from gpirs.arrays import twin
from gpirs.arrays.formats import Format
from gpirs.arrays.logs import Logs
from gpirs.arrays.tracer import Tracer
from gpirs.arrays.values import Values


class Sheet:
    """A program in the making, whose inputs are known, to be run in floating point."""

    def __init__(self):
        self.m, self.inputs = Tracer({"x": Format(20, 4)}, 14, "nearest"), {}

    def given(self, array):
        name, shape = f"in{len(self.inputs)}", array.shape
        real = np.isrealobj(array)
        traced = Logs.empty(self.m, *shape) if real else Values.empty(self.m, "x", *shape)
        self.m.input(name, traced.view)
        self.inputs[name] = array[None].copy()
        return traced

    def results(self, *arrays):
        for n, array in enumerate(arrays):
            self.m.output(f"out{n}", array.view)
        if not self.m.iterations:
            with self.m.repeat(1):
                pass
        self.program = self.m.program()
        return [result[0] for result in twin.run(self.program, self.inputs).values()]


@pytest.fixture
def sheet():
    return Sheet()
