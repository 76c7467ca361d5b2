"""What a frame says about one problem, and the choices that the configuration makes for it."""

import numpy as np

from gpirs.algorithm.inverse import neumann
from gpirs.algorithm.inverse.nulling import Nulling
from gpirs.algorithm.options.budgets import Levelled, PerAntenna, Total
from gpirs.algorithm.options.receivers import OneAntenna, SeveralAntennas
from gpirs.algorithm.options.spaces import MOST_LOAD, AntennaSpace, UserSpace
from gpirs.algorithm.options.utilities import UTILITIES
from gpirs.arrays.logs import FAINTEST, NOTHING, Logs, at_least, largest, least, log_add, minimum
from gpirs.arrays.tracer import Tracer
from gpirs.arrays.values import Values
from gpirs.problem import inputs
from gpirs.problem.config import Config
from gpirs.problem.layout import Layout

SHORT_LOOP = 4  # iterations, in which the antennas' prices could not settle


class Cell:
    """Each user's h_k and Φ_k come scaled to ‖h_k‖² + tr Φ_k ≤ 1, with a noise ν_k to match.

    From here on every layer counts as a user with one antenna, and `layout` says so.

    shared:   how many streams come before the private ones; none without a common stream
    asked:    the inputs of the core's options, by name
    H:        (users, antennas), with the rows h_k^H
    noise:    (users)
    present:  (users), a mask
    weight:   (users), the μ_k over the largest; NOTHING for an absent user
    residual: (users), the share of the common stream that each still hears; None if all cancel it.
              `deaf` then masks those who do not decode it.
    members:  for each shared stream, a mask of its users; `strangers` masks the others
    audience: the members who are present, and decode it
    served:   (streams), a mask of those with a user present
    mu, cap:  (streams), each stream's weight and the most rate that it can use
    """

    private_block: Nulling | None = None  # the last one, unless a variant's `Directions` has none

    def __init__(self, m: Tracer, layout: Layout, config: Config) -> None:
        self.m, self.layout = m, Layout(layout.antennas, layout.layers, layout.groups)
        self.shared = layout.shared * (config.common != "none")
        self.streams, self.private = self.shared + layout.layers, slice(self.shared, None)
        self.expected = config.objective == "expected"
        self.iterations, series = config.bounds(layout)
        self.series = neumann.series(series)

        requests = Logs.empty(m, layout.users, 3)
        m.input("noise", requests.view, requests=True)
        self.asked = {}
        for row in inputs.fields(layout, config):
            self.asked[row.name] = Logs.empty(m, layout.users)
            m.input(row.field, self.asked[row.name].view)
        kind = SeveralAntennas if layout.user_antennas > 1 else OneAntenna
        self.receivers = rows = kind(m, layout, config, requests, self.asked.get("rank"))
        self.H, self.errors, self.noise = rows.H, rows.errors, rows.noise(requests[:, 0])

        light = config.errors == "white" and layout.layers <= MOST_LOAD * layout.antennas
        self.crowded = self.is_crowded(config)
        self.budget = self.choose_budget(config, light)
        by_users = light and isinstance(self.budget, Total)
        self.space = UserSpace(self.H) if by_users else AntennaSpace(self.H)

        heard = log_add(self.space.channel_gain, self.errors.size)
        weight, cap = rows.weight(requests[:, 1]), rows.each(requests[:, 2])
        self.present = present = at_least(at_least(heard, FAINTEST) + weight, FAINTEST)
        self.weight = weight + present - largest(weight + present) + present
        self._choose_audiences(layout)

        self.mu, self.cap = Logs.empty(m, self.streams), Logs.empty(m, self.streams)
        for j, audience in enumerate(self.audience):
            decoding = self.members[j] if self.residual is None else audience
            self.mu[j] = largest(self.weight + decoding)
            self.cap[j] = self.shared_cap(cap, j)
        self.mu[self.private], self.cap[self.private] = self.weight, cap
        self.served = at_least(self.mu, FAINTEST)
        self.utility = UTILITIES[config.utility](self)

    def is_crowded(self, config: Config) -> bool:
        """Whether leaving a user out may pay. A common stream for all serves the weak ones too,
        and with more users than antennas water-filling leaves some out by itself.
        """
        load = self.layout.users / self.layout.antennas
        full = (MOST_LOAD if config.common == "all" else 1 / 2) < load <= 1
        return full and self.layout.users > 2 and config.utility == "sum"

    def choose_budget(self, config: Config, light: bool) -> Total | PerAntenna:
        if config.power == "total":
            return Total()
        short = light and self.iterations <= SHORT_LOOP and config.utility == "sum"
        if not short:
            return PerAntenna(self.m, self.layout.antennas)
        # A refit of the combiners costs as much as a second round, and gains more.
        return Levelled(self.m, self.layout.antennas, 1 if self.receivers.refitted else 2)

    def shared_cap(self, cap: Logs, j: int) -> Logs:
        """Every user who decodes a stream must be able to take its rate."""
        return least(cap - self.audience[j])

    def invert(self, block: Values) -> tuple[Values, Logs]:
        """`neumann.invert`, for a block of the users' size."""
        return neumann.invert(self.series, block)

    def _choose_audiences(self, layout: Layout) -> None:
        """A user decodes the common stream on its first layer, and cancels it on all."""
        self.members = [
            np.where(np.isin(range(layout.layers), users), 0, NOTHING)
            for users in layout.audiences[: self.shared]
        ]
        self.strangers = [np.where(members == 0, NOTHING, 0) for members in self.members]
        self.audience = [
            self.present + members if members.any() else self.present for members in self.members
        ]
        self.residual = None
        if "residual" in self.asked:
            self.residual = minimum(self.receivers.each(self.asked["residual"]) - inputs.DEAF, 0)
            self.deaf = at_least(self.residual, 0)
            decodes = at_least(0 - self.deaf, 1)
            self.audience[0] = self.audience[0] + decodes
