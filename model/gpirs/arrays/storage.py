"""Addresses for arrays that are needed at different times, so that they can share memory."""

import math
from collections.abc import Hashable, Mapping
from typing import NamedTuple, TypeVar

from gpirs.arrays.program import Program
from gpirs.arrays.views import Buffer

Key = TypeVar("Key", bound=Hashable)


class Need(NamedTuple):
    """So many words, from one time to another, both included."""

    size: int
    first: float
    last: float


def needs(program: Program) -> dict[Buffer, Need]:
    """When each buffer is in use, if the instructions run one after another."""
    times: dict[Buffer, list[float]] = {port.buffer: [-1] for port in program.input_ports}
    for time, instruction in enumerate(program.instructions):
        for view in (*instruction.sources, instruction.target):
            times.setdefault(view.buffer, []).append(time)
    for port in program.output_ports:
        times.setdefault(port.buffer, [-1]).append(math.inf)
    loop = len(program.setup), len(program.setup) + len(program.loop) - 1
    return {
        buffer: Need(buffer.size, *through_loop(used[0], used[-1], loop))
        if buffer.constant is None
        else Need(buffer.size, -1, math.inf)
        for buffer, used in times.items()
    }


def allocate(needs: Mapping[Key, Need]) -> tuple[dict[Key, int], int]:
    """Each need's first address, and the words in all. The largest take the lowest first."""
    placed: list[tuple[int, Need]] = []
    addresses = {}
    for key, need in sorted(needs.items(), key=lambda item: -item[1].size):
        address = 0
        meets = (p for p in placed if p[1].first <= need.last and need.first <= p[1].last)
        for start, other in sorted(meets):
            if address + need.size <= start:
                break
            address = max(address, start + other.size)
        addresses[key] = address
        placed.append((address, need))
    return addresses, max((start + need.size for start, need in placed), default=0)


def through_loop(first: float, last: float, loop: tuple[float, float]) -> tuple[float, float]:
    """A time of need, stretched over the whole loop if it begins before it and reaches into it."""
    return first, (max(last, loop[1]) if first < loop[0] <= last else last)
