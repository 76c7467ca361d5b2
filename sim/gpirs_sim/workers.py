"""Run jobs in this process, on every core, or on a Dask cluster, with the results in order."""

import os
import signal
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import BrokenExecutor, CancelledError
from contextlib import contextmanager
from functools import partial
from importlib import metadata
from multiprocessing.connection import Connection, Pipe, wait
from typing import Any

from joblib.externals.loky import ProcessPoolExecutor
from threadpoolctl import threadpool_limits

from gpirs.api import cores
from gpirs.base.errors import import_extra
from gpirs.base.limits import check_count

Job = Callable[[], Any]
Map = Callable[[Iterable[Job]], Iterator[Any]]

MAX_WORKERS = 1024
JOBS_AHEAD = 32  # per worker: enough to work on past a slow job, and a bound on the memory
CONNECT_SECONDS = 10
FIRST_WORKER_SECONDS = 120

_ONE_THREAD = {f"{library}_NUM_THREADS": "1" for library in ("OMP", "OPENBLAS", "MKL")}


@contextmanager
def workers(count: int | None = None, scheduler: str | None = None) -> Iterator[Map]:
    """Yield a function from jobs to their results. It takes jobs only as it needs them."""
    if scheduler is not None:
        if count is not None:
            raise ValueError("a Dask cluster has its own workers; give --workers or --scheduler")
        yield from _cluster(scheduler)
    elif (count := cores() if count is None else check_count("workers", count, MAX_WORKERS)) > 1:
        yield from _processes(count)
    else:
        with threadpool_limits(1):
            yield lambda jobs: (job() for job in jobs)


def _in_order(submit: Callable[[Job], Any], count: int, jobs: Iterable[Job]) -> Iterator[Any]:
    running: deque[Any] = deque()
    for job in jobs:
        running.append(submit(job))
        if len(running) > JOBS_AHEAD * count:
            yield running.popleft().result()
    while running:
        yield running.popleft().result()


def _processes(count: int) -> Iterator[Map]:
    lifeline, held = Pipe(duplex=False)
    pool = ProcessPoolExecutor(count, initializer=_follow, initargs=(lifeline,), env=_ONE_THREAD)
    try:
        _start_deaf(pool)
        yield partial(_in_order, pool.submit, count)
        pool.shutdown()
    except BrokenExecutor as error:
        raise ChildProcessError(
            "a worker process died, perhaps for want of memory; try fewer --workers"
        ) from error
    finally:
        held.close()
        pool.shutdown()
        lifeline.close()


def _start_deaf(pool: ProcessPoolExecutor) -> None:
    """The first job starts every worker. They inherit a deaf ear for Ctrl-C, and we stop them."""
    if threading.current_thread() is threading.main_thread():
        previous = signal.signal(signal.SIGINT, signal.SIG_IGN)
        try:
            pool.submit(int)
        finally:
            signal.signal(signal.SIGINT, previous)


def _follow(lifeline: Connection) -> None:
    """End this worker when its parent lets go of the pipe, as it does even if killed outright."""

    def watch() -> None:
        wait([lifeline])
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


def _cluster(address: str) -> Iterator[Map]:
    distributed = import_extra("distributed", "dask")
    try:
        client = distributed.Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise ConnectionError(
            f"cannot reach a Dask scheduler at {address} ({error}); give the address that "
            "`dask scheduler` prints, such as tcp://HOST:8786"
        ) from None
    with client:
        _check_workers(client, address)
        try:
            submit = partial(client.submit, _call, pure=False)
            yield partial(_in_order, submit, sum(client.nthreads().values()))
        except (CancelledError, distributed.KilledWorker) as error:
            raise ConnectionError(
                f"the Dask cluster at {address} gave up a job ({error}); mend it and run this again"
            ) from None


def _check_workers(client: Any, address: str) -> None:
    try:
        client.wait_for_workers(1, timeout=FIRST_WORKER_SECONDS)
    except TimeoutError:
        raise TimeoutError(f"{address} has no workers; start some with `dask worker`") from None
    ours = metadata.version("gpirs")
    for worker, theirs in client.run(metadata.version, "gpirs", on_error="return").items():
        if theirs != ours:
            raise ValueError(f"the Dask worker {worker} needs gpirs {ours}, and has: {theirs}")


def _call(job: Job) -> Any:
    """Dask names a task after its function, and would otherwise spell out the job's arrays."""
    return job()
