"""A channel file as the arguments of `gpirs.solve`."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from gpirs.base import limits
from gpirs.base.atomic import StrPath
from gpirs.base.wording import count, encodable
from gpirs.files import companions
from gpirs.files.axes import Axes, Choice, resolve
from gpirs.files.choose import choose, warn_of_paths
from gpirs.files.companions import ERROR_NAMES
from gpirs.files.formats import list_variables
from gpirs.files.formats.variable import Variable
from gpirs.problem import checks
from gpirs.problem.inputs import INPUTS
from gpirs.problem.layout import MAX_USER_ANTENNAS, Groups, Layout
from gpirs.problem.problems import Complex, Problems, Real

COMPANIONS = (*ERROR_NAMES, "weights", "max_rate")


@dataclass(frozen=True)
class Channels:
    """The arguments of `gpirs.solve`, how they were read, and from which files.

    channel:  (..., users, antennas), or with a rank (..., users, user_antennas, antennas)
    per_user: the users' inputs beside the weights, by their names in `gpirs.solve`
    """

    channel: Complex
    error_cov: Complex | None
    error_var: Real | None
    description: str
    files: tuple[Path, ...]
    weights: Real | None = None
    max_rate: Real | None = None
    per_user: Mapping[str, Real] = field(default_factory=dict)

    def arguments(self) -> dict[str, Any]:
        """For `gpirs.solve(**channels.arguments(), snr_db=20)`. What is absent is left out."""
        values = {name: getattr(self, name) for name in ("channel", *COMPANIONS)} | {
            **self.per_user
        }
        return {name: value for name, value in values.items() if value is not None}

    def problems(self, snr_db: ArrayLike, groups: Groups = ()) -> Problems:
        return Problems.of(snr_db=snr_db, groups=groups, **self.arguments())


def load_channels(
    path: StrPath,
    *,
    var: str | None = None,
    axes: str | Sequence[str] | None = None,
    layout: str | None = None,
    rx_antenna: Choice = None,
    transmitter: Choice = None,
    conjugate: bool = False,
    normalize: bool = False,
    error_cov: StrPath | None = None,
    error_var: companions.Source | None = None,
    weights: companions.Source | None = None,
    max_rate: companions.Source | None = None,
    **asked: companions.Source | None,
) -> Channels:
    """Read a .npy, .npz, MATLAB, Octave, HDF5, CSV or .xlsx file into (..., users, antennas).

    var:       the variable; needed when several could be the channel and none is named `channel`
    axes:      the meaning of each stored axis, such as "antenna,user,batch"
    layout:    in place of `axes`, the tool whose output it is: "sionna", "sionna-uplink",
               "deepmimo", "deepmimo-nr" or "nr"
    rx_antenna: which of each user's several antennas to take, or "all" to make a user of each
    transmitter: which of several transmitters to take
    conjugate: the file holds the vectors h_k of y_k = h_k^H x, and not the H of y = H x
    normalize: scale each problem to unit mean gain, and its errors with it
    error_cov: a variable of this file, or "FILE" or "FILE:NAME". It holds the paper's Φ_k, whose
               leakage is f^H Φ_k f, with or without `conjugate`
    error_var: the same for variances, or numbers in the file's units
    weights:   the same for the users' weights
    max_rate:  the same for the cap on each stream's rate
    asked:     the same for `user_max_rate`, `residual`, `min_rate` and `rank`. With a rank, users
               keep their antennas: the channel is (..., users, user_antennas, antennas).

    With neither `error_cov` nor `error_var`, one so named beside the channel is used.
    """
    if unknown := asked.keys() - INPUTS:
        raise TypeError(f"load_channels() got an unexpected keyword argument {min(unknown)!r}")
    path = Path(path)
    variables = list_variables(path)
    given = [
        *zip(COMPANIONS, (error_cov, error_var, weights, max_rate), strict=True),
        *asked.items(),
    ]
    located = {r: companions.locate(s, r, path, variables) for r, s in given if s is not None}
    taken = {*ERROR_NAMES, *(found.name for found in located.values() if found.path == path)}
    variable = choose(path, variables, var, "channel", "--var", taken)
    if error_cov is None and error_var is None:
        for role, name in companions.beside(variable, variables).items():
            located[role] = companions.locate(name, role, path, variables)
    if located.keys() >= set(ERROR_NAMES):
        raise ValueError(f"{path}: use covariances or variances; give --error-cov or --error-var")
    warn_of_paths(variable, variables)
    order = resolve(variable, axes, layout, rx_antenna, transmitter, "rank" in located)
    check_limits(variable, order, limits.MAX_USERS)

    channel = read_channel(variable, order, conjugate)
    rows = channel.reshape(*order.batch, -1, order.antennas)
    gain, size = mean_gain(rows), Layout(order.antennas, order.users, (), order.user_antennas)
    arrays = {role: _read_companion(role, v, order, size) for role, v in located.items()}
    notes = ["perfect CSIT"] * arrays.keys().isdisjoint(ERROR_NAMES) + [
        f"{role} from {found}, {_extent(arrays[role].shape, gain.ndim)}"
        for role, found in located.items()
    ]
    if normalize:
        unit = unit_of(gain)
        rows /= np.sqrt(unit)[..., None, None]
        for role in arrays.keys() & ERROR_NAMES:
            arrays[role] = _divided(located[role], arrays[role], unit)

    users, antennas = size.users, size.antennas
    each = f" ({count(size.user_antennas, 'antenna')} each)" * order.whole_users
    description = (
        f"{describe_reading(variable, order, conjugate)}\n"
        f"  {count(gain.size, 'problem')}, {count(users, 'user')}{each}, "
        f"{count(antennas, 'antenna')}; "
        f"mean gain {decibels(gain.mean())}{', normalized to 0 dB' * normalize}; "
        f"{'; '.join(notes)}"
    )
    if users == antennas > 1 and not (axes or layout or variable.axes or variable.stacked):
        other = ",".join({"user": "antenna", "antenna": "user"}.get(n, n) for n in order.names)
        description += (
            f"\n  A square array gives no hint of which axis is which. --axes {other} reads it "
            f"transposed, and --axes {order} confirms this reading."
        )
    files = tuple({path, *(found.path for found in located.values() if found.path.is_file())})
    cov, variance, mu, caps = (arrays.pop(role, None) for role in COMPANIONS)
    return Channels(channel, cov, variance, encodable(description), files, mu, caps, arrays)


def check_limits(variable: Variable, layout: Axes, most_users: float) -> None:
    crowded = layout.users > most_users
    if crowded or layout.antennas > limits.MAX_ANTENNAS or layout.user_antennas > MAX_USER_ANTENNAS:
        each = f" ({MAX_USER_ANTENNAS} antennas each)" * layout.whole_users
        pool = " `gpirs study --pool` draws problems from a pool of users." * crowded
        raise ValueError(
            f"{variable} ({variable.summary}) with axes {layout} has {layout.size}; the limits for "
            f"a problem are {limits.MAX_USERS} users{each} and {limits.MAX_ANTENNAS} antennas. "
            f"Check --axes.{pool}"
        )


def read_channel(variable: Variable, layout: Axes, conjugate: bool) -> Complex:
    """A finite array of our own, (..., users, antennas)."""
    with np.errstate(all="ignore"):  # a cast that overflows is reported just below
        channel = layout.arrange(variable.read(), str(variable))
        channel = np.require(channel, np.complex128, ("C", "W"))
    channel = channel.reshape(*channel.shape[: -layout.names.count("antenna")], -1)
    try:
        checks.finite(
            "channel", channel, ("user", *["user antenna"] * layout.whole_users, "antenna")
        )
    except ValueError as error:
        raise ValueError(f"{variable}, counting from 0: {error}") from None
    return np.conjugate(channel, out=channel) if conjugate else channel


def mean_gain(channel: Complex) -> Real:
    """The mean of |H|² over the users and antennas of each problem."""
    return np.asarray(np.vecdot(channel, channel).real.mean(axis=-1) / channel.shape[-1])


def unit_of(gain: Real) -> Real:
    """What to divide powers by for unit mean gain. An all-zero problem stays as it is."""
    return np.where(gain > 0, gain, 1)


def describe_reading(variable: Variable, layout: Axes, conjugate: bool) -> str:
    columns = layout.names.index("antenna") < layout.names.index("user")
    if conjugate:
        convention = "conjugated (y = h^H x)"
    elif columns and "rx-antenna" not in layout.names:  # which would make each link an H
        convention = "not conjugated (y = h^T x; for y = h^H x give --conjugate)"
    else:
        convention = "not conjugated (y = H x)"
    rx = "all" if layout.rx_antenna is None else layout.rx_antenna
    chosen = {"rx-antenna": rx} if not layout.whole_users else {}
    chosen |= {"transmitter": layout.transmitter}
    taken = "".join(f", {name} {at}" for name, at in chosen.items() if layout.length(name) > 1)
    return f"Read {variable} ({variable.summary}) as {layout}{taken}, {convention}"


def decibels(power: float) -> str:
    return f"{10 * np.log10(power):z.1f} dB" if power > 0 else "zero"


def _read_companion(role: str, variable: Variable, axes: Axes, size: Layout) -> NDArray:
    """Checked, with every axis of the channel's batch, and length one where it does not vary."""
    if role == "error_cov" and size.user_antennas > 1:
        raise ValueError(
            f"{variable}: covariances are not built for users with several antennas; give "
            "variances with --error-var, or choose --rx-antenna in place of --rank"
        )
    array = companions.read(variable, axes, role == "error_cov", per_user=role != "max_rate")
    try:
        if role == "max_rate":
            return checks.max_rate(array, axes.batch)
        if role in INPUTS:
            return checks.distinct(checks.asked(role, array, axes.batch, size))
        cov, var = (array, None) if role == "error_cov" else (None, array)
        return checks.distinct(checks.error(cov, var, (*axes.batch, size.users, size.antennas)))
    except ValueError as cause:
        raise ValueError(f"{variable}, counting from 0: {cause}") from None


def _extent(shape: tuple[int, ...], batch_axes: int) -> str:
    """What an array of shape (..., users) varies with: a bare vector could be meant either way."""
    lengths = {"problem": math.prod(shape[:batch_axes]), "user": (*shape, 1)[batch_axes]}
    varying = " and ".join(noun for noun, length in lengths.items() if length > 1)
    return f"one per {varying}" if varying else "one for all"


def _divided(variable: Variable, error: NDArray, unit: Real) -> NDArray:
    unit = unit.reshape(*unit.shape, *[1] * (error.ndim - unit.ndim))
    limits.check_size(f"{variable}, once normalized,", np.broadcast_shapes(error.shape, unit.shape))
    return error / unit
