"""How each product uses the lanes, and from which placements it reads.

One product's choice pays only if its neighbours change with it, so all are found together, by
seeded annealing. The cost is in cycles: the products' own, the copies', and a charge for memory.
"""

import math
import random
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

from gpirs.arrays.program import Complement, Product, Program, Scalar
from gpirs.arrays.views import Buffer, Kind, View
from gpirs_hw.assembler.placement import Placement, Write, route
from gpirs_hw.assembler.rewrite import lines, matrices
from gpirs_hw.datapath.products import Lanes

CYCLES_PER_WORD = 0.25  # what a row of memory is worth
SWEEPS = 300  # of the annealing, over every product
COLD = 0.05  # its last temperature, in cycles; the first is the dearest product or copy


class Operand(NamedTuple):
    placement: Placement
    view: View


class Choice(NamedTuple):
    """`product` is the traced one, perhaps with two of its loops exchanged.

    If the lanes work apart, `home` is a placement of the target that can take their results.
    """

    product: Product
    operands: tuple[Operand, Operand]  # for side 0 and side 1
    home: Placement | None = None

    @property
    def write(self) -> Write:
        return Write(self.product.target, self.product.upper, self.home is not None)

    @property
    def placements(self) -> list[Placement]:
        return [*(each.placement for each in self.operands), *filter(None, [self.home])]


def cycles(product: Product, lanes: Lanes, apart: bool) -> int:
    rows, columns, depth = product.a.shape
    if apart:
        return rows * -(-columns // lanes.outlets) * depth
    return product.cells * -(-depth // lanes.count)


def orders(product: Product) -> Iterator[tuple[Product, bool]]:
    """The ways to run its loops, each with whether the lanes work apart."""
    yield product, False
    target, a, b = product.target, product.a, product.b
    if product.whole:
        yield replace(product, a=a.transposed(0, 2, 1), b=b.transposed(0, 2, 1)), False
    special = product.whole or product.floating or target.buffer.hermitian
    if special or target.buffer.kind is not Kind.VALUE:
        return
    turned = {"a": a.transposed(1, 0, 2), "b": b.transposed(1, 0, 2)}
    other = replace(product, target=target.transposed(1, 0), **turned)  # type: ignore[arg-type]
    for each in [product] if product.upper else [product, other]:
        diagonal = any(view.axes.count(1) > 1 for view in (each.target, each.a, each.b))
        if each.a.shape[1] > 1 and not diagonal:
            yield each, True


def choose(
    program: Program, sends: Sequence[Sequence[Product | Scalar]], lanes: Lanes, lean: float
) -> dict[Product, Choice]:
    """`sends` has each problem's. A pair's answers wait on different sides, to fill both alike.

    A word on side 1 costs `lean` more than usual, and one on side 0 that much less.
    """
    aliases = {i.target.buffer: i for i in program.instructions if isinstance(i, Complement)}
    ledger = _Ledger(lanes, lean)
    options: dict[Product, list[Choice]] = {}
    for port in program.input_ports:
        for part in matrices(View.of(port.buffer)):
            ledger.always(Write(part, port.buffer.hermitian), 1)
    for turns, section in zip((1, program.iterations, 1), program.sections, strict=True):
        for each in section:
            if isinstance(each, Product):
                options[each] = list(_options(each, aliases, lanes))
                ledger.either(each, options[each], turns)
            elif isinstance(each, Scalar) and each.target.buffer.kind is Kind.VALUE:
                for line in lines(each):
                    ledger.always(Write(line.target[None]), turns)
    for side, own in enumerate(sends):
        for each in own:
            if isinstance(each, Product):
                options[each] = [
                    Choice(each, pair)
                    for n, pair in enumerate(_operands(each, aliases, lanes.count, False))
                    if len(sends) == 1 or n % 2 == side
                ]
                ledger.either(each, options[each], 0)
    return {product: options[product][n] for product, n in ledger.anneal().items()}


Entry = Placement | tuple[Write, int]  # or a write, and how often it happens


class _Effect(NamedTuple):
    """What a choice adds to the ledger: cycles, and for some buffers a placement or a write."""

    cycles: int
    entries: tuple[int, ...]


class _Ledger:
    """What the choices of the moment cost.

    An *entry* is a placement of a buffer or a write to it, and a bit in that buffer's state while
    any choice counts on it. A state is priced only once.
    """

    def __init__(self, lanes: Lanes, lean: float) -> None:
        self.lanes, self.dearest = lanes, 1
        self.per_word = CYCLES_PER_WORD * (1 - lean), CYCLES_PER_WORD * (1 + lean)
        self.numbers: dict[Entry, int] = {}
        self.owners: list[tuple[int, int]] = []  # for each entry, its buffer's number and its bit
        self.buffers: dict[Buffer, int] = {}
        self.entries: dict[int, list[Entry]] = defaultdict(list)
        self.fixed: list[int] = []
        self.groups: dict[tuple[_Effect, ...], list[Product]] = defaultdict(list)
        self.prices: dict[tuple[int, int], float] = {}

    def always(self, write: Write, turns: int) -> None:
        self.fixed.append(self._number((write, turns)))
        self.dearest = max(self.dearest, turns * write.steps(1))

    def either(self, product: Product, choices: list[Choice], turns: int) -> None:
        """Products whose choices have the same effects choose together."""
        stored = turns and product.target.buffer.kind is Kind.VALUE
        effects = []
        for each in choices:
            entries: list[Entry] = [*each.placements, *[(each.write, turns)] * bool(stored)]
            own = turns * cycles(each.product, self.lanes, each.home is not None)
            effects.append(_Effect(own, tuple(map(self._number, entries))))
        self.groups[tuple(effects)].append(product)
        self.dearest = max(self.dearest, turns * product.cells)

    def anneal(self) -> dict[Product, int]:
        uses, states = [0] * len(self.owners), [0] * len(self.buffers)

        def count(entries: Sequence[int], more: int) -> None:
            for entry in entries:
                uses[entry] += more
                if uses[entry] == (more > 0):  # the first use came, or the last went
                    buffer, bit = self.owners[entry]
                    states[buffer] ^= bit

        def cost(buffers: list[int]) -> float:
            return sum(self._price(buffer, states[buffer]) for buffer in buffers)

        groups = [
            (
                effects,
                len(products),
                sorted({self.owners[n][0] for e in effects for n in e.entries}),
            )
            for effects, products in self.groups.items()
        ]
        chosen = [0] * len(groups)
        count([*self.fixed, *(n for effects, *_ in groups for n in effects[0].entries)], +1)
        draw = random.Random(0).random
        for sweep in range(SWEEPS):
            temperature = self.dearest * (COLD / self.dearest) ** (sweep / (SWEEPS - 1))
            for n, (effects, size, buffers) in enumerate(groups):
                trial = int(draw() * len(effects))
                old, new = effects[chosen[n]], effects[trial]
                before = cost(buffers) + size * old.cycles
                count(new.entries, +1)
                count(old.entries, -1)
                if cost(buffers) + size * new.cycles - before <= -temperature * math.log(
                    1 - draw()
                ):
                    chosen[n] = trial
                else:
                    count(old.entries, +1)
                    count(new.entries, -1)
        return {
            p: n for products, n in zip(self.groups.values(), chosen, strict=True) for p in products
        }

    def _number(self, entry: Entry) -> int:
        if entry not in self.numbers:
            buffer = entry.buffer if isinstance(entry, Placement) else entry[0].view.buffer
            owner = self.buffers.setdefault(buffer, len(self.buffers))
            self.numbers[entry] = len(self.owners)
            self.owners.append((owner, 1 << len(self.entries[owner])))
            self.entries[owner].append(entry)
        return self.numbers[entry]

    def _price(self, buffer: int, state: int) -> float:
        if (price := self.prices.get((buffer, state))) is None:
            used = [each for n, each in enumerate(self.entries[buffer]) if state >> n & 1]
            placements = [each for each in used if isinstance(each, Placement)]
            price = sum(self.per_word[p.side] * p.words(self.lanes.count) for p in placements)
            alike, sample = Counter[object](), {}
            for write, turns in (each for each in used if not isinstance(each, Placement)):
                view, outlets = write.view, self.lanes.outlets
                starts = [
                    n % outlets
                    for n, axis in zip(view.start, view.axes, strict=True)
                    if axis is not None
                ]
                kind = view.axes, view.shape, *starts, write.upper, write.apart
                alike[kind] += turns
                sample[kind] = write
            for kind, write in sample.items():
                price += alike[kind] * route(write, placements, self.lanes.outlets).cycles
            self.prices[buffer, state] = price
        return price


def _options(product: Product, aliases: dict[Buffer, Complement], lanes: Lanes) -> Iterator[Choice]:
    plain = cycles(product, lanes, False)
    for each, apart in orders(product):
        # Working apart may spare a copy, and so be worth it even where it is slower.
        if apart and (lanes.outlets == 1 or cycles(each, lanes, True) > 2 * plain):
            continue
        homes: list[Placement | None] = [None]
        if apart:
            axis = each.target.axes.index(1)
            skew = -each.target.start[axis] % lanes.count
            homes = [Placement(each.target.buffer, side, axis, skew) for side in (0, 1)]
        for pair in dict.fromkeys(_operands(each, aliases, lanes.count, apart)):
            yield from (Choice(each, pair, home) for home in homes)


def _operands(
    product: Product, aliases: dict[Buffer, Complement], lanes: int, apart: bool
) -> Iterator[tuple[Operand, Operand]]:
    """Each pair comes first with `a` on side 0, and then with it on side 1."""

    def along(view: View, axis: int | None) -> Operand:
        """With the loop's `axis` along the lanes from lane 0; or spread, if it does not follow."""
        sigma = None
        if alias := aliases.get(view.buffer):
            view, sigma = replace(view, buffer=alias.source.buffer), alias.code
        if axis is None or axis not in view.axes:
            return Operand(Placement(view.buffer, 0, None, 0, sigma), view)
        view, n = _by_rows(view, max(n for n, a in enumerate(view.axes) if a == axis))
        return Operand(Placement(view.buffer, 0, n, -view.start[n] % lanes, sigma), view)

    def anyhow(view: View) -> Iterator[Operand]:
        """Opposite a spread operand, a single element may be in any lane."""
        spread, view = along(view, None)
        for n in range(len(view.axes)):
            turned, n = _by_rows(view, n)
            yield Operand(replace(spread, axis=n), turned)

    a, b = product.a, product.b
    single = a.shape[2] == 1 and not apart
    pairs = [(along(a, n), along(b, n)) for n in ([1, 0] if single else [1] if apart else [2])]
    if single:
        pairs += [(x, along(b, None)) for x in anyhow(a)] + [(along(a, None), y) for y in anyhow(b)]
    for pair in pairs:
        for first, second in pair, pair[::-1]:
            yield first, second._replace(placement=replace(second.placement, side=1))


def _by_rows(view: View, axis: int) -> tuple[View, int]:
    """A Hermitian matrix's column is the conjugate of its row, so only rows lie along the lanes."""
    if not (view.buffer.hermitian and axis == len(view.axes) - 2):
        return view, axis
    start, axes = view.start[:-2] + view.start[:-3:-1], view.axes[:-2] + view.axes[:-3:-1]
    return replace(view, start=start, axes=axes, conjugate=not view.conjugate), axis + 1
