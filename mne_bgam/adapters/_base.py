"""What every adapter provides."""

import copy
from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
import pandas as pd

from .._checks import listing
from .._types import Array
from ._layout import Layout


@dataclass(frozen=True, eq=False)
class Participant:
    """One participant's rows: trials, or averages of trials."""

    name: str
    data: Array  # (n_rows, *layout.shape), NaN where missing
    conditions: Array  # (n_rows,)
    weights: Array | None = None  # trials behind each value; broadcasts to data
    sd: Array | None = None  # across those trials


class Adapter(ABC):
    """Turns what a user has into dense arrays, one participant at a time.

    Attributes
    ----------
    names : list of str
        The participants.
    chance : float | None
        The null value that the data carry.
    """

    names: list[str]
    chance: float | None = None
    _rows: Literal["trials", "averages"] = "averages"
    _unit: Literal["participant", "trial"] = "participant"
    _has_totals = False
    _has_channels = False
    _picks: Any = None
    _combine: Any = "auto"
    # In Epochs "a" selects "a" and "x/a"; among averages a full name wins.
    _full_name_wins = True

    @property
    @abstractmethod
    def _layout(self) -> Layout: ...

    @abstractmethod
    def _participants(self) -> Iterator[Participant]: ...

    @abstractmethod
    def _conditions(self) -> list[Array]:
        """Give each participant's row labels without loading the data."""

    def _metadata(self) -> list[pd.DataFrame]:
        """Give what is known about each participant's rows."""
        return [pd.DataFrame({"condition": labels}) for labels in self._conditions()]

    def _notes(self) -> list[str]:
        """Say what was left out of the data."""
        return []

    def _remarks(self) -> list[str]:
        """Say what was done to the data, where that is no cause for alarm."""
        return []

    def _dense(self) -> Array | None:
        """Give all the data at once, where that is a row per participant."""
        return None

    def _neighbours(self) -> Any:
        """Find the adjacency of the last axis, where that is not ordered."""
        return None

    def _picked(self, picks: Any, combine: Any) -> "Adapter":
        """Return an adapter for some of the channels."""
        if not self._has_channels:
            raise ValueError(
                f"picks={picks!r} and combine={combine!r} need named channels, and "
                "these data have none. Index the data yourself, and leave both out."
            )
        other = copy.copy(self)
        other._picks = self._picks if picks is None else picks
        other._combine = self._combine if combine == "auto" else combine
        for cached in ("_channels", "_layout"):
            vars(other).pop(cached, None)
        return other

    def to_data_frame(self) -> pd.DataFrame:
        """Export the data in long format, in SI units and seconds.

        Returns
        -------
        table : pandas.DataFrame
            Columns ``participant``, ``condition``, ``trial``, one for each axis,
            and ``value``. ``trial`` counts a participant's rows from 0.
        """
        layout = self._layout
        size = int(np.prod(layout.shape))
        places = np.unravel_index(np.arange(size), layout.shape)
        parts = []
        for person in self._participants():
            n_rows = len(person.data)
            columns: dict[str, Any] = {
                "participant": person.name,
                "condition": np.repeat(person.conditions, size),
                "trial": np.repeat(np.arange(n_rows), size),
            }
            for axis, place in zip(layout.axes, places):
                columns[axis.name] = np.tile(axis.values[place], n_rows)
            columns["value"] = np.array(person.data, dtype=float).ravel()
            if self._has_totals:
                assert person.weights is not None
                columns["total"] = person.weights.ravel()
                columns["value"] = np.round(columns["value"] * columns["total"], 9)
            if person.sd is not None:
                columns["sd"] = person.sd.ravel()
            parts.append(pd.DataFrame(columns))
        return pd.concat(parts, ignore_index=True)

    def __repr__(self) -> str:
        return f"<{type(self).__name__} | {len(self.names)} participants>"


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
