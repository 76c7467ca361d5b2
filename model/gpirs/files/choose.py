"""Which variable of a file is meant."""

import difflib
import math
import re
import warnings
from collections.abc import Collection, Iterable, Iterator
from pathlib import Path

from gpirs.base.errors import GpirsWarning
from gpirs.files.formats import stacks
from gpirs.files.formats.variable import NUMERIC, Variable

_LISTED = 30
_SETTINGS = ("text", "logical")  # kinds that hide no array
_LIKE_A_CHANNEL = re.compile(r"h($|[^a-z]|est|at)|.*(chan|csi)", re.IGNORECASE)


def choose(
    path: Path,
    variables: dict[str, Variable],
    name: str | None,
    usual: str,
    flag: str,
    taken: Collection[str] = (),
) -> Variable:
    """The variable `name`; without one, that called `usual`, or else the only one that could be.

    `flag` is how the user names a variable, and `taken` are those that serve another purpose.
    `name` may also be that of a struct or a group to choose in, or a list of arrays to stack.
    """
    if name is None:
        merged = stacks.merged([v for v in variables.values() if v.name not in taken])
        free = [v for v in merged if v.name not in taken and v.field not in taken]
        variable = _likeliest(path, free, usual, flag)
    elif found := find(variables, name):
        variable = found
        _warn_of_half(variable, variables, flag)
    elif "" in variables:
        raise ValueError(f"{path} holds one array with no name, so leave out the name {name!r}")
    elif inside := {k: v for k, v in variables.items() if k.startswith(f"{_spelt(name)}/")}:
        return choose(path, inside, None, usual, flag, taken)
    elif "," in name:
        members = [choose(path, variables, each.strip(), usual, flag) for each in name.split(",")]
        if not (found := stacks.stack(name, members, name)):
            raise ValueError(f"{flag} {name} must list arrays of one shape.{contents(variables)}")
        variable = found
    else:
        lowered = {key.lower(): key for key in variables}
        near = difflib.get_close_matches(name.lower(), lowered, n=1)
        hint = f" Did you mean {lowered[near[0]]!r}?" if near else ""
        raise ValueError(f"{path} has no variable {name!r}.{hint}{contents(variables)}")
    variable.require_numbers()
    return variable


def find(variables: dict[str, Variable], name: str) -> Variable | None:
    """By the name that `contents` shows, or that of a member, or by MATLAB's or HDF5's spelling."""
    if name.lstrip("/") in variables:
        return variables[name.lstrip("/")]
    every = every_name(variables)
    return every.get(name) or every.get(_spelt(name))


def every_name(variables: dict[str, Variable]) -> dict[str, Variable]:
    """The variables, what they are stacked from, and what they can be joined or stacked into."""
    return {v.name: v for v in _with_members(stacks.merged(list(variables.values())))}


def contents(variables: dict[str, Variable]) -> str:
    listed = sorted(stacks.merged(list(variables.values())), key=lambda v: v.kind != "complex")
    lines = [f"\n  {v.name or '(no name)'}: {v.summary}" for v in listed]
    more = f"\n  and {len(lines) - _LISTED} more" if len(lines) > _LISTED else ""
    return f" It holds:{''.join(lines[:_LISTED])}{more}" if lines else ""


def _spelt(name: str) -> str:
    """`s.H`, and the path `s/value/H/value` of Octave's HDF5, as `s/H`."""
    name = re.sub("/value/_([0-9]+)", lambda found: f"{{{int(found[1]) + 1}}}", name)
    return re.sub("/value(?=/|$)", "", name.replace(".", "/")).strip("/")


def _with_members(variables: Iterable[Variable]) -> Iterator[Variable]:
    for variable in variables:
        yield from _with_members(variable.members)
        yield variable


def _likeliest(path: Path, free: list[Variable], usual: str, flag: str) -> Variable:
    """Two arrays that stand alone need a choice. Else a complex one wins, or one outside a cell."""
    named = [v for v in free if v.name == usual and (usual != "channel" or not _is_setting(v))]
    if named or len(free) == 1:
        return (named or free)[0]
    numeric = [v for v in free if v.kind in NUMERIC and 0 not in v.shape]
    found = [v for v in numeric if _is_array(v)] or numeric
    several = sum(map(_stands_alone, found)) > 1

    def rank(v: Variable) -> tuple[bool, ...]:
        by_name = v.field == usual, v.name.endswith(f"user/{usual}")
        return by_name if several else (v.kind == "complex", _stands_alone(v), *by_name)

    top = max(map(rank, found), default=None)
    best = [v for v in found if rank(v) == top]
    if len(best) != 1:
        trouble = "several arrays" if found else f"no numeric array for the {usual}"
        cure = f"Choose one with {flag}" if found else "Save the data as a plain array"
        raise ValueError(f"{path} holds {trouble}. {cure}.{contents({v.name: v for v in free})}")
    if best[0].field != usual:
        _warn_of_rivals(best[0], found, free, flag)
    return best[0]


def _is_setting(variable: Variable) -> bool:
    """Such as `channel = 'CDL-C'` or `channel = 36`."""
    scalar = variable.kind in NUMERIC and math.prod(variable.shape) == 1
    return scalar or variable.kind in (*_SETTINGS, "object")


def _is_array(variable: Variable) -> bool:
    """Scalars and real vectors beside a larger array are settings, in cells too."""
    own = variable.shape[: len(variable.shape) - len(variable.stacked)]
    return sum(length > 1 for length in own) > (variable.kind != "complex")


def _stands_alone(variable: Variable) -> bool:
    nested = variable.origin == "matlab" and re.search("[/{]", variable.name)
    return not (nested or variable.members)


def _warn_of_rivals(
    chosen: Variable, arrays: list[Variable], free: list[Variable], flag: str
) -> None:
    real = chosen.kind != "complex"
    rivals = [v for v in arrays if real or v.kind == "complex" or _stands_alone(v)]
    unread = [v for v in free if v.kind not in NUMERIC + _SETTINGS]
    rivals += [v for v in unread if real or _LIKE_A_CHANNEL.match(v.field)]
    if rival := next((v for v in rivals if v is not chosen), None):
        cure = f"give {flag} {rival.name}" if rival.kind in NUMERIC else "save it as a plain array"
        _warn(
            f"{chosen} was read, but the file also holds {rival.name} ({rival.summary}). If that "
            f"is meant, {cure}; {flag} {chosen.name} confirms this choice"
        )


def _warn_of_half(chosen: Variable, variables: dict[str, Variable], flag: str) -> None:
    if chosen.kind != "complex":
        for whole in every_name(variables).values():
            halves = {
                v.name for v in whole.members if v.kind != "complex" and v.shape == whole.shape
            }
            if whole.kind == "complex" and chosen.name in halves:
                _warn(f"{chosen} is half of a complex array; {flag} {whole.name} reads all of it")


def _warn(message: str) -> None:
    warnings.warn(message, GpirsWarning, stacklevel=2)
