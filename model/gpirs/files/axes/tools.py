"""The axes of the frequency responses that Sionna, DeepMIMO and MATLAB's 5G Toolbox return."""

import warnings

from gpirs.base.errors import GpirsWarning
from gpirs.files.axes.names import Axes, Choice, Names
from gpirs.files.formats.variable import Variable


def _sionna(variable: Variable) -> Axes | None:
    """Its ray tracer has no batch. The last two axes are symbols and subcarriers."""
    link = "user", "rx-antenna", "transmitter", "antenna", "batch", "batch"
    return _first(variable, link, ("batch", *link))


def _deepmimo(variable: Variable) -> Axes | None:
    """Subcarriers, and then times, come last. In MATLAB users and base stations are cells."""
    link = "rx-antenna", "antenna", "batch"
    if not variable.stacked:
        return _first(variable, ("user", *link), ("user", *link, "batch"))
    cells = range(len(variable.shape) - len(variable.stacked), len(variable.shape))
    user = variable.user_axis or cells[0]
    beyond = {user: "user", user + 1: "transmitter"}
    return _first(variable, (*link, *(beyond.get(axis, "batch") for axis in cells)))


def _nr(variable: Variable) -> Axes | None:
    """Subcarriers and symbols come first. An array is one link, so users are stacked after it."""
    link = "batch", "batch", "rx-antenna", "antenna"
    if variable.stacked or len(variable.shape) > len(link):
        further = max(len(variable.stacked), len(variable.shape) - len(link)) - 1
        return _first(variable, (*link, "user", *["batch"] * further))
    return _first(variable, link)


TOOLS = {"sionna": _sionna, "deepmimo": _deepmimo, "nr": _nr}
_EXPECTED = {
    "sionna": "[batch,] user, rx-antenna, transmitter, antenna, symbol, subcarrier",
    "deepmimo": "user, rx-antenna, antenna, subcarrier, or in MATLAB cells user{k}.channel",
    "nr": "subcarrier, symbol, rx-antenna, antenna[, user]",
}


def read(variable: Variable, tool: str, rx_antenna: Choice) -> Axes:
    if tool not in TOOLS:
        raise ValueError(f"unknown --layout {tool!r}; choose {', '.join(TOOLS)}, or give --axes")
    axes = TOOLS[tool](variable)
    if axes is None or variable.kind != "complex":
        raise ValueError(
            f"{variable} ({variable.summary}) does not fit --layout {tool}, which is complex with "
            f"axes {_EXPECTED[tool]}. Name its axes with --axes"
        )
    if "user" in axes.names:
        return axes
    if rx_antenna is None and axes.length("rx-antenna") > 1:
        warnings.warn(
            f"{variable} is one link, so its {axes.length('rx-antenna')} receive antennas were "
            "read as users; --rx-antenna all confirms it. Stack users along a fifth axis",
            GpirsWarning,
            stacklevel=2,
        )
        return Axes(("batch", "batch", "user", "antenna"), axes.shape)
    return Axes((*axes.names, "user"), (*axes.shape, 1))


def resembling(variable: Variable) -> dict[str, Axes]:
    """The tools whose axes a complex array has, every one of them."""
    found = {tool: lay(variable) for tool, lay in TOOLS.items() if variable.kind == "complex"}
    subcarriers, symbols = variable.shape[:2]
    if subcarriers % 12 or symbols not in (12, 14):  # no whole resource blocks of one slot
        found.pop("nr", None)
    return {tool: axes for tool, axes in found.items() if axes and axes.shape == variable.shape}


def _first(variable: Variable, *options: Names) -> Axes | None:
    """The first option with as many axes as the array, or with more if MATLAB has dropped some."""
    own = len(variable.shape) - len(variable.stacked)
    for names in options:
        missing = len(names) - len(variable.shape)
        if missing == 0 or (missing > 0 and variable.origin == "matlab"):
            return Axes(names, variable.shape[:own] + (1,) * missing + variable.shape[own:])
    return None
