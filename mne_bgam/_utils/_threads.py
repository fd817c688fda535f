"""Keeping BLAS to one thread, and spreading our own work over several."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

import scipy.linalg  # noqa: F401  (its BLAS must be loaded to be found)
from threadpoolctl import ThreadpoolController

from ._progress import with_progress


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


def in_threads(
    function: Callable[..., Any],
    calls: list[tuple[Any, ...]],
    n_jobs: int | None,
    work: str,
) -> list[Any]:
    """Call a function with each tuple of arguments, with a bar if that takes long."""
    if n_jobs in (None, 1):
        done = (function(*arguments) for arguments in calls)
    else:
        from joblib import Parallel, delayed

        parallel = Parallel(
            n_jobs, prefer="threads", require="sharedmem", return_as="generator"
        )
        done = parallel(delayed(function)(*arguments) for arguments in calls)
    return list(with_progress(done, len(calls), work))
