"""Some rows of another loader's data."""

import copy
from collections.abc import Iterator
from dataclasses import replace
from typing import Any, Self

import numpy as np
import pandas as pd

from .._notes import Note
from .._utils._types import Array
from ._base import Loader, Participant
from ._labels import Tags
from ._layout import Layout

_AS_THE_WHOLE = (
    "named",
    "chance",
    "rows",
    "unit",
    "has_totals",
    "full_name_wins",
    "about_source",
    "pooled_over",
)


class Subset(Loader):
    """The marked rows, of those participants who have any."""

    def __init__(self, whole: Loader, marked: Array) -> None:
        for name in _AS_THE_WHOLE:
            setattr(self, name, getattr(whole, name))
        labels = whole.conditions()
        each = np.split(marked, np.cumsum(list(map(len, labels)))[:-1])
        self.whole, self.marked = whole, marked
        # Each kept participant's rows, by the participant's position in the whole.
        self.kept = {i: np.flatnonzero(own) for i, own in enumerate(each) if own.any()}
        self.names = [whole.names[i] for i in self.kept]
        self._labels = self._of(labels)

    def _of(self, each: list[Array]) -> list[Array]:
        return [each[i][rows] for i, rows in self.kept.items()]

    @property
    def layout(self) -> Layout:
        return self.whole.layout

    def participants(self) -> Iterator[Participant]:
        labels = iter(self._labels)
        for position, person in enumerate(self.whole.participants()):
            if position not in self.kept:
                continue
            parts: dict[str, Any] = {
                name: values[self.kept[position]]
                for name in ("data", "weights", "sd", "good_places")
                # What holds for all rows alike may be given once.
                if np.shape(values := getattr(person, name))[:1] == (len(person.data),)
            }
            yield replace(person, conditions=next(labels), **parts)

    def conditions(self) -> list[Array]:
        return self._labels

    def with_conditions(self, labels: list[Array]) -> Self:
        other = copy.copy(self)
        vars(other)["_labels"] = labels
        return other

    def metadata(self) -> list[pd.DataFrame]:
        tables = self.whole.metadata()
        return [tables[i].iloc[rows] for i, rows in self.kept.items()]

    def tags(self) -> Tags:
        return self.whole.tags()

    def files(self) -> list[list[str]]:
        files = self.whole.files()
        return [files[i] for i in self.kept]

    def trial_counts(self) -> list[Array]:
        return self._of(self.whole.trial_counts())

    def notes(self) -> list[Note]:
        return self.whole.notes()
