import json
import sys
from pathlib import Path

import numpy as np
import pytest
from scipy.io import loadmat, savemat

import gpirs
from gpirs.files import load_result
from gpirs.problem.inputs import INPUTS
from gpirs.problem.layout import Layout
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


@pytest.mark.filterwarnings("ignore:method mrt ignores")
def test_weights_and_caps_arrive_and_are_stored(run):
    weights, caps = np.arange(10).reshape(5, 2), np.array([1, 2, 3, 4, np.inf])
    savemat("h.mat", {"H": CHANNEL.conj().T, "mu": weights.T, "cap": caps})
    for file, flags, mu, cap in [
        ("h.mat", f"{PAGES} --weights mu --max-rate cap", weights, caps),
        ("h.npy", "--weights 0,3 --max-rate 2.5", [[0, 3]] * 5, [2.5] * 5),
    ]:
        record = json.loads(run(file, f"{flags} --method mrt --out f.npz --json").out)
        stored = dict(np.load("f.npz"))
        assert np.array_equal(stored["weights"], mu)
        assert np.array_equal(stored["max_rate"], cap)
        expected = gpirs.solve(CHANNEL, 20, method="mrt", weights=mu)
        assert np.array_equal(stored["precoders"], expected.precoders)
        private = np.minimum(stored["rates"][:, 1:], np.array(cap)[:, None])
        assert record["score_mean"] == pytest.approx((mu * private).sum() / 5)
    run("h.npy", "--out f.npz")
    assert not {"weights", "max_rate"} & set(np.load("f.npz"))


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("revision", 1),
        ("errors", "white"),
        ("power", "antenna"),
        ("common", "none"),
        ("utility", "fair"),
    ],
)
def test_each_flag_of_the_configuration_arrives(run, name, value):
    run("h.npy", f"--{name} {value} --out f.npz")
    expected = gpirs.solve(CHANNEL, 20, config=gpirs.Config(**{name: value}))
    assert np.array_equal(load_result("f.npz").precoders, expected.precoders)
    assert json.loads(np.load("f.npz")["config"].item())[name] == value


@pytest.mark.parametrize("name", INPUTS)
def test_each_of_the_users_inputs_arrives_selects_its_option_and_is_stored(run, name):
    row, channel = INPUTS[name], CHANNEL
    if name == "rank":
        channel = np.stack([CHANNEL, CHANNEL.conj()[..., ::-1]], axis=2)
    values = row.draw(np.random.default_rng(1), (5, 2), Layout(3, 2, (), 2, 2))
    np.savez("both.npz", channel=channel, asked=values)
    numbers = ",".join(f"{value:.17g}" for value in values[0])
    for source, given in ("asked", values), (numbers, values[[0] * 5]):
        printed = run("both.npz", f"{row.flag} {source} --out f.mat --json")
        expected, stored = gpirs.solve(channel, 20, **{name: given}), load_result("f.mat")
        for field in "precoders", "user_rates", "met", "combiners":
            assert np.array_equal(getattr(stored, field), getattr(expected, field))
        assert np.array_equal(loadmat("f.mat")[name], given)
        record = json.loads(printed.out)
        assert record["met"] == expected.met.sum()
        assert record["user_rates_mean"] == pytest.approx(expected.user_rates.mean(axis=0))


def test_the_least_rate_leaves_out_absent_users_and_unmet_floors_are_counted(run):
    record = json.loads(run("h.npy", "--weights 0,1 --json").out)
    assert record["least_rate_mean"] == pytest.approx(record["user_rates_mean"][1])
    assert record["user_rates_mean"][0] == 0 < record["least_rate_mean"]
    assert "--min-rate in 0 of 5 problems" in run("h.npy", "--min-rate 50").out


def test_parts_come_from_a_module_beside_the_user_and_only_their_label_is_stored(run, monkeypatch):
    monkeypatch.setattr(sys, "path", [*sys.path])
    Path("unfilled.py").write_text(
        "from gpirs.algorithm.programs import Parts\n"
        "class Unmoved(Parts().powers):\n"
        "    def water_fill(self, gains, link):\n"
        "        return link.q\n"
        "PARTS = Parts(powers=Unmoved)\n"
    )
    for module in "unfilled", "./unfilled.py":
        run("h.npy", f"--parts {module}:PARTS --out f.npz")
        expected = gpirs.solve(CHANNEL, 20, parts=sys.modules["unfilled"].PARTS)
        assert np.array_equal(load_result("f.npz").precoders, expected.precoders)
    assert not np.array_equal(expected.precoders, gpirs.solve(CHANNEL, 20).precoders)
    assert json.loads(np.load("f.npz")["config"].item())["parts"] == "unfilled.Unmoved"


def test_white_errors_are_advised_for_many_antennas_without_covariances(run):
    np.savez("wide.npz", channel=np.ones((1, 16), complex), phi=np.eye(16))
    quick = "--method float --iterations 1"
    assert "--errors white" in run("wide.npz", f"{quick} --error-var 0.1").err
    for flags in "--error-cov phi", "--errors full", "--errors white", "--revision 1":
        assert "--errors" not in run("wide.npz", f"{quick} {flags}").err
    assert "--errors" not in run("h.npy", quick).err


def test_path_loss_warns_until_it_is_normalized(run):
    np.save("far.npy", CHANNEL * 1e-6)
    assert "--normalize" in run("far.npy").err
    assert "warning" not in run("far.npy", "--normalize").err


def test_an_idle_configuration_warns(run):
    assert "mrt ignores config.objective" in run("h.npy", "--method mrt --objective expected").err
    assert "--common some has no --residual" in run("h.npy", "--common some").err


@pytest.mark.parametrize(
    ("file", "flags", "message"),
    [
        ("absent.npy", "", "absent.npy: No such file"),
        ("nan.npy", "", "problem 0, user 0, antenna 0"),
        ("cut.npy", "", "truncated"),
        ("h.npy", "--groups 0,1/1", "overlap"),
        ("h.npy", "--groups 0-1", "such as 0,1/2,3"),
        ("h.npy", "--error-cov f.npz:channel", "does not fit the channel"),
        ("h.npy", "--weights 1,-1", "user 1) is -1.0: it must not be negative"),
        ("h.npy", "--weights 1,nan", "no NaN"),
        ("h.npy", "--weights 1,2,3", "does not fit the channel. For 2 users"),
        ("h.npy", "--max-rate 7,4", "write decimal points"),
        ("h.npy", "--max-rate 0", "be above 0"),
        ("h.npy", "--revision 1 --weights 1,2", "revision 1 takes no weights"),
        ("h.npy", "--revision 1 --errors white", "set revision = 3"),
        ("h.npy", "--residual 0,1.5", "(problem 0, user 1) is 1.5: it must lie from 0 to 1"),
        ("h.npy", "--residual 1 --common none", 'residual needs common = "some"'),
        ("h.npy", "--min-rate 1 --config c.toml", 'min_rate needs utility = "guaranteed"'),
        ("h.npy", "--min-rate 1,-1", "user 1) is -1.0: it must be finite and not negative"),
        ("h.npy", "--parts absent", "MODULE:NAME"),
        ("h.npy", "--snr-db nan", "snr_db is nan"),
        ("h.npy", "--config absent.toml", "absent.toml: No such file"),
        ("h.npy", "--out f.csv", "must end in .npz or .mat"),
        ("f.npz", "", "is an input file"),
    ],
)
def test_bad_input_gives_one_message_and_keeps_the_earlier_file(run, file, flags, message):
    np.save("nan.npy", CHANNEL * np.nan)
    Path("cut.npy").write_bytes(Path("h.npy").read_bytes()[:-1])
    gpirs.Config().save("c.toml")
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


def test_a_tools_layout_and_the_choices_arrive(run):
    links = np.zeros((5, 2, 2, 3, 3, 1, 1), complex)
    links[:, :, 1, 2, :, 0, 0] = CHANNEL
    np.save("sionna.npy", links)
    printed = run("sionna.npy", "--layout sionna --rx-antenna 1 --transmitter 2 --json")
    assert json.loads(printed.out)["sum_rate_mean"] == gpirs.solve(CHANNEL, 20).sum_rate.mean()
    assert "transmitter 2, not conjugated" in printed.err
