"""Importing many modules without the garbage collector's interruptions."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def collector_paused() -> Iterator[None]:
    """Put off collecting garbage, for a block or a function.

    An import makes many objects that all stay. The collector would go through them
    again and again, which takes a tenth of a cold start.
    """
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()
