"""The axes of an array that comes without --axes, and the other readings to offer in doubt.

Ours, (..., users, antennas), is assumed unless the file says otherwise. A doubt never changes that:
it warns, or stops where a file's origin has no usual order.
"""

import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import permutations

from gpirs.base.limits import MAX_ANTENNAS, MAX_USERS
from gpirs.files.axes.names import Axes, Names, ambiguous, fit
from gpirs.files.axes.tools import resembling
from gpirs.files.formats.variable import Variable, warn

MOST_OVERLOAD = 4  # more users for each antenna are no likely reading
MOST_BATCH_AXES = 2  # nor are more of these than drops and sub-bands
LEAST_SUBCARRIERS = 12  # a resource block
MOST_OFFERED = 12  # every order of four axes

_LINK = "user", "rx-antenna", "antenna"
_OTHER_ORDER = "arrays of this shape often have another order"

Readings = dict[str, Axes]  # by the flags that give them


def assume(variable: Variable) -> Axes:
    shape = variable.shape
    if len(shape) < 2:
        raise ValueError(
            f"{variable} ({variable.summary}) needs two axes, for users and antennas; save one "
            "user's channel with shape (1, antennas)"
        )
    if variable.stacked:
        return _of_stack(variable)
    names = variable.axes or _ours(len(shape))
    axes = Axes((*_ours(len(shape) - 1), "iq") if _holds_iq(variable, names) else names, shape)
    if variable.axes or shape == (1, 1) + (2,) * bool(axes.parts):
        return axes

    batch = shape[: axes.names.count("batch")]
    doubts = list(_doubts(variable, axes))
    if variable.origin == "matlab":
        batch_leads = bool(batch) and batch[0] > max(axes.users, axes.antennas)
        certain = batch_leads and batch[0] > MAX_ANTENNAS
        likely = variable.from_python and (batch_leads or not batch)
        if axes.users > axes.antennas or not (certain or likely):
            raise _stop(variable, "MATLAB files have no usual order of axes")
        if not certain:
            doubts.append(("MATLAB files often have another order", _others(variable, axes)))
    elif axes.users > axes.antennas:
        why = "more users than antennas can mean that it is transposed"
        doubts.append((why, _others(variable, axes)))
    elif batch and axes.antennas > 4 * max(*batch, axes.users):
        why = "so long a last axis can mean that it counts problems"
        doubts.append((why, _others(variable, axes)))
    elif batch and max(shape[2:]) >= LEAST_SUBCARRIERS and not axes.parts:
        stack = _placed(variable, {0: "user", 1: "antenna"})
        why = "so short a first axis can mean that it is users, antennas and subcarriers"
        doubts += [(why, _by_flags(stack))] * stack.likely
    _warn(variable, axes, doubts)
    return axes


def assume_whole(variable: Variable) -> Axes:
    """Likewise under --rank, where ours is (..., users, user antennas, antennas)."""
    shape, last = variable.shape, len(variable.shape) - 1
    if last < 2 or variable.axes or _of_deepmimo(variable):
        return assume(variable)
    placed = {
        places: replace(_placed(variable, dict(zip(places, _LINK, strict=True))), whole_users=True)
        for places in permutations(range(len(shape)), 3)
    }
    axes = placed.pop((last - 2, last - 1, last))
    likely = [other for other in (axes, *placed.values()) if other.likely][:MOST_OFFERED]
    readings = _of_tools(variable, whole_users=True)
    if variable.origin != "numpy" or variable.stacked or variable.kind != "complex":
        raise _stop(variable, "it has no usual order of axes", readings | _by_flags(*likely))
    if (other := placed.get((1, 2, 3))) in likely and math.prod(shape[1:3]) <= shape[3]:
        readings |= _by_flags(other)  # with subcarriers last, and room for every layer
    if not axes.likely or axes.names.count("batch") > MOST_BATCH_AXES:
        readings |= _by_flags(*[other for other in likely if other != axes], *_orders(variable)[:1])
    _warn(variable, axes, [(_OTHER_ORDER, readings)] if readings else [])
    return axes


def warn_of_swallowing(variable: Variable, axes: Axes) -> None:
    """One `batch` that stands for several axes says no more of them than no --axes does."""
    if axes.shape == variable.shape:
        _warn(variable, axes, list(_doubts(variable, axes)))


def _ours(dimensions: int) -> Names:
    return (*["batch"] * (dimensions - 2), "user", "antenna")


def _of_stack(variable: Variable) -> Axes:
    """Cells, or numbered variables, count users if their name says so or if each is a vector."""
    if axes := _of_deepmimo(variable):
        return axes
    longer = [axis for axis, length in enumerate(variable.shape[:-1]) if length > 1]
    if len(variable.stacked) == 1 and variable.kind == "complex" and longer:
        ours = variable.origin == "numpy" and variable.user_axis is not None
        if len(longer) == 1 or ours:
            antenna = len(variable.shape) - 2 if ours else longer[0]
            return _placed(variable, {antenna: "antenna", len(variable.shape) - 1: "user"})
    raise _stop(variable, "it was stacked along its last axis, which may count users or problems")


def _of_deepmimo(variable: Variable) -> Axes | None:
    """Its cells go by their name. Those of its 5G NR version begin with whole slots of symbols."""
    found = resembling(variable) if variable.name.endswith("user/channel") else {}
    return found.get("deepmimo-nr") or found.get("deepmimo")


def _holds_iq(variable: Variable, names: Names) -> bool:
    """Whether the last axis of a real array holds real and imaginary parts. Stops if unsure."""
    shape = variable.shape
    if variable.origin == "table":
        if variable.kind != "complex" and shape[-1] % 2 == 0 and not variable.unpaired:
            before, last = ",".join(names[:-1]), names[-1]
            options = [
                f"--axes {before},{last},iq  if they run re, im, re, im",
                f"--axes {before},iq,{last}  if they run re, re, im, im",
                f"--axes {before},{last}  if the channel is real",
                "polar in place of iq  for magnitude and phase",
            ]
            why = "no header says whether its columns are real and imaginary parts"
            raise ambiguous(variable, why, options)
        return False
    paired = len(shape) > 2 and shape[-1] == 2
    if paired and len(shape) > 3 and variable.kind == "real":
        raise _stop(variable, "its last axis may hold real and imaginary parts")
    return paired and variable.kind == "integer"


def _doubts(variable: Variable, axes: Axes) -> Iterator[tuple[str, Readings]]:
    """Reasons to think of another order than ours, each with the likely readings that it gives."""
    shape = variable.shape
    if variable.kind != "complex" and variable.origin != "table":
        if len(shape) == 3 and shape[-1] == 2:
            read, other = ("I/Q", _ours(3)) if axes.parts else ("antennas", (*_ours(2), "iq"))
            why = f"its last axis may be I/Q or two antennas, and was read as {read}"
            yield why, _by_flags(Axes(other, shape))
        elif not axes.parts and (readings := _with_iq(variable)):
            yield "it is real, and may hold real and imaginary parts", readings
    many = axes.names.count("batch") > MOST_BATCH_AXES
    why = _OTHER_ORDER + ", or a panel with several axes named antenna" * many
    if axes.parts or (variable.kind != "complex" and 2 in shape):
        yield from [(why, _others(variable, axes))] if many else []
        return
    longer = [axis for axis, length in enumerate(shape) if length > 1]
    others = []
    if len(longer) > 1 and min(axes.users, axes.antennas) == 1:
        others.append(_placed(variable, {longer[-2]: "user", longer[-1]: "antenna"}))
    if len(shape) > 3:
        others.append(_placed(variable, {1: "user", 2: "antenna"}))
    if len(shape) > 3 and shape[2] > 1:
        others.append(_placed(variable, {1: "user", 2: "rx-antenna", 3: "antenna"}))
    if len(shape) > 3 and shape[-2] > 1:
        others.append(_placed(variable, dict(enumerate(_LINK, len(shape) - 3))))
    readings = _of_tools(variable) | _by_flags(*(other for other in others if other.likely))
    if many or readings:
        further = _others(variable, axes) if len(shape) == len(longer) == 4 or not readings else {}
        yield why, readings | further


def _with_iq(variable: Variable) -> Readings:
    shape = variable.shape
    names = _ours(len(shape) - 1)
    places = [axis for axis, length in enumerate(shape) if length == 2 and len(shape) > 2]
    if places:
        return _by_flags(*(Axes((*names[:at], "iq", *names[at:]), shape) for at in places))
    if shape[-1] % 2 or shape[-1] == 2:
        return {}
    options = [(*_ours(len(shape))[:-1], last) for last in ("iq+antenna", "antenna+iq")]
    return {f"--axes {','.join(names)}": fit(variable, names) for names in options}


def _of_tools(variable: Variable, whole_users: bool = False) -> Readings:
    """A data set of single-antenna users may hold any number of them."""
    found = {t: replace(a, whole_users=whole_users) for t, a in resembling(variable).items()}
    return {
        f"--layout {tool}{_choices(axes)}": axes
        for tool, axes in found.items()
        if axes.likely
        or (axes.length("rx-antenna") == 1 < axes.users and 1 < axes.antennas <= MAX_ANTENNAS)
    }


def _orders(variable: Variable) -> list[Axes]:
    """Every plausible place for the users, the antennas and I/Q, the likeliest first."""
    shape, ranked = variable.shape, []
    pairs = [at for at, length in enumerate(shape) if length == 2 and variable.kind != "complex"]
    for user, antenna in permutations(range(len(shape)), 2):
        if shape[antenna] > MAX_ANTENNAS or variable.user_axis not in (None, user):
            continue
        # MATLAB's habit is antenna, user, batch, and Python's is the reverse.
        habit = (
            (user + antenna, antenna) if variable.origin == "matlab" else (-user - antenna, user)
        )
        for iq in [*(at for at in pairs if at not in (user, antenna)), -1]:
            rank = iq < 0, shape[user] > shape[antenna], abs(user - antenna), habit
            ranked.append((rank, _placed(variable, {iq: "iq", user: "user", antenna: "antenna"})))
    every = [axes for _, axes in sorted(ranked, key=lambda pair: pair[0])]
    wide = [axes for axes in every if axes.antennas > 1]
    usual = [a for a in wide if 1 < a.users <= min(MAX_USERS, MOST_OVERLOAD * a.antennas)]
    pools = [a for a in wide if a.users > MAX_USERS and sum(n > 1 for n in shape) == 2]
    return (usual + pools if usual else wide or every)[:MOST_OFFERED]


def _others(variable: Variable, axes: Axes) -> Readings:
    """For a warning's one line: with more users than antennas only if there are no others."""
    others = [other for other in _orders(variable) if other != axes and other.parts == axes.parts]
    return _by_flags(*([other for other in others if other.likely] or others))


def _placed(variable: Variable, names: dict[int, str]) -> Axes:
    return Axes(tuple(names.get(at, "batch") for at in range(len(variable.shape))), variable.shape)


def _by_flags(*readings: Axes) -> Readings:
    return {f"--axes {axes}{_choices(axes)}": axes for axes in readings}


def _choices(axes: Axes) -> str:
    names = ("transmitter",) if axes.whole_users else ("rx-antenna", "transmitter")
    return "".join(f" --{name} 0" for name in names if axes.length(name) > 1)


def _offers(readings: Readings) -> list[str]:
    pool = ", as a pool for `gpirs study --pool`"
    offers = [
        f"{flags} for {a.size}{pool * (a.users > MAX_USERS)}" for flags, a in readings.items()
    ]
    rank = any("--rx-antenna" in flags for flags in readings)
    return offers + ["--rank in place of --rx-antenna, to use all of a user's antennas"] * rank


def _stop(variable: Variable, why: str, readings: Readings | None = None) -> ValueError:
    options = _offers(readings or _of_tools(variable) | _by_flags(*_orders(variable)))
    if not options:
        return ValueError(f"{variable} ({variable.summary}) has no axis short enough for antennas")
    if variable.kind != "complex":
        options.append("and iq+antenna for antenna, if that axis has real parts, then imaginary")
    if variable.origin == "matlab":
        options.append("and --conjugate, if each user's channel is the h of y = h'*x")
    return ambiguous(variable, why, options)


def _warn(variable: Variable, axes: Axes, doubts: list[tuple[str, Readings]]) -> None:
    if doubts:
        readings = {flags: other for _, others in doubts for flags, other in others.items()}
        warn(
            f"{variable} was read as {axes.size}, but {doubts[0][0]}. Give "
            f"{', or '.join(_offers(readings)) or '--axes'}; --axes {axes} confirms it"
        )
