"""One effect to be estimated: independent observations and their design."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from .._utils._checks import listing
from .._utils._types import Array
from ..adapters._layout import Layout
from ._effect import Effect
from ._items import ItemErrors, ItemShares, combined_df, item_influence
from ._least_squares import MIN_OBSERVATIONS, degrees_of_freedom, influence
from ._levels import Levels

_LARGE = 2**22  # beyond this many values, residuals are kept in single precision


@dataclass(frozen=True, eq=False)
class Cells:
    """Each observation's mean in each of the contrasted conditions."""

    weights: dict[str, float]
    mean: Array  # (n, n_conditions, *shape)
    count: Array | None = None  # the trials or tries behind each mean
    sd: Array | None = None
    se: Array | None = None  # of each mean

    def take(self, rows: Array) -> "Cells":
        """Keep some observations."""
        return self._indexed(self.weights, rows)

    def ordered(self) -> "Cells":
        """Put the condition with the largest weight first."""
        order = np.argsort([-weight for weight in self.weights.values()], kind="stable")
        weights = dict(sorted(self.weights.items(), key=lambda pair: -pair[1]))
        return self._indexed(weights, np.s_[:, order])

    def _indexed(self, weights: dict[str, float], index: Any) -> "Cells":
        optional = (self.count, self.sd, self.se)
        parts = (None if part is None else part[index] for part in optional)
        return Cells(weights, self.mean[index], *parts)


@dataclass(frozen=True, eq=False)
class Dataset:
    """The effect is ``contrast @ coefficients`` of ``values ~ design``."""

    values: Array  # (n, *shape), NaN where missing
    design: Array
    contrast: Array
    names: list[str]
    layout: Layout
    label: str = ""
    unit: str = "participant"
    chance: float = 0.0
    is_difference: bool = False  # its weights sum to zero, so a common level cancels
    cells: Cells | None = None
    items: ItemShares | ItemErrors | None = None
    trial_noise: Array | None = None  # (n, m, n_times), as Effect.influence for each
    notes: list[str] = field(default_factory=list)
    predictor_sd: float = 1.0  # standardises a slope across the observations
    levels: Levels | None = None

    @classmethod
    def of_mean(
        cls, values: Array, names: list[str], layout: Layout, **described: Any
    ) -> Self:
        """Make the data set whose effect is the mean of the observations."""
        design, contrast = np.ones((len(values), 1)), np.ones(1)
        return cls(values, design, contrast, names, layout, **described)

    @property
    def is_plain_mean(self) -> bool:
        """Whether the effect is the mean of the observations."""
        return self.design.shape[1] == 1

    @property
    def weights(self) -> Array:
        """What each observation is multiplied by, to give the estimate."""
        return self.contrast @ np.linalg.pinv(self.design)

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
        """The items' shares of the error, in units of ``scale``."""
        if self.items is None:
            return None
        if isinstance(self.items, ItemErrors):
            return self.items.rows / self.scale
        return item_influence(self.items, self.weights / self.scale)

    def centred(self) -> Array:
        """Give the values as they would be about a null of zero, in ``scale``."""
        if not self.chance:
            return self.values / np.float64(self.scale)
        direction = self.design @ self.contrast / (self.contrast @ self.contrast)
        null = (self.chance * direction).reshape(-1, *[1] * (self.values.ndim - 1))
        centred = self.values - null
        centred /= self.scale
        return centred

    @cached_property
    def effect(self) -> Effect:
        """The unsmoothed effect, in units of ``scale``."""
        mean, rows = influence(
            self.design, self.centred(), self.contrast, self.precision
        )
        df = degrees_of_freedom(self.design, self.contrast)
        if self.item_rows is not None and self.items is not None:
            items = self.item_rows * rows.any(axis=0)
            df = combined_df(np.sum(rows**2), df, np.sum(items**2), self.items.df)
            rows = np.concatenate([rows, items])
        return Effect(np.nan_to_num(mean), rows, float(df))

    def for_keeping(self) -> Self:
        """Copy what a result needs, and leave the rest."""
        items = None
        if self.items is not None and self.item_rows is not None:
            items = ItemErrors(self.scale * self.item_rows, self.items.df)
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
            notes.append(
                f"Left out for lack of data in what is contrasted: {self.unit} "
                f"{listing(gone)}. {len(dataset.names)} remain."
            )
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
                f"{partial.mean():.2%} of the {self.unit}s' values are missing. Each "
                f"sample uses those present: {fewest} to "
                f"{len(partial) - partial.sum(axis=0).min()} {self.unit}s."
            )
        return replace(dataset, notes=notes)
