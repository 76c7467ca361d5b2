"""Where each stream points: the paper's step u_j ∝ B_j⁻¹ A_j u_j, without its length.

At a point of rest, A_j and B_j differ only by stream j's own signal. That leaves

    (Σ_k δ_k Q_k + n I) u_j  ∝  Σ_{k decodes j} (w_k / a_k) h_k h_k^H u_j

where δ_k sums over the decodings that j disturbs. The expected objective has Q_k on the right too.
"""

from gpirs.algorithm.cell import Cell
from gpirs.algorithm.inverse.blocks import diagonal_block
from gpirs.algorithm.inverse.nulling import Nulling
from gpirs.algorithm.link import Prices
from gpirs.algorithm.norms import boost
from gpirs.arrays.logs import Logs, first_largest, log_add, log_sum, maximum
from gpirs.arrays.values import Term, Values, add, diagonal, exp2, log_power, narrow

DAMPING = -3  # log2 of the share of Σ w/a that holds the common stream where it is
TURN_BIAS = -2  # log2; with it, a user orthogonal to the first still counts in a shared start
LEAST_NOISE_PRICE = -80  # log2; far under that of any real problem


class Directions:
    """u: (coordinates, streams), with columns of about unit norm.   y: (users, streams), H u."""

    def __init__(self, cell: Cell) -> None:
        self.cell, layout = cell, cell.layout
        self.u = Values.empty(cell.m, "precoder", cell.space.size, cell.streams)
        self.y = Values.empty(cell.m, "received", layout.users, cell.streams)
        self._match()

    def aim(self, prices: Prices) -> None:
        cell = self.cell
        draft = Values.empty(cell.m, "direction", *self.u.shape)
        self.private(prices, draft[:, cell.private])
        for j in range(1, cell.shared):
            self.group(prices, j, draft[:, j : j + 1])
        if cell.residual is not None:
            self.lingering(prices, cell.residual, draft[:, :1])
        elif cell.shared:
            draft[:, 0] = self.common(prices)
        self._normalise(draft, slice(None))

    def private(self, prices: Prices, draft: Values) -> None:
        """u_k ∝ B⁻¹ h_k. One block serves all, since a stream's own term changes only a length."""
        cell, delta = self.cell, prices.delta[-1]
        block = cell.private_block = self._block(prices, delta, delta)
        if cell.expected:
            u, y = self.u[:, cell.private], self.y[:, cell.private]
            block.toward(
                draft, diagonal("target", y.diagonal()), lambda delta: cell.errors.own(delta, u)
            )
        else:
            block.each_alone(draft)

    def group(self, prices: Prices, j: int, draft: Values) -> None:
        """Its members hear it while they decode the common stream, and the others throughout."""
        members, strangers = self.cell.members[j], prices.delta[-1] + self.cell.strangers[j]
        delta = maximum(log_add(prices.delta[0] + members, prices.pull[j]), strangers)
        self._shared(prices, j, delta, maximum(prices.delta[j] + members, strangers), draft)

    def lingering(self, prices: Prices, residual: Logs, draft: Values) -> None:
        """A common stream that some users still hear must avoid them, as a group's stream does."""
        harm = prices.private + residual
        self._shared(
            prices, 0, log_add(prices.pull[0], harm), log_add(prices.delta[0], harm), draft
        )

    def common(self, prices: Prices) -> Term:
        """It disturbs no other stream, so its block has the errors alone. m u joins both sides."""
        cell, pull, u = self.cell, prices.pull[0], self.u[:, 0]
        m = log_sum(pull) + DAMPING
        loading = log_add(self.loading(prices), m)
        if cell.expected:
            block = diagonal_block(loading)
        else:
            block = cell.errors.block(prices.delta[0], loading)
        unit = block.bound - DAMPING  # keeps Σ w/a below 1
        pulled = self.y[:, 0] * exp2("amplitude", pull - unit)
        rhs = [cell.space.plain.combine(pulled), u * exp2("amplitude", m - unit)]
        if cell.expected:
            rhs.append(cell.errors.pooled(pull - unit, u))
        return block.solve(rhs, u * 2.0**DAMPING) * 0.5

    def loading(self, prices: Prices) -> Logs:
        """The noise's part of a block. With nobody present it must still outweigh log 0."""
        return self.cell.budget.loading(maximum(prices.noise, LEAST_NOISE_PRICE))

    def turning(self) -> tuple[int, int]:
        """For a shared start, log2 of the shares of each channel that are turned, and left plain.

        With antennas to spare, turning gains little. Left plain, users receive it nearly in phase.
        """
        layout = self.cell.layout
        return (-1, -1) if 2 * layout.users < layout.antennas else (0, TURN_BIAS)

    def _shared(self, prices: Prices, j: int, delta: Logs, leaking: Logs, draft: Values) -> None:
        """The right side is added to both, which puts the audience in `delta`, and damps it."""
        cell, u = self.cell, self.u[:, j : j + 1]
        block = self._block(prices, delta, delta if cell.expected else leaking)
        share = prices.pull[j] - delta + cell.audience[j]
        targets = narrow("target", self.y[:, j : j + 1] * exp2("amplitude", share)[:, None])
        spill = (lambda delta: cell.errors.pooled(delta + share, u)) if cell.expected else None
        block.toward(draft, targets, spill)

    def _block(self, prices: Prices, delta: Logs, leaking: Logs) -> Nulling:
        """Σ delta_k h_k h_k^H + Σ leaking_k Φ_k + n I, inverted."""
        cell = self.cell
        return Nulling(cell, cell.errors.block(leaking, self.loading(prices)), delta)

    def _match(self) -> None:
        """MRT. A shared stream adds its users' channels, each turned toward the first one's.

        The plain sum of opposite channels would be zero, and a zero stream stays zero.
        """
        cell, layout, plain = self.cell, self.cell.layout, self.cell.space.plain
        factors = cell.space.match(self.u[:, cell.private])
        if cell.expected:  # otherwise a private direction owes nothing to the one before
            self.y[:, cell.private] = plain.G * factors
        if not cell.shared:
            return
        mix = Values.empty(cell.m, "coefficient", layout.users, cell.shared)
        toward, bias = self.turning()
        for j, audience in enumerate(cell.audience):
            first = first_largest(audience)
            alike = plain.G @ exp2("amplitude", first + toward if toward else first)
            turns = narrow("step", add("step", alike, audience + bias))
            mix[:, j] = turns * exp2("amplitude", audience - layout.users.bit_length())
        draft = plain.combine(mix)
        draft = draft if isinstance(draft, Values) else narrow("direction", draft)
        self._normalise(draft, slice(cell.shared))

    def _normalise(self, draft: Values, streams: slice) -> None:
        self.u[:, streams] = draft * boost(log_power(draft, 0))
        self.y[:, streams] = self.cell.space.received(self.u[:, streams])
