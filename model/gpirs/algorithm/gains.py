"""What the directions give each user for a unit of power. From here on, all numbers are real.

g_kj = |h_k^H u_j|²        e_kj = u_j^H Φ_k u_j
"""

from dataclasses import dataclass, replace

from gpirs.algorithm.cell import Cell
from gpirs.algorithm.options.spaces import NORM_ERROR
from gpirs.arrays.logs import NOTHING, Logs, log_add, maximum
from gpirs.arrays.values import Values, log2


@dataclass(frozen=True)
class Gains:
    """A *stage* is one step of a user's decoding: each shared stream in turn, then its own.

    wanted:    (stages, users), the signal of that stage's stream
    own:       (shared streams, users), what such a stream adds to its own noise
    crosstalk: (users, streams but the common one), what each adds to the last stage's noise
    norm:      (streams), the power that each direction spends
    residue:   (users), what the common stream adds there too, if not all cancel it
    """

    wanted: Logs
    own: Logs
    crosstalk: Logs
    norm: Logs
    residue: Logs | None = None


def measure(cell: Cell, u: Values, y: Values) -> Gains:
    """Of the directions u, which the users receive as y."""
    norm, g = cell.space.norms(u, y), log2(y.conj() * y)
    leaks = cell.errors.leaks(u, norm)
    return sorted_gains(cell, g, leaks, cell.budget.norms(u, norm))


def sorted_gains(cell: Cell, g: Logs, e: Logs, norm: Logs) -> Gains:
    """From every stream's gain and leak at every user."""
    gains = _sorted(cell, g, g[:, cell.private], e, norm)
    if cell.residual is None:
        return gains
    return replace(gains, residue=log_add(g[:, 0], e[:, 0]) + cell.residual)


def matched(cell: Cell, u: Values, y: Values) -> Gains:
    """The same for the start, with little work.

    A private direction counts as h_j itself, whose gains are G's. What a user's own stream leaks
    to it stands for what any stream does. All cancel the common stream, or its large starting power
    would drown the private ones.
    """
    shared, plain = slice(cell.shared or 1), cell.space.plain
    norm = Logs.empty(cell.m, cell.streams)
    if cell.shared:
        norm[shared] = cell.space.norms(u[:, shared], y[:, shared])
    norm[cell.private] = maximum(cell.space.channel_gain, NORM_ERROR)
    leaks = cell.errors.along(u[:, cell.private])[:, None] + norm
    return _sorted(cell, log2(y[:, shared].conj() * y[:, shared]), plain.powers, leaks, norm)


def _sorted(cell: Cell, g: Logs, g_private: Logs, e: Logs, norm: Logs) -> Gains:
    """Each gain and leak to the decodings that hear it. `g` needs only the shared streams."""
    m, shared, users = cell.m, cell.shared, cell.layout.users

    def split(g: Logs, e: Logs) -> tuple[Logs, Logs | float]:
        """A stream's own leak is noise to the bound, and signal to the expected objective."""
        return (log_add(e, g), NOTHING) if cell.expected else (g, e)

    wanted, own = Logs.empty(m, shared + 1, users), Logs.empty(m, shared, users)
    crosstalk = Logs.empty(m, users, len(cell.layout.groups) + users)
    if shared:
        wanted[0], own[0] = split(g[:, 0], e[:, 0])
    for j in range(1, shared):
        wanted[j], own[j] = split(g[:, j] + cell.members[j], e[:, j] + cell.members[j])
        crosstalk[:, j - 1] = log_add(e[:, j], g[:, j]) + cell.strangers[j]
    wanted[-1], itself = split(g_private.diagonal(), e[:, shared:].diagonal())
    crosstalk[:, -users:] = log_add(e[:, shared:], g_private)
    crosstalk[:, -users:].diagonal().set(itself)
    return Gains(wanted, own, crosstalk, norm)
