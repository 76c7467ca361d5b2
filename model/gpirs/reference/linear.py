"""Closed forms with private streams only: the paper's MRT and RZF, and a base station's RZF."""

import numpy as np

from gpirs.problem.problems import Complex, Problems
from gpirs.reference.common import (
    Solution,
    antenna_variances,
    in_chunks,
    private_only,
    regularised_inverse,
    rescaled,
)


def mrt(problems: Problems) -> Solution:
    """Maximum ratio transmission: f_k ∝ h_k."""
    return in_chunks(lambda part: _solution(part, rescaled(part).channel.conj().mT), problems)


def rzf(problems: Problems) -> Solution:
    """Regularised zero forcing: F ∝ (H^H H + σ²/P · I)⁻¹ H^H."""
    return in_chunks(lambda part: _rzf(rescaled(part)), problems)


def rzf_equal(problems: Problems) -> Solution:
    """The columns of (H^H H + K (σ²/P + σ_e²) I)⁻¹ H^H, all with the same power.

    σ_e² is the error variance, as a mean over users and antennas.
    """
    return in_chunks(lambda part: _rzf_equal(rescaled(part)), problems)


def _rzf(problems: Problems) -> Solution:
    return _solution(problems, regularised_inverse(problems.channel, problems.noise))


def _rzf_equal(problems: Problems) -> Solution:
    variance = antenna_variances(problems).mean(axis=(1, 2))
    loading = problems.layout.users * (problems.noise + variance)
    columns = regularised_inverse(problems.channel, loading)
    norms = np.linalg.norm(columns, axis=1, keepdims=True)
    # The column of a user with no estimate is only rounding, and points nowhere.
    aimed = problems.channel.mT.any(axis=1, keepdims=True) & (norms > 0)
    return _solution(problems, columns / np.where(aimed, norms, np.inf))


def _solution(problems: Problems, private: Complex) -> Solution:
    return private_only(problems.layout, private), np.zeros(len(problems), np.int64)
