import math
import select
import sys

import pytest

from gpirs_hw.base import tools


def python(script):
    return [sys.executable, "-c", script]


def test_it_returns_both_streams_from_the_folder_with_the_environment(tmp_path):
    (tmp_path / "here").write_text("file")
    script = "import os, sys; print(open('here').read()); print(os.environ['X'], file=sys.stderr)"
    output = tools.run(python(script), tmp_path, 60, env={"X": "variable"})
    assert sorted(output.split()) == ["file", "variable"]


def test_a_failure_quotes_the_end_of_the_output(tmp_path):
    script = "print(*range(100), sep='\\n'); exit(3)"
    with pytest.raises(
        tools.ToolError, match=r"(?s)^router ended with exit status 3\n85.*99$"
    ) as e:
        tools.run(python(script), tmp_path, 60, name="router")
    assert e.value.output.split() == [str(number) for number in range(100)]


@pytest.mark.parametrize("parent_hangs", [True, False])
def test_no_child_outlives_the_run(tmp_path, parent_hangs):
    """The child holds a named pipe open, which therefore ends when the child does."""
    os = pytest.importorskip("posix")
    os.mkfifo(tmp_path / "pipe")
    pipe = os.open(tmp_path / "pipe", os.O_RDONLY | os.O_NONBLOCK)
    command = ["sh", "-c", "exec 3>pipe; sleep 600 & echo started >&3" + "; wait" * parent_hangs]
    if parent_hangs:
        with pytest.raises(TimeoutError, match="--timeout"):
            tools.run(command, tmp_path, 2)
    else:
        tools.run(command, tmp_path, 60)
    assert os.read(pipe, 100) == b"started\n"
    assert select.select([pipe], [], [], 30)[0]
    assert os.read(pipe, 100) == b""
    os.close(pipe)


@pytest.mark.parametrize("timeout", [0, -1, math.nan, math.inf, "1"])
def test_a_bad_timeout_is_refused(tmp_path, timeout):
    with pytest.raises(ValueError, match="timeout must be seconds"):
        tools.run(python(""), tmp_path, timeout)
