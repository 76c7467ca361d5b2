"""Messages back to precoders. Every stream of every slot must cover the same resource blocks."""

import itertools
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from gpirs.air.carrier import Carrier
from gpirs.air.oran import captures, messages
from gpirs.air.oran.compression import Weights
from gpirs.air.oran.messages import Section, Time
from gpirs.air.oran.writer import MAX_STREAM_ID
from gpirs.base import atomic
from gpirs.base.limits import MAX_ANTENNAS, MAX_FILE_BYTES, check_count, check_whole

REORDERED_SLOTS = 8  # a message may follow those of this many later slots


@dataclass(frozen=True, eq=False)
class Capture(Weights):
    """The weights that were read, with the batch (sub-bands,), or (slots, sub-bands) for several.

    times: each slot's frame, subframe and slot
    """

    carrier: Carrier
    times: tuple[Time, ...]


def read(path: atomic.StrPath, antennas: int | None = None, *, stream_id: int = 0) -> Capture:
    """`unpack` the frames of a pcap or pcapng file."""
    if Path(path).stat().st_size > MAX_FILE_BYTES:
        raise ValueError(f"{path} is over the limit of {MAX_FILE_BYTES >> 20:,} MiB; split it")
    _check_arguments(antennas, stream_id)
    try:
        return _assemble(captures.frames(Path(path).read_bytes()), antennas, stream_id)
    except ValueError as error:
        raise ValueError(f"{path} {error}") from None


def unpack(frames: Iterable[bytes], antennas: int | None = None, *, stream_id: int = 0) -> Capture:
    """The weights in some Ethernet frames, among which other traffic is passed over.

    antennas:  no message says how many there are. By default they are the fewest that explain every
               byte, which is too few only if the last antenna's weights are all zero.
    stream_id: the eAxC id of the first stream
    """
    _check_arguments(antennas, stream_id)
    try:
        return _assemble(frames, antennas, stream_id)
    except ValueError as error:
        raise ValueError(f"the list of frames {error}") from None


def _check_arguments(antennas: int | None, stream_id: int) -> None:
    check_whole("stream_id", stream_id, 0, MAX_STREAM_ID)
    if antennas is not None:
        check_count("antennas", antennas, MAX_ANTENNAS)


def _assemble(frames: Iterable[bytes], antennas: int | None, stream_id: int) -> Capture:
    slots = _slots(frames)
    every = [section for slot in slots for section in slot]
    for name, what in ("bits", "widths of weights"), ("bundle", "sizes of bundles"):
        if len(found := sorted({getattr(section, name) for section in every})) > 1:
            raise ValueError(f"mixes several {what} ({found}); keep the messages of one")
    if (ids := sorted({section.stream_id for section in every}))[0] != stream_id:
        raise ValueError(
            f"begins with the stream whose eAxC id is {ids[0]}, not {stream_id}: its start is cut "
            f"off, or it needs stream_id={ids[0]}"
        )
    streams = range(ids[0], ids[-1] + 1)
    carrier = Carrier(max(s.first_block + s.blocks for s in every), every[0].bundle)
    antennas = _antennas(every, antennas)

    mantissas, exponents = [], []
    for slot in slots:
        slot.sort(key=lambda section: (section.stream_id, section.first_block))
        _check_cover(slot, streams, carrier)
        parts = zip(*(messages.split_bundles(section, antennas) for section in slot), strict=True)
        numbers, shifts, beams = map(np.concatenate, parts)
        if (np.diff(beams) == -1).all() and beams[-1] > 1:
            raise ValueError(
                f"is cut short: {_name(slot[0].time)} lacks its last {beams[-1] - 1:,} bundles, as "
                "its beam ids show"
            )
        mantissas.append(np.moveaxis(numbers.reshape(len(streams), -1, antennas, 2), 0, 2))
        exponents.append(shifts.reshape(len(streams), -1).T)
    which = 0 if len(slots) == 1 else slice(None)
    times = tuple(slot[0].time for slot in slots)
    return Capture(
        np.stack(mantissas)[which], np.stack(exponents)[which], every[0].bits, carrier, times
    )


def _slots(frames: Iterable[bytes]) -> list[list[Section]]:
    """The sections of each slot. A time that comes again much later is a new slot's."""
    slots: list[list[Section]] = []
    number = 0
    for number, frame in enumerate(frames, 1):
        try:
            found = list(messages.sections(bytes(memoryview(frame))))
        except ValueError as error:
            raise ValueError(f"cannot be read: frame {number:,} {error}") from None
        for section in found:
            recent = (slot for slot in slots[-REORDERED_SLOTS:] if slot[0].time == section.time)
            if slot := next(recent, None):
                slot.append(section)
            else:
                slots.append([section])
    if not slots:
        raise ValueError(
            f"holds no weights: of its {number:,} frames, none is an O-RAN downlink control "
            "message with section extension 11"
        )
    return slots


def _antennas(sections: list[Section], given: int | None) -> int:
    counts = range(1, MAX_ANTENNAS + 1)
    fitting = [count for count in counts if all(messages.holds(each, count) for each in sections)]
    if not fitting:
        raise ValueError(
            f"is damaged: no number of antennas up to {MAX_ANTENNAS} explains the lengths of all "
            "its messages"
        )
    if given not in (None, *fitting):
        raise ValueError(f"holds weights for {fitting[0]} antennas, not {given}")
    return given or fitting[0]


def _check_cover(slot: list[Section], streams: range, carrier: Carrier) -> None:
    """`slot` is sorted."""
    grouped = {key: list(group) for key, group in itertools.groupby(slot, lambda s: s.stream_id)}
    for stream in streams:
        own, where = grouped.get(stream, []), f"stream {stream} of {_name(slot[0].time)}"
        ends = [0, *(section.first_block + section.blocks for section in own)]
        starts = [*(section.first_block for section in own), carrier.resource_blocks]
        for end, start in zip(ends, starts, strict=True):
            if start > end:
                raise ValueError(
                    f"is cut short or has lost a frame: {where} has no weights for resource "
                    f"blocks {end} to {start - 1}"
                )
            if start < end:
                raise ValueError(f"gives {where} weights twice, from resource block {start} on")
        if any(start % carrier.bundle for start in starts[:-1]):
            raise ValueError(f"has a section of {where} that begins inside a bundle")


def _name(time: Time) -> str:
    return "frame {}, subframe {}, slot {}".format(*time)
