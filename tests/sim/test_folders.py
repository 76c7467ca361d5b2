import os
import subprocess
import sys

import pytest

from gpirs_sim import folders

OLD = {"a.csv": "old a", "b.html": "old b", "figures/gone.svg": b"old figure"}
NEW = {"a.csv": "new a", "b.html": "new b", "figures/new.svg": b"new figure"}
RENAMES = 9  # the journal, four old files with their list, and four new ones


def contents(folder):
    files = (path for path in folder.rglob("*") if path.is_file() and ".gpirs" not in path.parts)
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in files}


def as_bytes(files):
    return {name: x.encode() if isinstance(x, str) else x for name, x in files.items()}


def in_another_process(folder, script):
    start = f"import os; from gpirs_sim import folders; folder = {str(folder)!r}\n"
    return subprocess.run([sys.executable, "-c", start + script], capture_output=True, text=True)


def test_a_new_set_retires_the_old_one_and_leaves_other_files_alone(tmp_path):
    folders.replace_all(tmp_path, OLD)
    (tmp_path / "figures/mine.svg").write_bytes(b"mine")
    (tmp_path / "a.csv").chmod(0o640)
    folders.replace_all(tmp_path, {"another.csv": "set"})
    folders.replace_all(tmp_path, NEW)
    assert contents(tmp_path) == as_bytes(NEW | {"figures/mine.svg": "mine", "another.csv": "set"})
    assert os.name != "posix" or (tmp_path / "a.csv").stat().st_mode & 0o777 == 0o640


@pytest.mark.parametrize("call", range(RENAMES))
@pytest.mark.parametrize("error", [OSError, KeyboardInterrupt])
def test_a_failure_at_any_rename_changes_nothing(tmp_path, monkeypatch, call, error):
    folders.replace_all(tmp_path, OLD)
    calls, rename = iter(range(99)), os.replace

    def failing(*paths):
        if next(calls) == call:
            raise error
        rename(*paths)

    monkeypatch.setattr(os, "replace", failing)
    with pytest.raises(error):
        folders.replace_all(tmp_path, NEW)
    assert contents(tmp_path) == as_bytes(OLD)
    folders.replace_all(tmp_path, NEW)
    assert contents(tmp_path) == as_bytes(NEW)


def test_after_a_kill_among_the_renames_the_next_run_restores_the_old_set(tmp_path):
    folders.replace_all(tmp_path, OLD)
    dying = "calls, rename = iter(range(99)), os.replace\n"
    dying += "os.replace = lambda *paths: os._exit(9) if next(calls) == 6 else rename(*paths)\n"
    assert (
        in_another_process(tmp_path, f"{dying}folders.replace_all(folder, {NEW})").returncode == 9
    )
    assert contents(tmp_path) == {"a.csv": b"new a"}
    with folders.claimed(tmp_path):
        assert contents(tmp_path) == as_bytes(OLD)


@pytest.mark.skipif(os.name != "posix", reason="needs a limit on a file's size")
def test_a_full_disk_names_the_file_and_changes_nothing(tmp_path):
    folders.replace_all(tmp_path, OLD)
    limit = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (500, 500))\n"
    files = "{'a.csv': 'new', 'b.html': 'x' * 999}"
    done = in_another_process(tmp_path, f"{limit}folders.replace_all(folder, {files})")
    assert "b.html: File too large; nothing changed" in done.stderr
    assert contents(tmp_path) == as_bytes(OLD)


def test_a_second_writer_is_refused_while_the_first_holds_the_folder(tmp_path):
    script = f"folders.replace_all(folder, {NEW})"
    with folders.claimed(tmp_path):
        folders.replace_all(tmp_path, OLD)
        assert "another run of gpirs is writing" in in_another_process(tmp_path, script).stderr
    assert contents(tmp_path) == as_bytes(OLD)
    assert in_another_process(tmp_path, script).returncode == 0


@pytest.mark.parametrize("listing", ['{"version": 1, "files": ["../kept"]}', "[", '{"version": 2}'])
def test_a_damaged_list_removes_nothing(tmp_path, listing):
    (tmp_path / "kept").touch()
    folders.replace_all(tmp_path / "out", OLD)
    (tmp_path / "out" / ".gpirs/a.csv.json").write_text(listing)
    folders.replace_all(tmp_path / "out", NEW)
    assert (tmp_path / "kept").exists()
    assert contents(tmp_path / "out") == as_bytes(OLD | NEW)
