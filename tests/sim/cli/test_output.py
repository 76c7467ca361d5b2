import json
from pathlib import Path

import numpy as np

from gpirs_sim.cli import output


def test_json_is_strict_and_alone(capsys):
    record = {"a": np.array([1.5, np.nan]), "b": {2: (np.int64(3), np.True_)}, "c": Path("f")}
    output.report(True, record, "for people")
    assert json.loads(capsys.readouterr().out) == {
        "a": [1.5, None],
        "b": {"2": [3, True]},
        "c": "f",
    }


def test_users_text_is_not_markup(capsys):
    name = "[red]:smile:[/x].npy"
    output.report(False, {}, name, output.table(["file"], [[name]]))
    output.error(name)
    printed = capsys.readouterr()
    assert printed.out.count(name) == 2
    assert printed.err == f"error: {name}\n"


def test_progress_in_a_log_is_a_line_now_and_then(capsys, monkeypatch):
    with output.progress("Solving", 10) as advance:
        monkeypatch.setattr(output, "SECONDS_BETWEEN_LINES", np.inf)
        advance()
        monkeypatch.setattr(output, "SECONDS_BETWEEN_LINES", 0)
        advance(3)
    printed = capsys.readouterr()
    assert printed.out == ""
    assert [line.split(" after")[0] for line in printed.err.splitlines()] == [
        "Solving ...",
        "Solving: 4 of 10",
    ]
