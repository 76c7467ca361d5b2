"""MRT and RZF, as the paper defines them: private streams only, and the estimate taken as true."""

import numpy as np

from gpirs.problems import Complex, Problems
from gpirs.reference.common import Solution, in_chunks, private_only, rescaled


def mrt(problems: Problems) -> Solution:
    """Maximum ratio transmission: f_k ∝ h_k."""
    return in_chunks(lambda part: _solution(part, rescaled(part).channel.conj().mT), problems)


def rzf(problems: Problems) -> Solution:
    """Regularised zero forcing: F ∝ (H^H H + σ²/P · I)⁻¹ H^H."""
    return in_chunks(lambda part: _solution(part, _regularised_inverse(rescaled(part))), problems)


def _regularised_inverse(problems: Problems) -> Complex:
    """(H^H H + ν I)⁻¹ H^H through the SVD, which is as accurate for any shape and rank of H."""
    left, values, right = np.linalg.svd(problems.channel, full_matrices=False)
    inverse = values / (values**2 + problems.noise[:, None])
    return (right.conj().mT * inverse[:, None]) @ left.conj().mT


def _solution(problems: Problems, private: Complex) -> Solution:
    return private_only(problems.layout, private), np.zeros(len(problems), np.int64)
