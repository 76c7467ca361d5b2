"""Precoders times symbols, in the beamformer's bits.

Weights, symbols and samples are pairs of 16-bit integers, I then Q. Products and sums are exact. A
sample is rounded once, to the nearest code with ties upward, and then held to ±32767.
"""

import warnings

import numpy as np
from numpy.typing import ArrayLike, NDArray

from gpirs.base.errors import GpirsWarning
from gpirs.radio.records import PRECODER_FRACTION

BITS = 16
LIMIT = (1 << BITS - 1) - 1
# Symbols and samples reach ±4. That is 5.7 standard deviations of I or Q at unit power, which no
# QAM symbol nears and a Gaussian one passes once in 30 million.
FRACTION = 13

Pairs = NDArray[np.int16]  # the last axis is I and Q


def transmit(precoders: ArrayLike, symbols: ArrayLike) -> NDArray[np.complex128]:
    """The antennas' samples x = F s, exactly as `--unit beamformer` computes them.

    precoders: (..., antennas, streams), of total power at most 1. They are rounded to 15 fraction
               bits, which leaves those of the radio interface as they are.
    symbols:   (..., streams, count), of unit mean power. They are rounded to 13 fraction bits.

    Returns (..., antennas, count), in multiples of 2⁻¹³. The leading axes broadcast. Whatever is
    beyond its range, ±1 for a weight and ±4 otherwise, saturates with a GpirsWarning.
    """
    weights, sent = complex_array("precoders", precoders), complex_array("symbols", symbols)
    _check_shapes(weights.shape, sent.shape)
    weight_codes, large_weights = encode(weights, PRECODER_FRACTION)
    symbol_codes, large_symbols = encode(sent, FRACTION)
    samples, saturated = apply(weight_codes, symbol_codes)
    for beyond, what, cure in (
        (large_weights, "weights", "Scale the precoders to a total power of at most 1"),
        (large_symbols, "symbols", "Scale the symbols to unit mean power"),
        (saturated, "samples", "Lower the symbols' power"),
    ):
        if beyond.any():
            message = f"{beyond.sum():,} of {beyond.size:,} {what} saturated. {cure}"
            warnings.warn(message, GpirsWarning, stacklevel=2)
    return decode(samples, FRACTION)


def apply(weights: Pairs, symbols: Pairs) -> tuple[Pairs, NDArray[np.bool_]]:
    """The samples (..., antennas, count, 2), and which of them saturated in I or in Q."""
    (a, b), (c, d) = (np.moveaxis(side.astype(np.int64), -1, 0) for side in (weights, symbols))
    exact = np.stack([a @ c - b @ d, a @ d + b @ c], axis=-1)
    rounded = exact + (1 << PRECODER_FRACTION - 1) >> PRECODER_FRACTION
    return rounded.clip(-LIMIT, LIMIT).astype(np.int16), (abs(rounded) > LIMIT).any(axis=-1)


def encode(values: NDArray[np.complex128], fraction: int) -> tuple[Pairs, NDArray[np.bool_]]:
    """The nearest codes, and which values lay beyond the range by more than a step."""
    parts = np.stack([values.real, values.imag], axis=-1)
    codes = np.rint(np.ldexp(parts.clip(-LIMIT, LIMIT), fraction))
    return codes.clip(-LIMIT - 1, LIMIT).astype(np.int16), (abs(codes) > LIMIT + 1).any(axis=-1)


def decode(codes: NDArray[np.integer], fraction: int) -> NDArray[np.complex128]:
    return (codes[..., 0] + 1j * codes[..., 1]) / 2**fraction


def complex_array(name: str, values: ArrayLike) -> NDArray[np.complex128]:
    """`values`, if they are finite numbers."""
    try:
        result = np.asarray(values, np.complex128)
    except (TypeError, ValueError):
        raise ValueError(
            f"{name} must be an array of numbers, not {type(values).__name__}"
        ) from None
    if not np.isfinite(result).all():
        where = np.argwhere(~np.isfinite(result))[0].tolist()
        raise ValueError(f"{name}{where or ''} is not finite")
    return result


def _check_shapes(precoders: tuple[int, ...], symbols: tuple[int, ...]) -> None:
    shapes = f"precoders have the shape {precoders} and symbols {symbols}"
    if min(len(precoders), len(symbols)) < 2 or precoders[-1] != symbols[-2]:
        raise ValueError(
            f"{shapes}, but they must be (..., antennas, streams) and (..., streams, count), with "
            "a row of symbols for every stream, the common one included"
        )
    try:
        np.broadcast_shapes(precoders[:-2], symbols[:-2])
    except ValueError:
        raise ValueError(f"{shapes}, whose leading axes do not broadcast") from None
