"""Where values lie, so that the engine's operands need no crossbar.

There are two memories, one for each operand. A row of either has a word for every lane, and lane l
sees only word l. So an array must lie with the axis that a product sums over running along the
lanes, or be *spread*, with each element in every lane. A result is written to both memories at
once, in a different placement in each. Any further placement costs a copy, and `choose` picks for
each product the sides and axes that need the fewest.
"""

import math
import random
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

from gpirs.arrays.program import Complement, Product, Program
from gpirs.arrays.views import Buffer, View

COPY_CYCLES = 10  # about what a copy adds to a chain of dependent loops, beyond its elements
CYCLES_PER_WORD = 0.25  # what a row of memory is worth
SWEEPS = 400  # of the annealing, over every product
COLD = 0.05  # its last temperature, in cycles; the first is the dearest copy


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
        others = [n for n in range(len(self.buffer.shape)) if n != self.axis]
        extent = self._extent(lanes)
        steps = {n: math.prod(extent[place + 1 :]) for place, n in enumerate(others)}
        address = sum(view.start[n] * steps[n] for n in others)
        line, cell = (sum(steps[n] for n in others if view.axes[n] == axis) for axis in (0, 1))
        if self.axis is None:
            return Walk(address, 0, line, 0, cell, 0)
        row, lane = divmod(view.start[self.axis] + self.skew, lanes)
        follows = view.axes[self.axis]
        return Walk(address + row, lane, line, int(follows == 0), cell, int(follows == 1))

    def _extent(self, lanes: int) -> list[int]:
        extent = [size for n, size in enumerate(self.buffer.shape) if n != self.axis]
        if self.axis is not None:
            extent.append(-(-(self.buffer.shape[self.axis] + self.skew) // lanes))
        return extent


class Operand(NamedTuple):
    placement: Placement
    view: View


Choice = tuple[Operand, Operand]  # for side 0 and side 1


def choose(program: Program, lanes: int) -> dict[Product, Choice]:
    """By seeded annealing: one product's choice pays only if its neighbours change with it."""
    aliases = {i.target.buffer: i for i in program.instructions if isinstance(i, Complement)}
    products = [each for each in program.instructions if isinstance(each, Product)]
    options = [list(dict.fromkeys(_options(each, aliases, lanes))) for each in products]
    numbers: dict[Placement, int] = {}
    keys = [
        tuple(tuple(numbers.setdefault(o.placement, len(numbers)) for o in c) for c in choices)
        for choices in options
    ]
    copies = _copy_cycles(program)
    ledger = _Ledger(list(numbers), copies, lanes)
    chosen = dict.fromkeys(keys, 0)  # products with the same options choose together
    for pairs in chosen:
        ledger.count(pairs[0], +1)

    draw, hot = random.Random(0).random, max(copies.values(), default=1)
    for sweep in range(SWEEPS):
        temperature = hot * (COLD / hot) ** (sweep / (SWEEPS - 1))
        for pairs in chosen:
            trial = int(draw() * len(pairs))
            old, new = pairs[chosen[pairs]], pairs[trial]
            change = ledger.count(new, +1) + ledger.count(old, -1)
            if change <= -temperature * math.log(1 - draw()):
                chosen[pairs] = trial
            else:
                ledger.count(old, +1)
                ledger.count(new, -1)
    return {product: options[n][chosen[keys[n]]] for n, product in enumerate(products)}


class _Ledger:
    """How many products use each placement, and what the placements in use cost, in cycles."""

    def __init__(self, placements: list[Placement], copy: Counter[Buffer], lanes: int) -> None:
        sides = {placement.buffer: [0, 0] for placement in placements}
        self.uses = [0] * len(placements)
        self.entries = [
            (sides[p.buffer], p.side, copy[p.buffer], p.words(lanes) * CYCLES_PER_WORD)
            for p in placements
        ]

    def count(self, numbers: tuple[int, ...], more: int) -> float:
        """Returns the change in cost."""
        change = 0.0
        for number in numbers:
            self.uses[number] += more
            if self.uses[number] == (more > 0):  # the first use came, or the last went
                sides, side, copy, memory = self.entries[number]
                before = max(*sides, 1)
                sides[side] += more
                change += (max(*sides, 1) - before) * copy + more * memory
        return change


def _copy_cycles(program: Program) -> Counter[Buffer]:
    """For each array, what it takes to copy it whenever it is written."""
    cycles = Counter({port.buffer: port.buffer.size for port in program.input_ports})
    for turns, section in zip((1, program.iterations, 1), program.sections, strict=True):
        for each in section:
            cycles[each.target.buffer] += turns * (math.prod(each.target.shape) + COPY_CYCLES)
    return cycles


def _options(product: Product, aliases: dict[Buffer, Complement], lanes: int) -> Iterator[Choice]:
    def along(view: View, axis: int | None) -> Iterator[Operand]:
        """With the loop's `axis` along the lanes from lane 0; or spread, if it does not follow."""
        sigma = None
        if alias := aliases.get(view.buffer):
            view, sigma = replace(view, buffer=alias.source.buffer), alias.code
        if axis is None or axis not in view.axes:
            yield Operand(Placement(view.buffer, 0, None, 0, sigma), view)
        else:
            view, n = _by_rows(view, max(n for n, a in enumerate(view.axes) if a == axis))
            yield Operand(Placement(view.buffer, 0, n, -view.start[n] % lanes, sigma), view)

    def anyhow(view: View) -> Iterator[Operand]:
        """Opposite a spread operand, a single element may be in any lane."""
        [(spread, view)] = along(view, None)
        for n in range(len(view.axes)):
            turned, n = _by_rows(view, n)
            yield Operand(replace(spread, axis=n), turned)

    a, b = product.a, product.b
    axes = [2] if a.shape[2] > 1 else [1, 0]
    pairs = [(x, y) for axis in axes for x in along(a, axis) for y in along(b, axis)]
    if a.shape[2] == 1:
        pairs += [(x, y) for p, q in [(a, b), (b, a)] for x in anyhow(p) for y in along(q, None)]
    for pair in pairs:
        for first, second in pair, pair[::-1]:
            yield first, second._replace(placement=replace(second.placement, side=1))


def _by_rows(view: View, axis: int) -> tuple[View, int]:
    """A Hermitian matrix's column is the conjugate of its row, so only rows lie along the lanes."""
    if not (view.buffer.hermitian and axis == len(view.axes) - 2):
        return view, axis
    start, axes = view.start[:-2] + view.start[:-3:-1], view.axes[:-2] + view.axes[:-3:-1]
    return replace(view, start=start, axes=axes, conjugate=not view.conjugate), axis + 1
