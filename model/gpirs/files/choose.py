"""Which variable of a file is meant."""

import difflib
from collections.abc import Collection
from pathlib import Path

from gpirs.files.formats.variable import NUMERIC, Variable

_LISTED = 30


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
    """
    if name is None:
        found = [variables[usual]] if usual in variables else _candidates(variables, taken)
        if len(found) != 1:
            trouble = "several arrays" if found else f"no numeric array for the {usual}"
            cure = f"Choose one with {flag}" if found else "Save the data as a plain array"
            raise ValueError(f"{path} holds {trouble}. {cure}.{contents(variables)}")
        variable = found[0]
    elif name.lstrip("/") in variables:
        variable = variables[name.lstrip("/")]
    elif "" in variables:
        raise ValueError(f"{path} holds one array with no name, so leave out the name {name!r}")
    else:
        lowered = {key.lower(): key for key in variables}
        near = difflib.get_close_matches(name.lower(), lowered, n=1)
        hint = f" Did you mean {lowered[near[0]]!r}?" if near else ""
        raise ValueError(f"{path} has no variable {name!r}.{hint}{contents(variables)}")
    variable.require_numbers()
    return variable


def contents(variables: dict[str, Variable]) -> str:
    lines = [f"\n  {v.name or '(no name)'}: {v.summary}" for v in variables.values()]
    more = f"\n  and {len(lines) - _LISTED} more" if len(lines) > _LISTED else ""
    return f" It holds:{''.join(lines[:_LISTED])}{more}" if lines else ""


def _candidates(variables: dict[str, Variable], taken: Collection[str]) -> list[Variable]:
    """Scalars and real vectors beside a larger array are settings, not channels."""
    free = [variable for variable in variables.values() if variable.name not in taken]
    if len(free) == 1:
        return free
    numeric = [v for v in free if v.kind in NUMERIC and 0 not in v.shape]
    arrays = [v for v in numeric if sum(n > 1 for n in v.shape) > (v.kind != "complex")]
    return arrays or numeric
