"""What every loader provides."""

import copy
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, Literal, Self

import numpy as np
import pandas as pd

from .._notes import Note
from .._utils._arrays import spread_sample
from .._utils._checks import listing
from .._utils._types import Array
from ._labels import Tags
from ._layout import Layout

NO_CONDITION = "all"
_N_SAMPLED = 512  # values of a recording; even sparse ones then differ between people


@dataclass(frozen=True, eq=False)
class Participant:
    """One participant's rows: trials, or averages of trials."""

    name: str
    data: Array  # (n_rows, *layout.shape), NaN where missing
    conditions: Array  # (n_rows,)
    weights: Array | None = None  # trials behind each value; broadcasts to data
    sd: Array | None = None  # across those trials
    # (n_rows, n_places), False where marked bad. With it, ``data`` has a last axis of
    # channels or vertices, which ``PlaceMean`` averages.
    good_places: Array | None = None


class Loader(ABC):
    """Turns what a user has into dense arrays, one participant at a time.

    Attributes
    ----------
    names : list of str
        The participants.
    chance : float | None
        The null value that the data carry.
    """

    names: list[str]
    named: bool = False  # whether the names are IDs, and not only positions
    chance: float | None = None
    rows: Literal["trials", "averages"] = "averages"
    unit: Literal["participant", "trial"] = "participant"
    has_totals = False
    has_channels = False
    picks: Any = None
    combine: Any = "auto"
    needs_every_pick = True  # of every participant
    # In Epochs, "a" selects both "a" and "x/a". Among averages it selects only "a", if
    # that exists.
    full_name_wins = True
    unused_options: tuple[str, ...] = ()  # given, and of no use to these data
    neighbour_options: tuple[str, ...] = ()  # those given, the one in force first
    about_source: Sequence[Note] = ()  # how a folder's files were chosen
    pooled_over: Sequence[str] = ()  # entities in which one condition's files differ

    @property
    @abstractmethod
    def layout(self) -> Layout:
        """The axes of one row."""

    @property
    def null_value(self) -> float:
        """The null of one row, once its channels are combined."""
        return (self.chance or 0.0) * self.layout.gain

    @abstractmethod
    def participants(self) -> Iterator[Participant]:
        """Load the participants one after the other."""

    @abstractmethod
    def conditions(self) -> list[Array]:
        """Give each participant's row labels without loading the data."""

    def value_samples(self) -> list[list[Array]]:
        """Give some values of each participant's recordings, to know them again by.

        They do not depend on the channels, times or conditions that are analysed.
        """
        return [
            [spread_sample(one, _N_SAMPLED) for one in own] for own in self._given()
        ]

    def _given(self) -> Iterator[list[Array]]:
        """Give each participant's recordings as passed, or their first trials."""
        raise NotImplementedError

    def metadata(self) -> list[pd.DataFrame]:
        """Give what is known about each participant's rows."""
        return [pd.DataFrame({"condition": labels}) for labels in self.conditions()]

    def tags(self) -> Tags:
        """Give the tags of the labels that are not simply split at each ``/``."""
        return {}

    def positions(self) -> list[list[int]]:
        """Give the places of each participant's entries in the input."""
        return [[position] for position in range(len(self.names))]

    def files(self) -> list[list[str]]:
        """Give the paths of each participant's files."""
        return [[] for _ in self.names]

    def trial_counts(self) -> list[Array]:
        """Give the trials behind each participant's rows; NaN where that is unknown."""
        count = 1.0 if self.rows == "trials" else np.nan
        return [np.full(len(labels), count) for labels in self.conditions()]

    def notes(self) -> list[Note]:
        """Say what was done to the data, and what was left out."""
        return []

    def dense(self) -> Array | None:
        """Give all the data at once, where that is a row per participant."""
        return None

    def neighbours(self) -> Any:
        """Find the adjacency of the last axis, where that is not ordered."""
        return None

    def within(self, tmin: float | None, tmax: float | None) -> Self:
        """Let recordings of different lengths agree only in a window."""
        return self

    def narrowed(self, names: list[str]) -> Self:
        """Leave out other conditions than the named ones, where they are in the way."""
        return self

    def with_conditions(self, labels: list[Array]) -> Self:
        """Return a loader whose rows have these conditions in place of their own."""
        raise NotImplementedError

    def region(self, picks: Any) -> Self:
        """Return a loader for the mean of whichever of some channels each one has."""
        other = self.picked(picks, "mean")
        other.needs_every_pick = False
        return other

    def picked(self, picks: Any, combine: Any) -> Self:
        """Return a loader for some of the channels."""
        if not self.has_channels:
            raise ValueError(
                f"picks={picks!r} and combine={combine!r} need named channels, and "
                "these data have none. Name an array's channels with info= or coords=."
            )
        other = copy.copy(self)
        other.picks = self.picks if picks is None else picks
        other.combine = self.combine if combine == "auto" else combine
        for cached in ("_channels", "layout"):
            vars(other).pop(cached, None)
        return other


def all_good(values: Array) -> Array:
    """Give the ``good_places`` of (n_rows, ..., n_places) values that have no marks."""
    return np.ones((len(values), values.shape[-1]), dtype=bool)


def numbered(count: int) -> list[str]:
    """Name participants by their position in the input."""
    return [str(position) for position in range(count)]


def refuse_infinities(data: Array, owner: str, layout: Layout) -> None:
    """Name the first infinite value among a participant's rows."""
    infinite = np.isinf(data)
    if infinite.any():
        where = np.unravel_index(np.argmax(infinite), data.shape)
        place = ", ".join(
            f"{axis.name} {listing([axis.values[i]])}"
            for axis, i in zip(layout.axes, where[1:])
        )
        raise ValueError(
            f"Participant {owner!r} has an infinite value ({data[where]}) at {place}. "
            "Correct it, or set it to NaN to mark it as missing."
        )


def proportions(counts: Array, totals: Array) -> Array:
    """Divide successes by totals; a total of zero gives a missing value."""
    known = ~(np.isnan(counts) | np.isnan(totals))
    wrong = known & (
        (counts < 0)
        | (counts > totals)
        | (np.abs(counts - np.round(counts)) > 1e-6)
        | (np.abs(totals - np.round(totals)) > 1e-6)
    )
    if wrong.any():
        raise ValueError(
            "Counts must be whole numbers between 0 and their totals, got "
            f"{counts[wrong][0]:g} of {totals[wrong][0]:g}. Pass the number of "
            "successes as the value and the number of tries as the total."
        )
    return counts / np.where(totals > 0, totals, np.nan)
