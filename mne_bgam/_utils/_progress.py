"""A progress bar that appears only once the work has proved slow."""

import logging
import time
from collections.abc import Iterable, Iterator
from typing import TypeVar

import mne

Item = TypeVar("Item")
# A progress bar appears only after this many seconds.
_PATIENCE = 2.0


def is_quiet() -> bool:
    """Tell whether MNE's log level hides progress."""
    return mne.utils.logger.getEffectiveLevel() > logging.INFO


def with_progress(items: Iterable[Item], total: int, work: str) -> Iterator[Item]:
    """Yield the items, and show a bar for the rest if the first ones were slow."""
    rest, start = iter(items), time.monotonic()
    for done, item in enumerate(rest, 1):
        yield item
        if done < total and time.monotonic() - start > _PATIENCE and not is_quiet():
            from tqdm.auto import tqdm

            yield from tqdm(rest, desc=work, total=total, initial=done, leave=False)
