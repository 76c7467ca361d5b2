"""The input conversion: each user in units of its own, as the words of the core's input frame.

Scaling one user's h_k, Φ_k and noise together changes no rate. So every user fills the same
fixed-point format, whatever its path loss and whatever units the caller works in.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from gpirs.arrays.formats import LOG_RANGE
from gpirs.base.jit import inline, kernel, plain
from gpirs.fixed.model import AnyProgram, Words
from gpirs.problem import revisions
from gpirs.problem.inputs import INPUTS, REQUESTS, Input, request_word
from gpirs.problem.inputs import LEAST_WEIGHT as LEAST_WEIGHT
from gpirs.problem.problems import Problems

Array = Any
USER_POWER = 31 / 32  # ‖h_k‖² + tr Φ_k; short of 1, so that no entry rounds up to full scale
NOISE_RANGE = 40.0  # log2 ν_k stops at ±40, or ±120 dB, so that no sum of logarithms saturates


def input_words(program: AnyProgram, problems: Problems) -> Words:
    """The fields of the input frames of a core that runs `program`."""
    users, own = problems.layout.users, _own_fields(program)
    values = _white_values(problems) if _is_white(program) else input_values(problems)
    scaled = tuple(field for field in program.inputs if field.name not in own)
    codes = Words.quantize(scaled, values).codes
    if _is_white(program):  # log 0 is the least code
        variances = codes[:, users : 2 * users, 0]
        np.maximum(variances, -program.logarithm.limit, out=variances)
    elif revisions.running(program).marks_errors:
        n = problems.layout.antennas
        firsts = np.s_[:, users * (1 + n) :: n * (n + 1) // 2, 0]  # each Φ_k[0, 0]
        np.maximum(codes[firsts], values[firsts] > 0, out=codes[firsts])
    if problems.asked:
        codes[:, :users, 1] = request_word(*(row.codes(_asked(problems, row)) for row in REQUESTS))
    if own:
        extra = np.zeros((len(codes), len(own), users, 2), np.int32)
        for place, row in enumerate(own.values()):
            asked = row.codes(_asked(problems, row))
            extra[:, place, :, 0] = row.word(asked, program.logarithm.fraction)
        between = extra.reshape(len(codes), len(own) * users, 2)
        codes = np.concatenate([codes[:, :users], between, codes[:, users:]], axis=1)
    return Words(program.inputs, codes)


def input_fields(program: AnyProgram, problems: Problems) -> dict[str, NDArray]:
    """The same for the twin: unrounded, by name, and with each user's three numbers in a row."""
    count, users, n = len(problems), problems.layout.users, problems.layout.antennas
    white = _is_white(program)
    words = (_white_values if white else input_values)(problems).view(np.complex128)[..., 0]
    noise, *rest = np.split(words, [users, 2 * users if white else users * (1 + n)], axis=1)
    requests = (row.number(_asked(problems, row)) for row in REQUESTS)
    fields = {name: row.number(_asked(problems, row)) for name, row in _own_fields(program).items()}
    fields["noise"] = np.stack([noise.real, *requests], axis=-1)
    if white:
        channel = rest[1].reshape(problems.channel.shape)
        return fields | {"variance": rest[0].real, "channel": channel}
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
    return any(field.name == "variance" for field in program.inputs)


def _own_fields(program: AnyProgram) -> dict[str, Input]:
    """The program's per-user inputs that are not in the request word, by field."""
    rows = {row.field: row for row in INPUTS.values()}
    return {field.name: rows[field.name] for field in program.inputs if field.name in rows}


def _asked(problems: Problems, row: Input) -> NDArray[np.float64]:
    """An absent user's weight must not count as the heaviest."""
    given = row.name == "weights" and problems.weights is not None
    return (
        np.where(problems.present, problems.input(row.name), 0)
        if given
        else problems.input(row.name)
    )


def _white_values(problems: Problems) -> NDArray[np.float64]:
    """(problems, words, 2): log2 ν_k, log2 σ_k², then the rows h_k^H."""
    channel, variance = problems.rows, problems.variances()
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
