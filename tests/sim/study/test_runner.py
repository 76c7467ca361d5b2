"""However a study is run or broken off, its numbers are the same."""

import os
import signal
import subprocess
import sys
import time
from contextlib import contextmanager
from dataclasses import replace

import numpy as np
import psutil
import pytest

from gpirs import Config, channels
from gpirs.base.errors import GpirsWarning
from gpirs_sim import workers
from gpirs_sim.study import Results, Study, run, runner

QUICK = Config(errors="white", iterations=1)
STUDY = Study(
    antennas=2,
    users=2,
    snr_db=0,
    count=5000,
    config=QUICK,
    sweeps=[{"width": [10, 12]}],
    compare=[],
)
FLAGS = "--antennas 2 --users 2 --snr-db 0 --errors white --iterations 1 --width 10,12"
FLAGS += " --compare none --workers 2"


@pytest.fixture(scope="module")
def unbroken():
    return run(STUDY, workers=1).to_dict()


@pytest.fixture(autouse=True)
def no_report(monkeypatch):
    monkeypatch.setattr(Results, "save", lambda *_: [])


def at_step(step, action, totals=None):
    @contextmanager
    def progress(description, total):
        steps = iter(range(total))
        (totals if totals is not None else []).append(total)
        yield lambda: next(steps) == step and action()

    return progress


def interrupt():
    raise KeyboardInterrupt


def broken_off(study, folder):
    with pytest.raises(KeyboardInterrupt):
        run(study, folder, workers=1, progress=at_step(20, interrupt))


def test_a_resumed_run_does_only_the_rest_on_any_workers(unbroken, tmp_path, monkeypatch):
    monkeypatch.setattr(runner, "SECONDS_BETWEEN_CHECKPOINTS", 0)
    broken_off(STUDY, tmp_path)
    totals = []
    assert run(STUDY, tmp_path, workers=2, progress=at_step(-1, None, totals)).to_dict() == unbroken
    assert totals[0] == 8 * 8  # two of the ten parts were done, and each has eight stages
    assert not (tmp_path / runner.CHECKPOINT).exists()


def test_other_settings_or_channels_are_refused_until_told_to_restart(tmp_path):
    study = replace(STUDY, count=1600, channels=channels.rayleigh(1600, 2, 2).channel)
    broken_off(study, tmp_path)
    saved = (tmp_path / runner.CHECKPOINT).read_bytes()
    changes = {"seed": 1, "count": 1500, "channels": study.channels.conj(), "max_rate": 2}
    for change in ({name: value} for name, value in changes.items()):
        with pytest.raises(ValueError, match=f"differs in .*{next(iter(change))}.*--restart"):
            run(replace(study, **change), tmp_path, workers=1)
    assert (tmp_path / runner.CHECKPOINT).read_bytes() == saved
    assert run(replace(study, count=20), tmp_path, resume=False, workers=1).points


def test_revision_1_resumes_with_the_base_point_and_the_signals_that_it_began_with(tmp_path):
    sweeps = [{"width": [10, 12]}, {"signal": "gain", "width": 9}]
    first = replace(STUDY, count=1600, config=Config(revision=1, width=10), sweeps=sweeps)
    broken_off(first, tmp_path)
    with pytest.warns(GpirsWarning, match="began with revision 1"):
        resumed = run(replace(first, config=Config(width=12)), tmp_path, workers=1)
    points = [(point["revision"], point["width"], point["widths"]) for point in resumed.points]
    assert points == [(1, 10, ""), (1, 12, ""), (1, 10, "gain=9")]


@pytest.mark.parametrize("damage", [lambda data: data[:200], lambda _: b"", lambda _: b"text"])
def test_a_damaged_checkpoint_is_named(tmp_path, damage):
    broken_off(STUDY, tmp_path)
    path = tmp_path / runner.CHECKPOINT
    path.write_bytes(damage(path.read_bytes()))
    with pytest.raises(ValueError, match=r"damaged.*--restart"):
        run(STUDY, tmp_path, workers=1)


def test_a_newer_checkpoint_is_refused(tmp_path):
    np.savez(tmp_path / runner.CHECKPOINT, header='{"version": 3}')
    with pytest.raises(ValueError, match="upgrade gpirs"):
        run(STUDY, tmp_path, workers=1)


@pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals")
@pytest.mark.parametrize("how", ["ctrl-c", "kill"])
@pytest.mark.long
def test_a_stopped_command_leaves_a_checkpoint_and_no_process(tmp_path, how):
    command = [sys.executable, "-m", "gpirs_sim", "study", *FLAGS.split(), "--count", "10000"]
    process = subprocess.Popen(
        [*command, "--out", tmp_path],
        stderr=subprocess.PIPE,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    try:
        while not (tmp_path / runner.CHECKPOINT).exists() and process.poll() is None:
            time.sleep(0.01)
        children = psutil.Process(process.pid).children(recursive=True)
        process.kill() if how == "kill" else os.killpg(process.pid, signal.SIGINT)
        errors = process.communicate(timeout=120)[1]  # ends once no child holds the pipe
    finally:
        process.kill()
    assert len(children) >= 2
    if how == "ctrl-c":
        assert (process.returncode, b"Traceback" in errors) == (130, False)
        return
    study = replace(STUDY, count=10000, config=replace(QUICK, width=12))
    assert (tmp_path / runner.CHECKPOINT).exists()
    assert run(study, tmp_path, workers=1).to_dict() == run(study, workers=1).to_dict()


def test_jobs_are_taken_only_as_they_are_needed():
    class Done(int):
        def result(self):
            return int(self)

    jobs = iter(range(1000))
    assert next(workers._in_order(Done, 2, jobs)) == 0
    assert next(jobs) == 2 * workers.JOBS_AHEAD + 1


@pytest.mark.long
def test_dask_gives_the_same_numbers_also_when_a_worker_is_lost(unbroken):
    distributed = pytest.importorskip("distributed")
    with distributed.LocalCluster(
        n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
    ) as cluster:
        address = cluster.scheduler_address
        assert run(STUDY, scheduler=address).to_dict() == unbroken
        doomed = psutil.Process(cluster.workers[0].pid)
        assert run(STUDY, scheduler=address, progress=at_step(3, doomed.kill)).to_dict() == unbroken
        assert not doomed.is_running()


def test_dask_is_an_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(RuntimeError, match=r"dask\[distributed\]"):
        run(STUDY, scheduler="unused")
