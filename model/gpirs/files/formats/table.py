"""CSV and worksheets: find the table among the titles, and make an array of it.

Rows are dropped only where they cannot be data. A doubtful cell is an error with its line, since a
row taken for a header would be a user lost in silence.
"""

import re
from itertools import chain, pairwise, takewhile
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from gpirs.files.formats import columns
from gpirs.files.formats.text import Row, parse_number, read_rows, trimmed
from gpirs.files.formats.variable import Variable, warn

_MEANT_AS_NUMBER = re.compile(r"\W*\d|(#.*|[+-]?(nan|inf)|n/?a|null|none)$", re.I)
_NOTES = re.compile("(note|remark|comment|description)s?", re.I)
_THOUSANDS = re.compile(r"[+-]?[1-9][0-9]{0,2}[.,][0-9]{3}")


def list_table(path: Path) -> list[Variable]:
    return [from_rows(path, *read_rows(path))]


def from_rows(path: Path, rows: list[Row], delimiter: str = ",") -> Variable:
    header, above, body = _find_table(path, _without_notes(rows))
    header = _name_row_labels(path, header, body)
    index = columns.index_columns(header)
    places = [at for at in range(len(header)) if at not in index]
    if not places:
        raise ValueError(f"{path} has no column of values")
    _check_decimal_mark(path, body, places, delimiter)
    values = _numbers(path, body, places)
    names = [header[place] for place in places]
    values = columns.combine(path, names, values, " ".join(above[-1]) if above else "")
    array, axes = columns.arrange(path, index, _across(above, index, body), body, values)
    if not index:
        _warn_of_blocks(path, body)
    elif set(index.values()) == {"label"}:
        _warn_of_repeats(path, body, list(index))
    kind = "complex" if np.iscomplexobj(array) else "real"
    one_value_a_row = {"user", "antenna"} <= set(index.values())
    unpaired = one_value_a_row or (bool(columns.counted(names)) and _numbers_differ(names))
    return Variable(path, "", array.shape, kind, lambda: array, "table", False, axes, unpaired)


def _across(above: list[list[str]], index: dict[int, str], body: list[Row]) -> str | None:
    """The axis that the columns count, going by a header or else by the labels of the rows."""
    named = next(filter(None, map(columns.counted, reversed(above))), None)
    if named or index.get(0) != "label":
        return named
    down = columns.counted([row.cells[0] for row in body])
    return {"user": "antenna", "antenna": "user"}.get(down or "")


def _numbers_differ(names: list[str]) -> bool:
    return len({re.sub("[^0-9]", "", name) for name in names}) == len(names)


def _find_table(path: Path, rows: list[Row]) -> tuple[list[str], list[list[str]], list[Row]]:
    """The column names, empty where there are none, every row above the data, and the data."""
    data = [row for row in rows if not row.comment]
    widths = [len(row.cells) for row in data if has_number(row.cells)]
    width = max(set(widths), key=lambda width: (widths.count(width), width), default=0)
    start = next((at for at, row in enumerate(data) if _is_data(row.cells, width)), None)
    if start is None:
        raise ValueError(f"{path} holds no table of numbers")
    body = data[start:]
    above = [row.cells for row in rows if row.line < body[0].line]
    header = _choose_header(path, above, width)
    if len(body[0].cells) == width and (numbered := _numeric_header(path, body)):
        header, body = numbered, body[1:]
    for row in body:
        if len(row.cells) != width:
            raise ValueError(
                f"{path}, line {row.line} has {len(row.cells)} cells where the table has {width}; "
                "is it cut short, or a note below the table?"
            )
    return header, above, body


def _choose_header(path: Path, above: list[list[str]], width: int) -> list[str]:
    """The nearest row that names the columns. A row of units may lie between it and the data."""
    fitting = [cells for cells in reversed(above) if len(cells) == width]
    if not fitting and above and len(above[-1]) > width and _names_columns(above[-1]):
        raise ValueError(f"{path} names {len(above[-1])} columns, but its rows fill only {width}")
    return max(fitting, key=columns.is_telling, default=[""] * width)


def _names_columns(cells: list[str]) -> bool:
    return columns.is_telling(cells) or bool(columns.counted(cells))


def has_number(cells: list[str]) -> bool:
    return any(_MEANT_AS_NUMBER.match(cell) or _is_imaginary_unit(cell) for cell in cells)


def _is_imaginary_unit(cell: str) -> bool:
    return cell in ("i", "j", "-i", "-j")


def _is_data(cells: list[str], width: int) -> bool:
    if len(cells) != width:  # a title may hold a date or a number, but not first, nor many
        numbers = [number for number in map(parse_number, cells) if number is not None]
        many = len(numbers) >= max(2, width - 1) or any(number.imag for number in numbers)
        return many or parse_number(cells[0]) is not None
    if all(map(_is_imaginary_unit, cells)):
        return True
    return any(_MEANT_AS_NUMBER.match(cell) for cell in cells)


def _numeric_header(path: Path, body: list[Row]) -> list[str] | None:
    """The names in a first row as pandas writes it: `0,1,2`, `,0,1,2` or `problem,user,0,1,2`."""
    first, rest = body[0], body[1:]
    words = list(takewhile(lambda cell: parse_number(cell) is None, first.cells))
    numbers = first.cells[len(words) :]
    if not (rest and numbers):
        return None
    unnamed = [""] * len(numbers)
    if words and not any(words) and _rising(numbers):  # the levels of an index with no names
        return [*["problem"] * (len(words) - 1), "index", *unnamed]
    named = [word or "index" for word in words]
    telling = any(words) and len(columns.index_columns(named)) == len(words)
    if telling and first.cells[: len(words)] not in (row.cells[: len(words)] for row in rest):
        return named + unnamed
    others = [cell for row in rest for cell in row.cells[len(words) :]]
    if any(map(str.isdigit, others)) or has_number(words):
        return None
    if _counts(numbers):
        warn(f"{path}, line {first.line} counts the columns, so it was read as a header")
        return [word if columns.index_columns([word]) else "index" for word in words] + unnamed
    if len(numbers) > 2 and _rising(numbers):
        warn(f"{path}, line {first.line} was read as data; if it labels the columns, remove it")
    return None


def _rising(cells: list[str]) -> bool:
    whole = all(re.fullmatch("[0-9]{1,18}", cell) for cell in cells)
    return whole and all(int(one) < int(other) for one, other in pairwise(cells))


def _counts(cells: list[str]) -> bool:
    return any(cells == [str(start + n) for n in range(len(cells))] for start in (0, 1))


def _name_row_labels(path: Path, header: list[str], body: list[Row]) -> list[str]:
    """Call the first column `index` if it labels the rows and has no name that says so."""
    first = [row.cells[0] for row in body]
    if len(header) < 2 or 0 in columns.index_columns(header):
        return header
    if all(cell and not has_number([cell]) for cell in first) or (any(header) and not header[0]):
        return ["index", *header[1:]]
    others = (cell for row in body for cell in row.cells[1:])
    if len(body) > 1 and _counts(first) and not any(cell.isdigit() for cell in others):
        warn(f"{path}: the first column counts the rows, so it was read as their labels")
        return ["index", *header[1:]]
    return header


def _without_notes(rows: list[Row]) -> list[Row]:
    """Take out an empty margin, and named columns that hold only words or nothing.

    A numbered name, such as `ant3`, promises values. So its column stays, to be refused.
    """
    data: list[list[str]] = []
    headers: list[list[str]] = []
    for row in rows:
        if not row.comment and has_number(row.cells):
            data.append(row.cells)
        elif sum(map(bool, row.cells)) > 1:
            headers.append(row.cells)
    kept: list[int] = []
    width = max(map(len, data + headers), default=0)
    for at in range(width):
        names = [cells[at] for cells in headers if cells[at:] and cells[at]]
        filled = (cells[at] for cells in data if cells[at:] and cells[at])
        first = next(filled, "")
        if any(name[-1].isdigit() for name in names):
            notes = False
        elif not first or any(map(_NOTES.fullmatch, names)):
            notes = bool(names) or not kept
        else:  # words under an index's name, or at the start of every row, are labels
            words = all(c[:2].isalpha() and not has_number([c]) for c in chain([first], filled))
            labels = columns.index_columns(names) or (
                not kept and all(any(c[: at + 1]) for c in data)
            )
            notes = words and bool(names) and not labels
        kept += [at] * (not notes)
    if len(kept) == width:
        return rows
    cut = (trimmed([row.cells[at] for at in kept if at < len(row.cells)]) for row in rows)
    return [
        Row(r.line, cells, r.comment, kept) for r, cells in zip(rows, cut, strict=True) if cells
    ]


def _check_decimal_mark(path: Path, body: list[Row], places: list[int], delimiter: str) -> None:
    def marked(mark: str) -> list[tuple[int, str]]:
        return [(r.line, r.cells[at]) for r in body for at in places if mark in r.cells[at]]

    commas = marked(",")
    points = marked(".") if commas or delimiter == ";" else []
    if commas and points:
        raise ValueError(
            f"{path} has both {points[0][1]!r} (line {points[0][0]}) and {commas[0][1]!r} (line "
            f"{commas[0][0]}); use one decimal mark and no thousands separator"
        )
    unusual = points if delimiter == ";" else commas
    if unusual and all(_THOUSANDS.fullmatch(cell) for _, cell in unusual):
        raise ValueError(
            f"{path}, line {unusual[0][0]}: {unusual[0][1]!r} may have a decimal mark or a "
            "thousands separator; save it with commas between cells, decimal points and no grouping"
        )


def _numbers(path: Path, body: list[Row], places: list[int]) -> NDArray:
    """Complex if any cell is written so, even as `1+0i`."""
    values = np.empty((len(body), len(places)), np.complex128)
    for target, row in zip(values, body, strict=True):
        parsed = [parse_number(row.cells[place]) for place in places]
        target[:] = [np.nan if number is None else number for number in parsed]
    if not np.isfinite(values).all():
        at, column = np.argwhere(~np.isfinite(values))[0]
        row, place = body[at], places[column]
        raise ValueError(
            f"{path}, {row.place(place)}: {row.cells[place][:40]!r} is not a "
            "finite number such as 0.5, 1+2i or (1+2j)"
        )
    cells = (row.cells[place].rstrip(") ") for row in body for place in places)
    return values if any(cell[-1] in "ijIJm" for cell in cells) else values.real


def _warn_of_blocks(path: Path, body: list[Row]) -> None:
    gaps = [at for at, (a, b) in enumerate(pairwise(body), start=1) if b.line > a.line + 1]
    sizes = set(np.diff([0, *gaps, len(body)]).tolist())
    if gaps and len(sizes) == 1 and sizes != {1}:
        warn(
            f"{path} has {len(gaps) + 1} blocks of rows, which were read as one problem. If each "
            "is a problem, number them in a column named 'problem'"
        )


def _warn_of_repeats(path: Path, body: list[Row], places: list[int]) -> None:
    if len({tuple(row.cells[place] for place in places) for row in body}) < len(body):
        warn(
            f"{path} was read as one problem, but the labels of its rows repeat. If it holds "
            "several, number them in a column named 'problem'"
        )
