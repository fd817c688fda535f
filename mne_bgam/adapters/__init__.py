"""Anything a user has, as dense labelled arrays. The only door for MNE inputs."""

from ._array import ScoresAdapter
from ._sensors import EpochsAdapter, EvokedAdapter, TFRAdapter
from ._source import SourceAdapter
from ._table import TableAdapter

__all__ = [
    "EpochsAdapter",
    "EvokedAdapter",
    "ScoresAdapter",
    "SourceAdapter",
    "TFRAdapter",
    "TableAdapter",
]
