import os

import pytest

from gpirs.base.cache import cache_dir


def test_our_variable_comes_before_the_users_cache(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "xdg"))
    monkeypatch.delenv("GPIRS_CACHE_DIR", raising=False)
    assert cache_dir("builds") == tmp_path / "xdg" / "gpirs" / "builds"
    monkeypatch.setenv("GPIRS_CACHE_DIR", str(tmp_path / "ours"))
    assert cache_dir("builds") == tmp_path / "ours" / "builds"
    assert list(cache_dir("builds").iterdir()) == []


def test_an_unusable_cache_gives_the_users_or_one_temporary_folder(tmp_path, monkeypatch):
    (tmp_path / "file").touch()
    monkeypatch.setenv("GPIRS_CACHE_DIR", str(tmp_path / "file"))
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    assert cache_dir("builds") == tmp_path / "gpirs" / "builds"
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "file"))
    (cache_dir("builds") / "kept").write_text("here")
    assert (cache_dir("builds") / "kept").read_text() == "here"
    assert tmp_path not in cache_dir("builds").parents


@pytest.mark.skipif(os.name != "posix", reason="needs POSIX users")
def test_users_of_a_shared_cache_keep_apart(tmp_path, monkeypatch):
    monkeypatch.setenv("GPIRS_CACHE_DIR", str(tmp_path))
    first, other = cache_dir("builds"), os.getuid() + 1
    monkeypatch.setattr(os, "getuid", lambda: other)
    assert (first, cache_dir("builds")) == (tmp_path / "builds", tmp_path / f"builds-{other}")
