"""The mean over channels or vertices, some of whose values may be missing.

Places differ in their waves. A mean of whichever are present would therefore jump
wherever one is missing, and the jump would pass for an effect. A weighted sum needs
all its places, since the others alone are another quantity.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ..._notes import Note, on_channels
from ..._utils._arrays import mean_of_known
from ..._utils._checks import listing
from ..._utils._types import Array
from .._base import Participant
from .._layout import Layout

_MOST_NAMED = 5


def places_with_data(values: Array) -> Any:
    """Mark the places at which each row of (n_rows, ..., n_places) has any value."""
    return ~np.isnan(values).all(axis=tuple(range(1, values.ndim - 1)))


def combine_places(values: Array, weights: Mapping[str, float] | None) -> Array:
    """Give the mean over the last axis, or its weighted sum."""
    if weights is None:
        return values.mean(axis=-1, dtype=float)
    return values @ np.array(list(weights.values()))


def _lacked_by_a_condition(values: Array, conditions: Array) -> Array:
    """Mark the places that some condition has no data at, though it has at others."""
    has_place = places_with_data(values)
    lacked = np.zeros(values.shape[-1], dtype=bool)
    for condition in np.unique(conditions[has_place.any(axis=1)]):
        lacked |= ~has_place[conditions == condition].any(axis=0)
    return lacked


def _with_gaps_filled(values: Array, conditions: Array, weights: Array) -> Array:
    """Fill each gap with its condition's mean at that place, which keeps that mean.

    A sample that has none of the places stays a gap.
    """
    filled = values.astype(float)
    for condition in np.unique(conditions):
        rows = conditions == condition
        missing = np.isnan(values[rows])
        usual = mean_of_known(values[rows], weights=weights[rows][..., None])
        is_partial = missing & ~missing.all(axis=-1, keepdims=True)
        filled[rows] = np.where(is_partial, usual, values[rows])
    return filled


@dataclass(eq=False)
class PlaceMean:
    """Averages the places of one participant after another, and notes what they lack.

    A place is left out for a participant if it is marked bad in any of their analysed
    rows, or if an analysed condition has no data there. Any other gap in a place is a
    gap in the mean, unless it is filled.
    """

    layout: Layout  # of the result, which names the places
    analysed: set[str] | None = None  # the conditions; by default all
    # This is only sound if the design treats all rows of a condition alike.
    fills_gaps: bool = False
    _left_out: dict[str, list[str]] = field(default_factory=dict)
    _with_gaps: dict[str, list[str]] = field(default_factory=dict)

    def __call__(self, person: Participant) -> Participant:
        """Give a participant without the axis of places, if they have one."""
        if person.good_places is None:
            return person
        means = combine_places(person.data, self.layout.weights)
        if person.data.shape[-1] > 1 and np.isnan(means).any():
            rows = self.analysed_rows(person)
            if self.layout.weights is None:
                means[rows] = self._despite_gaps(person, rows, person.good_places[rows])
            else:
                known = ~np.isnan(person.data[rows])
                gaps = ~known[known.any(axis=-1)].all(axis=0)
                self._note(self._with_gaps, person.name, gaps)
        return replace(person, data=means, good_places=None)

    def analysed_rows(self, person: Participant) -> Any:
        """Index the rows whose gaps matter."""
        if not self.analysed or self.analysed.issuperset(person.conditions.tolist()):
            return slice(None)
        return np.isin(person.conditions, list(self.analysed))

    def _despite_gaps(self, person: Participant, rows: Any, good: Array) -> Any:
        who, values, labels = person.name, person.data[rows], person.conditions[rows]
        known = ~np.isnan(values)
        if not known.any():
            return np.nan
        # A bad channel has been named already, when the channels were chosen.
        is_good = good[good.any(axis=1)].all(axis=0)
        lacked = is_good & _lacked_by_a_condition(values, labels)
        self._note(self._left_out, who, lacked)
        kept = is_good & ~lacked
        if not kept.any():
            return np.nan
        has_some = known[..., kept].any(axis=-1)
        self._note(self._with_gaps, who, kept & ~known[has_some].all(axis=0))
        values = values[..., kept]
        if self.fills_gaps:
            weights = np.ones(len(labels)).reshape(-1, *[1] * (values.ndim - 2))
            if person.weights is not None:
                weights = person.weights[rows]
            values = _with_gaps_filled(values, labels, weights)
        return values.mean(axis=-1, dtype=float)

    def _note(self, found: dict[str, list[str]], who: str, places: Array) -> None:
        names = list(self.layout.weights or self.layout.averaged)
        has_names = len(names) == len(places)  # a label has one name for all
        for place in np.flatnonzero(places):
            name = names[place] if has_names else "some vertices"
            found.setdefault(name, []).append(who)

    def has_gaps(self, who: str) -> bool:
        """Tell whether the note on gaps names this participant."""
        return any(who in people for people in self._with_gaps.values())

    def notes(self) -> list[Note]:
        """Say which places were left out for whom, and which have gaps."""
        notes = []
        if self._left_out:
            places = _by_place(self._left_out)
            notes.append(on_channels.left_out_of_mean(places))
        if self._with_gaps and self.layout.weights:
            notes.append(on_channels.gaps_in_sum(_by_place(self._with_gaps)))
        elif self._with_gaps:
            notes.append(
                on_channels.gaps_in_mean(_by_place(self._with_gaps), self.fills_gaps)
            )
        return notes


def _by_place(found: dict[str, list[str]]) -> str:
    each = [
        f"{place} in {listing(dict.fromkeys(people), _MOST_NAMED)}"
        for place, people in found.items()
    ]
    more = len(each) - _MOST_NAMED
    return "; ".join(each[:_MOST_NAMED] + [f"and {more} more"] * (more > 0))
