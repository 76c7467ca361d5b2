"""Checks on the arrays that callers pass. Each returns its argument in double precision."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from gpirs.base.limits import MAX_ANTENNAS, MAX_USERS
from gpirs.problem.inputs import INPUTS
from gpirs.problem.layout import MAX_USER_ANTENNAS, Layout

# Far beyond any physical unit, and small enough that products of powers stay finite in float64.
MAX_MAGNITUDE = 1e60
MAX_SNR_DB = 600


def channel(value: ArrayLike, several: bool = False) -> NDArray[np.complex128]:
    """With `several`, there is an axis for each user's antennas."""
    array = _numbers("channel", value)
    axes = ("user", "user antenna", "antenna") if several else ("user", "antenna")
    order = "(..., users, user_antennas, antennas)" if several else "(..., users, antennas)"
    if array.ndim < len(axes) or 0 in array.shape[-len(axes) :]:
        raise ValueError(
            f"channel has shape {array.shape}; {'with a rank ' * several}it must be {order}, with "
            "at least one user and one antenna"
        )
    users, *own, antennas = array.shape[-len(axes) :]
    if users > MAX_USERS or antennas > MAX_ANTENNAS or max(own, default=1) > MAX_USER_ANTENNAS:
        each, most = (f" of {n} antennas" * several for n in (array.shape[-2], MAX_USER_ANTENNAS))
        raise ValueError(
            f"channel has shape {array.shape}, that is {users} users{each} and {antennas} antennas;"
            f" the limits are {MAX_USERS} users{most} and {MAX_ANTENNAS} antennas. Are its axes in "
            f"the order {order}?"
        )
    unique = _double(array, np.complex128)
    finite("channel", unique, axes)
    return _spread(unique, array.shape)


def snr_db(value: ArrayLike, batch: tuple[int, ...]) -> NDArray[np.float64]:
    unique = _one_for_each_problem("snr_db", value, batch)
    _require(abs(unique) <= MAX_SNR_DB, "snr_db", unique, (), f"lie within ±{MAX_SNR_DB} dB")
    return unique


def error(cov: ArrayLike | None, var: ArrayLike | None, channel_shape: tuple[int, ...]) -> NDArray:
    """Covariances (..., users, antennas, antennas) or variances (..., users), broadcast in full."""
    if cov is None:
        if var is None:
            return np.broadcast_to(0.0, channel_shape[:-1])
        return _one_for_each_user("error_var", var, channel_shape)
    if var is not None:
        raise ValueError("give error_cov or error_var, not both: error_var is short for σ² I")
    return _covariances(cov, channel_shape)


def weights(value: ArrayLike, channel_shape: tuple[int, ...]) -> NDArray[np.float64]:
    """(..., users), broadcast in full. A mask of the scheduled users counts as ones and zeros."""
    return _one_for_each_user("weights", value, channel_shape, masks=True)


def asked(name: str, value: Any, batch: tuple[int, ...], layout: Layout) -> NDArray:
    """One of the `INPUTS`, (..., users), broadcast in full."""
    if name not in INPUTS:
        raise TypeError(f"unexpected argument {name!r}; the users' inputs are {', '.join(INPUTS)}")
    shape = (*batch, layout.users, layout.antennas)
    if name == "weights":
        return weights(value, shape)
    row, unique = INPUTS[name], _of_users(name, value, shape, masks=True)
    each = np.broadcast_to(unique, (*unique.shape[:-1], layout.users))  # so that a user is named
    _require(row.valid(each, layout), name, each, ("user",), row.rule.format(layout=layout))
    return _spread(unique, shape[:-1])


def max_rate(value: ArrayLike, batch: tuple[int, ...]) -> NDArray[np.float64]:
    caps = _one_for_each_problem("max_rate", value, batch)
    _require(caps > 0, "max_rate", caps, (), "be above 0 bit/s/Hz, or inf for no cap")
    return caps


def finite(name: str, array: NDArray, axes: tuple[str, ...] = ()) -> None:
    """Refuse NaN, infinity and absurd magnitudes, naming the place by the trailing `axes`."""
    flat = array.reshape(-1)
    parts = flat.view(flat.real.dtype)
    if not np.einsum("i,i", parts, parts) <= MAX_MAGNITUDE**2:  # one quick pass clears most arrays
        _require(np.isfinite(array), name, array, axes, "be finite, with no NaN or infinity")
        _require(abs(array) <= MAX_MAGNITUDE, name, array, axes, f"be below {MAX_MAGNITUDE}")


def distinct(array: NDArray, axes: int | None = None) -> NDArray:
    """Undo broadcasting: cut each of the first `axes` axes that only repeats to length one."""
    if all(array.strides):
        return array
    cuts = (slice(None if stride else 1) for stride in array.strides[:axes])
    return array[(*cuts, ...)]


def _one_for_each_problem(name: str, value: ArrayLike, batch: tuple[int, ...]) -> NDArray:
    array = _numbers(name, value, real=True)
    if not _broadcasts(array.shape, batch):
        raise ValueError(
            f"{name} has shape {array.shape}, which does not broadcast to the channel's batch "
            f"axes {batch}; give one value, or one per problem"
        )
    return _double(array, np.float64)


def _one_for_each_user(
    name: str, value: ArrayLike, channel_shape: tuple[int, ...], masks: bool = False
) -> NDArray:
    unique = _of_users(name, value, channel_shape, masks)
    finite(name, unique, ("user",))
    _require(unique >= 0, name, unique, ("user",), "not be negative")
    return _spread(unique, channel_shape[:-1])


def _of_users(name: str, value: ArrayLike, channel_shape: tuple[int, ...], masks: bool) -> NDArray:
    array, wanted = _numbers(name, value, real=True, masks=masks), channel_shape[:-1]
    if not _broadcasts(array.shape, wanted):
        raise ValueError(
            f"{name} has shape {array.shape}, but the channel {channel_shape} has "
            f"{wanted[-1]} users; give one value, one per user, or {wanted}"
        )
    return _double(array, np.float64)


def _covariances(value: ArrayLike, channel_shape: tuple[int, ...]) -> NDArray[np.complex128]:
    from gpirs.problem import definite  # loads numba, which perfect CSIT can do without

    users, antennas = channel_shape[-2:]
    array, wanted = _numbers("error_cov", value), (*channel_shape, antennas)
    if array.shape[-2:] != wanted[-2:] or not _broadcasts(array.shape, wanted):
        raise ValueError(
            f"error_cov has shape {array.shape}, but the channel {channel_shape} has {users} users "
            f"and {antennas} antennas, so it must be {wanted} or broadcast to that. For variances, "
            "use error_var"
        )
    unique = _double(array, np.complex128)
    square = _spread(unique, (*unique.shape[:-2], antennas, antennas))
    index = definite.first_fault(square)
    if index is not None:
        finite("error_cov", square, ("user", "row", "column"))
        raise ValueError(
            f"{_place('error_cov', index, ('user',))} {definite.explain(square[index])}"
        )
    return _spread(square, wanted)


def _numbers(name: str, value: ArrayLike, real: bool = False, masks: bool = False) -> NDArray:
    if hasattr(value, "mask") and np.ma.is_masked(value):  # importing np.ma is slow
        raise ValueError(f"{name} has masked entries; fill them or leave those problems out")
    try:
        array = np.asarray(value)
    except (ValueError, TypeError) as cause:
        raise ValueError(f"{name} must be a rectangular array of numbers: {cause}") from None
    if array.dtype.kind not in ("iuf" if real else "iufc") + "b" * masks:
        raise ValueError(f"{name} must hold {'real ' * real}numbers, not {array.dtype}")
    return array


def _double(array: NDArray, dtype: type) -> NDArray:
    return np.asarray(distinct(array), dtype, order="C")


def _spread(array: NDArray, shape: tuple[int, ...]) -> NDArray:
    return array if array.shape == shape else np.broadcast_to(array, shape)


def _broadcasts(shape: tuple[int, ...], target: tuple[int, ...]) -> bool:
    pairs = zip(reversed(shape), reversed(target), strict=False)
    return len(shape) <= len(target) and all(have in (1, want) for have, want in pairs)


def _require(good: NDArray, name: str, array: NDArray, axes: tuple[str, ...], rule: str) -> None:
    if not good.all():
        index = tuple(map(int, np.unravel_index(np.argmin(good), good.shape)))
        others = good.size - np.count_nonzero(good) - 1
        more = f" ({others + 1} values are at fault)" if others else ""
        raise ValueError(f"{_place(name, index, axes)} is {array[index]}: it must {rule}{more}")


def _place(name: str, index: tuple[int, ...], axes: tuple[str, ...]) -> str:
    """Such as `channel[7, 1, 0] (problem 7, user 1, antenna 0)`."""
    if not index:
        return name
    batch = index[: max(0, len(index) - len(axes))]
    words = [f"{axis} {at}" for axis, at in zip(axes[::-1], index[::-1], strict=False)]
    if batch:
        words.append(f"problem {batch[0] if len(batch) == 1 else batch}")
    return f"{name}{list(index)} ({', '.join(reversed(words))})"
