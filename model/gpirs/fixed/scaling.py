"""The input conversion: each user in units of its own, as the words of the core's input frame.

Scaling one user's h_k, Φ_k and noise together changes no rate. So every user fills the same
fixed-point format, whatever its path loss and whatever units the caller works in.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from gpirs.arrays.formats import LOG_RANGE
from gpirs.arrays.program import REQUEST_BITS, REQUEST_FRACTION
from gpirs.base.jit import inline, kernel, plain
from gpirs.fixed.model import AnyProgram, Words
from gpirs.problem.problems import Problems

Array = Any
USER_POWER = 31 / 32  # ‖h_k‖² + tr Φ_k; short of 1, so that no entry rounds up to full scale
LEAST_WEIGHT = -32.0  # log2; a user with any weight at all stays present
NOISE_RANGE = 40.0  # log2 ν_k stops at ±40, or ±120 dB, so that no sum of logarithms saturates


def input_words(program: AnyProgram, problems: Problems) -> Words:
    """The fields of the input frames of a core that runs `program`."""
    values = _white_values(problems) if _is_white(program) else input_values(problems)
    words = Words.quantize(program.inputs, values)
    if _is_white(program):  # log 0 is the least code
        variances = words.codes[:, problems.layout.users : 2 * problems.layout.users, 0]
        np.maximum(variances, -program.logarithm.limit, out=variances)
    if problems.weights is not None or problems.max_rate is not None:
        weight, cap = np.rint(np.array(_requests(problems)) * 2**REQUEST_FRACTION)
        span = 1 << REQUEST_BITS
        weight = np.maximum(weight, -span // 2).astype(np.int64) % span
        cap = np.where(cap < span, np.maximum(cap, 1), 0).astype(np.int64)
        words.codes[:, : problems.layout.users, 1] = (cap << REQUEST_BITS | weight).astype(np.int32)
    return words


def input_fields(program: AnyProgram, problems: Problems) -> dict[str, NDArray]:
    """The same for the twin: unrounded, by name, and with each user's three numbers in a row."""
    count, users, n = problems.channel.shape
    white = _is_white(program)
    words = (_white_values if white else input_values)(problems).view(np.complex128)[..., 0]
    noise, *rest = np.split(words, np.cumsum([len(f.slots) for f in program.inputs[:-1]]), axis=1)
    fields = {"noise": np.stack([noise.real, *_requests(problems)], axis=-1)}
    if white:
        return fields | {"variance": rest[0].real, "channel": rest[1].reshape(count, users, n)}
    (row, column), upper = np.triu_indices(n), rest[1].reshape(count, users, -1)
    covariance = np.empty((count, users, n, n), np.complex128)
    covariance[..., column, row], covariance[..., row, column] = upper.conj(), upper
    return fields | {"channel": rest[0].reshape(count, users, n), "covariance": covariance}


def input_values(problems: Problems) -> NDArray[np.float64]:
    """(problems, words, 2): log2 ν_k, then the rows h_k^H, then the upper triangles of the Φ_k."""
    users, n = problems.layout.users, problems.layout.antennas
    words = np.empty((len(problems), users * (1 + n + n * (n + 1) // 2)), np.complex128)
    channel, covariance = plain(problems.channel, complex), plain(problems.covariance(), complex)
    _scale(channel, covariance, plain(problems.noise, float), words)
    return words.view(np.float64).reshape(*words.shape, 2)


def _is_white(program: AnyProgram) -> bool:
    return program.inputs[1].name == "variance"


def _white_values(problems: Problems) -> NDArray[np.float64]:
    """(problems, words, 2): log2 ν_k, log2 σ_k², then the rows h_k^H."""
    channel, variance = problems.channel, problems.variances()
    count, users, n = channel.shape
    power = np.vecdot(channel, channel).real + n * variance
    heard = power > 1e-300
    unit = USER_POWER / np.where(heard, power, np.inf)
    words = np.empty((count, users * (2 + n)), np.complex128)
    with np.errstate(divide="ignore"):
        noise = np.where(heard, np.log2(problems.noise)[:, None] + np.log2(unit), np.inf)
        words[:, users : 2 * users] = np.maximum(np.log2(variance * unit), -(2.0**LOG_RANGE))
    words[:, :users] = np.clip(noise, -NOISE_RANGE, NOISE_RANGE)
    words[:, 2 * users :] = (channel * np.sqrt(unit)[..., None]).reshape(count, users * n)
    return words.view(np.float64).reshape(*words.shape, 2)


def _requests(problems: Problems) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """For each user, log2 of its weight over the largest, and the cap."""
    weight, cap = np.zeros(problems.channel.shape[:2]), np.full(problems.channel.shape[:2], np.inf)
    if problems.weights is not None:
        weights = np.where(problems.present, problems.weights, 0)
        heaviest = weights.max(axis=1, keepdims=True)
        with np.errstate(divide="ignore"):
            weight = np.log2(weights / np.where(heaviest > 0, heaviest, 1))
        weight = np.where(weights > 0, np.maximum(weight, LEAST_WEIGHT), -np.inf)
    if problems.max_rate is not None:
        cap[:] = problems.max_rate[:, None]
    return weight, cap


@kernel
def _scale(channel: Array, covariance: Array, noise: Array, words: Array) -> None:
    count, users, n = channel.shape
    for p in range(count):
        word, log_noise = users * (1 + n), np.log2(noise[p])
        for k in range(users):
            power = 0.0
            for i in range(n):
                h = channel[p, k, i]
                power += h.real**2 + h.imag**2 + covariance[p, k, i, i].real
            silent = not power > 1e-300
            unit = 0.0 if silent else USER_POWER / power
            scaled = np.inf if silent else log_noise + np.log2(unit)
            words[p, k] = min(max(scaled, -NOISE_RANGE), NOISE_RANGE)
            amplitude = np.sqrt(unit)
            for i in range(n):
                words[p, users + k * n + i] = _times(channel[p, k, i], amplitude)
                words[p, word] = covariance[p, k, i, i].real * unit
                for j in range(i + 1, n):
                    words[p, word + j - i] = _times(covariance[p, k, i, j], unit)
                word += n - i


@inline
def _times(value: complex, gain: float) -> complex:
    """Two multiplications, where numba's `*` has four."""
    return complex(value.real * gain, value.imag * gain)
