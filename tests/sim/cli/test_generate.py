import json
from dataclasses import replace

import pytest

from gpirs import Config
from gpirs_hw import BlockUpdate
from gpirs_hw.verilog import Nameplate
from gpirs_sim.cli import hardware, main

SMALL = ["generate", "--unit", "block", "--antennas", "2", "--users", "1", "--lanes", "1"]


def test_it_writes_the_unit_of_its_flags_and_keeps_an_edit(tmp_path, capsys):
    Config(width=9, series=2).save(tmp_path / "mine.toml")
    out = tmp_path / "new folder"
    command = [*SMALL, "--config", str(tmp_path / "mine.toml"), "--width", "8", "--out", str(out)]
    assert main([*command, "--json"]) == 0
    record = json.loads(capsys.readouterr().out)
    unit = BlockUpdate(2, 1, config=Config(width=8, series=2), lanes=1)
    assert record["cycles"] == unit.latency()
    assert record["verilog"] == str(out / "gpirs_block.v")
    assert set(record["files"]) == {path.name for path in out.iterdir()}
    assert Config.load(out / "config.toml") == unit.config

    (out / "gpirs_block.sdc").write_text("mine")
    assert main(command) == 2
    assert "--force" in capsys.readouterr().err
    assert (out / "gpirs_block.sdc").read_text() == "mine"
    assert main([*command, "--force"]) == 0
    assert "create_clock" in (out / "gpirs_block.sdc").read_text()


def test_a_configuration_in_the_folder_stays_the_users_own(tmp_path, capsys):
    (config := tmp_path / "config.toml").write_text(text := "version = 1\nwidth = 9  # mine\n")
    assert main([*SMALL, "--config", str(config), "--out", str(tmp_path)]) == 0
    assert main([*SMALL, "--width", "8", "--out", str(tmp_path)]) == 2
    assert "config.toml, which gpirs did not write" in capsys.readouterr().err
    assert config.read_text() == text


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--name", "my-core"], "no Verilog identifier"),
        (["--name", "logic"], "keyword"),
        (["--clock-mhz", "nan"], "the clock must be"),
        (["--slot-us", "0"], "a slot must last from 1"),
        (["--out", "file"], "not a folder"),
    ],
)
def test_bad_flags_are_refused_before_any_work(tmp_path, monkeypatch, capsys, flags, message):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delattr(hardware.Request, "build")
    (tmp_path / "file").touch()
    assert main([*SMALL, "--out", "ip", *flags]) == 2
    assert message in capsys.readouterr().err
    assert not (tmp_path / "ip").exists()


def test_a_rate_chooses_a_radio_that_says_what_it_is(tmp_path, capsys):
    size = "--antennas 1 --users 1 --errors white --iterations 1 --series 1 --log-fraction 8"
    flags = f"--interface radio {size} --per-slot 100 --clock-mhz 50 --json"
    assert main(["generate", "--out", str(tmp_path), *flags.split()]) == 0
    record = json.loads(capsys.readouterr().out)
    assert (record["interface"], record["bus_width"], record["ways"]) == ("radio", 64, 1)
    assert (record["config"]["series"], record["config"]["log_fraction"]) == (1, 8)
    assert 100 <= record["subbands_per_slot"] == 25_000 // record["interval"]
    (plate,) = Nameplate.find((tmp_path / "gpirs_core.v").read_text())
    assert Nameplate.of(plate.unit()) == plate
    assert (plate.processors, plate.pairs) == (record["processors"], record["pairs"])

    for flag, message in [
        ("--interface frames", "interface = radio, not frames"),
        ("--bus-width 32", "bus_width = 64, not 32"),
        ("--ways 2", "leave out --ways"),
    ]:
        assert main(["cosim", "--verilog", record["verilog"], *flag.split()]) == 2
        assert message in capsys.readouterr().err


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--bus-width 128", "only --interface radio has --bus-width"),
        ("--interface radio --bus-width 48", "must be one of 32, 64"),
        ("--interface radio --unit block", "for the whole core"),
        ("--interface radio --revision 1", "needs revision 2"),
        ("--user-antennas 2 --rank 3", "rank is 3, but a user has 2 antennas"),
        ("--user-antennas 2 --errors full", "not built for users with 2 antennas"),
        ("--user-antennas 2 --revision 2", "revision 2 has no users with 2 antennas"),
        ("--user-antennas 2 --rank 2 --utility fair", "not built for a rank above 1"),
        ("--groups 0,1 --common none", "groups are not built with common"),
        ("--interface radio --ways 2 --per-slot 9", "either it or --ways"),
    ],
)
def test_a_unit_that_cannot_be_is_refused(tmp_path, capsys, flags, message):
    assert main(["generate", "--out", str(tmp_path / "ip"), *flags.split()]) == 2
    assert message in capsys.readouterr().err
    assert not (tmp_path / "ip").exists()


@pytest.mark.long
def test_a_shorter_slot_takes_a_faster_core_for_its_target(tmp_path, capsys):
    size = "--antennas 2 --users 1 --user-antennas 2 --rank 2 --iterations 1 --series 1"
    flags = f"{size} --common none --per-slot 60 --slot-us 125 --target xcup --json"
    assert main(["generate", "--out", str(tmp_path), *flags.split()]) == 0
    record = json.loads(capsys.readouterr().out)
    assert (record["user_antennas"], record["rank"], record["config"]["errors"]) == (2, 2, "white")
    assert (record["target"], record["clock_mhz"], record["slot_us"]) == ("xcup", 245.76, 125)
    assert 60 <= record["subbands_per_slot"] == 125 * 245.76 // record["interval"] < 4 * 60


@pytest.mark.long
def test_a_rate_beyond_the_frames_takes_the_radio_interface_unless_they_were_asked_for(capsys):
    config = Config(1, width=10, series=1, errors="white", common="none")
    request = hardware.Request(antennas=24, users=1, per_slot=1000)  # 50 cycles, for 51 words
    unit = request.build(config)
    assert unit.bus_width
    assert request.subbands(unit.interval()) >= 1000
    assert "so this core has the radio interface" in capsys.readouterr().err
    with pytest.raises(ValueError, match="--interface radio"):
        replace(request, interface="frames").build(config)
