"""Whether matrices are covariances, Hermitian and positive semidefinite, up to rounding."""

import numpy as np
from numpy.typing import NDArray

from gpirs.jit import kernel

# Relative to the Frobenius norm. Storing a matrix as complex64 moves its eigenvalues by at most
# 2^-24 of that norm; this leaves a factor of 16 for having computed it in single precision too.
TOLERANCE = 2.0**-20


def first_fault(matrices: NDArray[np.complex128]) -> tuple[tuple[int, ...], str] | None:
    """The index of the first of the finite (..., n, n) that is no covariance, and the reason."""
    flat = np.ascontiguousarray(matrices).reshape(-1, *matrices.shape[-2:])
    flat.flags.writeable = False  # numba would compile a second kernel for writable arrays
    position, hermitian = _scan(flat)
    if position < 0:
        return None
    index = tuple(map(int, np.unravel_index(position, matrices.shape[:-2])))
    matrix = flat[position]
    if hermitian:
        values = np.linalg.eigvalsh(matrix)
        return index, (
            f"is not positive semidefinite: its eigenvalues run from {values[0]:.3g} to "
            f"{values[-1]:.3g}. If that is only coarse rounding, add {-2 * values[0]:.1g} to its "
            "diagonal"
        )
    row, column = np.unravel_index(np.argmax(abs(matrix - matrix.conj().T)), matrix.shape)
    return index, (
        f"is not Hermitian: entry ({row}, {column}) is {matrix[row, column]:.7g} and entry "
        f"({column}, {row}) is {matrix[column, row]:.7g}. Check the order of its axes, and that it "
        "was formed with the conjugate transpose"
    )


@kernel
def _scan(matrices: NDArray[np.complex128]) -> tuple[int, bool]:
    """The position of the first faulty matrix or -1, and whether that one is at least Hermitian.

    No eigenvalue of A is below -t exactly when A + t I has an LDL^H factorisation with positive
    pivots, which costs far less than eigenvalues do.
    """
    size = matrices.shape[1]
    scaled = np.empty((size, size), np.complex128)  # L D
    lower = np.empty(size, np.complex128)  # one row of conj(L)
    inverse = np.empty(size)  # 1 / D
    for position in range(len(matrices)):
        a = matrices[position]
        energy = skew = 0.0
        for i in range(size):
            for j in range(i + 1):
                gap = a[i, j] - a[j, i].conjugate()
                skew = max(skew, gap.real**2 + gap.imag**2)
                energy += (1 + (j < i)) * (a[i, j].real ** 2 + a[i, j].imag ** 2)
        if skew > TOLERANCE**2 * energy:
            return position, False
        if energy == 0:
            continue
        loading = TOLERANCE * np.sqrt(energy)
        for j in range(size):
            pivot = a[j, j].real + loading
            for k in range(j):
                entry = scaled[j, k]
                pivot -= (entry.real**2 + entry.imag**2) * inverse[k]
                lower[k] = complex(entry.real * inverse[k], -entry.imag * inverse[k])
            if not pivot > 0:
                return position, True
            inverse[j] = 1 / pivot
            for i in range(j + 1, size):
                entry = a[i, j]
                for k in range(j):
                    entry -= scaled[i, k] * lower[k]
                scaled[i, j] = entry
    return -1, True
