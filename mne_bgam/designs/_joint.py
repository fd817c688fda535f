"""Several contrasts that are tested as one: a factor, or an interaction.

The contrasts are made orthonormal, so that nothing depends on how a factor is coded.
The length of their vector is then the root mean square by which the levels' means
depart from equality, the "spread". Its square over the summed variance is the
ANOVA-type statistic of Brunner, Dette and Munk (1997), which is the usual F in a
balanced design, and here has HC2 variances.
"""

from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any

import numpy as np

from .._utils._types import Array
from ._dataset import Dataset
from ._effect import Effect
from ._items import ItemShares, combined_df
from ._least_squares import degrees_of_freedom, influence


def whitening(design: Array, contrasts: Array) -> Array:
    """Give ``(C inv(X'X / n) C')**-0.5``, which makes the contrasts C orthonormal."""
    weights = contrasts @ np.linalg.pinv(design)
    vectors, lengths, _ = np.linalg.svd(weights, full_matrices=False)
    return (vectors / lengths).T / np.sqrt(len(design))


def mixed_parts(parts: list[Array], mixing: Array) -> Array:
    """Put combinations of arrays on a last axis. What one lacks, all then lack."""
    stacked = np.stack(parts, axis=-1)
    mixed = stacked @ mixing.T
    mixed[np.isnan(stacked).any(axis=-1)] = np.nan
    return mixed


def mixed_items(parts: list[Any], mixing: Array) -> ItemShares | None:
    """Combine the items' shares likewise, if there are any."""
    if parts[0] is None:
        return None
    shares = mixed_parts([part.shares for part in parts], mixing)
    return ItemShares(shares, min(part.df for part in parts))


@dataclass(frozen=True, eq=False)
class JointEffect:
    """An :class:`Effect` for each orthonormal contrast, along the first axis."""

    mean: Array  # (m, *shape)
    influence: Array  # (m, n, *shape)
    numerator_df: float
    df: float  # of the summed variance
    contrast_df: float  # of one contrast's

    @cached_property
    def variance(self) -> Array:
        """The sum of the contrasts' variances."""
        return np.einsum("ki...,ki...->...", self.influence, self.influence)

    @cached_property
    def usable(self) -> Array:
        """Where there is variation to judge the means by."""
        return self.variance > 0

    @cached_property
    def length(self) -> Array:
        """The spread of the levels, with what noise adds to it."""
        return np.linalg.norm(self.mean, axis=0)

    @cached_property
    def f(self) -> Array:
        """The ANOVA-type statistic, and zero where nothing varies."""
        return self.length**2 / np.where(self.usable, self.variance, np.inf)

    def within(self, times: slice) -> "JointEffect":
        """Keep some times, or reverse them."""
        return replace(
            self, mean=self.mean[:, times], influence=self.influence[:, :, times]
        )

    def along(self, direction: Array) -> Effect:
        """Project on a direction at each sample; a zero one stands for any."""
        size = np.linalg.norm(direction, axis=0)
        unit = np.where(
            size > 0, direction / np.maximum(size, 1e-30), len(direction) ** -0.5
        )
        rows = np.einsum(
            "ki...,k...->i...", self.influence, unit.astype(self.influence.dtype)
        )
        return Effect(np.sum(self.mean * unit, axis=0), rows, self.contrast_df)


def _box_df(rows: Array) -> float:
    """Give ``tr(V)**2 / tr(V @ V)`` for the contrasts' covariance V (Box, 1954).

    It is their number under sphericity, and falls toward 1 without it.
    """
    flat = rows.reshape(len(rows), -1)
    covariance = (flat @ flat.T).astype(float)
    return float(np.trace(covariance) ** 2 / max(np.sum(covariance**2), 1e-300)) or 1.0


@dataclass(frozen=True, eq=False)
class JointDataset(Dataset):
    """``values`` end in an axis of orthonormal contrasts within the observations.

    Each of those is regressed on the design, and ``contrast`` has a row for each
    contrast between the observations.
    """

    @classmethod
    def of(cls, dataset: Dataset, contrast: Array, **changes: Any) -> "JointDataset":
        """Test several contrasts across a data set's observations."""
        if not isinstance(dataset, JointDataset):
            items: Any = dataset.items
            dataset = replace(
                dataset,
                values=dataset.values[..., None],
                items=items and replace(items, shares=items.shares[..., None]),
            )
        kept = {field.name: getattr(dataset, field.name) for field in fields(dataset)}
        kept |= {
            "chance": 0.0,
            "is_difference": True,
            "cells": None,
            "trial_noise": None,
        }
        return replace(cls(**kept), contrast=contrast, **changes)

    @property
    def orthonormal_contrast(self) -> Array:
        """The contrasts between the observations, free of their coding."""
        rows = np.atleast_2d(self.contrast)
        return whitening(self.design, rows) @ rows

    @property
    def weights(self) -> Array:
        """What each observation is multiplied by, in a row for each contrast."""
        return self.orthonormal_contrast @ np.linalg.pinv(self.design)

    @cached_property
    def joint(self) -> JointEffect:
        """The unsmoothed contrasts, in units of ``scale``."""
        contrasts, values = self.orthonormal_contrast, self.centred()
        parts = [
            influence(self.design, values, row, self.precision) for row in contrasts
        ]
        mean, rows = (
            np.concatenate([np.moveaxis(part[i], -1, 0) for part in parts])
            for i in (0, 1)
        )
        # No test is made where some contrast cannot be estimated, or judged.
        judged = np.all([part[1].any(axis=(0, -1)) for part in parts], axis=0)
        rows *= judged
        df = degrees_of_freedom(self.design, contrasts)
        if self.item_rows is not None and self.items is not None:
            items = np.concatenate(np.moveaxis(self.item_rows, -1, 1)) * judged
            df = combined_df(np.sum(rows**2), df, np.sum(items**2), self.items.df)
            rows = np.concatenate([rows, items], axis=1)
        numerator_df = _box_df(rows)
        # Each contrast within the observations adds its own residuals to the variance.
        within = np.clip(numerator_df / len(contrasts), 1, values.shape[-1])
        return JointEffect(
            np.nan_to_num(mean), rows, numerator_df, float(df * within), df
        )

    @cached_property
    def effect(self) -> Effect:
        """The spread of the levels, with its error along the way that they differ."""
        return self.joint.along(self.joint.mean)
