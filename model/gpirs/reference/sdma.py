"""Sum-rate GPI without rate splitting (Choi, Lee, Hong and Caire, 2020).

As in the paper, it takes the estimate as the true channel. Only private streams are sent, so with
a_k = Σ_j |h_k^H f_j|² + ν and b_k the same without j = k, one iteration is f_j ← B_j⁻¹ A f_j for

    A = Σ_k μ_k (h_k h_k^H + ν I) / a_k      B_j = Σ_{k ≠ j} μ_k h_k h_k^H / b_k + Σ_k μ_k ν I / b_k

where μ_k is user k's weight.

At high SNR that overshoots, and the powers swing to and fro for hundreds of iterations. So each
iterate is averaged with the last, which has the same fixed points and reaches them.
"""

from typing import Any

import numpy as np

from gpirs.problem.problems import Complex, Problems, Real
from gpirs.reference.common import (
    Iterates,
    Solution,
    in_chunks,
    last,
    private_only,
    rescaled,
    unit_power,
)

TOLERANCE = 1e-4
MAX_ITERATIONS = 400


def solve(problems: Problems) -> Solution:
    """Iterate from MRT until a step is shorter than TOLERANCE, or MAX_ITERATIONS times."""
    return in_chunks(_solve_chunk, problems)


def _solve_chunk(problems: Problems) -> Solution:
    private, iterations = last(_iterates(rescaled(problems)))
    return private_only(problems.layout, private), iterations


def _iterates(problems: Problems) -> Iterates:
    f, running = unit_power(problems.channel.conj().mT), np.arange(len(problems))
    weights = np.ones(problems.channel.shape[:2]) if problems.weights is None else problems.weights
    yield running, f
    for _ in range(MAX_ITERATIONS):
        step = _step(problems.channel[running], problems.noise[running, None], weights[running], f)
        previous, f = f, unit_power(f + step)
        yield running, f
        moving = np.linalg.norm(f - previous, axis=(1, 2)) > TOLERANCE
        if not moving.any():
            return
        f, running = f[moving], running[moving]


def _step(rows: Complex, noise: Real, weights: Real, f: Complex) -> Complex:
    count, users, n = rows.shape
    others = 1 - np.eye(users)
    gain = rows @ f
    power = gain.real**2 + gain.imag**2
    b = (power * others).sum(axis=2) + noise
    a = b + np.diagonal(power, axis1=1, axis2=2)
    over_a, over_b = weights / a, weights / b

    a_f = rows.conj().mT @ (gain * over_a[..., None]) + (noise * over_a).sum(1)[:, None, None] * f
    outer = (rows.conj()[..., :, None] * rows[..., None, :]).reshape(count, users, -1)
    blocks = (others * over_b[:, None]) @ outer
    blocks[..., :: n + 1] += (noise * over_b).sum(axis=1)[:, None, None]
    solved: Any = np.linalg.solve(blocks.reshape(count, users, n, n), a_f.mT[..., None])
    return unit_power(solved[..., 0].mT)
