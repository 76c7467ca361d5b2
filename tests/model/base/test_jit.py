import pytest

from gpirs.base import jit


def double(x):
    return 2 * x


@pytest.fixture
def files(tmp_path, monkeypatch):
    """The cache's files, by suffix, after one run."""
    monkeypatch.setattr(jit, "_folder", lambda source: tmp_path)
    assert jit.kernel(double)(1) == 2
    return {path.suffix: path for path in tmp_path.rglob("*.nb?")}


def hits():
    """Run as a new process would, and count what came from the cache."""
    compiled = jit.kernel(double)
    assert compiled(21) == 42
    return sum(compiled.stats.cache_hits.values())


@pytest.mark.parametrize("suffix", [".nbi", ".nbc"])
@pytest.mark.parametrize(
    "damage",
    [lambda data: b"", lambda data: data[:-9], lambda data: data[:99] + bytes(999) + data[1098:]],
    ids=["emptied", "cut", "zeroed"],
)
def test_a_damaged_cache_is_compiled_anew_and_mended(files, suffix, damage):
    assert hits() == 1
    files[suffix].write_bytes(damage(files[suffix].read_bytes()))
    assert (hits(), hits()) == (0, 1)


@pytest.mark.parametrize("suffix", [".nbi", ".nbc"])
def test_a_cache_that_can_be_neither_read_nor_written_stops_nothing(files, suffix):
    files[suffix].unlink()
    files[suffix].mkdir()
    assert (hits(), hits()) == (0, 0)
