"""The input conversion: each user in units of its own, as the words of the core's input frame.

Scaling one user's h_k, Φ_k and noise together changes no rate. So every user fills the same
fixed-point format, whatever its path loss and whatever units the caller works in.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from gpirs.jit import kernel, plain
from gpirs.problems import Problems

Array = Any
USER_POWER = 31 / 32  # ‖h_k‖² + tr Φ_k; short of 1, so that no entry rounds up to full scale
NOISE_RANGE = 40.0  # log2 ν_k stops at ±40, or ±120 dB, so that no sum of logarithms saturates


def input_values(problems: Problems) -> NDArray[np.float64]:
    """(problems, words, 2): log2 ν_k, then the rows h_k^H, then the upper triangles of the Φ_k."""
    users, n = problems.layout.users, problems.layout.antennas
    words = np.empty((len(problems), users * (1 + n + n * (n + 1) // 2)), np.complex128)
    channel, covariance = plain(problems.channel, complex), plain(problems.covariance(), complex)
    _scale(channel, covariance, plain(problems.noise, float), words)
    return words.view(np.float64).reshape(*words.shape, 2)


@kernel
def _scale(channel: Array, covariance: Array, noise: Array, words: Array) -> None:
    count, users, n = channel.shape
    for p in range(count):
        word = users * (1 + n)
        for k in range(users):
            power = 0.0
            for i in range(n):
                h = channel[p, k, i]
                power += h.real**2 + h.imag**2 + covariance[p, k, i, i].real
            silent = not power > 1e-300
            unit = 0.0 if silent else USER_POWER / power
            log_noise = np.inf if silent else np.log2(noise[p]) + np.log2(unit)
            words[p, k] = log_noise
            amplitude = np.sqrt(unit)
            for i in range(n):
                words[p, users + k * n + i] = channel[p, k, i] * amplitude
                words[p, word] = covariance[p, k, i, i].real * unit
                for j in range(i + 1, n):
                    words[p, word + j - i] = covariance[p, k, i, j] * unit
                word += n - i
        for k in range(users):
            words[p, k] = min(max(words[p, k].real, -NOISE_RANGE), NOISE_RANGE)
