"""Parallel work and its progress bar."""

from __future__ import annotations

import pickle
import sys
import threading
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import CancelledError
from contextlib import closing, contextmanager
from functools import cache, partial
from multiprocessing.pool import ThreadPool
from numbers import Integral
from typing import Any, Literal, TypeVar

from ._checks import Finding, held_warnings, warn
from .errors import ArgumentError

Item = TypeVar("Item")
Result = TypeVar("Result")

_worker = threading.local()


def progress_bar(total: int, description: str, quiet: bool) -> Any:
    """A tqdm bar that appears after a moment, on a terminal or in a notebook only."""
    from tqdm import tqdm

    watched = "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())
    hidden = quiet or not watched or getattr(_worker, "busy", False)
    return tqdm(total=total, desc=description, disable=hidden, delay=0.5, leave=False)


def parallel_map(
    function: Callable[[Item], Result],
    items: Iterable[Item],
    *,
    n_jobs: int | None = None,
    prefer: Literal["threads", "processes"] = "threads",
) -> Generator[Result, None, None]:
    """Yield `function(item)` for each item in order, on the active joblib back end.

    `n_jobs=None` takes the number from `joblib.parallel_config`, or else all cores. Work that is itself inside a
    worker runs serially, and workers use one BLAS thread each. Their pylefko warnings are given here, in order.
    """
    if n_jobs is not None and (not isinstance(n_jobs, Integral) or n_jobs == 0):
        raise ArgumentError(f"n_jobs must be a number of workers, or -1 or None for all cores, not {n_jobs!r}.")
    if getattr(_worker, "busy", False):
        for item in items:
            stop_if_abandoned()
            yield function(item)
        return
    with closing(_dispatch(function, items, n_jobs, prefer)) as outcomes:
        for result, findings in outcomes:
            for finding in findings:
                warn(*finding)
            yield result


def _dispatch(
    function: Callable[[Item], Result], items: Iterable[Item], n_jobs: int | None, prefer: str
) -> Generator[tuple[Result, list[Finding]], None, None]:
    import joblib

    if n_jobs is None:
        n_jobs = joblib.parallel.get_active_backend()[1] or -1
    backend = joblib.parallel.get_active_backend(prefer=prefer)[0]
    if hasattr(backend, "client"):
        yield from _map_on_dask(backend, function, list(items))
        return
    with _blas().limit(limits=1, user_api="blas"):
        if not isinstance(backend, joblib.parallel.ThreadingBackend):
            streams = getattr(backend, "supports_return_generator", False)
            pool = joblib.Parallel(n_jobs=n_jobs, prefer=prefer, return_as="generator" if streams else "list")
            yield from pool(joblib.delayed(_work_in_process)(function, item) for item in items)
            return
        items = list(items)
        workers = min(backend.effective_n_jobs(n_jobs), len(items))
        if workers <= 1:
            yield from map(partial(_work, function), items)
            return
        # joblib polls for results every 10 ms, which is longer than most of our tasks take.
        abandoned = threading.Event()
        try:
            with ThreadPool(workers, setattr, (_worker, "abandoned", abandoned)) as threads:
                yield from threads.imap(partial(_work, function), items)
        finally:
            abandoned.set()


def stop_if_abandoned() -> None:
    """End a worker thread's task if its caller has gone, as after Ctrl-C. Threads cannot be stopped from outside."""
    if (abandoned := getattr(_worker, "abandoned", None)) is not None and abandoned.is_set():
        raise CancelledError


def _map_on_dask(backend: Any, function: Callable[[Item], Result], items: list[Item]) -> Iterator[Any]:
    """joblib would return nothing until all is done, and would run here whenever the cluster is down to one worker."""
    futures = deque(backend.client.map(partial(_work, function), items, pure=False, **backend.submit_kwargs))
    try:
        while futures:
            yield futures.popleft().result()
    finally:
        backend.client.cancel(list(futures))


@contextmanager
def shared_with_workers(data: Any) -> Iterator[Any]:
    """A stand-in for `data` to put in tuples that go to `parallel_map`. Dask then sends it to each worker once."""
    import joblib

    client = getattr(joblib.parallel.get_active_backend()[0], "client", None)
    if client is None or getattr(_worker, "busy", False):
        yield data
        return
    import cloudpickle  # comes with Dask, and takes a user's own functions

    # A task, unlike scattered data, is run again if every worker that holds its result dies.
    future = client.submit(pickle.loads, cloudpickle.dumps(data), pure=False)
    try:
        yield future
    finally:
        future.release()


@cache
def _blas() -> Any:
    import scipy.linalg  # noqa: F401  (loads SciPy's own BLAS, so that the controller finds it)
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


def _work(function: Callable[[Item], Result], item: Item) -> tuple[Result, list[Finding]]:
    _worker.busy = True
    try:
        with held_warnings() as findings:
            return function(item), findings
    finally:
        _worker.busy = False


def _work_in_process(function: Callable[[Item], Result], item: Item) -> tuple[Result, list[Finding]]:
    """joblib would share the spare cores among the workers' BLAS, so rounding would depend on their number."""
    with _blas().limit(limits=1, user_api="blas"):
        return _work(function, item)
