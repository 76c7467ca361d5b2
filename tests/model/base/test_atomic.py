import errno
import os
import subprocess
import sys

import pytest

from gpirs.base import atomic

posix = pytest.mark.skipif(os.name != "posix", reason="needs POSIX permissions and links")


@pytest.fixture
def earlier(tmp_path):
    path = tmp_path / "result.txt"
    path.write_text("earlier")
    return path


def test_the_target_changes_only_when_the_block_ends(earlier):
    with atomic.replacing(earlier) as temporary:
        temporary.write_text("later")
        assert temporary.suffix == ".txt"
        assert earlier.read_text() == "earlier"
    assert earlier.read_text() == "later"
    assert list(earlier.parent.iterdir()) == [earlier]


def write_half(path, then):
    with atomic.replacing(path) as temporary:
        temporary.write_text("half")
        raise then


@pytest.mark.parametrize(
    ("failure", "message"),
    [
        (KeyboardInterrupt("stop"), "stop"),
        (OSError(errno.ENOSPC, "No space left"), "cannot write .*result.txt: No space left"),
        (FileNotFoundError(errno.ENOENT, "No such file", "template"), "No such file: 'template'"),
    ],
)
def test_a_failure_leaves_the_earlier_file_and_no_litter(earlier, failure, message):
    with pytest.raises(type(failure), match=message):
        write_half(earlier, failure)
    assert earlier.read_text() == "earlier"
    assert list(earlier.parent.iterdir()) == [earlier]


def test_sudden_death_leaves_the_earlier_file(earlier):
    script = (
        "import os, sys; from gpirs import atomic\n"
        "with atomic.replacing(sys.argv[1]) as file: file.write_text('half'); os._exit(9)"
    )
    assert subprocess.run([sys.executable, "-c", script, earlier]).returncode == 9
    assert earlier.read_text() == "earlier"


def test_two_writers_do_not_mix(earlier):
    with atomic.replacing(earlier) as first:
        first.write_text("first")
        atomic.write_text(earlier, "second")
    assert earlier.read_text() == "first"


def test_text_is_utf8_with_line_feeds_in_a_new_folder(tmp_path):
    path = tmp_path / "a b" / "c" / f"{'n' * 250}.v"
    atomic.write_text(path, "σ\n")
    assert path.read_bytes() == b"\xcf\x83\n"


@posix
def test_permissions_and_links_survive(earlier):
    earlier.chmod(0o640)
    link = earlier.with_name("link.txt")
    link.symlink_to(earlier)
    atomic.write_text(link, "later")
    assert link.is_symlink()
    assert earlier.read_text() == "later"
    assert earlier.stat().st_mode & 0o777 == 0o640


def test_impossible_places_are_named(earlier, monkeypatch):
    with pytest.raises(IsADirectoryError, match="it is a folder"):
        atomic.write_text(earlier.parent, "")
    with pytest.raises(NotADirectoryError, match=r"result\.txt is not a folder"):
        atomic.write_text(earlier / "below.txt", "")
    monkeypatch.setattr(os, "access", lambda path, _: path != earlier)  # root may write anywhere
    with pytest.raises(PermissionError, match=r"result\.txt is read-only"):
        atomic.write_text(earlier, "")
    assert earlier.read_text() == "earlier"


@posix
def test_a_pipe_is_not_replaced(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    with pytest.raises(OSError, match="not a regular file"):
        atomic.write_text(tmp_path / "pipe", "")


@posix
@pytest.mark.parametrize(
    "name", ["result.txt", "absent/../result.txt", "soft", "hard", "here/hard"]
)
def test_a_guarded_input_is_never_written_by_any_name(earlier, monkeypatch, name):
    monkeypatch.chdir(earlier.parent)
    os.symlink(earlier, "soft")
    os.link(earlier, "hard")
    os.symlink(".", "here")
    with atomic.guarding(earlier), atomic.guarding():
        with pytest.raises(ValueError, match="is an input file"):
            atomic.write_text(name, "later")
        atomic.write_text("other", "later")
    with atomic.guarding():
        atomic.check_writable(name)
        with pytest.raises(ValueError, match="is an input file"):
            atomic.protect(None, earlier)
    assert earlier.read_text() == "earlier"
    atomic.write_text(earlier, "later")
    assert earlier.read_text() == "later"
