"""Refusing work that would not fit in memory, before it starts."""

import os
from functools import cache
from pathlib import Path

_ASSUMED_BYTES = 32 * 2**30


@cache
def _installed_bytes() -> int:
    try:
        installed = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    except (AttributeError, OSError, ValueError):  # Windows has no sysconf
        return _ASSUMED_BYTES
    try:
        return min(installed, int(Path("/sys/fs/cgroup/memory.max").read_text()))
    except (OSError, ValueError):  # no container sets a limit
        return installed


def check_memory(n_bytes: float, work: str) -> None:
    """Refuse work that needs more memory than the machine has."""
    if n_bytes > _installed_bytes():
        raise MemoryError(
            f"{work} needs about {n_bytes / 2**30:,.1f} GB of memory, and this machine "
            f"has {_installed_bytes() / 2**30:,.1f} GB. Crop with tmin and tmax, "
            "decimate, or use fewer channels, frequencies or vertices."
        )


def check_size(shape: tuple[int, ...]) -> None:
    """Refuse observations whose fit, at four times their size, would not fit."""
    n_values = 1.0
    for length in shape:
        n_values *= length
    check_memory(4 * 8 * n_values, f"Fitting data of shape {shape}")
