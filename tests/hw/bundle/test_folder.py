import json
from pathlib import Path

import pytest

from gpirs import GpirsWarning
from gpirs_hw.bundle.folder import MANIFEST, check, write

OLD = {"a.v": "old\n", "config.toml": "old\n", "a.h": "old\n"}
NEW = {"a.v": "new\n", "config.toml": "new\n", "a.h": "new\n", "a.sdc": "new\n"}


def contents(folder):
    return {path.name: path.read_text() for path in folder.iterdir()}


@pytest.fixture
def earlier(tmp_path):
    (tmp_path / "notes.txt").write_text("mine")
    write(tmp_path, "a", OLD, force=False)
    return tmp_path


def test_it_replaces_its_own_files_and_leaves_the_rest(earlier):
    (earlier / "a.h").write_bytes(b"old\r\n")  # as Git checks it out on Windows
    write(earlier, "a", NEW, force=False)
    found = contents(earlier)
    assert set(json.loads(found.pop(MANIFEST))["units"]["a"]) == set(NEW)
    assert found == NEW | {"notes.txt": "mine"}


@pytest.mark.parametrize("file", ["a.h", "config.toml", "a.sdc"])
def test_an_edited_or_foreign_file_stops_it_unless_forced(earlier, file):
    (earlier / file).write_text("mine")
    before = contents(earlier)
    with pytest.raises(FileExistsError, match=f"holds {file}, .* --force"):
        write(earlier, "a", NEW, force=False)
    assert contents(earlier) == before
    write(earlier, "a", NEW, force=True)
    assert (earlier / file).read_text() == "new\n"


def test_a_dangling_link_is_not_written_through(earlier):
    (earlier / "a.sdc").symlink_to(earlier / "elsewhere")
    with pytest.raises(FileExistsError):
        write(earlier, "a", NEW, force=False)
    assert not (earlier / "elsewhere").exists()


def test_a_second_unit_keeps_the_first_and_says_whose_the_configuration_is(earlier):
    with pytest.warns(GpirsWarning, match="now that of b. For a "):
        write(earlier, "b", {"b.v": "b", "config.toml": "b"}, force=False)
    assert (earlier / "a.v").read_text() == "old\n"
    with pytest.raises(FileExistsError, match=r"a\.v"):
        write(earlier, "b", {"a.v": "b", "config.toml": "b"}, force=False)


@pytest.mark.parametrize("failure", [OSError(28, "No space left"), KeyboardInterrupt()])
@pytest.mark.parametrize("step", ["write_bytes", "replace"])
@pytest.mark.parametrize("turn", range(len(NEW) + 1))
def test_a_failure_at_any_step_leaves_the_folder_whole(earlier, monkeypatch, failure, step, turn):
    before, real, turns = contents(earlier), getattr(Path, step), iter(range(100))

    def failing(*arguments):
        if next(turns) == turn:
            raise failure
        return real(*arguments)

    monkeypatch.setattr(Path, step, failing)
    with pytest.raises(type(failure)):
        write(earlier, "a", NEW, force=False)
    assert contents(earlier) == before


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('{"version": 2}', "upgrade gpirs"),
        ('{"version": 1, "units": {"a": 3}}', "damaged"),
        ("[]", "damaged"),
        ("{", "damaged"),
    ],
)
def test_a_manifest_that_cannot_be_read_is_refused(tmp_path, text, message):
    (tmp_path / MANIFEST).write_text(text)
    with pytest.raises(ValueError, match=message):
        check(tmp_path)
