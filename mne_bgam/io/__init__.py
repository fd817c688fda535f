"""Anything a user has, as labelled arrays: formats, who is who, and channels.

The public functions also read results, which are built on this package. They are
therefore imported when they are first used.
"""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .._files import find_recordings, read_onset, read_onsets

__all__ = ["find_recordings", "read_onset", "read_onsets"]


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module("mne_bgam._files"), name)


def __dir__() -> list[str]:
    return __all__
