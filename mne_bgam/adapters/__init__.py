"""Anything a user has, as dense labelled arrays. The only door for MNE inputs."""

from ._public import (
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
