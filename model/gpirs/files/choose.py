"""Which variable of a file is meant."""

import difflib
import math
import re
from collections.abc import Collection, Iterable, Iterator
from pathlib import Path

from gpirs.files.formats import stacks
from gpirs.files.formats.variable import NUMERIC, Variable, warn

_LISTED = 30
_SETTINGS = ("text", "logical")  # kinds that hide no array
_LIKE_A_CHANNEL = re.compile(r"h($|[^a-z]|est|at)|.*(chan|csi)", re.IGNORECASE)
_IN_TIME = re.compile(
    r"(?i)(?<![a-z])h?(cirs?|taps?|td|impulse|path_?(gain|coeff)s?|time)(?![a-z])"
)
_IN_FREQUENCY = re.compile(r"(?i)freq|cfr|ofdm|(?<![a-z])h?fd?(?![a-z])")
_DELAYS = re.compile(r"(?i)(path_?|tap_?)?(taus?|delays?|toa)")
_OFDM_SWITCHES = "generate_OFDM_channels", "activate_FD_channels"  # DeepMIMO's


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


def warn_of_paths(channel: Variable, variables: dict[str, Variable]) -> None:
    """Path coefficients look like any channel. Only a name, or what lies beside them, tells."""
    name = channel.field or channel.path.stem
    signs = ["its name"] if _IN_TIME.search(name) else []
    for other in (v for v in variables.values() if v.kind in NUMERIC):
        paths = [length for length in other.own_shape if length > 1][-1:]
        beside = other.name.removesuffix(other.field) == channel.name.removesuffix(name)
        if beside and _DELAYS.fullmatch(other.field) and set(paths) & set(channel.shape):
            signs.append(f"the delays {other.name} beside it")
        if other.field in _OFDM_SWITCHES and not other.read().any():
            signs.append(f"{other.name} = 0")
    if signs and not _IN_FREQUENCY.search(name):
        warn(
            f"{channel} may hold path coefficients in time, going by {signs[0]}, and a precoder "
            "needs a frequency response. At a subcarrier's offset f, that is the sum over paths "
            "of a·exp(−2πj·f·delay): Sionna's cir_to_ofdm_channel, or an FFT of evenly spaced taps"
        )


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
    return sum(length > 1 for length in variable.own_shape) > (variable.kind != "complex")


def _stands_alone(variable: Variable) -> bool:
    nested = variable.origin == "matlab" and re.search("[/{]", variable.name)
    return not (nested or variable.members)


def _warn_of_rivals(
    chosen: Variable, arrays: list[Variable], free: list[Variable], flag: str
) -> None:
    real = chosen.kind != "complex"
    rivals = [v for v in arrays if real or v.kind == "complex" or _stands_alone(v)]
    unread = [v for v in free if v.kind not in NUMERIC + _SETTINGS]
    rivals += [v for v in unread if real or v.fault or _LIKE_A_CHANNEL.match(v.field)]
    if rival := next((v for v in rivals if v is not chosen), None):
        cure = f"give {flag} {rival.name}" if rival.kind in NUMERIC else "save it as a plain array"
        warn(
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
                warn(f"{chosen} is half of a complex array; {flag} {whole.name} reads all of it")
