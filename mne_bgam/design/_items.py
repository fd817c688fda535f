"""Varying effects of items that are crossed with participants."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from scipy import ndimage

from .._utils._checks import listing
from .._utils._types import Array
from ..io._labels import spelt_as

MIN_ITEMS = 6  # flipping the signs of fewer cannot give a two-sided p below 0.05
_VARIANCE_SMOOTHING = 1 / 50  # of the window; steadies a ratio of two noisy variances


@dataclass(frozen=True, eq=False)
class ItemShares:
    """Each item's share of the error of each participant's estimate."""

    shares: Array  # (n_participants, n_items, *shape)
    df: float

    def take(self, rows: Array) -> "ItemShares":
        """Keep some participants."""
        return replace(self, shares=self.shares[rows])


@dataclass(frozen=True, eq=False)
class ItemErrors:
    """Each item's share of the error of the effect, which is all that results keep."""

    rows: Array  # (n_items, *shape), in the data's units
    df: float

    def take(self, rows: Array) -> "ItemErrors":
        """Return these errors unchanged, since they are common to all participants."""
        return self


def combined_df(of_people: float, df: Any, of_items: float, item_df: float) -> Any:
    """Give the df of a sum of two variances, by the Welch-Satterthwaite equation."""
    return (of_people + of_items) ** 2 / (of_people**2 / df + of_items**2 / item_df)


def item_codes(metadata: list[pd.DataFrame], column: str) -> tuple[list[Array], int]:
    """Number the items alike in all participants."""
    table = pd.concat(metadata, ignore_index=True)
    if (column := spelt_as(column, table)) not in table:
        raise ValueError(
            f"items={column!r} is not in the metadata, which has "
            f"{listing(table.columns, 20)}. Name the column that identifies stimuli."
        )
    codes, names = pd.factorize(table[column])
    if (codes < 0).any():
        raise ValueError(
            f"items={column!r} is missing for {(codes < 0).sum()} trials. Fill it in, "
            "or drop those trials."
        )
    if len(names) < MIN_ITEMS:
        raise ValueError(
            f"items={column!r} has {len(names)} items, too few to generalise over; "
            f"at least {MIN_ITEMS} are needed. Use it as a factor instead."
        )
    return np.split(codes, np.cumsum([len(rows) for rows in metadata])[:-1]), len(names)


def item_influence(items: ItemShares, weights: Array, n_parts: int) -> Array:
    """Give the error that participants have in common, as (q, n_items, *shape, parts).

    An item's total also holds trial noise, which the spread of participants already
    counts. As in a method-of-moments variance component, the totals are scaled by
    ``sqrt(1 - noise variance / total variance)`` so that it is not counted twice. All
    contrasts share that factor, so that their coding does not matter.
    """
    shares = items.shares if n_parts > 1 else items.shares[..., None]
    totals = np.tensordot(weights, shares, 1)
    noise = sum(w @ w * np.sum(own**2, axis=0) for w, own in zip(weights.T, shares))
    noise, total = (
        ndimage.gaussian_filter1d(
            np.sum(variance, axis=-1, keepdims=True),
            totals.shape[2] * _VARIANCE_SMOOTHING,
            axis=0,
        )
        for variance in (noise, np.sum(totals**2, axis=(0, 1)))
    )
    item_fraction = 1 - noise / np.where(total > 0, total, np.inf)
    used = totals.reshape(*totals.shape[:2], -1).any(axis=(0, 2))
    return totals[:, used] * np.sqrt(item_fraction.clip(min=0))
