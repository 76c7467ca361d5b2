"""The size of a problem, and who decodes which stream."""

import operator
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from gpirs.base.limits import MAX_ANTENNAS, MAX_USERS, check_count

Groups = Iterable[Iterable[int]]

MAX_USER_ANTENNAS = 8


@dataclass(frozen=True, init=False)
class Layout:
    """Antennas, users, disjoint groups of users, each user's antennas, and its most layers.

    Streams are ordered common, one per group, then `rank` for each user in turn. A *decoding* is
    one user decoding one stream; decodings are ordered by stream, so the private ones come last.
    """

    antennas: int
    users: int
    groups: tuple[tuple[int, ...], ...]
    user_antennas: int = 1
    rank: int = 1

    def __init__(
        self, antennas: int, users: int, groups: Groups = (), user_antennas: int = 1, rank: int = 1
    ) -> None:
        checked = {
            "antennas": check_count("antennas", antennas, MAX_ANTENNAS),
            "users": (users := check_count("users", users, MAX_USERS)),
            "groups": _checked_groups(groups, users),
            "user_antennas": check_count("user_antennas", user_antennas, MAX_USER_ANTENNAS),
            "rank": check_count("rank", rank, MAX_USER_ANTENNAS),
        }
        vars(self).update(checked)
        if self.rank > self.user_antennas:
            raise ValueError(
                f"rank is {rank}, but a user has {user_antennas} antenna{'s' * (user_antennas > 1)}"
                ", and needs one for each layer; lower the rank, or raise user_antennas"
            )
        if self.layers > MAX_USERS:
            raise ValueError(
                f"{users} users of rank {rank} make {self.layers} layers, and the limit is "
                f"{MAX_USERS}; lower the rank, or serve fewer users at once"
            )
        if self.groups and self.user_antennas > 1:
            raise ValueError(
                "groups are not built for users with several antennas; leave out the groups, or "
                "the rank"
            )

    @property
    def layers(self) -> int:
        """How many private streams there are."""
        return self.users * self.rank

    @property
    def channel_shape(self) -> tuple[int, ...]:
        """Of one problem. Users with one antenna have no axis for it."""
        several = (self.user_antennas,) * (self.user_antennas > 1)
        return self.users, *several, self.antennas

    @property
    def shared(self) -> int:
        """How many streams come before the private ones: the common one and the groups'."""
        return 1 + len(self.groups)

    @property
    def streams(self) -> int:
        return self.shared + self.layers

    @cached_property
    def audiences(self) -> tuple[tuple[int, ...], ...]:
        """For each stream, the users who decode it."""
        everyone = tuple(range(self.users))
        return (everyone, *self.groups, *((user,) for user in everyone for _ in range(self.rank)))

    @cached_property
    def user_of(self) -> NDArray[np.intp]:
        """The user of each decoding."""
        return np.concatenate(self.audiences).astype(np.intp)

    @cached_property
    def stream_of(self) -> NDArray[np.intp]:
        """The stream of each decoding."""
        return np.repeat(np.arange(self.streams), [len(users) for users in self.audiences])

    @cached_property
    def decodes(self) -> NDArray[np.bool_]:
        """(decodings, streams): the one stream that each decoding is after."""
        return self.stream_of[:, None] == np.arange(self.streams)

    @cached_property
    def pending(self) -> NDArray[np.bool_]:
        """(decodings, streams): the streams not yet cancelled, the decoded one included."""
        same_user = self.user_of[:, None] == self.user_of
        earlier = (self.stream_of[:, None] > self.stream_of) & (self.stream_of < self.shared)
        return ~((same_user & earlier) @ self.decodes)


def _checked_groups(groups: Groups, users: int) -> tuple[tuple[int, ...], ...]:
    try:
        result = tuple(tuple(operator.index(user) for user in group) for group in groups)
    except TypeError:
        raise ValueError(
            f"groups must be lists of user indices, such as [(0, 1), (2, 3)], not {groups!r}"
        ) from None
    seen: set[int] = set()
    for group in result:
        if not group:
            raise ValueError(f"groups {result} include an empty one; leave it out")
        for user in group:
            if not 0 <= user < users:
                raise ValueError(
                    f"group {group} names user {user}, but the users are 0 to {users - 1}"
                )
            if user in seen:
                raise ValueError(
                    f"groups {result} overlap: user {user} appears twice, and may be in one group"
                )
            seen.add(user)
    return result
