import json
from pathlib import Path

import numpy as np
import pytest
from scipy.io import loadmat, savemat

import gpirs
from gpirs.files import load_result
from gpirs_sim.cli import main

CHANNEL = np.random.default_rng(0).normal(size=(5, 2, 3, 2)) @ [1, 1j]
PAGES = "--axes antenna,user,batch --conjugate"


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    np.save("h.npy", CHANNEL)

    def run(file, flags="", status=0):
        assert main(["solve", str(file), "--snr-db", "20", *flags.split()]) == status
        return capsys.readouterr()

    return run


def test_a_plain_array_just_works(run):
    printed = run("h.npy", "--out f.npz --json")
    expected = gpirs.solve(CHANNEL, 20)
    record = json.loads(printed.out)
    assert (record["problems"], record["sum_rate_mean"]) == (5, expected.sum_rate.mean())
    assert "5 problems, 2 users, 3 antennas; mean gain" in printed.err
    assert "warning" not in printed.err
    with np.load("f.npz") as stored:
        assert np.array_equal(stored["precoders"], expected.precoders)
        assert np.array_equal(stored["sum_rate"], expected.sum_rate)


def test_matlabs_columns_give_the_same_precoders_and_every_setting_arrives(run):
    savemat("h.mat", {"H": CHANNEL.conj().T, "other": np.eye(3)})
    gpirs.Config(width=12, iterations=5).save("c.toml")
    flags = "--error-var 0.1 --groups 0,1 --config c.toml --iterations 3 --out f.mat"
    run("h.mat", f"--var H {PAGES} {flags}")
    config = gpirs.Config(width=12, iterations=3)
    expected = gpirs.solve(CHANNEL, 20, None, [(0, 1)], config=config, error_var=0.1)
    assert np.array_equal(load_result("f.mat").precoders, expected.precoders)
    recorded = json.loads(loadmat("f.mat")["config"].item())
    assert gpirs.Config.from_dict(recorded).width == 12
    assert "series" in recorded  # a default is recorded too, since a later release may change it


def test_path_loss_warns_until_it_is_normalized(run):
    np.save("far.npy", CHANNEL * 1e-6)
    assert "--normalize" in run("far.npy").err
    assert "warning" not in run("far.npy", "--normalize").err


def test_an_idle_configuration_warns(run):
    assert "no effect" in run("h.npy", "--method mrt --objective expected").err


@pytest.mark.parametrize(
    ("file", "flags", "message"),
    [
        ("absent.npy", "", "absent.npy: No such file"),
        ("nan.npy", "", "problem 0, user 0, antenna 0"),
        ("cut.npy", "", "truncated"),
        ("h.npy", "--groups 0,1/1", "overlap"),
        ("h.npy", "--groups 0-1", "such as 0,1/2,3"),
        ("h.npy", "--error-cov f.npz:channel", "does not fit the channel"),
        ("h.npy", "--snr-db nan", "snr_db is nan"),
        ("h.npy", "--config absent.toml", "absent.toml: No such file"),
        ("h.npy", "--out f.csv", "must end in .npz or .mat"),
        ("f.npz", "", "is an input file"),
    ],
)
def test_bad_input_gives_one_message_and_keeps_the_earlier_file(run, file, flags, message):
    np.save("nan.npy", CHANNEL * np.nan)
    Path("cut.npy").write_bytes(Path("h.npy").read_bytes()[:-1])
    np.savez("f.npz", channel=CHANNEL)
    earlier = Path("f.npz").read_bytes()
    printed = run(file, f"--out f.npz --json {flags}", status=2)
    assert printed.out == ""
    assert printed.err.count("error: ") == 1
    assert message in printed.err
    assert Path("f.npz").read_bytes() == earlier


def test_the_solved_file_reaches_its_authors_rate(run, real_data):
    printed = run(real_data / "solved_2x2.mat", f"--var channel_bs_user_complex {PAGES} --json")
    assert json.loads(printed.out)["sum_rate_mean"] >= 5.55


def test_the_ray_traced_file_keeps_up_with_the_paper(run, real_data):
    def mean(method):
        flags = f"{PAGES} --normalize --method {method} --json"
        return json.loads(run(real_data / "raytraced_16x16.mat", flags).out)["sum_rate_mean"]

    assert mean("fixed") >= 0.995 * mean("paper")
