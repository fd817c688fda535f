"""The t statistics that the data would give with no effect.

The residuals of the model that lacks the effect are rearranged, and the full model is
fitted to them again (Freedman and Lane, 1983). They are permuted, or their signs are
flipped, which is the wild bootstrap with Rademacher weights.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.linalg import null_space

from .._utils._types import Array
from ..designs._dataset import Dataset
from ..designs._least_squares import null_residuals

_TINY = np.float32(1e-30)  # makes t zero, not NaN, where nothing varies
_LEAST_VARIANCE_SHARE = 1e-6  # single precision cannot resolve a smaller difference
_MOST_COUNTED = 20  # observations; with more, permutations never run out


@dataclass(frozen=True, eq=False)
class Randomisation:
    """Signed reorderings of the residuals of the model that lacks the effect.

    The first is the identity. ``order`` is None when only signs change.
    """

    residuals: Array  # (n, n_samples), zero where missing
    design: Array
    contrast: Array
    signs: Array
    order: Array | None = None
    item_rows: Array | None = None
    item_signs: Array | None = None

    def __len__(self) -> int:
        return len(self.signs)

    @property
    def name(self) -> str:
        """What is done, in words."""
        return "sign flips" if self.order is None else "permutations"

    def filtered(self, filters: Array) -> "Randomisation":
        """Apply the same linear filters, in columns, to every row."""
        filters = filters.astype(np.float32)
        items = None if self.item_rows is None else self.item_rows @ filters
        return replace(self, residuals=self.residuals @ filters, item_rows=items)

    @cached_property
    def _unit_rows(self) -> Array | None:
        """For a plain mean, scale the rows so that their signed sum r gives t.

        No flip changes the sum of squares, and ``t = r sqrt((n - 1) / (1 - r**2))``.
        """
        if self.design.shape[1] > 1 or self.item_rows is not None:
            return None
        squares = np.einsum("ij,ij->j", self.residuals, self.residuals)
        return self.residuals / np.sqrt(len(self.residuals) * squares + _TINY)

    @cached_property
    def _sandwich(self) -> tuple[Array, ...]:
        """Expand the HC2 variance, so that no randomisation needs its residuals.

        With data y, an orthonormal basis Q of the design and the HC2 weights A on a
        diagonal, it is ``y'Ay - (Q'y)' (2 Q'A - Q'AQ Q') y``.
        """
        weights = self.contrast @ np.linalg.pinv(self.design)
        design_basis = np.linalg.qr(self.design)[0]
        hc2_weights = weights**2 / np.maximum(1 - np.sum(design_basis**2, axis=1), 1e-8)
        correction = (
            2 * hc2_weights[:, None] * design_basis
            - design_basis @ (design_basis.T * hc2_weights) @ design_basis
        )
        parts = (weights, hc2_weights, design_basis.T, correction.T, self.residuals**2)
        return tuple(part.astype(np.float32) for part in parts)

    def _estimates(self, batch: slice) -> tuple[Array, Array]:
        """Give the estimate and its HC2 standard error under some randomisations."""
        weights, hc2_weights, design_basis, correction, squares = self._sandwich
        order = slice(None) if self.order is None else self.order[batch]

        def weighted_sum(by_row: Array) -> Array:
            return (by_row[order] * self.signs[batch]) @ self.residuals

        mean = weighted_sum(weights)
        total = hc2_weights[order] @ squares
        variance = np.broadcast_to(total, mean.shape).copy()
        for column, other in zip(design_basis, correction):
            variance -= weighted_sum(column) * weighted_sum(other)
        if self.item_rows is not None and self.item_signs is not None:
            shift = self.item_signs[batch] @ self.item_rows
            mean += shift
            variance += np.sum(self.item_rows**2, axis=0) - shift**2 / len(
                self.item_rows
            )
        return mean, np.sqrt(
            np.maximum(variance, _LEAST_VARIANCE_SHARE * total) + _TINY
        )

    def scores(self, batch: slice) -> Array:
        """Give an increasing, odd function of t for each randomisation and sample."""
        if self._unit_rows is None:
            return np.divide(*self._estimates(batch))
        return self.signs[batch] @ self._unit_rows

    def beyond(self, batch: slice, threshold: float, tail: int) -> tuple[Array, Array]:
        """Give the flat indices of (randomisation, sample) past a t, and their t."""
        n, scores = len(self.residuals), self.scores(batch).ravel()
        if self._unit_rows is not None:
            threshold = float(threshold / np.sqrt(n - 1 + threshold**2))
        index = np.flatnonzero(toward(scores, tail) > threshold)
        found = scores[index]
        if self._unit_rows is not None:
            found = found * np.sqrt(
                (n - 1) / np.maximum(1 - found**2, _LEAST_VARIANCE_SHARE)
            )
        return index, found


def toward(values: Array, tail: int) -> Array:
    """Measure values in the tested direction."""
    return np.abs(values) if tail == 0 else values if tail == 1 else -values


def sign_flips(n: int, count: int, tail: int, rng: np.random.Generator) -> Array:
    """List every pattern if there are few enough, and draw them otherwise."""
    free = n - (tail == 0)  # a pattern and its mirror image agree in a two-sided test
    if 2**free <= count:
        flipped = (np.arange(2**free)[:, None] >> np.arange(n)) & 1
    else:
        flipped = rng.integers(0, 2, (count, n), dtype=np.int8)
        flipped[0] = 0
    return (1 - 2 * flipped).astype(np.float32)


def _can_permute(dataset: Dataset) -> bool:
    """Tell whether permuting destroys the effect. It leaves a common mean as it is."""
    if dataset.is_plain_mean or dataset.items is not None:
        return False
    weights = dataset.contrast @ np.linalg.pinv(dataset.design)
    return bool(abs(weights.sum()) <= 1e-8 * np.abs(weights).sum())


def smallest_p_value(dataset: Dataset, count: int, tail: int) -> float:
    """Give the floor that the number of distinct randomisations sets."""
    n = len(dataset.values)
    distinct = min(2 ** (n - (tail == 0)), count)
    if n < _MOST_COUNTED and _can_permute(dataset):
        sizes = np.unique(dataset.design, axis=0, return_counts=True)[1]
        orders = math.factorial(n) // math.prod(map(math.factorial, sizes))
        mirrored = tail == 0 and len(sizes) == 2 and sizes[0] == sizes[1]
        distinct = min(distinct, orders // (1 + mirrored))
    return 1 / distinct


def _cell_sds(design: Array, values: Array) -> Array:
    """Give each row the residual SD of its cell of the design, over all samples."""
    _, cell, sizes = np.unique(design, axis=0, return_inverse=True, return_counts=True)
    if sizes.min() < 2:
        return np.ones(len(design))
    residuals = null_residuals(design, values)
    variance = np.bincount(cell, np.einsum("ij,ij->i", residuals, residuals)) / (
        sizes - 1
    )
    return np.sqrt(np.maximum(variance / variance.max(), 1e-6))[cell]


def randomisations(
    dataset: Dataset, count: int, tail: int, rng: np.random.Generator
) -> list[Randomisation]:
    """Choose the schemes that a cluster must pass.

    Sign flips need symmetric errors, and permutations need equal variances. Skewed
    data break the first and unequal groups the second, so a regression gets both.
    """
    n, values = len(dataset.values), dataset.centred().reshape(len(dataset.values), -1)
    values[:, ~dataset.effect.usable.ravel()] = 0
    confounds = dataset.design @ null_space(dataset.contrast[None])
    residuals = null_residuals(confounds, values)
    # Sort the rows by their size, so that p-values do not depend on the input's order.
    rank = np.argsort(np.einsum("ij,ij->i", residuals, residuals), kind="stable")
    signs = sign_flips(n, count, tail, rng)
    flips = plain = Randomisation(
        residuals[rank], dataset.design[rank], dataset.contrast, signs
    )
    if not dataset.is_plain_mean:
        # Fit by weighted least squares, or a noisy group's error would spill into a
        # quiet group's residuals.
        sd = _cell_sds(dataset.design, values)[:, None]
        values /= sd
        weighted = null_residuals(confounds / sd, values) * sd.astype(np.float32)
        flips = replace(plain, residuals=weighted[rank])
    if dataset.item_rows is not None:
        rows = dataset.effect.influence[n:].reshape(
            len(dataset.item_rows), flips.residuals.shape[1]
        )
        both = sign_flips(n + len(rows), count, tail, rng)
        flips = replace(flips, signs=both[:, :n], item_signs=both[:, n:])
        return [replace(flips, item_rows=rows.astype(np.float32))]
    if not _can_permute(dataset):
        return [flips]
    order = rng.permuted(np.tile(np.arange(n), (count, 1)), axis=1)
    order[0] = np.arange(n)
    return [flips, replace(plain, signs=np.ones((count, 1), np.float32), order=order)]
