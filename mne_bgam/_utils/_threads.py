"""Keeping BLAS to one thread, and spreading our own work over several."""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache
from typing import Any, TypeVar

import scipy.linalg  # noqa: F401  (its BLAS must be loaded to be found)
from threadpoolctl import ThreadpoolController

from ._progress import with_progress

Task = TypeVar("Task")
_N_THREADS = ContextVar("n_threads", default=1)


@cache
def _controller() -> ThreadpoolController:
    return ThreadpoolController()  # searching the loaded libraries takes milliseconds


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """Limit BLAS for a block or a function.

    Our matrices are small, and the thread pools of NumPy and SciPy get in each
    other's way: with them, a fit takes three times as long.
    """
    with _controller().limit(limits=1, user_api="blas"):
        yield


@contextmanager
def threads(n_jobs: int | None) -> Iterator[None]:
    """Let ``in_threads`` use this many threads within a block, counted as by joblib."""
    count = 1
    if n_jobs not in (None, 1):
        from joblib import effective_n_jobs

        count = effective_n_jobs(n_jobs)
    token = _N_THREADS.set(count)
    try:
        yield
    finally:
        _N_THREADS.reset(token)


def in_threads(
    function: Callable[[Task], Any], tasks: Sequence[Task], work: str | None = None
) -> list[Any]:
    """Do each task. If ``work`` names them, a bar appears when they take long.

    Callers cut their tasks alike for any number of threads, so no result depends on it.
    """

    def collected(done: Iterator[Any]) -> list[Any]:
        return list(done if work is None else with_progress(done, len(tasks), work))

    if min(_N_THREADS.get(), len(tasks)) < 2:
        return collected(map(function, tasks))
    # joblib looks for finished tasks only every 10 ms, and many of ours take less.
    pool = ThreadPoolExecutor(_N_THREADS.get())
    try:
        return collected(pool.map(function, tasks))
    finally:
        pool.shutdown(cancel_futures=True)
