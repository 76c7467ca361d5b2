"""Many users' channels to one array, from which problems are drawn."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from gpirs.base import wording
from gpirs.base.atomic import StrPath
from gpirs.base.limits import MAX_USERS, check_count
from gpirs.files import channels
from gpirs.files.axes import Choice, resolve
from gpirs.files.choose import choose, warn_of_paths
from gpirs.files.formats import list_variables
from gpirs.problem.problems import Complex


@dataclass(frozen=True)
class Pool:
    """`channel` is (users, antennas) or (users, user_antennas, antennas), for any number."""

    channel: Complex
    description: str
    files: tuple[Path, ...] = ()

    def draw(
        self,
        users: int,
        count: int,
        seed: int | Sequence[int] | np.random.SeedSequence | np.random.Generator = 0,
        normalize: bool = False,
    ) -> Complex:
        """(count, users, ..., antennas): each problem has distinct users, chosen uniformly.

        `normalize` scales each problem to unit mean gain, and keeps its users' relative gains.
        """
        size = len(self.channel)
        if check_count("users", users, MAX_USERS) > size:
            raise ValueError(f"cannot draw {users} users from a pool of {size}")
        rng = np.random.default_rng(seed)
        chosen = np.empty((count, users), np.intp)
        for row in chosen:
            row[:] = rng.choice(size, users, replace=False)
        drawn = self.channel[chosen]
        if normalize:
            rows = drawn.reshape(count, -1, drawn.shape[-1])
            rows /= np.sqrt(channels.unit_of(channels.mean_gain(rows)))[:, None, None]
        return drawn


def load_pool(
    path: StrPath,
    *,
    var: str | None = None,
    axes: str | Sequence[str] | None = None,
    layout: str | None = None,
    rx_antenna: Choice = None,
    transmitter: Choice = None,
    conjugate: bool = False,
    whole_users: bool = False,
) -> Pool:
    """Read a file as `load_channels` does, and pool the users of all its problems.

    whole_users: they keep their antennas, as under a rank
    """
    path = Path(path)
    variables = list_variables(path)
    variable = choose(path, variables, var, "channel", "--var", channels.ERROR_NAMES)
    warn_of_paths(variable, variables)
    order = resolve(variable, axes, layout, rx_antenna, transmitter, whole_users)
    channels.check_limits(variable, order, most_users=math.inf)
    channel = channels.read_channel(variable, order, conjugate)
    channel = channel.reshape(-1, *channel.shape[len(order.batch) + 1 :])
    users, antennas = len(channel), order.antennas
    description = (
        f"{channels.describe_reading(variable, order, conjugate)}\n"
        f"  a pool of {wording.count(users, 'user')}, {wording.count(antennas, 'antenna')}; "
        f"mean gain {channels.decibels(channels.mean_gain(channel).mean())}; perfect CSIT"
    )
    return Pool(channel, wording.encodable(description), (path,))
