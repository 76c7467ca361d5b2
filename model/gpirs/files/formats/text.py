"""From the bytes of a CSV file to rows of cells, and from a cell to a number."""

import codecs
import csv
import re
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from gpirs.base import limits

_MARKS = (  # UTF-32's little-endian mark begins with UTF-16's
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_TYPOGRAPHY = {"\u2212": "-", "\u2013": "-", "\xa0": " ", "\u202f": " ", "\ufeff": "", "\u200b": ""}
COMMENT = re.compile(r"[#%](?![A-Z/0]+[!?]|N/A)[#%]*\s*")  # but not a spreadsheet's #DIV/0!
_SPACED_SIGN = re.compile(r"(?<=[\d.]) ([+-]) +(?=[\d.])")

_JULIA = re.compile(r"(?<=[0-9.])(?:f(?=-?[0-9])|\*?im$)")  # 1.0f-3 + 2.0f0im

_REAL = r"(?:(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:e[+-]?[0-9]+)?|nan|inf(?:inity)?)"
_NUMBER = re.compile(
    rf"(?P<real>[+-]?{_REAL})"
    rf"(?:\s*(?P<sign>\+-|[+-])\s*(?P<imag>{_REAL})?\*?[ij])?"
    rf"|(?P<alone>[+-]?{_REAL}|[+-]?)\*?[ij]",
    re.IGNORECASE | re.ASCII,
)


class Row(NamedTuple):
    line: int
    cells: list[str]
    comment: bool
    columns: Sequence[int] = ()  # where its cells stood, if any have been taken out

    def place(self, at: int) -> str:
        return f"line {self.line}, column {(self.columns[at] if self.columns else at) + 1}"


def read_rows(path: Path) -> tuple[list[Row], str]:
    """The rows that are not blank, without trailing empty cells, and the delimiter."""
    lines = read_text(path).split("\n")
    stated = re.fullmatch(r'"?sep=([,;|\t])"?\s*', lines[0], re.IGNORECASE)
    if stated:
        lines[0] = ""
    delimiter = stated[1] if stated else _delimiter(lines)
    rows = []
    for number, line in enumerate(lines, start=1):
        comment = COMMENT.match(line)
        cells = _split(line[comment.end() :] if comment else line, delimiter)
        if cells := trimmed(cells):
            rows.append(Row(number, cells, bool(comment)))
    return rows, delimiter


def trimmed(cells: list[str]) -> list[str]:
    while cells and not cells[-1]:
        cells.pop()
    return cells


def parse_number(cell: str) -> complex | None:
    """`1.5`, `1+2i`, `(1-2j)`, `-i` or `1 + 2im`, with a decimal point or comma; else None."""
    if cell.startswith("(") and cell.endswith(")"):
        cell = cell[1:-1].strip()
        if not cell.endswith(tuple("ijIJ")):  # an accountant's minus, or C++'s (real,imaginary)
            return None
    if "m" in cell or "f" in cell:
        cell = _JULIA.sub(lambda found: "e" if found[0] == "f" else "i", cell)
    match = _NUMBER.fullmatch(cell.replace(",", "."))
    if not match:
        return None
    real, sign, imaginary, alone = match.groups()
    if real is None:
        return complex(0, float(alone if alone.strip("+-") else alone + "1"))
    return complex(float(real), float(sign[-1] + (imaginary or "1")) if sign else 0)


def read_text(path: Path) -> str:
    """In any usual encoding, with plain line ends, spaces and minus signs."""
    if path.stat().st_size > limits.MAX_TEXT_BYTES:
        raise ValueError(
            f"{path} is past the limit of {limits.MAX_TEXT_BYTES >> 20} MiB for text; "
            "save it as .npy, or as .mat with -v7"
        )
    data = path.read_bytes()
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), "utf-8")
    if encoding == "utf-8" and b"\0" in data[:64]:  # ASCII in UTF-16 with no mark
        encoding = "utf-16-le" if data[1:64:2].count(0) > data[:64:2].count(0) else "utf-16-be"
    # Numbers are ASCII, so a legacy code page can only garble a title.
    text = data.decode(encoding, errors="replace").rstrip("\x1a")
    del data
    if re.search("[\0-\x08]", text):
        raise ValueError(f"{path} is not text, nor a .npy, .npz, MATLAB, HDF5 or .xlsx file")
    return re.sub(r"\r\n?", "\n", plainly(text))


def plainly(text: str) -> str:
    for fancy, plain in _TYPOGRAPHY.items():
        text = text.replace(fancy, plain)
    return text


def _delimiter(lines: list[str]) -> str:
    """Judge by the last line of numbers: titles and headers may hold any punctuation."""
    numeric = (
        line for line in reversed(lines) if re.search(r"\d", line) and not COMMENT.match(line)
    )
    last = re.sub('"[^"]*"', "0", next(numeric, "")).strip().rstrip(",;|")
    return next((mark for mark in ";|\t," if mark in last), " ")


def _split(line: str, delimiter: str) -> list[str]:
    if delimiter == " ":
        line = _SPACED_SIGN.sub(r"\1", line).strip().rstrip(",;|")
    elif delimiter == ",":
        line = line.rstrip().removesuffix(";")  # a row as typed in MATLAB
    if '"' not in line:
        return [cell.strip() for cell in line.split(None if delimiter == " " else delimiter)]
    cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    return [cell.strip() for cell in cells]
