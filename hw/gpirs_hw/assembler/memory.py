"""Where each array of each problem lies in a processor's memories, and what they hold at first.

An array needs its words from a write until the last read of what that wrote. Arrays that never
need theirs at once share them. Time is a circle: the setup, one turn of the loop, the finish, and
the *exchange*, in which the answers leave while the next frames come, each at its own pace.
"""

from bisect import bisect_left, bisect_right, insort
from collections import defaultdict
from collections.abc import Callable, Collection, Iterator
from functools import partial, reduce
from operator import or_
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gpirs.arrays.views import Buffer, Kind
from gpirs_hw.assembler.placement import Placement
from gpirs_hw.assembler.schedule import Section
from gpirs_hw.assembler.sections import Job
from gpirs_hw.assembler.tasks import Access, Delivery, Storage, is_constant

Locate = Callable[[Storage], int | None]  # the first address, or None if nothing reads from there
SETUP, LOOP, FINISH, EXCHANGE = range(4)
BLOCK_DEPTH = 512  # words in one block RAM
NEAR = 100  # words beyond a block, which other addresses might save
TRIALS = 12
Span = tuple[int, float, float]  # a section, and the first and the last cycle in it
Elements = NDArray[np.bool_]


class _Key(NamedTuple):
    """Constants are shared by the problems, and what outlasts a section by the sections."""

    storage: Placement | Buffer
    problem: int | None = None
    section: int | None = None


class _Use(NamedTuple):
    access: Access
    start: int
    reads: bool  # a guarded write counts as a read, as it may keep what is there


class MemoryMap:
    """depths:     of the two memories of values
    log_depths: of the copies of the logarithms' memory for x, y and z. All have the same addresses,
                but each ends at the first power of two beyond all that its operand reads.
    """

    def __init__(
        self,
        lanes: int,
        loads: list[tuple[Delivery, int]],
        sections: list[Section],
        jobs: list[list[Job]],
    ) -> None:
        """`jobs` are those of the `sections`, in the program's order."""
        self.lanes = lanes
        self._addresses: dict[_Key, int] = {}
        needs = _masks(_needs(loads, sections, jobs))
        self.depths = [self._allocate(needs, side, set()) for side in (0, 1)]
        scalars = [job.task for section in jobs for job in section if not job.task.operands]
        read = [{task.reads[port].storage for task in scalars} for port in range(3)]
        large = [sum(getattr(each, "size", 0) for each in own) for own in read]
        least = read[large.index(min(large))]
        self.log_depth = self._allocate(needs, None, least)
        ends = [(key.storage, first + self._size(key)) for key, first in self._addresses.items()]
        used = [max(2, *(end for each, end in ends if each in own)) for own in read]
        self.log_depths = [min(1 << (end - 1).bit_length(), self.log_depth) for end in used]

    def locator(self, problem: int, section: int) -> Locate:
        return partial(self._address, problem, section)

    def value_constants(self, side: int) -> list[list[int]]:
        """For each lane, its bank's first contents."""
        banks = np.zeros((self.lanes, self.depths[side]), int)
        for (place, _, _), address in self._addresses.items():
            if isinstance(place, Placement) and place.side == side and is_constant(place):
                for index, code in enumerate(place.buffer.codes()):  # they have at most one axis
                    row, lane = divmod(index + place.skew, self.lanes)
                    if place.axis is None:
                        banks[:, address + index] = code
                    else:
                        banks[lane, address + row] = code
        return banks.tolist()

    def log_constants(self) -> list[int]:
        words = [0] * self.log_depth
        for (buffer, _, _), address in self._addresses.items():
            if isinstance(buffer, Buffer) and is_constant(buffer):
                words[address : address + buffer.size] = buffer.codes()
        return words

    def _address(self, problem: int, section: int, storage: Storage) -> int | None:
        assert not isinstance(storage, Kind)
        keys = _Key(storage), _Key(storage, problem), _Key(storage, problem, section)
        return next((self._addresses[key] for key in keys if key in self._addresses), None)

    def _size(self, key: _Key) -> int:
        storage = key.storage
        return storage.words(self.lanes) if isinstance(storage, Placement) else storage.size

    def _allocate(self, needs: dict[_Key, int], side: int | None, low: Collection[Storage]) -> int:
        """Returns the memory's depth. The `low` arrays go first, and then the longest needed.

        If that just spills into a further block, what ended up on top goes earlier in a new trial.
        """
        sizes = {k: self._size(k) for k in needs if getattr(k.storage, "side", None) == side}
        weights = {key: size * needs[key].bit_count() ** 0.5 for key, size in sizes.items()}
        trials = []
        for _ in range(TRIALS):
            order = sorted(sizes, key=lambda key: (key.storage not in low, -weights[key]))
            addresses = _first_fit(order, sizes, needs)
            depth = max([2, *(first + sizes[key] for key, first in addresses.items())])
            trials.append((depth, addresses))
            least = min(each for each, _ in trials)
            if least <= BLOCK_DEPTH or not 0 < least % BLOCK_DEPTH <= NEAR:
                break
            for key, first in addresses.items():
                weights[key] *= 4 if first + sizes[key] > least - least % BLOCK_DEPTH else 1
        depth, addresses = min(trials, key=lambda trial: trial[0])
        self._addresses |= addresses
        return depth


def _first_fit(
    order: list[_Key], sizes: dict[_Key, int], needs: dict[_Key, int]
) -> dict[_Key, int]:
    placed: list[tuple[int, int, int]] = []
    addresses = {}
    for key in order:
        address, size, mask = 0, sizes[key], needs[key]
        for first, end, other in placed:
            if other & mask:
                if address + size <= first:
                    break
                address = max(address, end)
        addresses[key] = address
        insort(placed, (address, address + size, mask))
    return addresses


def _needs(
    loads: list[tuple[Delivery, int]], sections: list[Section], jobs: list[list[Job]]
) -> dict[_Key, list[Span]]:
    always: list[Span] = [(n, -np.inf, np.inf) for n in range(len(sections))]
    needs: dict[_Key, list[Span]] = defaultdict(list)
    uses: dict[_Key, list[list[_Use]]] = defaultdict(lambda: [[] for _ in sections])
    for index, (section, order) in enumerate(zip(sections, jobs, strict=True)):
        starts = {job: start for start, job in section.jobs}
        for job in order:
            task, guarded = job.task, bool(getattr(job.task.instruction, "guard", None))
            for access, reads in [(a, True) for a in task.reads] + [
                (a, guarded) for a in task.writes
            ]:
                if isinstance(storage := access.storage, Kind):
                    continue
                if is_constant(storage):
                    needs[_Key(storage)] = always
                else:
                    uses[_Key(storage, job.problem)][index].append(_Use(access, starts[job], reads))
    loaded = {
        _Key(s, problem)
        for load, problem in loads
        for s in load.storages
        if not isinstance(s, Kind)
    }
    for key in (_Key(s, p) for load, p in loads for s in load.storages if isinstance(s, Buffer)):
        needs[key].append(always[EXCHANGE])

    for key, own in uses.items():
        if isinstance(key.storage, Placement) and not any(
            use.reads for part in own for use in part
        ):
            continue
        spans = list(_spans(key.storage, own))
        if key in loaded or own[EXCHANGE]:
            spans.append(always[EXCHANGE])
        lasting = any(np.isinf(first) or np.isinf(last) for _, first, last in spans)
        for span in spans:
            needs[key if lasting else key._replace(section=span[0])].append(span)
    return needs


def _spans(storage: Placement | Buffer, uses: list[list[_Use]]) -> Iterator[Span]:
    """From the end backwards, with the elements that something is still going to read."""
    size = (storage.buffer if isinstance(storage, Placement) else storage).size
    sent, _ = _backwards(uses[EXCHANGE], np.zeros(size, bool))
    finishing, in_finish = _backwards(uses[FINISH], sent)
    either = finishing | _backwards(uses[LOOP], finishing)[0]
    found = {FINISH: in_finish} | {n: _backwards(uses[n], either)[1] for n in (SETUP, LOOP)}
    return ((n, *span) for n, spans in found.items() for span in spans)


def _backwards(uses: list[_Use], after: Elements) -> tuple[Elements, list[tuple[float, float]]]:
    """What must be there as a section begins, and the spans in which anything must be."""
    wanted, spans = after.copy(), []
    first, last = np.inf, np.inf if wanted.any() else -np.inf
    for access, start, reads in reversed(uses):
        wanted[access.elements] = reads
        first, last = min(first, start + access.first.min()), max(last, start + access.last.max())
        if not wanted.any():
            spans.append((first, last))
            first, last = np.inf, -np.inf
    return wanted, [*spans, (-np.inf, last)] if wanted.any() else spans


def _masks(needs: dict[_Key, list[Span]]) -> dict[_Key, int]:
    """A bit for each moment at which any span begins. Two spans that meet share one of those."""
    moments = sorted({(n, first) for spans in needs.values() for n, first, _ in spans})

    def mask(section: int, first: float, last: float) -> int:
        return (1 << bisect_right(moments, (section, last))) - (
            1 << bisect_left(moments, (section, first))
        )

    return {key: reduce(or_, (mask(*span) for span in spans)) for key, spans in needs.items()}
