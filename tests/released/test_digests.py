"""Each released revision keeps its bits, on every path that gives them. See `digests.py`."""

import json

import pytest
from digests import CASES, FOLDER, Design, digest

PINS = {
    revision: json.loads(path.read_text("utf-8"))
    for revision in CASES
    if (path := FOLDER / f"revision{revision}.json").exists()
}
QUICK_IN_C = "default", "block", "antenna, expected, groups", "rank 2"


def designs(quick=lambda name: True):
    return pytest.mark.parametrize(
        ("revision", "name"),
        [
            pytest.param(revision, name, marks=() if quick(name) else pytest.mark.long)
            for revision in PINS
            for name in PINS[revision]
        ],
    )


def test_every_case_of_a_pinned_revision_is_pinned():
    assert PINS.keys() == CASES.keys()
    assert {r: list(pins) for r, pins in PINS.items()} == {r: list(CASES[r]) for r in PINS}


def test_a_digest_sees_one_bit_and_the_shape():
    assert len({digest([1, 2]), digest([1, 3]), digest([[1, 2]]), digest([1], [2])}) == 4


@designs(lambda name: name not in ("carrier", "cell"))
def test_the_model_gives_the_released_bits(revision, name):
    design, pinned = Design(revision, name), dict(PINS[revision][name])
    found = design.through_frames()
    if design.kind == "core":
        found |= design.through_solve()
        assert design.twin_rate() == pytest.approx(pinned.pop("twin"), rel=1e-7)
    if design.has_radio:
        found |= design.through_radio()
    del pinned["C model"]
    assert found == pinned


@designs(lambda name: name in QUICK_IN_C)
def test_the_c_model_gives_the_released_bits(revision, name, tool):
    found = Design(revision, name).through_c(tool("gcc"))
    assert found["C model"] == PINS[revision][name]["C model"]
