"""Keeping BLAS to one thread."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache

import scipy.linalg  # noqa: F401  (its BLAS must be loaded to be found)
from threadpoolctl import ThreadpoolController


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
