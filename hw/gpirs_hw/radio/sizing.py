"""The bus, the ways and the core for a rate."""

import math
from collections.abc import Iterator
from dataclasses import asdict

from gpirs.base.limits import check_count
from gpirs.radio.records import BUS_WIDTHS, Records
from gpirs_hw.budget import clock
from gpirs_hw.budget.sizing import MAX_LANES, MAX_PROCESSORS
from gpirs_hw.radio import store, way
from gpirs_hw.radio.streams import WORD
from gpirs_hw.units import MAX_PER_SLOT, Core

DEFAULT_BUS_WIDTH = 64
MAX_WAYS = max(BUS_WIDTHS) // WORD  # a way takes a word a cycle, so no bus could feed more


def choose(
    records: Records,
    per_slot: int,
    mhz: float,
    width: int | None,
    *,
    target: str | None = None,
    slot_us: float = clock.SLOT_MICROSECONDS,
) -> tuple[int, int, Core]:
    """The bus width, the ways and the core of each. Fewer ways share more, so they come first."""
    per_slot = check_count("per_slot", per_slot, MAX_PER_SLOT)
    clock.check_clock(mhz)
    mhz *= slot_us / clock.SLOT_MICROSECONDS
    width = _bus(records, per_slot, mhz, width)
    layout = records.layout
    each = clock.per_slot(way.least_interval(records, 2, store.samples(records)), mhz)
    refusal = f"the scaler takes at most {each:,}"
    for ways in range(1, MAX_WAYS + 1):
        if (share := math.ceil(per_slot / ways)) > each:
            continue
        try:
            pace = {"per_slot": share, "clock_mhz": mhz, "target": target}
            core = Core.sustaining(**asdict(layout), config=records.config, **pace)
        except ValueError as error:
            refusal = str(error).partition(". Raise")[0]
            continue
        for near in _neighbours(core):
            if clock.per_slot(way.interval(records, near, None) / ways, mhz) >= per_slot:
                return width, ways, near
    raise ValueError(
        f"{per_slot:,} a slot at {mhz:g} MHz is beyond the limit of {MAX_WAYS} ways. For one "
        f"way, {refusal}. Raise the clock, or lower the iterations"
    )


def _neighbours(core: Core) -> Iterator[Core]:
    """A way's share was rounded up, and the way adds a little, so a processor may go or come."""
    layout, lanes = core.layout, core.geometry.lanes
    most = min(MAX_PROCESSORS, MAX_LANES // lanes)
    for count in range(max(core.processors - 1, 1), min(core.processors + 1, most) + 1):
        yield Core(
            **asdict(layout),
            config=core.config,
            lanes=lanes * count,
            processors=count,
            pairs=core.pairs,
            target=core.target,
        )


def _bus(records: Records, per_slot: int, mhz: float, asked: int | None) -> int:
    bits = WORD * max(records.words_in, records.words_out)
    carried = {width: clock.per_slot(bits // width, mhz) for width in BUS_WIDTHS}
    enough = [width for width, most in carried.items() if most >= per_slot]
    width = asked or max(min(enough, default=max(BUS_WIDTHS)), DEFAULT_BUS_WIDTH)
    if width not in enough:
        cure = f"use a bus width of {enough[0]}" if enough else "lower --per-slot"
        raise ValueError(
            f"at {mhz:g} MHz a bus of {width} bits carries at most {carried[width]:,} of these "
            f"problems in a slot, not {per_slot:,}; {cure}"
        )
    return width
