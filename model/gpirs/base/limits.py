"""The largest inputs that gpirs takes, and the range in which its answers are accurate."""

import math
import numbers
import warnings
from typing import Any, Protocol

from gpirs.base.errors import GpirsWarning

MAX_ANTENNAS = 128
MAX_USERS = 64
MAX_ITERATIONS = 1000

# For a file on disk, and for each array in it once unpacked to double precision.
MAX_FILE_BYTES = 4 << 30
MAX_TEXT_BYTES = 256 << 20  # parsing takes several times a CSV file's size

# For a problem's received SNR: snr_db plus the mean of |H|² over present users and antennas.
WORKING_SNR_DB = (-20, 40)
FADING_DB = 5  # draws at either end of the range scatter about it, and deserve no warning


def check_whole(name: str, value: object, least: int, most: int) -> int:
    """`value` as an int, if it is a whole number from `least` to `most`."""
    if isinstance(value, bool) or not isinstance(value, numbers.Integral):
        raise ValueError(f"{name} must be a whole number from {least} to {most}, not {value!r}")
    if not least <= int(value) <= most:
        raise ValueError(f"{name} must be from {least} to the limit of {most}, not {value}")
    return int(value)


def check_count(name: str, value: object, limit: int) -> int:
    return check_whole(name, value, 1, limit)


def check_size(what: str, shape: tuple[int, ...]) -> None:
    """Refuse an array that would be past the limit as complex128."""
    size = 16 * math.prod(shape)
    if size > MAX_FILE_BYTES:
        raise ValueError(
            f"{what} has shape {shape}, which unpacks to {size >> 20:,} MiB; the limit is "
            f"{MAX_FILE_BYTES >> 20:,} MiB. Split it into several files"
        )


class _Batch(Protocol):
    """The arrays of `Problems` that make a received SNR."""

    @property
    def rows(self) -> Any: ...
    @property
    def noise(self) -> Any: ...
    @property
    def present(self) -> Any: ...


def warn_outside_range(problems: _Batch) -> None:
    """Issue one GpirsWarning, for the caller's caller, if any received SNR is out of range."""
    import numpy as np  # the command line reads the constants above before it needs NumPy

    channel, present = problems.rows, problems.present
    power = np.vecdot(channel, channel).real.sum(axis=1, where=present)
    snr = power / (np.maximum(present.sum(axis=1), 1) * channel.shape[2] * problems.noise)
    heard = snr > 0  # an all-zero channel has no scale to be wrong
    received, nominal = 10 * np.log10(snr[heard]), -10 * np.log10(problems.noise[heard])
    low, high = WORKING_SNR_DB
    outside = (received < low - FADING_DB) | (received > high + FADING_DB)
    if outside.any():
        ends = received[outside].min(), received[outside].max()
        span = " to ".join(dict.fromkeys(f"{end:.0f}" for end in ends))
        cure = "Choose an SNR within it"
        if np.median(abs(received - nominal)[outside]) > FADING_DB:  # far from unit gain
            cure = (
                "The SNR applies to the channel as given: if that includes path loss, scale it to "
                "unit mean gain (--normalize)"
            )
        warnings.warn(
            f"{outside.sum()} of {len(snr)} problems have a received SNR ({span} dB) outside the "
            f"working range of {low} to {high} dB. {cure}",
            GpirsWarning,
            stacklevel=3,
        )
