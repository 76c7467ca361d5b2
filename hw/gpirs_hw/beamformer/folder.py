"""What the beamformer's templates need to know, and the vectors of its bench."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np
import tomli_w
from numpy.typing import NDArray

from gpirs.air import beamformer as model
from gpirs.air import samples as codes
from gpirs.base.wording import format_groups
from gpirs.radio.records import PRECODER_FRACTION, WORD_BYTES
from gpirs_hw.beamformer import samples
from gpirs_hw.beamformer.samples import Case
from gpirs_hw.beamformer.top import Beamformer
from gpirs_hw.bundle.kit import TEMPLATES, Kit
from gpirs_hw.bundle.vectors import SEED
from gpirs_hw.units.samples import usual

FORMAT_VERSION = 1
MOST_WHOLE_WORDS = 20_000  # in the streams of a slot; of a larger one the bench has the start
MODEL = {"_model.h": "model.h", "_model.c": "model.c", "_dpi_tb.sv": "bench.sv"}


class Vector(NamedTuple):
    """The beats of each stream, as lines for $readmemh."""

    title: str
    weights: list[str]
    symbols: list[str]
    samples: list[str]


def kit(unit: Beamformer) -> Kit:
    layout, record, vectors = unit.layout, unit.records.answer, list(_vectors(unit))
    size = f"{layout.antennas} antennas by {layout.streams} streams"
    values = {
        "clock": "aclk",
        "summary": f"Beamformer, {size}, on AXI4-Stream",
        "config": tomli_w.dumps(unit.config.to_dict()),
        "layout": layout,
        "groups": format_groups(layout.groups),
        "carrier": unit.carrier,
        "slots": unit.slots,
        "records": unit.records,
        "word_of": {name: at // WORD_BYTES for name, (_, at, *_) in (record.fields or {}).items()},
        "model": model,
        "codes": codes,
        "weight_fraction": PRECODER_FRACTION,
        "vectors_version": FORMAT_VERSION,
        "vectors": vectors,
        "beats": {side: sum(len(getattr(v, side)) for v in vectors) for side in Vector._fields[1:]},
    }
    return Kit(__package__, values, TEMPLATES | MODEL)


def _vectors(unit: Beamformer) -> Iterator[Vector]:
    slots, bank, bus_bytes = unit.slots, unit.slots.load(), unit.bus_width // 8
    for title, weights, symbols in _cases(unit):
        bank = bank if weights is None else slots.load(weights)
        answer = slots.answer(bank, symbols, late=weights is None)
        sent = np.frombuffer(weights or b"", np.uint8).reshape(-1, bus_bytes)
        marked = _lines(symbols, [weights is not None] * len(symbols))
        yield Vector(title, _lines(sent, [0] * len(sent)), marked, _lines(*answer))


def _cases(unit: Beamformer) -> Iterator[Case]:
    """The one without weights comes last, when none can be waiting."""
    slots, rng = unit.slots, np.random.default_rng(SEED)
    real = samples.answers(slots, usual(unit, samples.FEW_SUBBANDS, SEED))
    words = (slots.beats_in + slots.beats_out) * slots.per_beat
    whole = words + unit.carrier.subbands * unit.records.words_out <= MOST_WHOLE_WORDS
    count, beats = (unit.carrier.subbands, slots.beats_in) if whole else samples.few(slots)
    weights = samples.repeated(real, count)
    title = "QAM on the core's precoders" + ", for the first sub-bands" * (not whole)
    yield Case(title, weights.tobytes(), samples.qam(slots, beats, rng))
    if whole:
        surplus = samples.repeated(real, count + 1).tobytes()
        yield Case("too many answers and beats", surplus, samples.qam(slots, beats + 2, rng))
    yield from samples.faulty(slots, real, rng)


def _lines(beats: NDArray, users: Iterable[int]) -> list[str]:
    """Each beat as user_last_data."""
    return [
        f"{user:x}_{place == len(beats):x}_{beat.tobytes()[::-1].hex()}"
        for place, (beat, user) in enumerate(zip(beats, users, strict=True), 1)
    ]
