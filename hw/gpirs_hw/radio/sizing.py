"""The bus, the ways and the core for a rate."""

from dataclasses import asdict
from typing import Any

from gpirs.base.limits import check_count
from gpirs.radio.records import BUS_WIDTHS, Records
from gpirs_hw.budget import clock, sizing
from gpirs_hw.budget.area import FAMILIES, Area, Memory
from gpirs_hw.processor.cluster import Cluster
from gpirs_hw.radio import store, way
from gpirs_hw.radio.streams import WORD
from gpirs_hw.units import MAX_PER_SLOT, Core

DEFAULT_BUS_WIDTH = 64
MAX_WAYS = max(BUS_WIDTHS) // WORD  # a way takes a word a cycle, so no bus could feed more
WAY = Area(lut=2000, dsp=4, bram=2)  # a way's scaler and finisher on an ECP5, without its store


def choose(
    records: Records,
    per_slot: int,
    mhz: float,
    width: int | None,
    *,
    target: str | None = None,
    slot_us: float = clock.SLOT_MICROSECONDS,
) -> tuple[int, int, Core]:
    """The bus width, the ways and the core of each, as `budget.sizing.keeping` ranks them."""
    clock.check_clock(mhz)
    pace = sizing.Pace(check_count("per_slot", per_slot, MAX_PER_SLOT), mhz, slot_us)
    bus, family = _bus(records, pace, width), target if target in FAMILIES else "ecp5"
    _, framing = Core.traced(records.layout, records.config)

    def core(cluster: Cluster) -> Core:
        shape = {"lanes": cluster.lanes, "processors": cluster.processors}
        pairs = cluster.plan.problems > 1
        given: dict[str, Any] = {**asdict(records.layout), **shape, "pairs": pairs}
        return Core(**given, config=records.config, target=target)

    interface = sizing.Interface(
        range(1, MAX_WAYS + 1),
        way.least_interval(records, 2, store.samples(records)),
        lambda cluster: way.interval(records, core(cluster), None),
        lambda cluster, ways: area(records, cluster.plan.problems > 1, ways, bus, family),
        f"A way takes a word a cycle, and there is a limit of {MAX_WAYS} ways. Raise --clock-mhz",
    )
    ways, found = sizing.keeping(framing.program, pace, target, interface)
    return bus, ways, core(found)


def area(records: Records, pairs: bool, ways: int, width: int, family: str) -> Area:
    """Of all but the cores. Several ways have a queue for a whole record on either side."""
    memories = [Memory(store.banks(records, pairs) * store.samples(records), WORD, True)]
    if ways > 1:
        sides = records.words_in, records.words_out
        memories += [Memory(words * WORD // width, width + 2, True) for words in sides]
    luts, blocks = (sum(x) for x in zip(*(each.mapped(family) for each in memories), strict=True))
    each = round(WAY.lut * FAMILIES[family].logic + luts), WAY.dsp, WAY.bram + blocks
    return Area(*(ways * count for count in each))


def _bus(records: Records, pace: sizing.Pace, asked: int | None) -> int:
    bits = WORD * max(records.words_in, records.words_out)
    carried = {width: pace.of(bits // width) for width in BUS_WIDTHS}
    enough = [width for width, most in carried.items() if most >= pace.answers]
    width = asked or max(min(enough, default=max(BUS_WIDTHS)), DEFAULT_BUS_WIDTH)
    if width not in enough:
        cure = f"use a bus width of {enough[0]}" if enough else "lower --per-slot"
        raise ValueError(
            f"at {pace.mhz:g} MHz a bus of {width} bits carries at most {carried[width]:,} of "
            f"these problems in a slot, not {pace.answers:,}; {cure}"
        )
    return width
