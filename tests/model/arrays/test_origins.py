from pathlib import Path

import numpy as np

import gpirs
from gpirs.algorithm import programs
from gpirs.arrays.logs import where_positive
from gpirs.problem.layout import Layout


def inner(x):
    with where_positive(x[0]):
        x.set(1)


def test_an_instruction_knows_its_line_and_the_calls_to_it(sheet):
    x = sheet.given(np.ones(2))
    inner(x)
    sheet.results(x)
    first, second = sheet.program.origins.values()
    assert (first.function, first.text) == ("inner", "with where_positive(x[0]):")
    assert (second.line, second.text) == (first.line + 1, "x.set(1)")
    assert second.callers[-1].text == "inner(x)"


def test_every_instruction_of_the_core_leads_to_the_algorithm_alone():
    program = programs.core(Layout(3, 2), gpirs.Config())
    assert list(program.origins) == list(program.instructions)
    root = Path(gpirs.__file__).parents[1]
    for origin in program.origins.values():
        for line in *origin.callers, origin:
            assert line.file.startswith(("gpirs/algorithm/", "gpirs/frozen/"))
            assert (root / line.file).read_text("utf-8").splitlines()[
                line.line - 1
            ].strip() == line.text
