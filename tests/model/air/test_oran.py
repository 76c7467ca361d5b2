import json
import struct
import subprocess

import numpy as np
import pytest

import gpirs
from gpirs.air import oran
from gpirs.air.oran import captures


def drawn(*shape, seed=0):
    """Precoders of power 1, whose streams differ by up to 40 dB."""
    rng = np.random.default_rng(seed)
    precoders = rng.normal(size=(*shape, 2)) @ [1, 1j]
    precoders *= 10 ** rng.uniform(-2, 0, (*shape[:-2], 1, shape[-1]))
    return precoders / np.linalg.norm(precoders, axis=(-2, -1), keepdims=True)


@pytest.fixture
def tshark(tool, tmp_path):
    """`tshark(frames, antennas)` is what it reads in each frame: lists of text, by field."""
    own = "ru_port_id sequence_id frameId subframe_id slotId startPrbc numPrbc beamId exponent"
    own += " bfwCompHdr_iqWidth bfwCompHdr_compMeth numBundPrbs extType"
    fields = [f"oran_fh_cus.{name}" for name in own.split()]
    fields += ["_ws.expert.message", "_ws.malformed", "vlan.id", "eth.dst"]
    fields += ["oran_fh_cus.bfwI", "oran_fh_cus.bfwQ"]

    def read(frames, antennas):
        (path := tmp_path / "seen.pcap").write_bytes(captures.pcap((0, frame) for frame in frames))
        command = [tool("tshark"), "-n", "-r", path, "-T", "json"]
        command += ["-o", f"oran_fh_cus.oran.num_weights_per_bundle:{antennas}"]
        command += [part for field in fields for part in ("-e", field)]
        text = subprocess.run(command, capture_output=True, check=True, timeout=300).stdout
        packets = [packet["_source"]["layers"] for packet in json.loads(text)]
        return [{k.removeprefix("oran_fh_cus."): v for k, v in each.items()} for each in packets]

    return read


def column(packets, name, kind=lambda text: int(text, 0)):
    return np.array([kind(text) for packet in packets for text in packet[name]])


@pytest.mark.parametrize("antennas", [pytest.param(64, marks=pytest.mark.long), 6, 5, 3, 1])
def test_tshark_reads_the_same_integers_with_no_complaint(antennas, tshark):
    precoders, widths = drawn(137, antennas, 2), range(7, 17)
    slots = [oran.pack(precoders, bits=bits) for bits in widths]
    packets = iter(tshark([frame for slot in slots for frame in slot], antennas))
    for bits, slot in zip(widths, slots, strict=True):
        seen, weights = [next(packets) for _ in slot], oran.compress(precoders, bits)
        assert not any({"_ws.expert.message", "_ws.malformed"} & packet.keys() for packet in seen)
        assert all(60 <= len(frame) <= 1500 for frame in slot)

        (width,) = {n or 16 for n in column(seen, "bfwCompHdr_iqWidth")}
        assert width == bits or (antennas % 4 and bits < width <= bits + 4)
        exponents = column(seen, "exponent").reshape(2, 137)
        assert np.array_equal(exponents.T, weights.exponents)
        # Versions scale what they print by different powers of two, and print six digits.
        printed = np.stack([column(seen, name, float) for name in ("bfwI", "bfwQ")], axis=-1)
        steps = printed.reshape(2, 137, antennas, 2) / 2.0 ** exponents[..., None, None]
        steps *= 2 ** np.rint(np.log2(abs(weights.mantissas).max() / abs(steps).max()))
        assert np.array_equal(np.rint(steps).transpose(1, 2, 0, 3), weights.mantissas)

        for stream in 0, 1:
            own = [packet for packet in seen if packet["ru_port_id"] == [str(stream)]]
            starts, counts = column(own, "startPrbc"), column(own, "numPrbc")
            assert [*starts, 273] == [0, *np.cumsum(counts)]
            assert column(own, "sequence_id").tolist() == list(range(len(own)))
        assert sorted(filter(None, column(seen, "beamId"))) == list(range(1, 2 * 137 + 1))


def test_tshark_reads_the_options(tshark):
    options = {"slot": 5119, "vlan": 7, "stream_id": 3, "destination": "02:AB:00:00:00:09"}
    frames = oran.pack(drawn(2, 3, 4, 1), bundle=4, resource_blocks=9, **options)
    first, second = tshark(frames, 4)
    times = [
        [int(p[name][0]) for name in ("frameId", "subframe_id", "slotId")] for p in (first, second)
    ]
    assert times == [[255, 9, 1], [0, 0, 0]]
    assert (int(first["sequence_id"][0]) + 1) % 256 == int(second["sequence_id"][0])
    expected = {"vlan.id": "7", "ru_port_id": "3", "eth.dst": "02:ab:00:00:00:09"}
    expected |= {"numPrbc": "9", "numBundPrbs": "4", "extType": "11"}
    assert {name: first[name][0] for name in expected} == expected


def test_nine_bundles_of_64_antennas_fill_a_frame():
    assert [len(frame) for frame in oran.pack(drawn(137, 64, 1))] == [1370] * 15 + [338]


@pytest.mark.parametrize("bits", [2, 7, 9, 12, 16])
def test_no_antennas_power_grows_and_no_weight_moves_by_a_step(bits):
    precoders = drawn(200, 8, 5)
    weights = oran.compress(precoders, bits)
    power = [(abs(side) ** 2).sum(axis=-1) for side in (weights.precoders, precoders)]
    assert (power[0] <= power[1]).all()
    error, step = weights.precoders - precoders, 2.0 ** (weights.exponents[:, None] - 15)
    assert (np.maximum(abs(error.real), abs(error.imag)) < step).all()
    largest = abs(weights.mantissas).max(axis=(1, 3))
    assert (largest < 2 ** (bits - 1)).all()
    assert (largest >= 2 ** (bits - 2))[weights.exponents > 0].all()


def test_the_error_is_near_that_of_rounding_to_the_nearest():
    channel = np.random.default_rng(0).normal(size=(50, 8, 32, 2)) @ [1, 1j]
    precoders = gpirs.solve(channel, 20, method="rzf").precoders[..., 1:]
    weights = oran.compress(precoders)
    steps = (weights.precoders - precoders) / 2.0 ** (weights.exponents[:, None] - 15)
    assert np.mean(abs(steps) ** 2) / 2 < 1.3 / 12  # cutting toward zero gives 4/12


@pytest.mark.parametrize(
    ("shape", "options"),
    [
        ((137, 64, 3), {}),
        ((3, 69, 7, 2), {"bits": 16, "bundle": 4, "vlan": 5, "frame_bytes": 9000}),
        ((1, 8, 5), {}),
        ((1, 1, 2), {"bits": 2}),
        ((300, 3, 2), {"bundle": 1, "frame_bytes": 9600}),
        ((2, 128, 2), {"bundle": 255, "resource_blocks": 256}),
    ],
)
def test_a_capture_reads_back(shape, options, tmp_path):
    precoders, path = drawn(*shape), tmp_path / "slot.pcap"
    assert oran.write(path, precoders, **options) == len(oran.pack(precoders, **options))
    capture = oran.read(path)
    assert np.array_equal(capture.precoders, oran.quantize(precoders, options.get("bits", 9)))
    assert capture.carrier.subbands == shape[-3]


def test_a_time_that_comes_round_again_is_a_new_slot():
    early, late = (oran.pack(drawn(10, 1, 4, 1, seed=n), slot=5115) for n in (0, 1))
    assert oran.unpack(early + late).precoders.shape == (20, 1, 4, 1)


def test_silent_last_antennas_need_their_number():
    frames = oran.pack(np.array([[[0.5], [0.5], [0]]]))
    assert oran.unpack(frames, antennas=3).precoders.tolist() == [[[0.5], [0.5], [0]]]
    with pytest.raises(ValueError, match="antennas, not 8"):
        oran.unpack(frames, antennas=8)


@pytest.mark.parametrize("format", ["pcapng", "nsecpcap"])
def test_what_wireshark_saves_reads_too(format, tool, tmp_path):
    precoders, ours, theirs = drawn(20, 5, 3), tmp_path / "a.pcap", tmp_path / "b"
    oran.write(ours, precoders)
    subprocess.run([tool("editcap"), "-F", format, ours, theirs], check=True, timeout=60)
    assert np.array_equal(oran.read(theirs).precoders, oran.quantize(precoders))
    theirs.write_bytes(theirs.read_bytes()[:-9])
    with pytest.raises(ValueError, match="is cut short"):
        oran.read(theirs)


def test_other_traffic_and_the_order_of_frames_do_not_matter():
    precoders = drawn(30, 64, 2)
    frames = oran.pack(precoders)
    timing, samples = bytes(12) + b"\x88\xf7" + bytes(46), frames[0][:15] + bytes(45)
    mixed = [timing, *frames[::-1], samples]
    assert np.array_equal(oran.unpack(mixed).precoders, oran.quantize(precoders))


@pytest.mark.parametrize("shape", [(3, 4, 3), (1, 4, 3), (2, 5, 2)])
def test_a_slot_that_is_cut_anywhere_is_refused(shape, tmp_path):
    oran.write(path := tmp_path / "slot.pcap", drawn(*shape), frame_bytes=72)
    whole = path.read_bytes()
    for length in range(len(whole)):
        path.write_bytes(whole[:length])
        with pytest.raises(ValueError, match=r"slot.pcap (is cut|is empty|is no capt|holds no)"):
            oran.read(path)


def test_any_lost_or_doubled_frame_is_refused():
    frames = oran.pack(drawn(2, 12, 64, 3))
    for index, frame in enumerate(frames):
        with pytest.raises(ValueError, match="cut"):
            oran.unpack(frames[:index] + frames[index + 1 :])
        with pytest.raises(ValueError, match="twice"):
            oran.unpack([*frames, frame])


def test_a_damaged_byte_gives_weights_or_a_value_error(tmp_path):
    oran.write(path := tmp_path / "slot.pcap", drawn(3, 4, 2))
    whole, refusals = path.read_bytes(), []
    for place in range(len(whole)):
        path.write_bytes(whole[:place] + bytes([whole[place] ^ 0xFF]) + whole[place + 1 :])
        try:
            oran.read(path)
        except ValueError as error:
            refusals.append(str(error))
    assert len(refusals) > 40
    assert all(text.startswith(str(path)) for text in refusals)


FRAME = oran.pack(drawn(4, 4, 1))[0]


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (b"\x93NUMPY" + bytes(99), "is no capture"),
        (b"\x1f\x8b" + bytes(99), "unpack it first"),
        (captures.pcap([(0, bytes(60))]), "holds no weights: of its 1 frames"),
        (captures.pcap([])[:-4] + struct.pack("<I", 113), "link type 113"),
        (b"\xd4\xc3\xb2\xa1\x03" + bytes(19), "pcap version 3"),
        (captures.pcap([(0, FRAME[:64])]), "frame 1 is cut short"),
        (captures.pcap([(0, FRAME[:43] + b"\x93" + FRAME[44:])]), "bfwCompMeth = 3"),
        (captures.pcap([(0, FRAME[:19] + b"\x05" + FRAME[20:])]), "needs stream_id=5"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_foreign_capture_is_refused(data, message, tmp_path):
    (path := tmp_path / "other.pcap").write_bytes(data)
    with pytest.raises(ValueError, match=message):
        oran.read(path)


@pytest.mark.parametrize(
    ("precoders", "options", "message"),
    [
        (drawn(2, 4, 2), {"bits": 17}, "bits must be from 2"),
        (drawn(2, 4, 2), {"resource_blocks": 273}, "make 137 sub-bands"),
        (drawn(2, 4, 2), {"source": "nowhere"}, "no Ethernet address"),
        (drawn(2, 64, 2), {"frame_bytes": 100}, "needs a frame of 194 bytes"),
        (drawn(513, 1, 1), {}, "reshape the batch"),
        (drawn(512, 1, 65), {}, "beam ids"),
        (9 * drawn(2, 4, 2), {}, "total power of at most 1"),
        (np.zeros((0, 4, 2)), {}, "empty"),
        (np.zeros(4), {}, "antennas, streams"),
    ],
)
def test_what_cannot_be_sent_writes_nothing(precoders, options, message, tmp_path):
    with pytest.raises(ValueError, match=message):
        oran.write(tmp_path / "slot.pcap", precoders, **options)
    assert not list(tmp_path.iterdir())
