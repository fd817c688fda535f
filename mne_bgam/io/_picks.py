"""What ``picks`` means, for every kind of data, in a fit and after it.

A pick is a place's name, a channel type, a position, a slice or a label. A list of them
asks for their mean, and a dict of them for their weighted sum.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Protocol, Self

import mne
import numpy as np
import pandas as pd

from .._utils._checks import check_option, is_number, listing
from .._utils._types import Array
from ._labels import as_text, describe, spelt_as

_AUXILIARY = ("eog", "ecg", "emg", "stim", "misc", "resp", "ref_meg", "chpi", "syst")


def is_label(value: Any) -> bool:
    """Tell whether a value is one of MNE's labels."""
    return isinstance(value, mne.Label | mne.BiHemiLabel)


def _is_position(pick: Any) -> bool:
    return isinstance(pick, int | np.integer) and not isinstance(pick, bool)


def _as_name(pick: Any) -> str:
    """Write a number as an axis of numbers does, so that "6.0" names 6."""
    try:
        return as_text(float(pick))
    except (TypeError, ValueError):
        return as_text(pick)


class Places(Protocol):
    """What can be picked on one axis."""

    def find(self, pick: Any) -> tuple[list[int], bool]:
        """Give a pick's rows, and whether it names them rather than their type."""

    def name(self, row: int) -> str:
        """Name one row."""


@dataclass(frozen=True, eq=False)
class NamedPlaces:
    """The channels of an input, or the values of another axis, in the input's order."""

    names: Sequence[str]
    types: Sequence[str]  # "" where unknown
    data_types: Sequence[str]  # those that are analysed by default
    n_positions: int  # how many can be picked by position; 0 if numbers are their names
    bad: Sequence[str] = ()  # in everyone

    @classmethod
    def of(cls, values: Iterable[Any], types: Mapping[str, str] | None = None) -> Self:
        """Describe places that come without an ``info``."""
        names = list(map(as_text, values))
        own = [(types or {}).get(name, "") for name in names]
        data = [kind for kind in own if kind not in _AUXILIARY] or own
        are_numbers = any(
            name.lstrip("-").replace(".", "").isdecimal() for name in names
        )
        return cls(names, own, sorted(set(data)), 0 if are_numbers else len(names))

    def name(self, row: int) -> str:
        """Name one row."""
        return self.names[row]

    def _of_type(self, word: str) -> list[int]:
        families = {
            "data": self.data_types,
            "meg": ("mag", "grad"),
            "fnirs": [k for k in set(self.types) if k.startswith(("fnirs", "hb"))],
            "all": set(self.types),
        }
        wanted = families.get(word, [word] if word else [])
        return [row for row, kind in enumerate(self.types) if kind in wanted]

    def find(self, pick: Any) -> tuple[list[int], bool]:
        """Give a pick's rows, and whether it names them rather than their type."""
        if pick is None:
            return self._of_type("data"), False
        positions = range(self.n_positions)
        if isinstance(pick, slice):
            return list((positions or range(len(self.names)))[pick]), True
        if _is_position(pick) and -len(positions) <= pick < len(positions):
            return [positions[pick]], True
        word = as_text(pick)
        if word not in self.names and (rows := self._of_type(word)):
            return rows, False
        for spelling in (spelt_as(word, self.names), _as_name(pick)):
            if spelling in self.names and not isinstance(pick, bool | np.bool_):
                return [self.names.index(spelling)], True
        if rows := self._of_type(word.casefold()):
            return rows, False
        raise ValueError(
            f"picks names {pick!r}, which is no channel or channel type. It is not "
            "among the data's channels: "
            f"{listing(self.names, 70) or 'they have no names'}."
        )


@dataclass(frozen=True, eq=False)
class Vertices:
    """The rows of a source estimate, by the vertex numbers of each hemisphere."""

    numbers: list[Array]
    subject: str | None = None

    def name(self, row: int) -> str:
        """Name one row."""
        return f"vertex {row}"

    def find(self, pick: Any) -> tuple[list[int], bool]:
        """Give the rows that a label or a position names."""
        every = range(sum(map(len, self.numbers)))
        rows: list[int] = []
        if pick is None or isinstance(pick, slice):
            rows = list(every[pick or slice(None)])
        elif is_label(pick):
            rows = self._in_label(pick)
        elif as_text(pick).isdecimal() and int(as_text(pick)) in every:
            rows = [int(as_text(pick))]
        if not rows:
            raise ValueError(
                f"{getattr(pick, 'name', pick)!r} names no vertices of these source "
                f"estimates. Pass a label of their subject, or rows from 0 to "
                f"{every[-1]}."
            )
        return rows, not is_label(pick)

    def _in_label(self, label: Any) -> list[int]:
        halves = (label.lh, label.rh) if label.hemi == "both" else (label,)
        if self.subject and halves[0].subject not in (None, self.subject):
            raise ValueError(
                f"The label {label.name!r} is of the subject {halves[0].subject!r}, "
                "and "
                f"the source estimates are of {self.subject!r}, whose vertices have "
                "other numbers. Morph it first, with label.morph."
            )
        if len(self.numbers) < 2:
            raise ValueError(
                "A label is a part of a surface, and these sources fill a volume. "
                "Name rows of the data instead."
            )
        rows = []
        for half in halves:
            side = int(half.hemi == "rh")
            inside = np.flatnonzero(np.isin(self.numbers[side], half.vertices))
            rows += (side * len(self.numbers[0]) + inside).tolist()
        return rows


@dataclass(frozen=True, eq=False)
class Picked:
    """The rows that ``picks`` names, and how they are to be combined."""

    rows: list[int]
    names: list[str]
    asked: list[str]  # the names that were asked for one by one, and not by type
    # By name. None asks for the mean of those places that a participant has.
    weights: dict[str, float] | None = None
    description: str = ""  # of a weighted sum, such as "PO7 - PO8"

    def combines(self, picks: Any, combine: Any) -> bool:
        """Tell whether the places are to become one curve."""
        check_option("combine", combine, ("auto", "mean", None))
        if self.weights is not None and combine is None:
            raise ValueError(
                f"The weights of picks sum {self.description} into one curve, and "
                "combine=None keeps channels apart. Leave it out, or list the channels."
            )
        return combine == "mean" or (combine == "auto" and picks is not None)


def _as_weights(picks: Any) -> Mapping[Any, Any] | None:
    if isinstance(picks, pd.Series) and not pd.api.types.is_numeric_dtype(picks.index):
        return picks.to_dict() if pd.api.types.is_numeric_dtype(picks) else None
    return picks if isinstance(picks, Mapping) else None


def single_picks(picks: Any) -> list[Any]:
    """List the picks within a list, or within the keys of weights."""
    if (weights := _as_weights(picks)) is not None:
        return [one for key in weights for one in single_picks(key)]
    if isinstance(picks, str) or not np.iterable(picks):
        return [picks.item() if isinstance(picks, np.generic | np.ndarray) else picks]
    return [one for item in picks for one in single_picks(item)]


def _weighted(given: Mapping[Any, Any], places: Places) -> Picked:
    """Give each key's weight to the mean of the places that it names."""
    weights: dict[int, float] = {}
    terms = {}
    for key, weight in given.items():
        if not is_number(weight):
            raise ValueError(
                "A dict in picks gives each channel its weight, as in {'PO7': 1, "
                f"'PO8': -1}}; got {weight!r} for {key!r}. For several regions, pass "
                "regions=."
            )
        own = resolve_picks(key, places)
        if twice := [places.name(row) for row in own.rows if row in weights]:
            raise ValueError(
                f"picks gives {listing(twice, 3)} two weights. Name each place once."
            )
        weights |= dict.fromkeys(own.rows, weight / len(own.rows))
        name = key.name or "a label" if is_label(key) else ", ".join(own.names)
        if weight:
            terms[name if is_label(key) or not own.rows[1:] else f"mean({name})"] = (
                weight
            )
    if not terms:
        raise ValueError(f"picks={given!r} has no weight other than 0. Give one.")
    by_name = {places.name(row): float(w) for row, w in weights.items() if w}
    rows = [row for row, weight in weights.items() if weight]
    return Picked(rows, list(by_name), list(by_name), by_name, describe(terms))


def resolve_picks(picks: Any, places: Places) -> Picked:
    """Find the places that ``picks`` names, each once, with their weights."""
    if (weights := _as_weights(picks)) is not None:
        return _weighted(weights, places)
    found = [places.find(pick) for pick in single_picks(picks)]
    rows = list(dict.fromkeys(row for own, _ in found for row in own))
    if not rows:
        raise ValueError(f"picks={picks!r} names no channel. Name at least one.")
    asked = [places.name(row) for own, by_name in found if by_name for row in own]
    return Picked(rows, list(map(places.name, rows)), list(dict.fromkeys(asked)))
