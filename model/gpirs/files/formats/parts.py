"""Complex numbers that are stored as two real ones: in two columns, two variables or one axis."""

import re
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from gpirs.files.formats.variable import join_parts, warn

POLAR = ("mag", "phase")
WORDS = (("real", "imaginary"), ("real", "imag"), ("re", "im"), ("i", "q"), ("r", "i"), POLAR)
FULL_TURN = 2 * np.pi + 1e-3  # with room for rounding

_UNIT = r"[ _(\[]*(?<![a-z])(db|deg|°|rad|lin)(?:rees?|ians?|ear)?(?![a-z])[)\]]?"
_SPELLINGS = {
    "": _UNIT,
    "mag": "(?<![a-gi-z])(magnitudes?|amplitudes?|ampl?|abs|gain)(?![a-z])",  # `Habs` too
    "phase": "(?<![a-gi-z])(phases|angles?|ang|arg|pha?)(?![a-z])",
}


def plain(name: str) -> str:
    """In lower case, without a unit, and with one spelling each for magnitude and phase."""
    name = _lower(name)
    for spelling, pattern in _SPELLINGS.items():
        name = re.sub(pattern, spelling, name)
    return name


def pairs(names: Sequence[str], first: str, second: str) -> dict[int, int]:
    """From the place of a name to that of its partner, which differs by just those two words."""
    unused: dict[str, list[int]] = {}
    for place, name in enumerate(names):
        unused.setdefault(name, []).append(place)
    result = {}
    for place, name in enumerate(names):
        for found in re.finditer(first, name):
            partners = unused.get(name[: found.start()] + second + name[found.end() :])
            if partners and place in unused[name]:
                unused[name].remove(place)
                result[place] = partners.pop(0)
                break
    return result


def join(title: str, kind: str, first: NDArray, second: NDArray) -> NDArray[np.complex128]:
    """`kind` is "iq", or else any text that gives the units of a magnitude and a phase."""
    if kind != "iq":
        return from_polar(title, kind, first, second)
    if first.size >= 16 and first.min() >= 0 and 2.5 < abs(second).max() <= FULL_TURN:
        warn(
            f"the real parts of {title} are all positive and its imaginary parts span a turn. If "
            "they are magnitudes and phases, write polar for iq in --axes"
        )
    return join_parts(first, second)


def from_polar(title: str, units: str, magnitude: NDArray, phase: NDArray) -> NDArray:
    named = set(re.findall(_UNIT, _lower(units)))
    magnitude, phase = np.asarray(magnitude, float), np.asarray(phase, float)
    if "db" in named:
        magnitude = 10 ** (magnitude / 20)
    elif (magnitude < 0).any():
        raise ValueError(
            f"{title} has negative magnitudes. If they are in dB, put dB in their name, as in "
            "mag_dB, or convert them"
        )
    if named & {"deg", "°"}:
        phase = np.radians(phase)
    elif "rad" not in named and (abs(phase) > FULL_TURN).any():
        raise ValueError(
            f"{title} has phases beyond 2π, which may be degrees or radians. Put the unit in their "
            "name, as in phase_deg or phase_rad, or in --axes as polar-deg or polar-rad"
        )
    return magnitude * np.exp(1j * phase)


def _lower(text: str) -> str:
    """`magdB` and `phaseDeg` become two words."""
    return " ".join(re.sub("(?<=[a-z])(dB|Deg|Rad)", r" \1", text).lower().split())
