"""Algorithm 1 of the paper, with exact inverses: the yardstick for rate and for speed.

A decoding d is user k decoding stream s while the streams P(d) are not yet cancelled. With
Q_k = h_k h_k^H + Φ_k and the noise ν, Lemma 1 (and Corollary 1, with groups) reads, block by block,

    a_d = Σ_{j ∈ P(d)} f_j^H Q_k f_j + ν        b_d = a_d − |h_k^H f_s|²
    w_d ∝ exp(−log2(a_d/b_d) / α), summing over the decodings of a stream to its weight
    A_j = Σ_{d: j ∈ P(d)} (w_d/a_d) Q_k + ν Σ_d (w_d/a_d) I
    B_j = Σ_{d: j ∈ P(d)} (w_d/b_d) Q_k + ν Σ_d (w_d/b_d) I − Σ_{d decodes j} (w_d/b_d) h_k h_k^H

and one iteration is f_j ← B_j⁻¹ A_j f_j for every j, then one normalisation. That removes the
paper's factors λ_num and λ_den, so they are never computed. The paper's weights are all 1.
"""

from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gpirs.problem.layout import Layout
from gpirs.problem.problems import Complex, Problems, Real
from gpirs.rates import stream_weights
from gpirs.reference.common import (
    Iterates,
    Solution,
    in_chunks,
    last,
    matched,
    rescaled,
    unit_power,
)

# The paper leaves these two open.
TOLERANCE = 0.01
MAX_ITERATIONS = 400

# Its schedule: α starts by the SNR, and grows whenever a round of iterations has not converged.
LOW_SNR_DB = 15
LOW_SNR_ALPHA = 0.1
HIGH_SNR_ALPHA = 0.5
ALPHA_STEP = 0.5
ROUND = 50


def solve(problems: Problems) -> Solution:
    """Iterate each problem until a step is shorter than TOLERANCE, or MAX_ITERATIONS times."""
    return in_chunks(lambda part: last(iterates(part)), problems)


def iterates(problems: Problems, tolerance: float = TOLERANCE) -> Iterates:
    """The start and every iterate, for the whole batch at once."""
    low_snr = problems.noise > 10 ** (-LOW_SNR_DB / 10) * (1 + 1e-12)  # 15 dB itself is high
    first_alpha = np.where(low_snr, LOW_SNR_ALPHA, HIGH_SNR_ALPHA)
    problems = rescaled(problems)
    terms, precoders, running = Terms.of(problems), matched(problems), np.arange(len(problems))
    yield running, precoders
    for done in range(MAX_ITERATIONS):
        previous = precoders
        precoders = terms.step(previous, first_alpha[running] + ALPHA_STEP * (done // ROUND))
        yield running, precoders
        moving = np.linalg.norm(precoders - previous, axis=(1, 2)) > tolerance
        if not moving.any():
            return
        if not moving.all():
            terms, precoders, running = terms[moving], precoders[moving], running[moving]


@dataclass(frozen=True)
class Terms:
    """What the blocks are weighted sums of.

    matrices: (problems, 2 users, antennas, antennas), every Φ_k and then every h_k h_k^H
    weights:  (problems, decodings), that of each decoding's stream, or None for all 1
    """

    layout: Layout
    channel: Complex
    matrices: Complex
    noise: Real
    weights: Real | None = None

    @classmethod
    def of(cls, problems: Problems) -> "Terms":
        rows = problems.channel
        outer = rows.conj()[..., :, None] * rows[..., None, :]
        matrices = np.ascontiguousarray(np.concatenate([problems.covariance(), outer], axis=1))
        layout, weighted = problems.layout, bool(problems.asked)
        weights = stream_weights(problems)[:, layout.stream_of] if weighted else None
        return cls(layout, rows, matrices, problems.noise, weights)

    def __getitem__(self, which: NDArray) -> "Terms":
        return replace(
            self,
            channel=self.channel[which],
            matrices=self.matrices[which],
            noise=self.noise[which],
            weights=None if self.weights is None else self.weights[which],
        )

    def step(self, f: Complex, alpha: Real) -> Complex:
        """One iteration from the unit-power precoders f, (problems, antennas, streams)."""
        layout, noise = self.layout, self.noise[:, None]
        count, users, n = self.channel.shape

        gain = self.channel @ f
        phi_f = (self.matrices[:, :users].reshape(count, -1, n) @ f).reshape(count, users, n, -1)
        leakage = np.maximum(np.einsum("bns,bkns->bks", f.conj(), phi_f).real, 0)
        power = gain.real**2 + gain.imag**2
        received = np.concatenate([leakage, power], axis=1).reshape(count, -1)

        in_a, in_b = _masks(layout)
        b = received @ in_b.T + noise
        a = b + power[:, layout.user_of, layout.stream_of]
        w = _soft_minimum(np.log2(a / b) / alpha[:, None], layout.stream_of)
        if self.weights is not None:
            w *= self.weights
        over_a, over_b = w / a, w / b

        q_weights = (over_a @ in_a).reshape(count, users, -1)
        a_f = np.einsum("bks,bkns->bns", q_weights, phi_f)
        a_f += self.channel.conj().mT @ (q_weights * gain)
        a_f += (noise * over_a.sum(axis=1, keepdims=True))[..., None] * f

        weights = (over_b @ in_b).reshape(count, 2 * users, -1)
        flat = self.matrices.reshape(count, 2 * users, -1).view(np.float64)
        blocks = (weights.mT @ flat).view(np.complex128)
        blocks[..., :: n + 1] += (noise * over_b.sum(axis=1, keepdims=True))[..., None]

        solved: Any = np.linalg.solve(blocks.reshape(count, -1, n, n), a_f.mT[..., None])
        return unit_power(solved[..., 0].mT)


@lru_cache(maxsize=8)
def _masks(layout: Layout) -> tuple[Real, Real]:
    """For each decoding, the pairs (Q_k, stream) in a_d and the pairs (matrix, stream) in b_d.

    Leaving the signal out of b_d and B_j, rather than subtracting it, keeps them exact at high SNR.
    """
    own = np.eye(layout.users)[layout.user_of][:, :, None]
    pending = own * layout.pending[:, None]
    both = np.concatenate([pending, pending * ~layout.decodes[:, None]], axis=1)
    return pending.reshape(len(own), -1), both.reshape(len(own), -1)


def _soft_minimum(rates: Real, stream_of: NDArray[np.intp]) -> Real:
    """Weights ∝ exp(−rate) that sum to 1 over the decodings of each stream."""
    first = np.flatnonzero(np.diff(stream_of, prepend=-1))
    weights = np.exp(np.minimum.reduceat(rates, first, axis=1)[:, stream_of] - rates)
    return weights / np.add.reduceat(weights, first, axis=1)[:, stream_of]
