"""The axes of the frequency responses that Sionna, DeepMIMO and MATLAB's 5G Toolbox return."""

from collections.abc import Callable
from dataclasses import dataclass

from gpirs.files.axes.names import MOST_RX_ANTENNAS, Axes, Choice, name_of
from gpirs.files.formats.variable import Variable, warn


@dataclass(frozen=True)
class Tool:
    """arrays: the axes of an array that holds every user, in each form that it takes
    links:  those of one user's array. Users follow, in cells or along a further axis.
    beyond: what the cells around the users' cells count
    usual:  whether a shape is likely to be this tool's, if nobody says that it is
    """

    arrays: tuple[str, ...] = ()
    links: tuple[str, ...] = ()
    beyond: str = "batch"
    usual: Callable[[tuple[int, ...]], bool] = lambda shape: True

    def __call__(self, variable: Variable) -> Axes | None:
        """The first form with the array's axes, or with more if MATLAB has dropped some."""
        shape, forms = variable.shape, [form.split() for form in self.arrays]
        own = len(variable.own_shape)
        if self.links and (variable.stacked or not forms):
            outer = range(own if forms else min(own, len(self.links[-1].split())), len(shape))
            user = variable.user_axis or outer.start
            names = {user: "user", user + 1: self.beyond}
            forms = [link.split() + [names.get(at, "batch") for at in outer] for link in self.links]
        for form in forms:
            missing = len(form) - len(shape)
            if missing == 0 or (missing > 0 and variable.origin == "matlab"):
                return Axes(tuple(map(name_of, form)), shape[:own] + (1,) * missing + shape[own:])
        return None

    def __str__(self) -> str:
        forms = [*self.arrays, *(f"{link} for each user" for link in self.links)]
        return " or ".join(f"({form})" for form in forms)


_DOWNLINK = "user rx-antenna transmitter antenna symbol subcarrier"
_UPLINK = "transmitter antenna user rx-antenna symbol subcarrier"  # named by their downlink roles
_DEEPMIMO = "rx-antenna antenna subcarrier"
TOOLS = {
    "sionna": Tool((_DOWNLINK, f"batch {_DOWNLINK}")),  # its ray tracer has no batch
    "sionna-uplink": Tool((_UPLINK, f"batch {_UPLINK}")),
    "deepmimo": Tool((f"user {_DEEPMIMO}", f"user {_DEEPMIMO} time"), (_DEEPMIMO,), "transmitter"),
    "deepmimo-nr": Tool(
        links=("symbol rx-antenna antenna", f"symbol {_DEEPMIMO}"),
        beyond="transmitter",
        usual=lambda n: n[0] % 14 == 0,  # whole slots
    ),
    "nr": Tool(
        links=("subcarrier symbol rx-antenna antenna",),
        usual=lambda n: n[0] % 12 == 0 and n[1] in (12, 14),  # whole resource blocks of one slot
    ),
}


def read(variable: Variable, tool: str, rx_antenna: Choice) -> Axes:
    if tool not in TOOLS:
        raise ValueError(f"unknown --layout {tool!r}; choose {', '.join(TOOLS)}, or give --axes")
    axes, likely = TOOLS[tool](variable), resembling(variable).items()
    better = "".join(f". --layout {name} gives {a.size}" for name, a in likely if a.likely)
    if axes is None or variable.kind != "complex":
        raise ValueError(
            f"{variable} ({variable.summary}) does not fit --layout {tool}, which is complex with "
            f"axes {TOOLS[tool]}. Name its axes with --axes{better}"
        )
    rx = axes.length("rx-antenna")
    if "user" in axes.names:
        if better and (rx > MOST_RX_ANTENNAS or 1 in (axes.users, axes.antennas)):
            warn(f"with --layout {tool}, {variable} has {axes.size}{better}")
        return axes
    if rx_antenna is None and rx > 1:
        warn(
            f"{variable} is one link, so its {rx} receive antennas were read as users; "
            "--rx-antenna all confirms it. Stack users along a further axis"
        )
        return Axes(tuple(name.replace("rx-antenna", "user") for name in axes.names), axes.shape)
    return Axes((*axes.names, "user"), (*axes.shape, 1))


def resembling(variable: Variable) -> dict[str, Axes]:
    """The tools whose axes a complex array has: every one of them, unless it is from DeepMIMO."""
    tools = TOOLS.items() if variable.kind == "complex" and len(variable.shape) > 1 else ()
    found = {name: tool(variable) for name, tool in tools if tool.usual(variable.shape)}
    cells = bool(variable.stacked) and variable.name.endswith("user/channel")
    return {name: a for name, a in found.items() if a and (cells or a.shape == variable.shape)}
