"""One array out of several: a MATLAB cell array, numbered variables, or two parts of a number."""

import re
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from gpirs.files.formats import parts
from gpirs.files.formats.variable import NUMERIC, RAGGED, Variable

_FEW = 16  # more cells than this are a data set, and not a handful of different things


def stack(
    name: str, members: Sequence[Variable], label: str, shape: Sequence[int] | None = None
) -> Variable | None:
    """Numeric arrays of one shape, along a new last axis. None if they are not that.

    label: what holds them, from which a reader may tell what they count
    shape: of a cell array, which gives an axis for each of its own that is longer than one
    """
    first, kinds = members[0], {member.kind for member in members}
    if any(member.shape != first.shape for member in members) or not kinds <= set(NUMERIC):
        return None
    lengths = tuple(length for length in shape or [len(members)] if length > 1)
    whole = first.shape + lengths

    def fetch() -> NDArray:
        return np.stack([member.read() for member in members], -1).reshape(whole, order="F")

    return replace(
        first,
        name=name,
        shape=whole,
        kind=min(kinds, key=NUMERIC.index),
        fetch=fetch,
        axes=None if lengths else first.axes,
        members=tuple(members),
        stacked=first.stacked + (label,) * len(lengths),
    )


def cells(
    whole: Variable, count: int, content: Callable[[int, str], list[Variable]]
) -> list[Variable]:
    """The variables of a cell array. `content(index, name)` lists those of one cell.

    What all cells have in one shape is stacked, as `C` or `C/field`; the rest stays `C{1}`, `C{2}`.
    """
    by_field = defaultdict(list)
    for index in range(count):
        own = f"{whole.name}{{{index + 1}}}"
        for variable in content(index, own):
            by_field[whole.name + variable.name.removeprefix(own)].append(variable)
    variables = []
    for name, members in by_field.items():
        if len(members) == count and (stacked := stack(name, members, whole.name, whole.shape)):
            variables.append(stacked)
        elif any(member.kind in NUMERIC for member in members):
            variables.append(replace(whole, name=name, kind=RAGGED, members=tuple(members)))
            variables += members if count <= _FEW else []
        else:
            variables.append(replace(whole, name=name, kind=members[0].kind))
    return variables


def merged(variables: Sequence[Variable]) -> list[Variable]:
    """With `H` in place of `H_real` and `H_imag`, and then `H#` in place of `H1`, `H2`, ..."""
    return _numbered(_paired(list(variables)))


def _paired(variables: list[Variable]) -> list[Variable]:
    taken = {variable.name for variable in variables}
    for words in parts.WORDS:
        real = [v for v in variables if v.kind in ("real", "integer") and "{" not in v.name]
        joined: dict[str, Variable | None] = {}
        for one, other in parts.pairs([parts.plain(v.name) for v in real], *words).items():
            first, second = real[one], real[other]
            if first.shape == second.shape:
                joined |= {first.name: _pair(first, second, words, taken), second.name: None}
        variables = [kept for v in variables if (kept := joined.get(v.name, v))]
    return variables


def _pair(first: Variable, second: Variable, words: tuple[str, str], taken: set[str]) -> Variable:
    both = f"{first.name}+{second.name}"
    pieces, others = (re.findall("[a-z]+|[0-9]+|.", half.name) for half in (first, second))
    name = "".join(piece for piece in pieces if piece in others).strip("_/ .")
    kind = both if words == parts.POLAR else "iq"

    def fetch() -> NDArray:
        return parts.join(f"{first.path}: {both}", kind, first.read(), second.read())

    name = both if name in taken or not name else name
    taken.add(name)
    return replace(first, name=name, kind="complex", fetch=fetch, members=(first, second))


def _numbered(variables: list[Variable]) -> list[Variable]:
    families: dict[str, list[tuple[int, Variable]]] = defaultdict(list)
    for variable in variables:
        if "{" not in variable.name:
            for found in re.finditer("[0-9]{1,9}", variable.name):
                name = f"{variable.name[: found.start()]}#{variable.name[found.end() :]}"
                families[name].append((int(found[0]), variable))
    by_name = {variable.name: variable for variable in variables}
    for name, family in families.items():
        members = [variable for _, variable in sorted(family, key=lambda pair: pair[0])]
        free = len(members) > 1 and all(member.name in by_name for member in members)
        if free and (stacked := stack(name, members, name)):
            for member in members:
                del by_name[member.name]
            by_name[name] = stacked
    return list(by_name.values())
