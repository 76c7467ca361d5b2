from gpirs.cache import cache_dir


def test_our_variable_comes_before_the_users_cache(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "xdg"))
    monkeypatch.delenv("GPIRS_CACHE_DIR", raising=False)
    assert cache_dir("builds") == tmp_path / "xdg" / "gpirs" / "builds"
    monkeypatch.setenv("GPIRS_CACHE_DIR", str(tmp_path / "ours"))
    assert cache_dir("builds") == tmp_path / "ours" / "builds"
    assert list(cache_dir("builds").iterdir()) == []


def test_an_unusable_cache_gives_one_temporary_folder(tmp_path, monkeypatch):
    (tmp_path / "file").touch()
    monkeypatch.setenv("GPIRS_CACHE_DIR", str(tmp_path / "file"))
    (cache_dir("builds") / "kept").write_text("here")
    assert (cache_dir("builds") / "kept").read_text() == "here"
    assert tmp_path not in cache_dir("builds").parents
