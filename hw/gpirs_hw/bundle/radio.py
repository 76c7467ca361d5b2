"""What the templates need to know of the radio interface, and the transfers of its bench."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from gpirs.base.transfers import beats
from gpirs.radio import Records, Status, exchange, records, scaler
from gpirs.radio.floats import pack_problems
from gpirs_hw.bundle.vectors import SEED, SNRS_DB
from gpirs_hw.radio import Radio
from gpirs_hw.radio.samples import arbitrary, transfer
from gpirs_hw.units import samples


class Transfer(NamedTuple):
    """The beats in and out, as lines for $readmemh."""

    title: str
    sent: list[str]
    answered: list[str]


class Place(NamedTuple):
    """A field of a record, and its first byte."""

    name: str
    offset: int
    type: str


def values(unit: Radio) -> dict[str, Any]:
    tests, problem = list(_transfers(unit)), unit.records.problem
    user = problem["users"].base
    return {
        "interface": "radio",
        "clock": "aclk",
        "bus_bytes": unit.bus_width // 8,
        "bytes_in": problem.itemsize,
        "bytes_out": unit.records.answer.itemsize,
        "word": "uint32_t",
        "precoder_fraction": records.PRECODER_FRACTION,
        "white": unit.records.white,
        "records": unit.records,
        "radio": records,
        "scaler": scaler,
        "program": unit.records.program,
        "statuses": list(Status),
        "places": {"problem": _places(problem), "user": _places(user)}
        | {"answer": _places(unit.records.answer)},
        "user_at": {place.name: place.offset for place in _places(user)},
        "record_at": {place.name: place.offset for place in _places(unit.records.answer)},
        "user_bytes": user.itemsize,
        "vectors": tests,
        "beats_in": sum(len(test.sent) for test in tests),
        "beats_out": sum(len(test.answered) for test in tests),
    }


def _transfers(unit: Radio) -> Iterator[Transfer]:
    for title, sent in _sent(unit, unit.records).items():
        answers = exchange(unit.records, sent).tobytes()
        yield Transfer(title, *(_lines(side, unit.bus_width) for side in (sent, answers)))


def _sent(unit: Radio, records: Records) -> dict[str, bytes]:
    """The first takes `unit.latency()` cycles. Most ask for one iteration, to save time."""
    drawn = samples.usual(unit, len(SNRS_DB), SEED, SNRS_DB)
    real = pack_problems(records, drawn)
    slot = pack_problems(records, samples.scheduled(unit, unit.in_flight + 1, SEED), 1)
    quick, foreign = transfer(records, real[:1], 1).tobytes(), slot.copy()
    foreign["identity"] ^= 1
    return {
        f"the paper's channels at {SNRS_DB[0]} dB": transfer(records, real[:1], 0).tobytes(),
        f"the same at {SNRS_DB[1]} and {SNRS_DB[2]} dB": real[1:].tobytes(),
        "arbitrary values": arbitrary(records, 2, np.random.default_rng(SEED)).tobytes(),
        "too short": quick[: len(quick) // 2 - 1],
        "too long": quick + quick[:5],
        "another identity": foreign[-1:].tobytes(),
        "a slot with absent users, and all that can be asked for the others": slot.tobytes(),
    }


def _lines(sent: bytes, width: int) -> list[str]:
    """Each beat as tlast_tkeep_tdata."""
    parts = [divmod(beat, 1 << width) for beat in beats(sent, width)]
    return [
        f"{place == len(parts):x}_{keep:0{width // 32}x}_{data:0{width // 4}x}"
        for place, (keep, data) in enumerate(parts, 1)
    ]


def _places(record: np.dtype) -> list[Place]:
    places = []
    for name, (kind, offset, *_) in (record.fields or {}).items():
        counts = "".join(f"[{count}]" for count in kind.shape)
        if kind.itemsize:
            places.append(
                Place(name, offset, ("user" if kind.base.names else kind.base.name) + counts)
            )
    return places
