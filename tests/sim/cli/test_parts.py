import sys

import pytest

from gpirs_sim.cli import parts

SOURCE = """
from gpirs.algorithm.powers import Powers
from gpirs.algorithm.programs import Parts

class Mine(Powers): ...

PARTS = Parts(powers=Mine)
"""


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))
    (tmp_path / "my work").mkdir()
    for name in "idea.py", "my work/other_idea.py", "json.py":
        (tmp_path / name).write_text(SOURCE)
    (tmp_path / "broken.py").write_text("class :")
    yield
    for name in "idea", "other_idea":
        sys.modules.pop(name, None)


@pytest.mark.parametrize("source", ["idea", "idea.py", "my work/other_idea.py"])
def test_a_module_is_found_by_name_or_by_path(source):
    assert parts.load(f"{source}:PARTS").label.endswith("idea.Mine")
    assert parts.load(None) is None


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("idea", "give MODULE:NAME"),
        ("idea:", "give MODULE:NAME"),
        (".idea:PARTS", "give MODULE:NAME"),
        ("nowhere:PARTS", "cannot import nowhere"),
        ("nowhere.py:PARTS", "no file nowhere.py"),
        ("broken:PARTS", r"broken.py, line 1"),
        ("idea:Mine", "no Parts called Mine; it has PARTS"),
        ("json.py:PARTS", "rename json.py"),
    ],
)
def test_a_fault_is_named(text, message):
    with pytest.raises(ValueError, match=message):
        parts.load(text)
