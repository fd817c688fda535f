"""Varying effects of items that are crossed with participants."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy import ndimage

from .._utils._checks import listing
from .._utils._types import Array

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
        """Stay the same, since these errors are common to all participants."""
        return self


def item_codes(metadata: list[pd.DataFrame], column: str) -> tuple[list[Array], int]:
    """Number the items alike in all participants."""
    table = pd.concat(metadata, ignore_index=True)
    if column not in table:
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


def item_influence(items: ItemShares, weights: Array) -> Array:
    """Give rows for the part of the error that participants have in common.

    An item's total also holds trial noise, which the spread of participants already
    counts. As in a method-of-moments variance component, the totals are scaled by
    ``sqrt(1 - noise variance / total variance)`` so that it is not counted twice.
    """
    totals = np.tensordot(weights, items.shares, 1)
    noise_variance = sum(
        np.sum((w * shares) ** 2, axis=0) for w, shares in zip(weights, items.shares)
    )
    width = totals.shape[1] * _VARIANCE_SMOOTHING
    total_variance = ndimage.gaussian_filter1d(np.sum(totals**2, axis=0), width, axis=0)
    noise_variance = ndimage.gaussian_filter1d(noise_variance, width, axis=0)
    item_fraction = 1 - noise_variance / np.where(
        total_variance > 0, total_variance, np.inf
    )
    return (totals * np.sqrt(item_fraction.clip(min=0)))[
        totals.reshape(len(totals), -1).any(axis=1)
    ]
