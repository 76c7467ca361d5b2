"""Excel's .xlsx. Each sheet with numbers is a variable, and is read as a CSV file is."""

import warnings
import zipfile
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from gpirs.base import limits
from gpirs.files.formats import table, text
from gpirs.files.formats.variable import Variable

_Grid = list[list[str]]


def is_workbook(path: Path) -> bool:
    with zipfile.ZipFile(path) as archive:
        if "xl/workbook.xml" not in archive.namelist():
            return False
        if sum(member.file_size for member in archive.infolist()) > limits.MAX_TEXT_BYTES:
            raise ValueError(
                f"{path} unpacks to more than the limit of {limits.MAX_TEXT_BYTES >> 20} MiB for "
                "text; save it as .npy, or as .mat with -v7"
            )
        return True


def list_sheets(path: Path) -> list[Variable]:
    sheets = typed = _grids(path, values=False)
    if any(cell.startswith("=") for grid in typed.values() for line in grid for cell in line):
        sheets = _grids(path, values=True)
    variables = []
    for name, grid in sheets.items():
        title = Path(f"{path}:{name}")
        try:
            rows = list(_rows(title, grid, typed[name]))
            if any(table.has_number(row.cells) for row in rows):
                variables.append(replace(table.from_rows(title, rows), path=path, name=name))
        except ValueError as fault:
            variables.append(
                Variable(path, name, (), "sheet", lambda: np.empty(0), fault=str(fault))
            )
    return variables


def _grids(path: Path, values: bool) -> dict[str, _Grid]:
    """Each cell as text, which keeps a number's bits. Formulas give `values`, or their text."""
    from openpyxl import load_workbook

    # It would judge a path by its suffix, and it warns of styles.
    with path.open("rb") as file, warnings.catch_warnings(action="ignore"):
        grids = {}
        for sheet in load_workbook(file, read_only=True, data_only=values).worksheets:
            sheet.reset_dimensions()  # some writers state too small a size
            grids[sheet.title] = [
                ["" if cell is None else text.plainly(str(cell)).strip() for cell in line]
                for line in sheet.values
            ]
    return grids


def _rows(title: Path, grid: _Grid, typed: _Grid) -> Iterator[text.Row]:
    for number, (cells, formulas) in enumerate(zip(grid, typed, strict=True), start=1):
        for at, (cell, formula) in enumerate(zip(cells, formulas, strict=True)):
            if formula.startswith("=") and not cell:
                raise ValueError(
                    f"{title}, line {number}, column {at + 1}: the formula {formula[:40]} has no "
                    "value; open the workbook in a spreadsheet program, and save it again"
                )
        if comment := cells and text.COMMENT.match(cells[0]):
            cells = [cells[0][comment.end() :], *cells[1:]]
        if cells := text.trimmed(cells):
            yield text.Row(number, cells, bool(comment))
