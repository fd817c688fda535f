"""One effect to be estimated: independent observations and their design."""

import math
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from .._notes import Note, on_values
from .._utils._types import Array
from ..io._layout import Layout
from ._effect import Effect
from ._items import ItemErrors, ItemShares, combined_df, item_influence
from ._least_squares import MIN_OBSERVATIONS, LeastSquares, Regression
from ._levels import Levels
from ._question import Question

_LEAST_VARIANCE = 1e-6  # of the noisiest group's; a constant group would divide by 0
_LARGE = 2**22  # beyond this many values, residuals are kept in single precision


def _box_df(shares: Array) -> float:
    """Give ``tr(V)**2 / tr(V @ V)`` for the contrasts' covariance V (Box, 1954).

    It is their number under sphericity, and falls toward 1 without it.
    """
    flat = shares.reshape(len(shares), -1)
    covariance = (flat @ flat.T).astype(float)
    return float(np.trace(covariance) ** 2 / max(np.sum(covariance**2), 1e-300)) or 1.0


def groups_of(design: Array) -> Array:
    """Number the rows by their cell of the design, whatever its covariates."""
    for marks in (design, design[:, [len(np.unique(x)) <= 2 for x in design.T]]):
        group = np.unique(marks, axis=0, return_inverse=True)[1].ravel()
        if np.bincount(group).min() > 1:
            break
    return group


def _parts_first(values: Array) -> Array:
    """Merge the last axis, of parts, into the first, of contrasts."""
    return np.moveaxis(values, -1, 1).reshape(-1, *values.shape[1:-1])


@dataclass(frozen=True, eq=False)
class Cells:
    """Each observation's mean in each of the contrasted conditions."""

    weights: dict[str, float]
    mean: Array  # (n, n_conditions, *shape)
    count: Array | None = None  # the trials or tries behind each mean
    spread: Array | None = None  # the SD of those trials, or the mean's standard error

    def take(self, rows: Array) -> "Cells":
        """Keep some observations."""
        return self._indexed(self.weights, rows)

    def ordered(self) -> "Cells":
        """Put the condition with the largest weight first."""
        order = np.argsort([-weight for weight in self.weights.values()], kind="stable")
        weights = dict(sorted(self.weights.items(), key=lambda pair: -pair[1]))
        return self._indexed(weights, np.s_[:, order])

    def _indexed(self, weights: dict[str, float], index: Any) -> "Cells":
        optional = (self.count, self.spread)
        parts = (None if part is None else part[index] for part in optional)
        return Cells(weights, self.mean[index], *parts)


@dataclass(frozen=True, eq=False)
class Dataset:
    """The effect is ``contrast @ coefficients`` of ``values ~ design``.

    Several levels are tested at once by several rows of ``contrast``, if they lie
    between the observations. If they lie within, ``values`` has a further last axis of
    contrasts, the parts, and each part is regressed on the design. Either way they are
    scaled so that their length is the spread of the levels, each counted once.
    """

    values: Array  # (n, *shape) or (n, *shape, n_parts), NaN where missing
    design: Array  # (n, p)
    contrast: Array  # (q, p)
    names: list[str]
    layout: Layout
    label: str = ""
    unit: str = "participant"
    chance: float = 0.0
    is_difference: bool = False  # its weights sum to zero, so a common level cancels
    cells: Cells | None = None
    items: ItemShares | ItemErrors | None = None
    trial_noise: Array | None = None  # (n, m, n_times), as Effect.influence for each
    notes: list[Note] = field(default_factory=list)
    predictor_sd: float = 1.0  # standardises a slope across the observations
    levels: Levels | None = None
    term: str = ""  # of the formula, if there is one
    region: str = ""  # its name in regions=
    question: Question = field(default_factory=dict)

    @classmethod
    def of_mean(
        cls, values: Array, names: list[str], layout: Layout, **described: Any
    ) -> Self:
        """Make the data set whose effect is the mean of the observations."""
        design, contrast = np.ones((len(values), 1)), np.ones((1, 1))
        return cls(values, design, contrast, names, layout, **described)

    @property
    def is_plain_mean(self) -> bool:
        """Whether the effect is the mean of the observations."""
        return self.design.shape[1] == 1

    @property
    def is_own_wave(self) -> bool:
        """Whether the effect is a mean of waves of which each participant has one."""
        if self.unit != "participant" or not self.is_signed:
            return False
        each = self.unit_effect
        return bool(np.allclose(each, each[0]) and (self.weights > 0).all())

    @property
    def n_parts(self) -> int:
        """How many contrasts each observation has."""
        return self.values[0].size // math.prod(self.layout.shape)

    @property
    def parts(self) -> Array:
        """The values with the axis of parts, even if there is only one."""
        return self.values.reshape(len(self.values), *self.layout.shape, -1)

    @property
    def is_signed(self) -> bool:
        """Whether the effect is one contrast, and not several levels at once."""
        return len(self.contrast) * self.n_parts == 1

    @property
    def n_conditions(self) -> int:
        """How many conditions' means were kept beside the contrast."""
        return 0 if self.cells is None else len(self.cells.weights)

    def require_sign(self, purpose: str) -> None:
        """Refuse a test of several levels where a signed curve is needed."""
        if not self.is_signed:
            raise ValueError(
                f"{purpose} needs one signed effect, and {self.label!r} tests several "
                "levels at once. Fit a contrast of two, as pairwise=True does, or take "
                "a cluster's time_course()."
            )

    def with_contrast(self, contrast: Array, **changes: Any) -> Self:
        """Test other contrasts. Several levels are compared only with each other."""
        new = replace(self, contrast=contrast, **changes)
        if new.is_signed:
            return new
        return replace(
            new, chance=0.0, is_difference=True, cells=None, trial_noise=None
        )

    @cached_property
    def least_squares(self) -> LeastSquares:
        """The solution of the design where nothing is missing."""
        return LeastSquares(self.design)

    @cached_property
    def row_variances(self) -> Array:
        """Each row's group's residual variance over all samples, up to a factor."""
        sizes = np.bincount(group := groups_of(self.design))
        if len(sizes) < 2 or sizes.min() < 2:
            return np.ones(len(group))
        residuals = self.regression(self.design).residuals().reshape(len(group), -1)
        squares = np.bincount(group, np.einsum("ij,ij->i", residuals, residuals))
        known = np.bincount(group, np.count_nonzero(residuals, axis=1))
        variance = squares / known.clip(min=1) * sizes / (sizes - 1)
        return np.maximum(variance / (variance.max() or 1), _LEAST_VARIANCE)[group]

    @property
    def weights(self) -> Array:
        """The (q, n) factors by which the observations sum to the estimates."""
        return self.contrast @ self.least_squares.inverse

    @property
    def unit_effect(self) -> Array:
        """What an effect of 1 adds to each observation, for one contrast."""
        return self.design @ self.contrast[0] / np.sum(self.contrast**2)

    @property
    def precision(self) -> type:
        """The type in which arrays as large as the values are kept."""
        return np.float32 if self.values.size > _LARGE else float

    @cached_property
    def scale(self) -> float:
        """A typical size of the values, so that teslas are as safe as volts."""
        largest = max(np.nanmax(self.values), -np.nanmin(self.values), abs(self.chance))
        return float(2.0 ** np.round(np.log2(largest))) if largest else 1.0

    @cached_property
    def item_rows(self) -> Array | None:
        """The items' shares of the error in ``scale``: (q, n_items, *shape, parts)."""
        if self.items is None:
            return None
        if isinstance(self.items, ItemErrors):
            rows = self.items.rows / self.scale
            return rows.reshape(
                len(self.contrast), -1, *self.layout.shape, self.n_parts
            )
        return item_influence(self.items, self.weights / self.scale, self.n_parts)

    def _centred(self, values: Array) -> Array:
        if not self.chance:
            return values / np.float64(self.scale)
        null = (self.chance * self.unit_effect).reshape(-1, *[1] * (values.ndim - 1))
        centred = values - null
        centred /= self.scale
        return centred

    def centred(self) -> Array:
        """Give the values as they would be about a null of zero, in ``scale``."""
        return self._centred(self.values)

    def regression(self, design: Array, sd: Array | None = None) -> Regression:
        """Regress the centred parts on a design, without copying them all.

        ``sd`` is a column by which the rows of both are divided first.
        """
        if sd is None:
            return Regression(design, self.parts, change=self._centred)
        return Regression(
            design / sd, self.parts, change=lambda block: self._centred(block) / sd
        )

    @cached_property
    def effect(self) -> Effect:
        """The unsmoothed effect, in units of ``scale``."""
        contrast = self.contrast
        fit = self.regression(self.design)
        shares = fit.influence(contrast, self.precision)
        df = self.least_squares.degrees_of_freedom(contrast)
        if len(contrast) > 1:  # no test is made where some contrast cannot be judged
            shares *= shares.any(axis=(1, -1), keepdims=True).all(axis=0)
        if self.item_rows is not None and self.items is not None:
            items = self.item_rows * shares.any(axis=(0, 1, -1), keepdims=True)
            df = combined_df(np.sum(shares**2), df, np.sum(items**2), self.items.df)
            shares = np.concatenate([shares, items], axis=1)
        shares = np.ascontiguousarray(_parts_first(shares))
        numerator_df = 1.0 if self.is_signed else _box_df(shares)
        # Each contrast within the observations adds its own residuals to the variance.
        within = float(np.clip(numerator_df / len(contrast), 1, self.n_parts))
        estimates = np.nan_to_num(_parts_first(fit.estimate(contrast)))
        return Effect(estimates, shares, float(df), (numerator_df, float(df) * within))

    @cached_property
    def is_complete(self) -> Array:
        """Whether each observation has all its samples."""
        return ~np.isnan(self.values.reshape(len(self.values), -1).sum(axis=1))

    @cached_property
    def effect_between_people(self) -> Effect:
        """The effect of own waves, with all that differs between people as its error.

        A predictor may explain participants' lags, and they blur the mean all the same.
        """
        effect, count = self.effect, len(self.values)
        if self.is_plain_mean:
            return effect
        values = self.values.reshape(effect.shares[0, :count].shape)
        known = ~np.isnan(values) & effect.usable
        departures = (
            self.centred().reshape(known.shape) / self.unit_effect[0] - effect.mean
        )
        weights = self.weights[0].reshape(-1, *[1] * effect.mean.ndim)
        weights = (
            weights / known.mean(axis=0).clip(min=1 / count) / np.sqrt(1 - 1 / count)
        )
        shares = effect.shares.copy()
        shares[0, :count] = np.where(known, weights * departures, 0)
        return replace(effect, shares=shares)

    @cached_property
    def sample_df(self) -> float | Array:
        """The degrees of freedom of each sample's error, or one number for all.

        Unlike ``effect.df``, they allow for missing data and for unequal variances.
        """
        if self.is_plain_mean and not np.isnan(self.values).any():
            return self.effect.df
        fit = Regression(self.design, self.parts[..., 0])
        df = fit.least_df(self.contrast, self.row_variances)
        if self.items is None:
            return df
        squares = np.sum(self.effect.shares**2, axis=0)
        people, items = (part.sum() for part in np.split(squares, [len(self.values)]))
        return combined_df(people, df, items, self.items.df)

    def df_in(self, window: slice) -> float:
        """Give those of a question about a window of a time course.

        A sample with few of them has a large error, and so counts for more.
        """
        if np.ndim(self.sample_df) == 0:
            return float(self.sample_df)
        df = np.asarray(self.sample_df)[window]
        return float(np.sum(1 / df) / np.sum(1 / df**2))

    def level_estimates(self) -> dict[str, tuple[Array, ...]]:
        """Give the mean, SE and df of each condition or group behind the effect."""
        if self.levels is None:
            return {}
        missing: Any = np.isnan(self.parts).any(axis=-1)
        return self.levels.estimates(self.design, missing)

    def for_keeping(self) -> Self:
        """Copy what a result needs, and leave the rest."""
        items = None
        if self.items is not None and self.item_rows is not None:
            rows = self.item_rows[0, ..., 0] if self.is_signed else self.item_rows
            items = ItemErrors(self.scale * rows, self.items.df)
        values: Array = np.array(self.values, dtype=self.precision)
        return replace(self, values=values, cells=None, items=items, levels=None)

    def take(self, rows: Array) -> Self:
        """Keep, or repeat, some observations."""
        return replace(
            self,
            values=self.values[rows],
            design=self.design[rows],
            names=[self.names[row] for row in rows],
            cells=self.cells and self.cells.take(rows),
            levels=self.levels and self.levels.take(rows),
            items=self.items and self.items.take(rows),
            trial_noise=None if self.trial_noise is None else self.trial_noise[rows],
        )

    def without_empty(self) -> Self:
        """Leave out observations that have no data, and say what is missing."""
        missing = np.isnan(self.values).reshape(len(self.values), -1)
        empty = missing.all(axis=1)
        dataset, notes = self, list(self.notes)
        if empty.any():
            dataset = self.take(np.flatnonzero(~empty))
            gone = np.array(self.names)[empty]
            notes.append(on_values.without_data(self.unit, gone, len(dataset.names)))
        if len(dataset.names) < MIN_OBSERVATIONS:
            remedy = (
                "Give each participant every contrasted condition. To analyse one "
                "participant's trials, pass the Epochs object itself, not in a list."
                if self.unit == "participant"
                else "Select conditions with more trials."
            )
            raise ValueError(
                f"Too few observations: {len(dataset.names)} of {len(self.names)} "
                f"{self.unit}s have data, and at least {MIN_OBSERVATIONS} are needed. "
                + remedy
            )
        partial = missing[~empty]
        if partial.any():
            fewest = len(partial) - partial.sum(axis=0).max()
            notes.append(
                on_values.missing_values(
                    self.unit,
                    partial.mean(),
                    fewest,
                    len(partial) - partial.sum(axis=0).min(),
                    MIN_OBSERVATIONS,
                )
            )
        return replace(dataset, notes=notes)
