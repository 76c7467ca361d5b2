"""Cut each dot product into instructions of one product per lane."""

from collections import defaultdict
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from gpirs.fixed.arithmetic import FLOOR
from gpirs.frozen.revision1.lowering import lower, sum_bits
from gpirs.frozen.revision1.trace.program import CONSTANT, LOGARITHM, ONE, Op, Program
from gpirs.problem.layout import Layout

MAX_PRODUCTS = 4_000_000  # about 64×64; the microcode grows with every product


def fewest_products(layout: Layout, series: int) -> int:
    """A bound from below on a core's products, known before the minutes that tracing can take.

    Each further factor of a private or group series takes two Hermitian products. The multiples of
    the covariances and of the gains are fewer than those of any traced program.
    """
    n, users = layout.antennas, layout.users
    return layout.shared * (series - 1) * n * n * (n + 1) + users * n * (9 * n + 3 * users)


def check_products(count: int) -> None:
    if count > MAX_PRODUCTS:
        raise ValueError(
            f"this size needs microcode for at least {count:,} products, and the limit is "
            f"{MAX_PRODUCTS:,}; use fewer antennas, users or series factors, or revision = 3"
        )


class Product(NamedTuple):
    """Slots a and b, with `signs` as in the model's `Integers.terms`."""

    a: int
    b: int
    signs: int


class Chunk(NamedTuple):
    """What an engine does in one cycle: add these products, shifted left, to its sum."""

    products: list[Product]
    shift: int


@dataclass
class Task:
    """One operation of the program. `point` and `limit` are as in the model's `Integers.ops`."""

    op: int
    slot: int
    reads: list[int]
    point: int
    limit: int
    chunks: list[Chunk]  # empty on a scalar unit
    bias: int = 0  # where a real sum starts


class Tasks:
    """A program's setup, loop and finish as tasks, and the constants that they read.

    Every sum that narrows is aligned so that it drops the same `dropped` bits, which leaves the
    engine a single shifter.
    """

    def __init__(self, program: Program, lanes: int) -> None:
        code = lower(program)
        check_products(len(code.terms))
        kind, result, point = code.ops[:, 0], code.ops[:, 1], code.ops[:, 4]
        self.width = program.width
        self.dropped = int(point[kind < Op.LOG].max())
        self.half = 0 if code.rounding == FLOOR else 1 << self.dropped - 1
        aligned = sum_bits(code) + np.where(kind < Op.LOG, self.dropped - point, 0)
        self.sum_width = max(int(aligned.max()), self.dropped + self.width + 1)

        self._lanes, self._signal_of = lanes, program.signal_of.tolist()
        self._weights = set(result[kind == Op.EXP].tolist())
        self.constants = {slot: int(code.constants[slot]) for slot in program.constants}
        tasks = [self._task(code.terms, *row) for row in code.ops.tolist()]
        self.blocks = tasks[: code.loop], tasks[code.loop : code.finish], tasks[code.finish :]

    def is_logarithm(self, slot: int) -> bool:
        return slot >= 0 and self._signal_of[slot] == LOGARITHM

    def _task(
        self, terms: np.ndarray, op: int, slot: int, x: int, y: int, point: int, limit: int
    ) -> Task:
        if op == Op.SHIFT:
            return Task(op, slot, [x], y, limit, [])
        if op > Op.LOG:
            return Task(op, slot, [x, y], point, limit, [])

        align = 0 if op == Op.LOG else self.dropped - point
        groups: dict[int, list[Product]] = defaultdict(list)
        bias, addends = 0, []
        for a, b, signs, shift in terms[x:y].tolist():
            if b != ONE:
                product = Product(a, b, signs)
                groups[shift + align].append(self._weight_second(product))
            elif self._signal_of[a] == CONSTANT:
                bias += (-1 if signs & 4 else 1) * self.constants[a] << shift + align
            else:
                addends.append((a, signs, shift + align))
        for a, signs, shift in addends:
            self._add_alone(groups, a, signs, shift)

        chunks = [
            Chunk(products[start : start + self._lanes], shift)
            for shift, products in groups.items()
            for start in range(0, len(products), self._lanes)
        ]
        reads = {slot for products in groups.values() for a, b, _ in products for slot in (a, b)}
        return Task(op, slot, sorted(reads), point, limit, chunks or [Chunk([], 0)], bias)

    def _add_alone(self, groups: dict[int, list[Product]], a: int, signs: int, shift: int) -> None:
        """Multiply a lone addend by the power of two that lets it share another product's cycle."""
        most = self.width - 2
        spare = (s for s in groups if 0 <= shift - s <= most and len(groups[s]) % self._lanes)
        joined = next(spare, max(shift - most, 0))
        power = -1 - (shift - joined)  # negative slots are the powers of two
        self.constants[power] = 1 << shift - joined
        groups[joined].append(self._weight_second(Product(a, power, signs)))

    def _weight_second(self, product: Product) -> Product:
        """Keep the scalar units' results to one operand, so that the other needs no copy."""
        a, b, signs = product
        if a not in self._weights:
            return product
        negative = signs >> 2  # a weight is real, so its sign is all that has to move
        return Product(b, a, (signs & 1) << 1 ^ negative * 0b110)
