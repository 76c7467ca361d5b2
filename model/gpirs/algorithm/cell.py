"""What a frame says about one problem, and the choices that the configuration makes for it."""

import numpy as np

from gpirs.algorithm.inverse import neumann
from gpirs.algorithm.options.budgets import PerAntenna, Total
from gpirs.algorithm.options.spaces import MOST_LOAD, AntennaSpace, UserSpace
from gpirs.algorithm.options.uncertainty import Covariances, Variances
from gpirs.arrays.logs import FAINTEST, NOTHING, Logs, at_least, largest, least, log_add
from gpirs.arrays.tracer import Tracer
from gpirs.arrays.values import Values
from gpirs.problem import inputs
from gpirs.problem.config import Config
from gpirs.problem.layout import Layout


class Cell:
    """Each user's h_k and Φ_k come scaled to ‖h_k‖² + tr Φ_k ≤ 1, with a noise ν_k to match.

    H:        (users, antennas), with the rows h_k^H
    noise:    (users)
    weight:   (users), the μ_k over the largest; NOTHING for an absent user
    members:  for each shared stream, a mask of its users; `strangers` masks the others
    audience: the members who are present
    served:   (streams), a mask of those with a user present
    mu, cap:  (streams), each stream's weight and the most rate that it can use
    """

    def __init__(self, m: Tracer, layout: Layout, config: Config) -> None:
        self.m, self.layout = m, layout
        self.expected = config.objective == "expected"
        self.iterations, series = config.bounds(layout)
        self.series = neumann.series(series)
        self.private = slice(layout.shared, None)

        requests = Logs.empty(m, layout.users, 3)
        self.noise, weight, cap = (requests[:, column] for column in range(3))
        self.H = Values.empty(m, "channel", layout.users, layout.antennas)
        m.input("noise", requests.view, requests=True)
        self.asked = {
            row.name: Logs.empty(m, layout.users) for row in inputs.fields(layout, config)
        }
        for name, numbers in self.asked.items():
            m.input(inputs.INPUTS[name].field, numbers.view)
        white = config.errors == "white"
        self.errors = Variances(self.H) if white else Covariances(self.H, layout, config)
        self.budget = Total() if config.power == "total" else PerAntenna(m, layout.antennas)
        light = layout.users <= MOST_LOAD * layout.antennas
        by_users = white and config.power == "total" and light
        self.space = UserSpace(self.H) if by_users else AntennaSpace(self.H)

        heard = log_add(self.space.channel_gain, self.errors.size)
        present = at_least(at_least(heard, FAINTEST) + weight, FAINTEST)
        self.weight = weight + present - largest(weight + present) + present
        self.members = [
            np.where(np.isin(range(layout.users), users), 0, NOTHING)
            for users in layout.audiences[: layout.shared]
        ]
        self.strangers = [np.where(members == 0, NOTHING, 0) for members in self.members]
        self.audience = [present, *(present + members for members in self.members[1:])]

        self.mu, self.cap = Logs.empty(m, layout.streams), Logs.empty(m, layout.streams)
        for j, members in enumerate(self.members):
            self.mu[j] = largest(self.weight + members)
        self.mu[self.private] = self.weight
        self.cap[: layout.shared] = least(cap - present)
        self.cap[self.private] = cap
        self.served = at_least(self.mu, FAINTEST)

    def invert(self, block: Values) -> tuple[Values, Logs]:
        """`neumann.invert`, for a block of the users' size."""
        return neumann.invert(self.series, block)
