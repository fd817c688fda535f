"""Reducing each participant's rows to curves, one participant at a time."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

import numpy as np

from .._notes import Note, on_values
from .._utils._arrays import mean_of_known
from .._utils._limits import check_memory, check_size
from .._utils._progress import with_progress
from .._utils._types import Array
from ..io._base import Loader, Participant, refuse_infinities
from ..io._copies import TrialPrints
from ..io._layout import Layout
from ..io._suspect_values import about_values
from ..io.places._place_mean import PlaceMean
from ._items import ItemShares, item_codes
from ._least_squares import Regression
from ._levels import MOST_FOR_LEVELS
from ._specification import (
    DesignSpec,
    about_conditions,
    about_pooling,
    analysed_conditions,
    with_contrasted_column,
)

_NOISE_ROWS = 16  # kept of each participant's trial noise; all trials would fill memory


@dataclass(eq=False)
class Reader:
    """Reads an adapter's participants within a window, and notes their gaps."""

    loader: Loader
    window: tuple[slice, ...]
    layout: Layout
    bounded: str | None  # the family whose values must lie between 0 and 1
    about_design: list[Note]
    place_mean: PlaceMean
    keep_cells: bool = False  # each condition's mean is wanted beside the contrast
    spread: str | None = None  # and with it the "sd" of its trials, or the mean's "se"

    def __post_init__(self) -> None:
        self._gaps: dict[str, None] = {}
        self.empty_trials: dict[str, Array] = {}
        self.suspicions: dict[Note, None] = {}
        self.groups: Array | None = None  # each participant's, once they are joined

    @property
    def keeps_levels(self) -> bool:
        """Whether the data are small enough to keep each condition's own curves."""
        size = len(self.loader.names) * math.prod(self.layout.shape)
        return len(self.layout.shape) == 1 or size <= MOST_FOR_LEVELS

    def watch(self, data: Array) -> None:
        """Keep any doubt that these values are measurements."""
        self.suspicions |= dict.fromkeys(about_values(data))

    def check(self, data: Array, owner: str) -> None:
        """Refuse values that no model can take."""
        refuse_infinities(data, owner, self.layout)
        outside: Any = data[(data < 0) | (data > 1)] if self.bounded else []
        if len(outside):
            raise ValueError(
                f"family={self.bounded!r} needs values from 0 to 1, but participant "
                f"{owner!r} has {outside[0]:g}. Divide percentages by 100, and give "
                "counts with their totals (totals=, or a 'total' column)."
            )
        if self.bounded == "binomial" and not self.loader.has_totals:
            between = data[(data > 0) & (data < 1)]
            if len(between):
                raise ValueError(
                    "family='binomial' needs trials of 0 or 1, or counts with totals "
                    f"(totals=, or a 'total' column), but participant {owner!r} has "
                    f"{between[0]:g}. For proportions use family='beta'."
                )

    def __iter__(self) -> Iterator[Participant]:
        part = (slice(None), *self.window)
        people = self.loader.participants()
        prints = TrialPrints()
        for person in with_progress(people, len(self.loader.names), "Reading"):
            weights = person.weights
            if weights is not None:
                whole_shape = (len(person.data), *self.loader.layout.shape)
                weights = np.broadcast_to(weights, whole_shape)[part]
            sd = None if person.sd is None else person.sd[part]
            person = replace(person, data=person.data[part], weights=weights, sd=sd)
            if person.good_places is not None:  # averaging could hide one
                refuse_infinities(person.data, person.name, self.layout)
            person = self.place_mean(person)
            data = person.data
            self.check(data, person.name)
            self.watch(data)
            if self.loader.rows == "trials":
                empty = np.asarray(np.isnan(data).all(axis=tuple(range(1, data.ndim))))
                if empty.any():
                    self.empty_trials[person.name] = empty
                prints.add(person.name, data)
                self.suspicions |= dict.fromkeys(prints.notes)
            # If a sample is missing in all of a participant's trials, their curve has a
            # gap, which gets its own note.
            missing = np.isnan(data)[self.place_mean.analysed_rows(person)]
            has_gaps = np.any(missing.any(axis=0) & ~missing.all(axis=0))
            if has_gaps and not self.place_mean.has_gaps(person.name):
                self._gaps[person.name] = None
            yield person

    def notes(self) -> list[Note]:
        """Say what was done to the data, and what is doubtful about them."""
        loader = self.loader
        found = [*loader.about_source, *loader.notes(), *self.about_design]
        if counts := {name: int(own.sum()) for name, own in self.empty_trials.items()}:
            found.append(on_values.empty_trials(counts))
        return list(dict.fromkeys([*found, *self.place_mean.notes(), *self.suspicions]))

    def about_trial_gaps(self) -> list[Note]:
        """Say who has missing values that their other trials or runs make up for."""
        if not self._gaps:
            return []
        return [on_values.gaps_in_trials(self._gaps)]


def open_reader(loader: Loader, spec: DesignSpec, family: str = "gaussian") -> Reader:
    """Fix the window, and refuse data that are too large before reading them."""
    loader, remarks = with_contrasted_column(loader.within(spec.tmin, spec.tmax), spec)
    window = loader.layout.window(spec.tmin, spec.tmax)
    loader.layout.warn_of_milliseconds(tmin=spec.tmin, tmax=spec.tmax)
    layout = loader.layout.cropped(window)
    by_trial = loader.unit == "trial"
    count = len(loader.conditions()[0]) if by_trial else len(loader.names)
    check_size((count, *layout.shape))
    bounded = None if family == "gaussian" else family
    if bounded and layout.weights:
        raise ValueError(
            f"family={family!r} needs proportions, and the weighted sum "
            f"{layout.averaged[0]} is not one. Use the default family."
        )
    place_mean = PlaceMean(
        layout,
        analysed_conditions(loader, spec),
        fills_gaps=not by_trial and spec.formula is None and spec.items is None,
    )
    about_design = about_pooling(loader, spec) + remarks
    about_design += about_conditions(loader, place_mean.analysed)
    return Reader(loader, window, layout, bounded, about_design, place_mean)


def regress(person: Participant, rows: Array, design: Array) -> Regression:
    """Regress some rows on their design, each weighed by the trials behind it.

    Every design reduces a participant here, or by the closed form below.
    """
    index = slice(None) if rows.all() else rows
    weights = None if person.weights is None else person.weights[index]
    return Regression(design, person.data[index], weights)


def cell_mean(person: Participant, rows: Array) -> Array:
    """Give what :func:`regress` gives for a constant, or NaN if there are no rows."""
    if not rows.any():
        return np.full(person.data.shape[1:], np.nan)
    weights = None if person.weights is None else person.weights[rows]
    return mean_of_known(person.data[rows], weights=weights)


def count_and_spread(
    person: Participant, rows: Array, mean: Array, spread: str | None
) -> list[Array]:
    """Give the trials behind a mean and, if asked, their ``"sd"`` or its ``"se"``."""
    data, unknown = person.data[rows], np.full(mean.shape, np.nan)
    if not len(data):
        return [unknown] * (2 if spread else 1)
    known = ~np.isnan(data)
    behind = np.where(known, 1.0 if person.weights is None else person.weights[rows], 0)
    count = behind.sum(axis=0)
    if spread is None:
        return [count]
    if person.sd is None:
        df = known.sum(axis=0) - 1.0
        # An average of w trials has 1/w of one trial's variance.
        squares = (data - mean) ** 2 * (behind if spread == "se" else 1)
        sd = np.sqrt(np.nansum(squares, axis=0) / np.where(df > 0, df, np.nan))
    elif len(data) > 1 or (spread == "se" and person.weights is None):
        sd = unknown  # an SD alone does not say how many trials it is of
    else:
        sd = person.sd[rows][0]
    return [
        count,
        sd if spread == "sd" else sd / np.sqrt(np.where(count > 0, count, np.nan)),
    ]


def as_parts(parts: list[Array]) -> Array:
    """Put arrays on a last axis. What one lacks, all then lack."""
    stacked = np.stack(parts, axis=-1)
    stacked[np.isnan(stacked).any(axis=-1)] = np.nan
    return stacked


def items_as_parts(parts: list[Any]) -> ItemShares | None:
    """Join the items' shares likewise, if there are any."""
    if parts[0] is None:
        return None
    shares = as_parts([part.shares for part in parts])
    return ItemShares(shares, min(part.df for part in parts))


@lru_cache(maxsize=4)
def _count_sketch(n_rows: int) -> Array:
    """Give sums of rows with random signs, which keep the expected covariance."""
    signs = np.random.default_rng(0).choice([-1.0, 1.0], n_rows)
    return signs * (np.arange(n_rows) % _NOISE_ROWS == np.arange(_NOISE_ROWS)[:, None])


class TrialErrors:
    """Gathers what the trials say of the errors of some contrasts, by participant."""

    def __init__(
        self,
        reader: Reader,
        items: str | None,
        contrasts: Array,
        with_noise: bool = True,
    ) -> None:
        loader, shape = reader.loader, reader.layout.shape
        self._contrasts = contrasts
        self._codes: list[Array] | None = None
        self._noise: Array | None = None
        leading = (len(contrasts), len(loader.names))
        if items is not None:
            self._codes, n_items = item_codes(loader.metadata(), items)
            size = (*leading, n_items, *shape)
            check_memory(8 * np.prod(size, dtype=float), f"items={items!r} at {size}")
            self._shares = np.zeros(size)
        if with_noise and loader.rows == "trials" and len(shape) == 1:
            self._noise = np.zeros((*leading, _NOISE_ROWS, *shape))

    @property
    def is_wanted(self) -> bool:
        """Whether there is anything to gather."""
        return self._noise is not None or self._codes is not None

    def add(self, position: int, rows: Array, fit: Regression) -> None:
        """Take in the regression of one participant's marked rows."""
        if self._codes is not None:
            codes = self._codes[position][rows]
            by_item = codes == np.arange(self._shares.shape[2])[:, None]
            self._shares[:, position] = fit.summed_influence(
                self._contrasts, by_item, codes
            )
        if self._noise is not None:
            sketch = _count_sketch(int(rows.sum()))
            self._noise[:, position] = fit.summed_influence(self._contrasts, sketch)

    def noise(self, number: int) -> Array | None:
        """Give a sketch of one contrast's trial noise, if it was gathered."""
        return None if self._noise is None else self._noise[number]

    def items(self, number: int) -> ItemShares | None:
        """Give the items' shares of one contrast, if items were named."""
        if self._codes is None:
            return None
        shares = self._shares[number]
        used = shares.reshape(*shares.shape[:2], -1).any(axis=(0, 2))
        if used.sum() < 3:
            raise ValueError(
                "items= needs several items in each participant and condition. Pass "
                "single trials, not averages."
            )
        return ItemShares(shares, float(used.sum() - 2))
