import struct

import numpy as np
import pytest

from gpirs import Config
from gpirs.algorithm.programs import Parts
from gpirs.radio import Records


class Unmoved(Parts().powers):
    def water_fill(self, gains, link):
        return link.q


VARIANT = Parts(powers=Unmoved)


def test_a_white_problem_has_the_documented_bytes():
    records = Records(2, 1, config=Config(errors="white"))
    header, user = (0x01020304, 5, 1, 6, 7), (-8, 0, 1, 9, 10, 11, -12, 13, 14, -15)
    raw = struct.pack("<IHHII", *header) + struct.pack("<bBHHHI4h", *user) + bytes(28)
    (problem,) = np.frombuffer(raw, records.problem)
    assert [problem[name] for name in ("identity", "iterations", "last", "tag", "noise")] == [
        *header
    ]
    names = "exponent", "shift", "active", "weight", "cap", "variance"
    assert [problem["users"][0][name] for name in names] == [*user[:6]]
    assert problem["users"][0]["channel"].tolist() == [[-12, 13], [14, -15]]


def test_an_answer_has_the_documented_bytes():
    raw = struct.pack("<II4h2iHH", 1, 2, 3, -4, 5, 6, 7, 8, 9, 10) + bytes(36)
    (answer,) = np.frombuffer(raw, Records(1, 1).answer)
    assert [answer[name] for name in ("identity", "tag", "status", "iterations")] == [1, 2, 9, 10]
    assert answer["precoders"].tolist() == [[[3, -4], [5, 6]]]
    assert answer["rates"].tolist() == [7, 8]


def test_records_fill_whole_beats_of_the_widest_bus():
    assert (Records(6, 4).words_in, Records(6, 4).words_out) == (128, 48)  # 120 and 38 are used
    assert Records(3, 2, config=Config(errors="white")).words_in == 16  # all are


def test_the_identity_tells_cores_apart_and_holds_the_version():
    changes = {"width": 16}, {"errors": "white"}, {"power": "antenna"}, {"iterations": 2}
    cores = [Records(), Records(4, 6), Records(groups=[(0, 1)]), Records(groups=[(0, 2)])]
    cores += [Records(config=Config(**change)) for change in changes]
    assert len({records.identity for records in cores}) == len(cores)
    assert {records.identity >> 24 for records in cores} == {1}
    assert Records(config=Records().config).identity == Records().identity


def test_the_identity_of_a_stored_configuration_stays():
    """Firmware holds it. A new key of Config must leave it alone at that key's default."""
    assert (
        Records(6, 4, [(0, 1)], Config(4, series=6, errors="white", revision=2)).identity
        == 0x01FE9EEB
    )


def test_revision_1_is_refused():
    with pytest.raises(ValueError, match="set revision = 3, or use the interface frames"):
        Records(config=Config(revision=1))


def test_the_options_add_the_documented_bytes():
    config = Config(errors="white", common="some")
    records = Records(1, 1, config=config, user_antennas=2, rank=2)
    raw = bytes(24) + struct.pack("<HHI4h", 2, 0x2000, 11, -12, 13, 14, -15) + bytes(24)
    (user,) = np.frombuffer(raw, records.problem)["users"][0]
    assert [user[name] for name in ("rank", "residual", "variance")] == [2, 0x2000, 11]
    assert user["channel"].tolist() == [[[-12, 13]], [[14, -15]]]

    raw = bytes(8) + struct.pack("<6h8h3iH", *range(1, 19)) + bytes(14)
    (answer,) = np.frombuffer(raw, records.answer)
    assert answer["combiners"].tolist() == [[[[7, 8], [9, 10]], [[11, 12], [13, 14]]]]
    assert (answer["rates"].tolist(), answer["status"]) == ([15, 16, 17], 18)


def test_a_floor_fills_half_a_word_and_brings_a_margin():
    records = Records(1, 1, config=Config(errors="white", utility="guaranteed"))
    raw = bytes(24) + struct.pack("<HHI", 640, 0, 11) + bytes(32)
    (user,) = np.frombuffer(raw, records.problem)["users"][0]
    assert (user["min_rate"], user["variance"]) == (640, 11)
    (answer,) = np.frombuffer(bytes(24) + struct.pack("<iH", -5, 16) + bytes(34), records.answer)
    assert (answer["margin"], answer["status"]) == (-5, 16)
    assert records.word_names()[4:8] == ["rates[0]", "rates[1]", "margin", "status"]


@pytest.mark.parametrize(
    ("arguments", "version"),
    [
        ({"config": Config(common="none", utility="fair")}, 1),
        ({"config": Config(common="some")}, 2),
        ({"config": Config(utility="guaranteed")}, 2),
        ({"user_antennas": 2}, 2),
    ],
)
def test_only_a_new_field_raises_the_version(arguments, version):
    assert Records(2, 2, **arguments).identity >> 24 == version


def test_a_variant_has_an_identity_of_its_own_unless_it_computes_the_same():
    class Renamed(Parts().best):
        pass

    stock = Records(2, 2).identity
    assert Records(2, 2, parts=VARIANT).identity != stock
    assert Records(2, 2, parts=Parts(best=Renamed)).identity == stock
    assert Records(2, 2, config=Config(revision=2)).identity != stock


def test_covariances_are_refused_for_users_with_several_antennas():
    assert Records(2, 2, user_antennas=2).white
    with pytest.raises(ValueError, match="not built for users with 2 antennas"):
        Records(2, 2, config=Config(), user_antennas=2)
