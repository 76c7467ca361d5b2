"""The estimation errors Φ_k, as covariances or as variances. Both kinds answer the same questions.

size:            (users), about the largest eigenvalue of each Φ_k, and never less
leaks(u, norm):  (users, streams), the u_j^H Φ_k u_j, for directions with ‖u_j‖² = norm
along(u):        for the private directions, u_k^H Φ_k u_k / ‖u_k‖²
own(w, u):       for the private directions, the columns w_k Φ_k u_k
pooled(w, u):    for one direction, as a vector or a column, Σ_k w_k Φ_k u
block(w, load):  Σ_k w_k Φ_k + diag(load)
unseen():        the leak of a unit of power that rounding Φ_k may have hidden
"""

from gpirs.algorithm.inverse import neumann
from gpirs.algorithm.inverse.blocks import Block, Matrix, diagonal_block
from gpirs.algorithm.norms import boost
from gpirs.arrays.logs import FAINTEST, NOTHING, Logs, at_least, log_add, log_sum, maximum
from gpirs.arrays.values import Sum, Values, exp2, log2, log_power, narrow
from gpirs.problem.config import Config
from gpirs.problem.layout import Layout


class Variances:
    """Φ_k = σ_k² I. Nothing here has the size of the antennas."""

    def __init__(self, H: Values, size: Logs | None = None) -> None:
        """With no `size`, both it and H come from the frame."""
        self.size = Logs.empty(H.m, H.shape[0]) if size is None else size
        if size is None:
            H.m.input("variance", self.size.view)
            H.m.input("channel", H.view)

    def leaks(self, u: Values, norm: Logs) -> Logs:
        return self.size[:, None] + norm

    def along(self, u: Values) -> Logs:
        return self.size

    def own(self, weights: Logs, u: Values) -> Sum:
        return u * exp2("weight", weights + self.size)

    def pooled(self, weights: Logs, u: Values) -> Sum:
        return u * exp2("weight", log_sum(weights + self.size))

    def block(self, weights: Logs, loading: Logs) -> Block:
        return diagonal_block(log_add(log_sum(weights + self.size), loading))

    def unseen(self) -> Logs | float:
        return NOTHING


class Covariances:
    """Each Φ_k is kept over its Frobenius norm, so that a small one loses no more bits."""

    def __init__(self, H: Values, layout: Layout, config: Config) -> None:
        m, users, n = H.m, layout.users, layout.antennas
        given = Values.empty(m, "covariance", users, n, n, hermitian=True)
        m.input("channel", H.view)
        m.input("covariance", given.view)
        self.series = neumann.series(config.error_factors())
        self.common_series = neumann.series(config.common_series)

        power = Logs.empty(m, users)
        for k in range(users):
            log2((given[k].conj() * given[k]).sum(), into=power[k])
        factor = boost(power)
        self.shapes = Values.empty(m, "shape", users, n, n, hermitian=True)
        for k in range(users):
            self.shapes[k] = given[k] * factor[k]
        self.unit = at_least(power, FAINTEST) - log2(factor)  # Φ_k = shapes[k] · 2**unit[k]
        self.size = power >> 1

    def leaks(self, u: Values, norm: Logs) -> Logs:
        leaks = Logs.empty(u.m, len(self.unit), u.shape[1])
        for k in range(len(self.unit)):
            log2((u.conj() * narrow("leak", self.shapes[k] @ u)).sum(0), into=leaks[k])
        return leaks + self.unit[:, None]

    def along(self, u: Values) -> Logs:
        leaks = log2((u.T.conj() * self._own(u)).sum(1))
        return leaks + self.unit - maximum(log_power(u, 0), FAINTEST)

    def own(self, weights: Logs, u: Values) -> Sum:
        return self._own(u).T * exp2("weight", weights + self.unit)

    def pooled(self, weights: Logs, u: Values) -> Sum:
        leak = narrow("leak", self.shapes @ (u if len(u.shape) == 1 else u[:, 0])).T
        return (leak if len(u.shape) == 1 else leak[:, None]) @ exp2("weight", weights + self.unit)

    def block(self, weights: Logs, loading: Logs) -> Block:
        return Matrix(self.shapes, weights + self.unit, loading, self.series, self.common_series)

    def unseen(self) -> Logs | float:
        """Half a code on the whole diagonal, unless Φ_k is zero, which the input keeps exact."""
        return at_least(self.size, FAINTEST) - (self.shapes.m.signals["covariance"].fraction + 1)

    def _own(self, u: Values) -> Values:
        return narrow("leak", (self.shapes * u.T[:, None]).sum(-1))
