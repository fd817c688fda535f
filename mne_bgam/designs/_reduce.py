"""Reducing each participant's rows to curves, one participant at a time."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

import numpy as np

from .._utils._arrays import mean_of_known
from .._utils._checks import listing
from .._utils._limits import check_memory
from .._utils._progress import with_progress
from .._utils._types import Array
from ..adapters._base import Loader, Participant, refuse_infinities
from ..adapters._layout import Layout
from ._items import ItemShares, item_codes
from ._least_squares import summed_influence
from ._suspects import about_values

_NOISE_ROWS = 16  # kept of each participant's trial noise; all trials would fill memory


@dataclass(eq=False)
class Reader:
    """Reads an adapter's participants within a window, and notes their gaps."""

    loader: Loader
    window: tuple[slice, ...]
    layout: Layout
    bounded: str | None  # the family whose values must lie between 0 and 1

    def __post_init__(self) -> None:
        self._gaps: dict[str, None] = {}
        self.suspicions: dict[str, None] = {}
        self.groups: Array | None = None  # each participant's, once they are joined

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
        for person in with_progress(people, len(self.loader.names), "Reading"):
            data = person.data[part]
            self.check(data, person.name)
            self.watch(data)
            if len(data) > 1 and np.isnan(data).any():
                self._gaps[person.name] = None
            weights = person.weights
            if weights is not None:
                weights = np.broadcast_to(weights, person.data.shape)[part]
            sd = None if person.sd is None else person.sd[part]
            yield replace(person, data=data, weights=weights, sd=sd)

    def remarks(self) -> list[str]:
        """Say whose rows had gaps."""
        if not self._gaps:
            return []
        return [
            f"Participant {listing(self._gaps, 5)}: rows with missing values count "
            "wherever they have data."
        ]


def cell_summaries(person: Participant, rows: Array, with_spread: bool) -> list[Array]:
    """Give the mean of some rows and, if wanted, their count, SD and its error."""
    data = person.data[rows]
    if not len(data):
        return [np.full(data.shape[1:], np.nan)] * (4 if with_spread else 1)
    weights = None if person.weights is None else person.weights[rows]
    mean = mean_of_known(data, weights=weights)
    if not with_spread:
        return [mean]
    known = ~np.isnan(data)
    behind = np.where(known, 1.0 if weights is None else weights, 0)
    count = behind.sum(axis=0)
    if person.sd is not None:
        sd = person.sd[rows][0] if len(data) == 1 else np.full(mean.shape, np.nan)
        # An SD alone does not say how many trials it is of.
        trial_variance = sd**2 if weights is not None else np.full(mean.shape, np.nan)
    else:
        df = known.sum(axis=0) - 1.0
        df = np.where(df > 0, df, np.nan)
        squares = (data - mean) ** 2
        sd = np.sqrt(np.nansum(squares, axis=0) / df)
        # An average of w trials has 1/w of one trial's variance.
        trial_variance = (
            sd**2 if weights is None else np.nansum(behind * squares, axis=0) / df
        )
    se = np.sqrt(trial_variance / np.where(count > 0, count, np.nan))
    return [mean, count, sd, se]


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

    def add(self, position: int, data: Array, rows: Array, design: Array) -> None:
        """Take in the rows of one participant that the design describes."""
        if not rows.any() or (self._noise is None and self._codes is None):
            return
        data = data if rows.all() else data[rows]
        if self._codes is not None:
            codes = self._codes[position][rows]
            by_item = codes == np.arange(self._shares.shape[2])[:, None]
            self._shares[:, position] = summed_influence(
                design, data, self._contrasts, by_item, codes
            )
        if self._noise is not None:
            self._noise[:, position] = summed_influence(
                design, data, self._contrasts, _count_sketch(len(data))
            )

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
