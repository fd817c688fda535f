"""One participant's trials, apart from the loader that read them."""

import copy
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any, Self

import pandas as pd

from .._notes import Note
from .._utils._types import Array
from ._base import Loader, Participant
from ._labels import Tags
from ._layout import Layout

_AS_THE_WHOLE = (
    "named",
    "chance",
    "has_totals",
    "full_name_wins",
    "about_source",
    "pooled_over",
)


@dataclass(frozen=True, eq=False)
class _Shared:
    """What all participants have alike."""

    attributes: dict[str, Any]
    layout: Layout
    tags: Tags
    notes: list[Note]
    neighbours: Any


class OneParticipant(Loader):
    """It holds nobody else's data, and so can be sent to another process."""

    rows = "trials"
    unit = "trial"

    def __init__(
        self,
        shared: _Shared,
        person: Participant,
        metadata: pd.DataFrame,
        files: list[str],
    ) -> None:
        vars(self).update(shared.attributes)
        self.names = [person.name]
        self._shared, self._person = shared, person
        self._metadata, self._files = metadata, files

    @property
    def layout(self) -> Layout:
        return self._shared.layout

    def participants(self) -> Iterator[Participant]:
        yield self._person

    def conditions(self) -> list[Array]:
        return [self._person.conditions]

    def with_conditions(self, labels: list[Array]) -> Self:
        other = copy.copy(self)
        vars(other)["_person"] = replace(self._person, conditions=labels[0])
        return other

    def _given(self) -> Iterator[list[Array]]:
        yield [self._person.data]

    def metadata(self) -> list[pd.DataFrame]:
        return [self._metadata]

    def tags(self) -> Tags:
        return self._shared.tags

    def files(self) -> list[list[str]]:
        return [self._files]

    def notes(self) -> list[Note]:
        return self._shared.notes

    def neighbours(self) -> Any:
        return self._shared.neighbours


def one_by_one(whole: Loader, with_neighbours: bool) -> Iterator[OneParticipant]:
    """Read each participant when they are asked for."""
    shared = _Shared(
        {name: getattr(whole, name) for name in _AS_THE_WHOLE},
        whole.layout,
        whole.tags(),
        whole.notes(),
        whole.neighbours() if with_neighbours else None,
    )
    people = whole.participants()
    for metadata, files in zip(whole.metadata(), whole.files()):
        yield OneParticipant(shared, next(people), metadata, files)
