"""Where values lie, so that the engine's operands need no crossbar.

There are two memories, one for each operand. A row of either has a word for every lane, and lane l
sees only word l. So an array must lie with one of a product's loops running along the lanes, or be
*spread*, with each element in every lane. That loop is the sum's, unless the lanes work *apart*,
each outlet on an element of its own. A result is written to both memories at once, in a different
placement in each. Any further placement costs a copy, and `route` finds the quickest.
"""

import math
from collections.abc import Collection
from dataclasses import dataclass, replace
from itertools import product, zip_longest
from typing import NamedTuple

from gpirs.arrays.views import Buffer, View

COPY_CYCLES = 10  # about what a copy adds to a chain of dependent loops, beyond its elements


class Walk(NamedTuple):
    """An address and a lane, with their steps to the next line and to the next cell of a loop.

    A lane that steps past the last one starts again, and carries into the address.
    """

    address: int = 0
    lane: int = 0
    line: int = 0
    line_lane: int = 0
    cell: int = 0
    cell_lane: int = 0


@dataclass(frozen=True)
class Placement:
    """An array in memory `side`, with index i of `axis` in lane (i + skew) mod lanes.

    With no axis it is spread. With `sigma`, it is σI less the array, for the code σ.
    """

    buffer: Buffer
    side: int
    axis: int | None
    skew: int = 0
    sigma: int | None = None

    def words(self, lanes: int) -> int:
        return math.prod(self._extent(lanes))

    def walk(self, view: View, lanes: int) -> Walk:
        """Over the first two axes of a view of the buffer, from address 0."""
        address = sum(view.start[n] * step for n, step in self._steps(lanes).items())
        line, cell = (self._stride(view, axis, lanes) for axis in (0, 1))
        if self.axis is None:
            return Walk(address, 0, line, 0, cell, 0)
        row, lane = divmod(view.start[self.axis] + self.skew, lanes)
        follows = view.axes[self.axis]
        return Walk(address + row, lane, line, int(follows == 0), cell, int(follows == 1))

    def chunk_step(self, view: View, lanes: int) -> int:
        """The address's step within a sum, which is along the view's third axis."""
        along_lanes = self.axis is not None and view.axes[self.axis] == 2
        return 1 if along_lanes else self._stride(view, 2, lanes)

    def runs_along(self, view: View, outlets: int) -> int | None:
        """The view's axis whose elements it holds in a row, each in a lane of its own outlet."""
        if self.axis is None or self.buffer.hermitian:
            return None
        axis, lane = view.axes[self.axis], view.start[self.axis] + self.skew
        return axis if view.axes.count(axis) == 1 and lane % outlets == 0 else None

    def _stride(self, view: View, axis: int, lanes: int) -> int:
        return sum(step for n, step in self._steps(lanes).items() if view.axes[n] == axis)

    def _steps(self, lanes: int) -> dict[int, int]:
        others = [n for n in range(len(self.buffer.shape)) if n != self.axis]
        extent = self._extent(lanes)
        return {n: math.prod(extent[place + 1 :]) for place, n in enumerate(others)}

    def _extent(self, lanes: int) -> list[int]:
        extent = [size for n, size in enumerate(self.buffer.shape) if n != self.axis]
        if self.axis is not None:
            extent.append(-(-(self.buffer.shape[self.axis] + self.skew) // lanes))
        return extent


class Write(NamedTuple):
    """Results for a view of two axes. If `apart`, several of a line come at once.

    Those of an `upper` half then come with zeros for the lower, which nothing reads.
    """

    view: View
    upper: bool = False
    apart: bool = False

    def steps(self, outlets: int) -> int:
        rows, columns = self.view.shape
        if self.upper and not self.apart:
            return rows * (rows + 1) // 2
        return rows * (-(-columns // outlets) if self.apart else columns)


class Copy(NamedTuple):
    source: Placement
    write: Write
    targets: tuple[Placement, ...]


class Route(NamedTuple):
    """The placements that take results as they come, and the copies to all the others."""

    direct: tuple[Placement, ...]
    copies: list[Copy]
    cycles: float


def route(write: Write, placements: Collection[Placement], outlets: int) -> Route:
    """If the results come apart, one of the placements must run along their lines."""

    def takes(placement: Placement) -> bool:
        return not write.apart or placement.runs_along(write.view, outlets) == 1

    sides = [[p for p in placements if p.side == side and takes(p)] for side in (0, 1)]
    trials = product(*filter(None, sides))
    best = min((_copies(write, d, placements, outlets) for d in trials), key=lambda r: r.cycles)
    if best.cycles < math.inf:
        return best
    # Only complements are wanted, and a copy cannot start from one.
    plain = replace(best.direct[0], sigma=None)
    return route(write, [*placements, plain], outlets)


def _copies(
    write: Write, direct: tuple[Placement, ...], placements: Collection[Placement], outlets: int
) -> Route:
    """Each copy fills a placement on either side. It goes apart if all lie along the same axis."""
    rest = [p for p in placements if p not in direct]
    sources = [p for p in direct if p.sigma is None]
    if rest and not sources:
        return Route(direct, [], math.inf)

    def axis(placement: Placement) -> int | None:
        serial = write.upper or outlets == 1
        return None if serial else placement.runs_along(write.view, outlets)

    quick = {axis(p): p for p in sources if axis(p) is not None}
    rest.sort(key=lambda p: axis(p) in quick)
    copies = []
    for pair in zip_longest(*([p for p in rest if p.side == side] for side in (0, 1))):
        targets = tuple(filter(None, pair))
        along, *others = {axis(p) for p in targets}
        if along in quick and not others:
            view = write.view if along == 1 else write.view.transposed(1, 0)
            copies.append(Copy(quick[along], Write(view, apart=True), targets))
        else:
            copies.append(Copy(sources[0], write._replace(apart=False), targets))
    return Route(direct, copies, sum(each.write.steps(outlets) + COPY_CYCLES for each in copies))
