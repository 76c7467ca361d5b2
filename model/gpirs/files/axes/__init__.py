"""What each axis of a stored array means: as the user says, as a tool has it, or as we assume."""

from collections.abc import Sequence
from dataclasses import replace

from gpirs.files.axes import guess, tools
from gpirs.files.axes.names import ORDER, Axes, Choice, Names, fit, parse
from gpirs.files.formats.variable import Variable

__all__ = ["ORDER", "Axes", "Choice", "Names", "parse", "resolve"]


def resolve(
    variable: Variable,
    given: str | Sequence[str] | None,
    layout: str | None = None,
    rx_antenna: Choice = None,
    transmitter: Choice = None,
    whole_users: bool = False,
) -> Axes:
    """The axes of a channel under the options of `load_channels`."""
    if given is not None and layout is not None:
        raise ValueError("--layout names the axes by itself; give it or --axes, not both")
    if whole_users and rx_antenna is not None:
        raise ValueError("--rank uses all of each user's antennas; give it or --rx-antenna")
    if layout is not None:
        axes = tools.read(variable, layout, "all" if whole_users else rx_antenna)
    elif given is None:
        axes = guess.assume_whole(variable) if whole_users else guess.assume(variable)
    else:
        axes = fit(variable, names := parse(given))
        if names == ("batch", "user", "antenna") and axes.names.count("batch") > 1:
            guess.warn_of_swallowing(variable, axes)
    stated = tuple(name for name in axes.names if name != axes.parts)
    if variable.axes and stated[-len(variable.axes) :] != variable.axes:
        raise ValueError(
            f"the labels in {variable} say that its axes are {','.join(variable.axes)}, "
            f"not {axes}; leave out {'--layout' if layout else '--axes'}"
        )
    return replace(axes, whole_users=whole_users).choosing(variable, rx_antenna, transmitter)
