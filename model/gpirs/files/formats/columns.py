"""What the names of a table's columns say: which count problems, and which are halves of a pair."""

import math
import re
from collections import Counter
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from gpirs.files.formats import parts
from gpirs.files.formats.text import Row, parse_number

_ANTENNA = "[ _-]?ant(?:enna)?"
_INDEX_NAMES = {
    "batch": "problem|batch|drop|sample|reali[sz]ation|snapshot|subcarrier|slot|time|symbol",
    "user": f"user|ue|rx|(?:ue|rx){_ANTENNA}",
    "antenna": f"antenna|ant|tx|(?:bs|tx){_ANTENNA}",
    "label": "index|idx|id|row|name|label|unnamed: 0",
}
_PART = re.compile("(?<![a-z])(real|re|imaginary|imag|im|phase)(?![a-z])")
_ROW_PER_USER = "give each user a row, and number the problems in a column named 'problem'"


def index_columns(header: list[str]) -> dict[int, str]:
    """The columns that are no values, by position, each with the axis that it counts."""
    index = {
        place: axis
        for place, name in enumerate(header)
        for axis, names in _INDEX_NAMES.items()
        if re.fullmatch(f"({names})s?([ _-]?(index|idx|id|no|number))?", name, re.IGNORECASE)
    }
    # Beside `user`, a column `rx` counts its antennas; beside `antenna`, `tx` counts transmitters.
    for axis, word, minor in (
        ("user", "user|ue(?!.?ant)", "rx-antenna"),
        ("antenna", "ant", "transmitter"),
    ):
        places = [place for place in index if index[place] == axis]
        places.sort(key=lambda at: (not re.search(word, header[at].lower()), len(header[at])))
        index |= dict.fromkeys(places[1:2], minor)
    return index


def is_telling(header: list[str]) -> bool:
    """Whether the names include an index column or a pair of parts."""
    names = list(map(parts.plain, header))
    return bool(index_columns(header)) or any(parts.pairs(names, *words) for words in parts.WORDS)


def counted(labels: list[str]) -> str | None:
    """The axis that labels such as `user1, user2` or `ant0_re, ant0_im, ant1_re` run along."""
    for axis in ("user", "antenna", "batch"):
        pattern = re.compile(f"(?<![a-z])(?:{_INDEX_NAMES[axis]})[ _-]?([0-9]+)", re.IGNORECASE)
        if len({found[1] for found in map(pattern.search, labels) if found}) > 1:
            return axis
    return None


def combine(path: Path, names: list[str], values: NDArray, units: str = "") -> NDArray:
    """Make one complex column of each pair such as `re,im`, `I1,Q1` or `h0_mag,h0_phase`.

    Columns that differ by a number only are put in its order, so `h10` follows `h9`, not `h1`.
    `units` is the text below the names.
    """
    units, names = " ".join([units, *names]), list(map(parts.plain, names))
    _refuse_matrices(path, names)
    if np.iscomplexobj(values):
        _refuse_strays(path, names, values)
        return values[:, _by_number(names)]
    for words in parts.WORDS:
        pairs = parts.pairs(names, *words)
        if 2 * len(pairs) == len(names):
            first, second = values[:, list(pairs)], values[:, list(pairs.values())]
            polar = words == parts.POLAR
            joined = (
                parts.from_polar(str(path), units, first, second) if polar else first + 1j * second
            )
            return joined[:, _by_number([names[place] for place in pairs])]
    spelt_out = ("real", "imag"), ("re", "im"), parts.POLAR
    pairs = max((parts.pairs(names, *words) for words in spelt_out), key=len)
    if pairs or any(_PART.search(name) for name in names):
        stray = next(n for at, n in enumerate(names) if at not in {*pairs, *pairs.values()})
        raise ValueError(
            f"{path} has columns in pairs of parts, but {stray!r} has no partner; remove it, or "
            "name it problem, user or antenna if it counts those"
        )
    return values


def _by_number(names: list[str]) -> list[int]:
    pieces = [re.fullmatch("([^0-9]*)([0-9]{1,9})([^0-9]*)", name) for name in names]
    numbers = [int(piece[2]) for piece in pieces if piece]
    if len(numbers) < len(names) or len({each.group(1, 3) for each in pieces if each}) > 1:
        return list(range(len(names)))
    return sorted(range(len(names)), key=numbers.__getitem__)


def arrange(
    path: Path, index: dict[int, str], across: str | None, body: list[Row], values: NDArray
) -> tuple[NDArray, tuple[str, ...] | None]:
    """Put each row where its index columns say. Also return the axes, if labels fix them.

    `across` is the axis that the columns of values count, if their names say so.
    """
    if across == "batch":
        raise ValueError(f"{path} has a column for each problem; {_ROW_PER_USER}")
    plane = {"user": ("antenna", "user"), "antenna": ("user", "antenna"), None: None}[across]
    keys = {
        place: axis
        for axis in ("batch", "user", "rx-antenna", "transmitter", "antenna")
        for place in index
        if index[place] == axis
    }
    if not keys:
        return values, plane
    axes = list(keys.values())
    codes = [_codes(path, body, place) for place in keys]
    free = [axis for axis in ("user", "antenna") if axis not in axes]
    if len(free) == 2:  # the rows of a problem are in order, and may be users or antennas
        codes.append(_occurrences(list(zip(*codes, strict=True))))
    shape = tuple(max(code) + 1 for code in codes)
    if math.prod(shape) != len(body) or len(set(zip(*codes, strict=True))) != len(body):
        raise ValueError(
            f"{path} has {len(body)} rows, but its index columns span "
            f"{' x '.join(map(str, shape))}: each combination must appear exactly once. Number "
            "several problems in a column named 'problem'"
        )
    array = np.empty((*shape, values.shape[1]), values.dtype)
    array[tuple(codes)] = values
    if len(free) == 2:
        return array, plane and (*axes, *plane)
    if free:
        return array, (*axes, *free)
    if values.shape[1] != 1:
        raise ValueError(
            f"{path} has user and antenna columns, so it needs one complex value a row, or columns "
            f"named real and imag; it has {values.shape[1]} other columns"
        )
    return array[..., 0], tuple(axes)


def _refuse_matrices(path: Path, names: list[str]) -> None:
    """`h11, h12, h21, h22` or `h_0_0, h_0_1, ...` is a whole matrix, not a row of antennas."""
    numbers = [re.findall("[0-9]+", name) for name in names]
    places = {tuple(found[0] if len(found) == 1 else found) for found in numbers}
    if all(len(place) == 2 for place in places):
        rows, columns = (len(set(axis)) for axis in zip(*places, strict=True))
        if min(rows, columns) > 1 and rows * columns == len(places):
            raise ValueError(
                f"{path}: columns {names[0]!r} to {names[-1]!r} put a whole matrix in each row; "
                f"{_ROW_PER_USER}"
            )


def _refuse_strays(path: Path, names: list[str], values: NDArray) -> None:
    """A real `distance` beside complex `h1, h2, h3` is no fourth antenna."""
    stems = [re.sub("[0-9]+", "", name) for name in names]
    family = {stems[place] for place in np.flatnonzero(values.imag.any(axis=0))}
    strays = [name for name, stem in zip(names, stems, strict=True) if stem not in family]
    if len(family) == 1 and strays:
        raise ValueError(
            f"{path}: column {strays[0]!r} is real and not named like the channel's columns; "
            "remove it, name it like them, or name it problem, user or antenna if it counts those"
        )


def _codes(path: Path, body: list[Row], place: int) -> list[int]:
    """A column's labels as 0, 1, 2, ...: whole numbers by value, others as they first appear."""
    labels = [row.cells[place] for row in body]
    order = list(dict.fromkeys(labels))
    others = [label for label in order if not re.fullmatch("-?[0-9]{1,18}", label)]
    if not others:
        order.sort(key=int)
    elif len(others) < len(order) and parse_number(others[0]) is None:
        raise ValueError(
            f"{path}, {body[labels.index(others[0])].place(place)}: "
            f"{others[0][:40]!r} is not a number, as the rest of this index column is"
        )
    code = {label: position for position, label in enumerate(order)}
    return [code[label] for label in labels]


def _occurrences(keys: list[tuple[int, ...]]) -> list[int]:
    seen: Counter[tuple[int, ...]] = Counter()
    result = []
    for key in keys:
        result.append(seen[key])
        seen[key] += 1
    return result
