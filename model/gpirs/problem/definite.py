"""Whether matrices are covariances, Hermitian and positive semidefinite, up to rounding."""

import numpy as np
from numpy.typing import NDArray

from gpirs.base.jit import kernel

# Relative to the Frobenius norm. Storing a matrix as complex64 moves its eigenvalues by at most
# 2^-24 of that norm; this leaves a factor of 16 for having computed it in single precision too.
TOLERANCE = 2.0**-20
_NEGLIGIBLE = 1e-150  # lets a zero matrix pass, and one whose squares underflow
_LANES = 32  # matrices factorised side by side, so that the innermost loops vectorise


def first_fault(matrices: NDArray[np.complex128]) -> tuple[int, ...] | None:
    """The index of the first of (..., n, n) that is no covariance, or is not finite."""
    flat = np.ascontiguousarray(matrices).reshape(-1, *matrices.shape[-2:])
    flat.flags.writeable = False  # numba would compile a second kernel for writable arrays
    position = _scan(flat)
    if position < 0:
        return None
    return tuple(map(int, np.unravel_index(position, matrices.shape[:-2])))


def explain(matrix: NDArray[np.complex128]) -> str:
    """What is wrong with a finite matrix that `first_fault` found."""
    gap = abs(matrix - matrix.conj().T)
    if np.linalg.norm(gap) > TOLERANCE * np.linalg.norm(matrix):
        row, column = np.unravel_index(np.argmax(gap), matrix.shape)
        return (
            f"is not Hermitian: entry ({row}, {column}) is {matrix[row, column]:.7g} and entry "
            f"({column}, {row}) is {matrix[column, row]:.7g}. Check the order of its axes, and "
            "that it was formed with the conjugate transpose"
        )
    values = np.linalg.eigvalsh(matrix)
    return (
        f"is not positive semidefinite: its eigenvalues run from {values[0]:.3g} to "
        f"{values[-1]:.3g}. If that is only coarse rounding, add {-2 * values[0]:.1g} to its "
        "diagonal"
    )


@kernel
def _scan(matrices: NDArray[np.complex128]) -> int:
    """The position of the first faulty matrix, or -1.

    No eigenvalue of A is below -t exactly when A + t I has a Cholesky factor L, which costs far
    less than eigenvalues do. L overwrites a copy of A. Every comparison is one that NaN fails.
    """
    count, size, _ = matrices.shape
    real, imag = np.empty((size, size, _LANES)), np.empty((size, size, _LANES))
    loading, good = np.empty(_LANES), np.empty(_LANES, np.bool_)
    inverse, rest_real, rest_imag = np.empty(_LANES), np.empty(_LANES), np.empty(_LANES)
    for start in range(0, count, _LANES):
        lanes = min(_LANES, count - start)
        for lane in range(lanes):
            energy = skew = 0.0  # the squared norms of A and of A - A^H
            for i in range(size):
                for j in range(i + 1):
                    entry = matrices[start + lane, i, j]
                    gap = entry - matrices[start + lane, j, i].conjugate()
                    copies = 2.0 if j < i else 1.0
                    energy += copies * (entry.real**2 + entry.imag**2)
                    skew += copies * (gap.real**2 + gap.imag**2)
                    real[i, j, lane], imag[i, j, lane] = entry.real, entry.imag
            good[lane] = skew <= TOLERANCE**2 * energy < np.inf
            loading[lane] = TOLERANCE * np.sqrt(energy) + _NEGLIGIBLE
        for j in range(size):
            for i in range(j, size):  # l_ij = (a_ij - Σ_k l_ik conj(l_jk)) / l_jj
                for lane in range(lanes):
                    rest_real[lane], rest_imag[lane] = real[i, j, lane], imag[i, j, lane]
                for k in range(j):
                    for lane in range(lanes):
                        x, y = real[j, k, lane], imag[j, k, lane]
                        rest_real[lane] -= real[i, k, lane] * x + imag[i, k, lane] * y
                        rest_imag[lane] -= imag[i, k, lane] * x - real[i, k, lane] * y
                if i == j:
                    for lane in range(lanes):
                        pivot = rest_real[lane] + loading[lane]
                        good[lane] &= pivot > 0
                        inverse[lane] = 1 / np.sqrt(pivot)
                for lane in range(lanes):
                    real[i, j, lane] = rest_real[lane] * inverse[lane]
                    imag[i, j, lane] = rest_imag[lane] * inverse[lane]
        for lane in range(lanes):
            if not good[lane]:
                return start + lane
    return -1
