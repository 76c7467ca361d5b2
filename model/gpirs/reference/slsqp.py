"""Any utility by a general solver: SciPy's SLSQP, with exact gradients, from several starts.

Besides the precoders F, the unknowns are the rate s_d that each decoding's user takes from its
stream. A user's rate is the sum of its s_d, and every problem has the constraints

    Σ_{e decodes the stream of d} s_e ≤ min(R_d(F), cap)        s ≥ 0        the power limit

    sum         maximise Σ_k μ_k R_k
    fair        maximise t, with R_k ≥ μ_k t
    guaranteed  first minimise Σ_k u_k, with R_k + u_k ≥ q_k and u ≥ 0. If that reaches 0, maximise
                Σ_k μ_k R_k with R_k ≥ q_k.

None is convex, so each start ends at a local optimum, and `gpirs.rates` picks the best. Nulls make
the rates far steeper in some directions than in others, which SLSQP is slow to learn. So it runs in
rounds, each in coordinates that are scaled by the interference at the round's first point.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gpirs import rates
from gpirs.channels import gaussians
from gpirs.problem.problems import Complex, Problems, Real
from gpirs.rates.streams import attempted, stream_caps
from gpirs.reference.common import (
    Solution,
    antenna_variances,
    in_chunks,
    in_span,
    regularised_inverse,
    rescaled,
    to_hottest_antenna,
    unit_columns,
    unit_power,
)

# Each start's share of the power on the shared streams, and how far it strays at random from RZF.
STARTS = (0.6, 0), (0.05, 0), (0.97, 0), (0.6, 0.5), (0.9, 0.5), (0.3, 1), (0.9, 1), (0.6, 2)
ROUND = 60
MAX_ROUNDS = 12
# Converged: a round changed the objective by less than this share.
TOLERANCE = 1e-5
# Floors are aimed at this far above, in bit/s/Hz, as the solver keeps its constraints only nearly.
MARGIN = 1e-5
# Real unknowns in F. A step's time grows with their cube: it is about a second here.
MAX_UNKNOWNS = 1200

_SEED = np.random.SeedSequence(0, spawn_key=tuple(b"slsqp"))


def solve(problems: Problems, utility: str = "sum", power: str = "total") -> Solution:
    """The best of STARTS for each problem, and the iterations that all of them took."""

    def one_by_one(part: Problems) -> Solution:
        found = [_best(part[index : index + 1], utility, power) for index in range(len(part))]
        return np.stack([f for f, _ in found]), np.array([count for _, count in found])

    def chunk(part: Problems) -> Solution:
        part = rescaled(part)
        return in_span(one_by_one, part) if power == "total" else one_by_one(part)

    return in_chunks(chunk, problems)


def _best(problem: Problems, utility: str, power: str) -> tuple[Complex, int]:
    layout = problem.layout
    if (unknowns := 2 * layout.antennas * layout.streams) > MAX_UNKNOWNS:
        raise ValueError(
            f"method slsqp would have {unknowns} unknowns for these {layout.users} users, and "
            f"takes up to {MAX_UNKNOWNS}. Use fewer users or antennas, or another method"
        )
    search = _Search(problem, utility, power)
    found = [search.run(start) for start in _starts(problem, search.link.sent)]
    return max(found, key=search.merit), search.iterations


def _starts(problem: Problems, sent: NDArray[np.bool_]) -> list[Complex]:
    """RZF with equal powers, and shared streams along their users' strongest mode."""
    layout, rng = problem.layout, np.random.default_rng(_SEED)
    loading = layout.users * (problem.noise + antenna_variances(problem).mean())
    rows = unit_columns(problem.channel[0].T).T
    listens = np.zeros((layout.streams, layout.users))
    listens[layout.stream_of, layout.user_of] = attempted(problem)[0]
    modes = np.linalg.svd(listens[: layout.shared, :, None] * rows)[2][:, 0].conj().T
    aimed = unit_columns(np.hstack([modes, regularised_inverse(problem.channel, loading)[0]]))
    shared, starts = np.arange(layout.streams) < layout.shared, []
    for share, stray in STARTS:
        # A little always strays, since a user who hears nothing of a stream gives it no slope.
        columns = aimed + max(stray, 1e-3) * unit_columns(gaussians(rng, *aimed.shape))
        powers = np.where(shared, share / layout.shared, (1 - share) / layout.users)
        powers *= rng.lognormal(0, 2 * stray, layout.streams)
        starts.append(unit_columns(columns) * np.sqrt(powers) * sent)
    return starts


class _Link:
    """The rates of one problem's decodings, as functions of F.

    heard: (decodings, streams), the share of each stream that a decoding has not cancelled
    """

    def __init__(self, problem: Problems) -> None:
        layout, taken = problem.layout, attempted(problem)[0]
        self.user, self.stream = layout.user_of[taken], layout.stream_of[taken]
        self.sent = np.isin(np.arange(layout.streams), self.stream)
        self.rows, self.noise = problem.channel[0][self.user], problem.noise[0]
        self.covariance = problem.covariance()[0]
        self.heard = layout.pending[taken].astype(np.float64)
        self.heard[:, 0] = np.where(self.stream, problem.input("residual")[0, self.user], 1)
        self.wanted = layout.decodes[taken]

    def powers(self, f: Complex) -> tuple[Real, Real, Complex, Complex]:
        """Each decoding's power with and without its signal, every h^H f_j and every Φ f_j."""
        gains, leaks = self.rows @ f, self.covariance @ f
        leakage = np.maximum((f.conj() * leaks).real.sum(axis=1), 0)[self.user]
        power = gains.real**2 + gains.imag**2
        rest = (self.heard * (power * ~self.wanted + leakage)).sum(axis=1) + self.noise
        return rest + power[self.wanted], rest, gains, leaks

    def rates(self, f: Complex) -> Real:
        total, rest, _, _ = self.powers(f)
        return np.log2(total / rest)

    def slopes(self, f: Complex) -> Complex:
        """(decodings, antennas, streams): ∂R/∂Re F + i ∂R/∂Im F."""
        total, rest, gains, leaks = self.powers(f)
        harm = self.heard * (1 / total - 1 / rest)[:, None]
        pull = np.where(self.wanted, 1 / total[:, None], harm) * gains
        slopes = self.rows.conj()[..., None] * pull[:, None] + harm[:, None] * leaks[self.user]
        return 2 / np.log(2) * slopes

    def scales(self, f: Complex) -> Complex:
        """(streams, antennas, antennas): C_j^-½, for C_j about the rates' curvature in f_j."""
        total, rest, _, _ = self.powers(f)
        harm = self.heard * (1 / rest - 1 / total)[:, None]
        near = np.where(self.wanted, 1 / total[:, None], harm)
        curvature = (self.rows.conj().T * near.T[:, None]) @ self.rows
        curvature += np.tensordot(harm.T, self.covariance[self.user], 1)
        values, vectors = np.linalg.eigh(curvature)
        return vectors / np.sqrt(np.maximum(values, 0) + 1)[:, None]


@dataclass(frozen=True)
class _Aim:
    """A linear program in the unknowns y that are not F: the s_d, then any of the utility's own.

    Maximise gain @ y, with y ≥ 0 and rows @ y ≥ floors.
    """

    gain: Real
    rows: Real
    floors: Real


class _Search:
    """One problem's way from a start to a local optimum."""

    def __init__(self, problem: Problems, utility: str, power: str) -> None:
        self.problem, self.utility, self.per_antenna = problem, utility, power == "antenna"
        self.link = link = _Link(problem)
        self.iterations = 0
        self.weights = problem.input("weights")[0]
        self.floors = problem.input("min_rate")[0]
        self.caps = stream_caps(problem)[0]
        self.of_user = (link.user == np.arange(problem.layout.users)[:, None]).astype(np.float64)
        self.of_stream = link.wanted.T.astype(np.float64)

    def merit(self, f: Complex) -> tuple[float, float]:
        """The larger the better: first a small shortfall, then the utility."""
        problem = self.problem
        found = rates.bound(problem, f[None])
        missed = rates.shortfall(problem, rates.divide(problem, found, self.utility))[0]
        worth = rates.utility(problem, found, self.utility)[0]
        return -missed * (self.utility == "guaranteed"), worth

    def run(self, f: Complex) -> Complex:
        f, users = self._within_power(f), len(self.weights)
        of_user, nothing = self.of_user, np.zeros(len(self.link.user))
        floors = np.where(self.floors > 0, self.floors + MARGIN, 0)
        if self.utility == "fair":
            rows = np.hstack([of_user, -self.weights[:, None]])
            return self._climb(f, _Aim(np.append(nothing, 1), rows, np.zeros(users)))
        if self.utility == "sum":
            return self._climb(f, _Aim(self.weights @ of_user, of_user[:0], np.zeros(0)))
        rows = np.hstack([of_user, np.eye(users)])
        f = self._climb(f, _Aim(np.append(nothing, -np.ones(users)), rows, floors))
        if self.merit(f)[0] < 0:
            return f
        return self._climb(f, _Aim(self.weights @ of_user, of_user, floors))

    def _climb(self, f: Complex, aim: _Aim) -> Complex:
        """Rounds of SLSQP. One may end outside the constraints, so the best end is kept."""
        best, y, last = f, np.zeros(len(aim.gain)), np.inf
        for _ in range(MAX_ROUNDS):
            f, y = self._round(f, y, aim)
            if not (np.isfinite(f).all() and np.isfinite(y).all()):
                break
            f, reached = self._within_power(f), float(aim.gain @ y)
            best = max(best, f, key=self.merit)
            if abs(reached - last) <= TOLERANCE * abs(reached) + 1e-12:
                break
            last = reached
        return best

    def _round(self, start: Complex, y: Real, aim: _Aim) -> tuple[Complex, Real]:
        from scipy.optimize import minimize

        link, sent = self.link, self.link.sent
        scales, antennas = link.scales(start)[sent], len(start)
        size = 2 * antennas * len(scales)
        capped = np.isfinite(self.caps) & sent
        loads = np.pad(self.of_stream, [(0, 0), (0, len(y) - len(link.user))])
        limits = np.eye(antennas) * antennas if self.per_antenna else np.ones((1, antennas))
        linear = np.vstack(
            [-loads[link.stream], np.zeros((len(limits), len(y))), -loads[capped], aim.rows]
        )
        constant = np.concatenate([self.caps[capped], -aim.floors])

        def precoders(x: Real) -> Complex:
            f = start.copy()
            f[:, sent] += (scales @ x[:size].view(np.complex128).reshape(-1, antennas, 1))[..., 0].T
            return f

        def slack(x: Real) -> Real:
            f = precoders(x)
            spare = 1 - limits @ (f.real**2 + f.imag**2).sum(axis=1)
            return np.concatenate([link.rates(f), spare, constant]) + linear @ x[size:]

        def jacobian(x: Real) -> Real:
            f = precoders(x)
            slopes = np.concatenate([link.slopes(f), -2 * limits[..., None] * f])[..., sent]
            scaled = (slopes.transpose(2, 0, 1) @ scales.conj()).swapaxes(0, 1)
            curved = np.ascontiguousarray(scaled).reshape(len(slopes), -1).view(np.float64)
            return np.hstack([np.pad(curved, [(0, len(constant)), (0, 0)]), linear])

        cost = np.concatenate([np.zeros(size), -aim.gain])
        result: Any = minimize(
            lambda x: cost @ x,
            np.concatenate([np.zeros(size), y]),
            jac=lambda _: cost.copy(),
            method="SLSQP",
            bounds=[(None, None)] * size + [(0, None)] * len(y),
            constraints={"type": "ineq", "fun": slack, "jac": jacobian},
            options={"maxiter": ROUND, "ftol": 1e-9},
        )
        self.iterations += result.nit
        return precoders(result.x), result.x[size:]

    def _within_power(self, f: Complex) -> Complex:
        """Scaled to the limit: all streams up together lower no SINR."""
        return (to_hottest_antenna if self.per_antenna else unit_power)(f[None])[0]
