"""The whole precoder. docs/algorithm.md derives the formulas that the comments cite.

`m` is a tracer: loop bounds are static, nothing branches on data, and bits are lost only where `m`
is given a signal's name. Complex arrays are plain numbers. Real scalars (a, b, w, δ, λ and the
noise) are base-2 logarithms, so + multiplies them, − divides, and `log_add` adds.
"""

import math
from dataclasses import dataclass
from functools import partial

import numpy as np

from gpirs.frozen.revision1.series import Series
from gpirs.frozen.revision1.trace.expressions import (
    Mask,
    Sum,
    Values,
    concatenate,
    trace_of_product,
)
from gpirs.frozen.revision1.trace.logarithms import (
    Logs,
    at_least,
    below,
    first_largest,
    fold,
    log_add,
    log_sum,
    maximum,
    minimum,
)
from gpirs.frozen.revision1.trace.program import Op
from gpirs.frozen.revision1.trace.tracer import Tracer
from gpirs.problem.config import Config
from gpirs.problem.layout import Layout

DAMPING = 5  # the soft minimum forgets 2**-5 of its state in each iteration
LEAST_ERROR = -5  # log2 of the least tr Φ that λ assumes; it bounds the shared streams' weights
SHARED_STEP = 2  # a shared stream's λ counts 2**-2 of w/a, which allows it longer steps
LEAST_PIVOT = -6  # log2 of the floor under the Sherman–Morrison denominator
LEAST_POWER = -5.5  # log2; normalising anything weaker would saturate the signal "scale"
MOST_RATIO = 2.5  # log2 of the largest δ_k/δ_own; beyond it the correction hardly matters
SHARED_START = 2  # shared streams start this much stronger, as they end so at high SNR


@dataclass(frozen=True)
class Link:
    """An iterate as the users receive it. Arrays of logarithms are per decoding."""

    f: Values  # (antennas, streams)
    y: Values  # (users, streams): h_k^H f_j
    leak: Values  # (decodings, antennas): Φ_k f_s
    power: Logs
    signal: Logs
    a: Logs
    b: Logs


@dataclass(frozen=True)
class Weights:
    """Per decoding: δ = w·signal/(a·b), w/a and w/b. And the loading n = Σ δ ν."""

    delta: Logs
    over_a: Logs
    over_b: Logs
    loading: Logs


class Precoder:
    """Each user's h_k and Φ_k come scaled to ‖h_k‖² + tr Φ_k ≤ 1, with a noise ν_k to match."""

    def __init__(self, m: Tracer, layout: Layout, config: Config, backoff: float) -> None:
        users, antennas = layout.users, layout.antennas
        self.m, self.layout, self.backoff = m, layout, backoff
        self.expected = config.objective == "expected"
        self.iterations, length = config.bounds(layout)
        self.series, self.common_series = Series.of(length), Series.of(config.common_series)

        self.noise = m.log_input("noise", users)
        self.H = m.input("channel", "channel", users, antennas)
        self.Phi = m.input("covariance", "covariance", users, antennas, antennas, hermitian=True)
        n = np.arange(antennas)
        self.error = maximum(m.log2((self.Phi[:, n, n] * 1).sum(1)), LEAST_ERROR)

    def run(self) -> None:
        m, layout = self.m, self.layout
        f = m.variable("precoder", self.start())
        w = m.log_variable(np.zeros(len(layout.user_of) - layout.users))
        alone, alone_rates = self.single_user()
        best, best_rates = m.variable("output", alone), m.log_variable(alone_rates)

        with m.repeat(self.iterations):
            link = self.receive(f)
            kept, kept_rates = self.better(link, best, best_rates)
            m.assign(best, kept)
            m.assign_logs(best_rates, kept_rates)

            softened = self.soft_minimum(w, link.a - link.b)
            weights = self.weigh(link, softened)
            scale = (0 - link.power) >> 1  # normalising lags by one step, off the critical path
            shared = [self.shared_step(link, weights, j) for j in range(layout.shared)]
            private, correction = self.private_steps(link, weights, scale)
            step = concatenate([*shared, private], axis=1)
            unit = m.exp2("scale", scale)
            m.assign(f, f * unit + step * unit + correction)
            m.assign_logs(w, softened)

        kept, kept_rates = self.better(self.receive(f), best, best_rates)
        m.output("precoders", "output", kept)
        m.log_output("rates", kept_rates)

    def start(self) -> Sum:
        """MRT at the users' true gains, normalised.

        A shared stream adds its users' channels, each turned toward the first one's, because the
        plain sum of opposite channels is zero and a zero block stays zero.
        """
        m, H, layout = self.m, self.H, self.layout
        gain = m.exp2("scale", (fold(Op.MINIMUM, self.noise) - self.noise) >> 1)
        columns = []
        for audience in layout.audiences[: layout.shared]:
            rows = H[list(audience)]
            turn = m.narrow("received", rows @ rows[:1].H + m.constant(1 / 4))
            columns.append(m.narrow("start", rows.H @ turn * SHARED_START))
        f = concatenate([*columns, m.narrow("start", H.H * gain)], axis=1)
        return f * m.exp2("scale", (0 - self.power(f)) >> 1)

    def single_user(self) -> tuple[Sum, Logs]:
        """The candidate to beat: all power along the best user's channel, with its rates.

        Users with parallel channels can trap the iteration at a point that shares power equally.
        """
        m, H, layout = self.m, self.H, self.layout
        gain = m.log2((H.conj() * H).sum(1))
        power = maximum(gain, LEAST_POWER)
        error = m.log2((H * m.narrow("leak", (self.Phi * H.conj()[:, None]).sum(-1))).sum(1))
        if self.expected:
            sinr = log_add(gain + gain, error) - (self.noise + power)
        else:
            sinr = gain + gain - log_add(error, self.noise + power)
        chosen = first_largest(sinr)
        served = np.arange(layout.users) == np.arange(-layout.shared, layout.users)[:, None]
        scale = m.exp2("scale", ((-self.backoff - power) >> 1) + chosen)
        rates = maximum(log_add(sinr, 0) + chosen, 0)
        precoders = (H.H * scale)[:, None].where(served).sum(-1)
        return precoders, np.concatenate([np.zeros(layout.shared), rates])

    def power(self, f: Values) -> Logs:
        return maximum(self.m.log2((f.conj() * f).sum()), LEAST_POWER)

    def receive(self, f: Values) -> Link:
        """The quadratic forms a and b of every decoding, with the noise scaled by f's power."""
        m, layout = self.m, self.layout
        user, stream, shared = layout.user_of, layout.stream_of, layout.shared
        is_private = stream >= shared
        interferes = layout.pending & ~layout.decodes

        y = m.narrow("received", self.H @ f)
        gram = m.hermitian("gram", f[:, shared:] @ f[:, shared:].H)
        shared_leak = m.narrow("leak", self.Phi @ f[:, :shared])
        private_leak = m.narrow("leak", (self.Phi * f.T[shared:, None]).sum(-1))
        leak = concatenate([shared_leak[user[~is_private], :, stream[~is_private]], private_leak])

        gains = y.conj() * y
        errors = (f[:, :shared].conj() * shared_leak).sum(1)
        own_error = (f.T[stream].conj() * leak).sum(1)
        signal = gains[user, stream]
        rest = (
            gains[user].where(interferes).sum(1)
            + errors[user].where(interferes[:, :shared]).sum(1)
            + trace_of_product(self.Phi, gram)[user]  # every private stream's error
        )
        if self.expected:
            signal, rest = signal + own_error, rest - own_error.where(is_private)
        else:
            rest = rest + own_error.where(~is_private)

        power, wanted = self.power(f), m.log2(signal)
        b = log_add(m.log2(rest), (self.noise + power)[user])
        return Link(f, y, leak, power, wanted, log_add(b, wanted), b)

    def better(self, link: Link, best: Values, best_rates: Logs) -> tuple[Sum, Logs]:
        """The iterate, normalised, and its rates, unless the best so far has the larger sum."""
        m, stream = self.m, self.layout.stream_of
        decoded = link.a - link.b
        rates = np.array([fold(Op.MINIMUM, decoded[stream == j]) for j in np.unique(stream)])
        sums = fold(Op.ADD, rates), fold(Op.ADD, best_rates)
        take, hold = at_least(*sums), below(*sums)
        unit = (-self.backoff - link.power) >> 1
        apart = m.signals["precoder"].range  # aligns the two products, which saves cycles
        held = best * m.exp2("scale", hold, apart) * 2**apart
        kept = link.f * m.exp2("scale", unit + take) + held
        return kept, maximum(rates + take, best_rates + hold)

    def soft_minimum(self, w: Logs, rates: Logs) -> Logs:
        """The weights of the shared decodings, moved toward each stream's weakest user."""
        return self.softmax(w - (w >> DAMPING) - rates[: len(w)])

    def softmax(self, z: Logs) -> Logs:
        stream = self.layout.stream_of[: len(z)]
        return z - np.array([log_sum(z[stream == j]) for j in stream])

    def weigh(self, link: Link, shared_w: Logs) -> Weights:
        w = np.concatenate([shared_w, np.zeros(self.layout.users)])
        delta = w + (link.signal - link.b - link.a)
        loading = log_sum(self.per_user(delta, np.True_) + self.noise)
        return Weights(delta, w - link.a, w - link.b, loading)

    def shared_step(self, link: Link, weights: Weights, j: int) -> Values:
        """B_j⁻¹ g_j for the common stream or a group's."""
        layout = self.layout
        series = self.series if j else self.common_series
        own, pending = layout.decodes[:, j], layout.pending[:, j]
        others = self.per_user(weights.delta, pending & ~own)
        bound = log_sum(
            [
                log_sum(others),
                log_sum(weights.delta[own] + self.error[layout.user_of[own]]),
                log_sum(weights.over_a[own]) - SHARED_STEP,
                weights.loading,
            ]
        )
        lam = bound - math.log2(series.ceiling)
        error_weights = self.m.exp2("shared_weight", self.per_user(weights.delta, pending), lam)
        errors = self.error_block(error_weights, self.m.exp2("shared_weight", weights.loading, lam))
        block = self.outer(self.m.exp2("weight", others, lam))[0] + errors
        residual = self.residual(link, weights, [j], errors, lam)
        return series.solve(self.m, block, residual)

    def private_steps(self, link: Link, weights: Weights, scale: Logs) -> tuple[Values, Sum]:
        """B_j⁻¹ g_j for every private stream, from one inverse and Sherman–Morrison's formula.

        Returns D⁻¹ g_j, and for every stream the correction that takes δ_j h_j h_j^H out of
        their one block D, times `scale`.
        """
        m, H, layout = self.m, self.H, self.layout
        private = slice(-layout.users, None)
        delta = self.per_user(weights.delta, np.True_)
        bound = log_sum([log_sum(delta), log_sum(weights.over_a[private]), weights.loading])
        lam = bound - math.log2(self.series.ceiling)
        per_user = m.exp2("weight", delta, lam)
        errors = self.error_block(per_user, m.exp2("weight", weights.loading, lam))
        outer, weighted = self.outer(per_user)
        inverse, power = self.series.invert(m, outer + errors)
        streams = list(range(layout.shared, layout.streams))
        residual = self.residual(link, weights, streams, errors, lam)
        step = m.narrow("step", inverse @ residual * power)

        u = m.narrow("direction", inverse @ weighted * power)
        ratio = m.exp2("scale", minimum(delta - weights.delta[private], MOST_RATIO))
        pivot = log_add(m.log2(-(H * u.T).sum(1) + ratio), LEAST_PIVOT)
        along = m.narrow("along", (H * step.T).sum(1))
        amount = m.narrow("amount", along * m.exp2("gain", scale, pivot))
        return step, u.padded(layout.shared) * amount.padded(layout.shared)

    def error_block(self, weights: Values, loading: Values) -> Values:
        """C = Σ_k δ_k Φ_k + n I"""
        identity = np.eye(self.layout.antennas, dtype=bool)
        exact = (self.Phi * weights[:, None, None]).sum(0) + loading.where(identity)
        return self.m.hermitian("block", exact)

    def outer(self, weights: Values) -> tuple[Sum, Values]:
        """Σ_k δ_k h_k h_k^H, and the columns δ_k h_k."""
        weighted = self.m.narrow("weighted", self.H.H * weights)
        return weighted @ self.H, weighted

    def residual(
        self, link: Link, weights: Weights, streams: list[int], C: Values, lam: Logs
    ) -> Values:
        """g_j = (A_j − B_j) f_j / λ, from terms that do not cancel at high SNR."""
        m, layout = self.m, self.layout
        own = layout.decodes[:, streams]
        interferes = layout.pending[:, streams] & ~own
        toward = np.array([self.per_user(weights.over_a, mask) for mask in own.T]).T
        away = np.array([self.per_user(weights.delta, mask) for mask in interferes.T]).T
        kind = "shared_" if streams[0] < layout.shared else ""
        weight = partial(m.exp2, f"{kind}weight", denominator=lam)
        y = link.y[:, streams]
        pull = m.narrow(f"{kind}pull", y * weight(toward) - y * weight(away))
        g = self.H.H @ pull - C @ link.f[:, streams]
        if self.expected:
            g = g + link.leak.T @ weight(np.where(own, weights.over_b[:, None], None))
        return m.narrow(f"{kind}residual", g)

    def per_user(self, logs: Logs, decodings: Mask | np.bool_) -> Logs:
        """For each user, the sum over the chosen decodings."""
        user = self.layout.user_of
        return np.array([log_sum(logs[decodings & (user == k)]) for k in range(self.layout.users)])
