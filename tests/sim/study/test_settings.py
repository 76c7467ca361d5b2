import math

import numpy as np
import pytest
import tomli_w

from gpirs import Config
from gpirs_sim.study import Study
from gpirs_sim.study.plan import Plan

TEXT = """\
snr_db = 20
training = inf
groups = [[0, 1], [2, 3]]
compare = "rzf"

[config]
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
    (tmp_path / "again.toml").write_text(tomli_w.dumps(plan.identity["settings"]), "utf-8")
    again = Plan(Study.load(tmp_path / "again.toml"))
    assert (again.identity, again.points) == (plan.identity, plan.points)


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"version": 2}, "upgrade gpirs"),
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
    ],
)
def test_a_bad_setting_is_named(values, message):
    with pytest.raises(ValueError, match=message):
        _ = Plan(Study.from_dict(values)).points


@pytest.mark.parametrize(
    ("settings", "message"),
    [({"count": 6}, "hold 5"), ({"users": 3}, "--pool"), ({"training": 4}, "of their own")],
)
def test_settings_must_agree_with_given_channels(settings, message):
    with pytest.raises(ValueError, match=message):
        Plan(Study(channels=(np.ones((5, 2, 2)), np.eye(2)), **settings))
