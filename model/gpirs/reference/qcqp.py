"""The convex step of WMMSE, compiled by CVXPY once for a layout and solved many times.

Around the precoders F, decoding d's averaged weighted MSE is, less a constant,

    ξ_d(Δ) = Σ_{j ∈ P(d)} (Δ_j^H Ψ_d Δ_j + 2 Re g_dj^H Δ_j) − R_d

and the step minimises Σ_s max_{d decodes s} ξ_d(Δ) subject to ‖F + Δ‖ ≤ 1. This is the paper's
QCQP with the step as its variable. In F itself, terms as large as the SINR would have to cancel
within the solver's tolerance.
"""

import warnings
from typing import Any

import numpy as np

from gpirs.base.errors import import_extra
from gpirs.problem.layout import Layout
from gpirs.problem.problems import Complex, Real

# Relative loading that lets a singular Ψ be factored. It only makes ξ larger, so it stays a bound.
_LOADING = 1e-12
# CVXPY compiles for any parameter values with memory that grows as parameters × variables. Beyond
# this product (12×8 is a quarter of it) each step is compiled afresh: little beside its solve.
_COMPILE_ONCE_LIMIT = 20_000_000
# Entries of the solver's matrix: enough for 64×32.
_MAX_ENTRIES = 10_000_000
# The step is well scaled as it stands, and a millionth of a nat is far below what stops WMMSE.
# Clarabel's defaults take longer to reach the same rates.
_SETTINGS = {
    "equilibrate_enable": False,
    "tol_gap_abs": 1e-6,
    "tol_gap_rel": 1e-6,
    "tol_feas": 1e-6,
    "iterative_refinement_abstol": 1e-8,
    "iterative_refinement_reltol": 1e-8,
    "max_threads": 1,
}


class Step:
    """Not for use by two threads at once: the parameters live in the compiled problem."""

    def __init__(self, layout: Layout) -> None:
        from scipy import sparse

        self._cvxpy = cp = import_extra("cvxpy", "wmmse")
        self._layout = layout
        size, users = 2 * layout.antennas, layout.users
        contested = len(layout.user_of) - users
        # Only the triangle of each factor is a parameter, which halves the solver's matrix.
        self._triangle = np.triu_indices(size)
        entries = len(self._triangle[0])
        if entries * (contested + 1) * layout.streams > _MAX_ENTRIES:
            raise ValueError(
                f"WMMSE's QCQP is too large for {layout.antennas} antennas and {users} users; it "
                "takes up to 64 and 32. Use another method"
            )
        spread = sparse.eye(size * size, format="csc")[
            :, self._triangle[0] * size + self._triangle[1]
        ]

        self._start = cp.Parameter((size, layout.streams))
        self._factors = cp.Parameter((contested + layout.shared, entries))
        self._slopes = cp.Parameter((contested + 1, size * layout.streams))
        self._rates = cp.Parameter(contested)
        self._delta = delta = cp.Variable((size, layout.streams))
        worst = cp.Variable(layout.shared)

        def curvature(index: int, streams: Any) -> Any:
            factor = cp.reshape(spread @ self._factors[index], (size, size), order="C")
            return cp.sum_squares(factor @ delta[:, streams])

        linear = 2 * self._slopes @ cp.vec(delta, order="C")
        constraints = [cp.norm(self._start + delta, "fro") <= 1]
        for d in range(contested):
            xi = curvature(d, np.flatnonzero(layout.pending[d])) + linear[d] - self._rates[d]
            constraints.append(xi <= worst[layout.stream_of[d]])
        # The private decodings add up: one matrix for all private streams, and one per group's.
        private = linear[contested] + curvature(contested, slice(layout.shared, None))
        private += sum(curvature(contested + s, s) for s in range(1, layout.shared))
        self._problem = cp.Problem(cp.Minimize(cp.sum(worst) + private), constraints)
        variables = delta.size * (contested + 2)
        self._compile_once = self._factors.size * variables <= _COMPILE_ONCE_LIMIT

    def __call__(self, f: Complex, psi: Complex, slopes: Complex, rates: Real) -> Complex | None:
        """F + Δ from F and each decoding's Ψ, g and R; None if the solver fails."""
        layout, cp = self._layout, self._cvxpy
        own = slice(-layout.users, None)
        shared = slice(-layout.users)
        summed = np.tensordot(layout.pending[own, [-1, *range(1, layout.shared)]].T, psi[own], 1)
        self._factors.value = _real_factors(np.concatenate([psi[shared], summed]))[
            :, *self._triangle
        ]
        slopes = np.concatenate([slopes[shared], slopes[own].sum(axis=0, keepdims=True)])
        self._slopes.value = _stacked(slopes).reshape(len(slopes), -1)
        self._rates.value = rates[shared]
        self._start.value = _stacked(f)
        try:
            with warnings.catch_warnings():
                # The caller scores every step itself, so an inaccurate one does no harm.
                warnings.filterwarnings("ignore", "Solution may be inaccurate")
                self._problem.solve(
                    solver=cp.CLARABEL, ignore_dpp=not self._compile_once, **_SETTINGS
                )
        except cp.SolverError:
            return None
        if self._delta.value is None:
            return None
        real, imag = np.split(self._delta.value, 2)
        return f + real + 1j * imag


def _stacked(columns: Complex) -> Real:
    return np.concatenate([columns.real, columns.imag], axis=-2)


def _real_factors(psi: Complex) -> Real:
    """Upper triangular U with ‖U x‖² = z^H Ψ z, for x the real and imaginary parts of z."""
    real = np.concatenate([_stacked(psi), _stacked(1j * psi)], axis=-1)
    loading = _LOADING * (1 + np.trace(real, axis1=1, axis2=2))
    return np.linalg.cholesky(real + loading[:, None, None] * np.eye(real.shape[-1])).mT
