"""The adapters, with which a user says how data are to be read."""

from .io._adapters import (
    EpochsAdapter,
    EvokedAdapter,
    ScoresAdapter,
    SourceAdapter,
    TableAdapter,
    TFRAdapter,
)

__all__ = [
    "EpochsAdapter",
    "EvokedAdapter",
    "ScoresAdapter",
    "SourceAdapter",
    "TFRAdapter",
    "TableAdapter",
]
