import math
from dataclasses import replace

import numpy as np
import pytest
import tomli_w

from gpirs import Config, channels
from gpirs.base.errors import GpirsWarning
from gpirs_sim.study import Study
from gpirs_sim.study.planning.plan import Plan

TEXT = """\
snr_db = 20
training = inf
groups = [[0, 1], [2, 3]]
compare = "rzf"

[config]
revision = 2
width = 14

[[sweeps]]
snr_db = [30, 10]
width = [12, 10, 12]

[[sweeps]]
signal = ["block", "step"]
width = 9
"""


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_file_gives_every_combination_within_each_sweep(tmp_path, encoding):
    (tmp_path / "study.toml").write_text(TEXT, encoding, newline="\r\n")
    points = Plan(Study.load(tmp_path / "study.toml")).points
    fixed = [(p.scenario.snr_db, p.config.width, p.config.widths) for p in points[:-3]]
    assert fixed == [
        (20, 14, {}),
        *((snr_db, width, {}) for width in (10, 12) for snr_db in (10, 30)),
        (20, 14, {"block": 9}),
        (20, 14, {"step": 9}),
    ]
    assert [(p.method, *p.scenario) for p in points[-3:]] == [
        ("rzf", snr_db, math.inf) for snr_db in (20, 10, 30)
    ]


def test_the_recorded_settings_are_a_study_file(tmp_path):
    plan = Plan(Study(config=Config(widths={"step": 12}), groups=[(0, 1)], seed=np.int64(3)))
    plan = Plan(replace(plan.study, weights=np.array([1, 2, 0, 1]), max_rate=[7.4, math.inf]))
    (tmp_path / "again.toml").write_text(tomli_w.dumps(plan.identity["settings"]), "utf-8")
    again = Plan(Study.load(tmp_path / "again.toml"))
    assert (again.identity, again.points) == (plan.identity, plan.points)


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"version": 3}, "upgrade gpirs"),
        ({"sweep": [{"width": [10]}]}, "did you mean 'sweeps'"),
        ({"width": [10, 12]}, r"under a line \[\[sweeps\]\]"),
        ({"snr_db": [10, 20]}, r"under a line \[\[sweeps\]\]"),
        ({"sweeps": [{"widht": [10]}]}, "did you mean 'width'"),
        ({"sweeps": [{"width": []}]}, "no values"),
        ({"sweeps": [{"width": [10.5]}]}, "whole number"),
        ({"sweeps": [{"signal": "all"}]}, "give width too"),
        ({"sweeps": [{"signal": "blok", "width": 9}]}, "did you mean 'block'"),
        ({"sweeps": [{"iterations": range(1, 900), "series": [3, 4]}]}, "1,798 points"),
        ({"sweeps": 3}, "maps axes to values"),
        ({"config": "a.toml"}, "must be a table"),
        ({"snr_db": "30"}, "must be a number"),
        ({"snr_db": math.nan}, "snr_db"),
        ({"training": 0}, "inf for perfect CSIT"),
        ({"max_loss": math.nan}, "in percent"),
        ({"count": 1}, "from 2 to"),
        ({"compare": ["zf"]}, "did you mean 'rzf'"),
        ({"angles": [1.0]}, "each of 4 users"),
        ({"normalize": True}, "pool"),
        ({"weights": [1, 2]}, "weights"),
        ({"weights": [1, -1, 1, 1]}, "weights"),
        ({"weights": [[1], [1, 2]]}, "weights"),
        ({"max_rate": 0}, "above 0"),
        ({"max_rate": []}, "no values"),
        ({"max_rate": 6, "config": {"revision": 1}}, "revision 1 takes no max_rate"),
        ({"sweeps": [{"error_series": 3}], "config": {"revision": 1}}, "revision 1 has no error_"),
        ({"sweeps": [{"error_series": 3}], "config": {"errors": "white"}}, "white errors have no"),
    ],
)
def test_a_bad_setting_is_named(values, message):
    with pytest.raises(ValueError, match=message):
        _ = Plan(Study.from_dict({"config": {"revision": 2}} | values)).points


@pytest.mark.parametrize(
    ("settings", "message"),
    [({"count": 6}, "hold 5"), ({"users": 3}, "--pool"), ({"training": 4}, "of their own")],
)
def test_settings_must_agree_with_given_channels(settings, message):
    with pytest.raises(ValueError, match=message):
        Plan(Study(channels=(np.ones((5, 2, 2)), np.eye(2)), **settings))


def test_given_covariances_are_refused_for_white_errors_before_any_work():
    with pytest.raises(ValueError, match="not a multiple of the identity"):
        Plan(Study(channels=channels.one_ring(4), config=Config(errors="white")))


def test_a_sweep_takes_the_signals_of_its_configuration():
    def swept(names, **config):
        study = Study(config=Config(**config), sweeps=[{"signal": names, "width": 9}], compare=[])
        return {name for point in Plan(study).points for name in point.config.widths}

    first, full, white = swept("all", revision=1), swept("all"), swept("all", errors="white")
    assert "gain" in first - full
    assert "balance" in white - first
    assert "covariance" in full - white
    with pytest.warns(GpirsWarning, match="leaves out gain, since .* revision 3 has only"):
        assert swept(["gain", "block"]) == {"block"}
