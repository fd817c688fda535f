"""Compiling a loop with Numba, where it is installed."""

from collections.abc import Callable
from functools import cache
from typing import Any


@cache
def compiled(function: Callable[..., Any]) -> Callable[..., Any] | None:
    """Give a compiled twin that is cached on disk, or None without Numba.

    Importing Numba takes half a second, so only large work should ask.
    """
    try:
        import numba
    except ImportError:
        return None
    if numba.config.DISABLE_JIT:  # the loop would then run in Python, and take hours
        return None
    try:
        return numba.njit(cache=True, nogil=True)(function)
    except RuntimeError:  # no folder can be written to
        return numba.njit(nogil=True)(function)
