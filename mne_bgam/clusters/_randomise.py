"""The t or F statistics that the data would give with no effect.

The residuals of the model that lacks the effect are rearranged, and the full model is
fitted to them again (Freedman and Lane, 1983). They are permuted, or their signs are
flipped, which is the wild bootstrap with Rademacher weights.
"""

import math
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy.linalg import null_space

from .._utils._arrays import slices
from .._utils._types import Array
from ..design._dataset import Dataset
from ..design._least_squares import LeastSquares, Regression
from ._draws import Draws, permutations, random_signs, sign_flips, unchanged_signs

_TINY = np.float32(1e-30)  # makes t zero, not NaN, where nothing varies
LEAST_VARIANCE_SHARE = 1e-6  # single precision cannot resolve a smaller difference
TIE = 1 - 1e-5  # single precision must not separate equal statistics
_MOVED_AT_ONCE = 2**12  # samples whose rows are sorted, so that no whole copy is made
_MOST_COUNTED = 20  # observations; with more, permutations never run out


def _lengths(residuals: Array, n_parts: int) -> Array:
    """Give each column the root of n times its sample's sum of squares."""
    curves = residuals.reshape(len(residuals) * n_parts, -1)
    squares = np.einsum("ij,ij->j", curves, curves)
    return np.tile(np.sqrt(len(residuals) * squares + _TINY), n_parts)


@dataclass(frozen=True, eq=False)
class Randomisation:
    """Signed reorderings of the residuals of the model that lacks the effect.

    The first is the identity. ``order`` is None when only signs change. An
    observation's ``n_parts`` contrasts lie side by side in its row, so that they are
    flipped or moved as one. That keeps their covariance, whatever it is.
    """

    residuals: Array  # (n, n_parts * n_samples), zero where missing
    design: Array
    contrast: Array  # (q, p)
    signs: Draws
    order: Draws | None = None
    item_rows: Array | None = None  # (len(contrast), n_items, n_samples)
    item_signs: Draws | None = None
    n_parts: int = 1  # contrasts within each observation
    is_standardised: bool = False  # the residuals are already divided by their lengths

    def __len__(self) -> int:
        return len(self.signs)

    @property
    def name(self) -> str:
        """What is done, in words."""
        return "sign flips" if self.order is None else "permutations"

    @property
    def curves(self) -> Array:
        """The residuals, with a row for each observation and part."""
        return self.residuals.reshape(len(self.residuals) * self.n_parts, -1)

    def _mapped(self, change: Callable[[Array], Array]) -> "Randomisation":
        """Change every part's curves alike. They are the rows of a matrix."""

        def applied(rows: Array) -> Array:
            curves = rows.reshape(-1, self.curves.shape[1])
            return change(curves).reshape(*rows.shape[:-1], -1)

        items = None if self.item_rows is None else applied(self.item_rows)
        return replace(self, residuals=applied(self.residuals), item_rows=items)

    def filtered(self, filters: Array, first: int) -> "Randomisation":
        """Apply linear filters, the columns of a matrix, from a first sample on."""
        return self._mapped(lambda curves: curves[:, first:] @ filters)

    def at(self, samples: Array | slice) -> "Randomisation":
        """Keep some samples, in the given order."""
        if isinstance(samples, slice):
            return self._mapped(lambda curves: curves[:, samples])
        return self._mapped(lambda curves: curves.take(samples, axis=1))

    @cached_property
    def _unit_rows(self) -> Array | None:
        """For a plain mean, scale the rows so that their signed sum r gives t.

        No flip changes the sum of squares, and ``t = r sqrt((n - 1) / (1 - r**2))``.
        """
        if self.design.shape[1] > 1 or self.item_rows is not None:
            return None
        if self.is_standardised:
            return self.residuals
        return self.residuals / _lengths(self.residuals, self.n_parts)

    @cached_property
    def _sandwich(self) -> tuple[Array, ...]:
        """Expand the HC2 variance, so that no randomisation needs its residuals.

        With data y, an orthonormal basis Q of the design and the HC2 weights A on a
        diagonal, it is ``y'Ay - (Q'y)' (2 Q'A - Q'AQ Q') y``.
        """
        fit = LeastSquares(self.design)
        weights = self.contrast @ fit.inverse
        design_basis = np.linalg.qr(self.design)[0]
        hc2_weights = np.sum(fit.hc2_weights(self.contrast) ** 2, axis=0)
        correction = (
            2 * hc2_weights[:, None] * design_basis
            - design_basis @ (design_basis.T * hc2_weights) @ design_basis
        )
        parts = (weights, hc2_weights, design_basis.T, correction.T, self.residuals**2)
        return tuple(part.astype(np.float32) for part in parts)

    @cached_property
    def _groups(self) -> Array | None:
        """Each row's group, if the design only parts the rows into groups."""
        design = self.design
        is_partition = np.all(np.sort(design) == np.eye(design.shape[1])[-1])
        return (
            design.argmax(axis=1)
            if is_partition and design.sum(axis=0).min() > 1
            else None
        )

    def _between_groups(
        self, batch: slice, groups: Array
    ) -> tuple[list[Array], Array, Array]:
        """Do as ``_by_regression`` does, from the groups' sums, which is quicker."""
        sizes, rows = np.bincount(groups), self.residuals
        weights = (self.contrast / sizes).astype(np.float32)
        hc2_weights = (np.sum(weights**2, axis=0) * sizes / (sizes - 1)).astype(
            np.float32
        )
        members = groups == np.arange(len(sizes))[:, None]
        if self.order is None:
            sums = [self.signs.of_members(own)[batch] @ rows[own] for own in members]
        else:
            sums = [self.order.membership(own)[batch] @ rows for own in members[:-1]]
            sums.append(rows.sum(axis=0) - sum(sums))
        by_row = hc2_weights.take(groups)
        # With equal weights, no order changes the weighted sum of squares.
        if self.order is not None and np.ptp(hc2_weights):
            by_row = by_row.take(self.order[batch])
        total = by_row @ rows**2
        explained = sum(
            np.float32(h / n) * s**2 for h, n, s in zip(hc2_weights, sizes, sums)
        )
        means: Any = [sum(map(np.multiply, row, sums)) for row in weights]
        return means, total, total - explained

    def _by_regression(self, batch: slice) -> tuple[list[Array], Array, Array]:
        """Give the estimates, their variance before any fit, and that after it."""
        weights, hc2_weights, design_basis, correction, squares = self._sandwich
        order = slice(None) if self.order is None else self.order[batch]

        def weighted_sum(by_row: Array) -> Array:
            return (by_row[order] * self.signs[batch]) @ self.residuals

        means = [weighted_sum(row) for row in weights]
        total = hc2_weights[order] @ squares
        variance = np.broadcast_to(total, means[0].shape).copy()
        for column, other in zip(design_basis, correction):
            variance -= weighted_sum(column) * weighted_sum(other)
        return means, total, variance

    def _estimates(self, batch: slice) -> tuple[list[Array], Array]:
        """Give each contrast's estimate and their summed HC2 variance, randomised."""
        if self._groups is None:
            means, total, variance = self._by_regression(batch)
        else:
            means, total, variance = self._between_groups(batch, self._groups)
        if self.item_rows is not None and self.item_signs is not None:
            # Refitting would take each contrast's flipped sum out of the items' spread.
            share = len(self.item_rows) * self.n_parts / self.item_rows.shape[1]
            for mean, rows in zip(means, self.item_rows):
                shift = self.item_signs[batch] @ rows
                mean += shift
                variance += np.sum(rows**2, axis=0) - share * shift**2
        return means, np.maximum(variance, LEAST_VARIANCE_SHARE * total) + _TINY

    def _summed(self, values: Array) -> Array:
        return values.reshape(len(values), self.n_parts, -1).sum(axis=1)

    def scores(self, batch: slice) -> Array:
        """Give (randomisation, sample) values of F, or of an odd function of t."""
        if self._unit_rows is None:
            means, variance = self._estimates(batch)
            if len(means) * self.n_parts == 1:
                return means[0] / np.sqrt(variance)
            squares = np.sum(np.square(means), axis=0)
            return self._summed(squares) / self._summed(variance)
        correlations = self.signs[batch] @ self._unit_rows
        if self.n_parts == 1:
            return correlations
        explained = self._summed(correlations**2)
        unexplained = np.maximum(1 - explained, LEAST_VARIANCE_SHARE)
        return (len(self.residuals) - 1) * explained / unexplained

    @property
    def correlation_df(self) -> int:
        """The df that turn the scores into t if they are correlations, and else 0."""
        is_correlation = self._unit_rows is not None and self.n_parts == 1
        return len(self.residuals) - 1 if is_correlation else 0

    def as_score(self, threshold: float) -> float:
        """Put a threshold on the scale of the scores."""
        df = self.correlation_df
        return float(threshold / np.sqrt(df + threshold**2)) if df else threshold

    def beyond(self, batch: slice, threshold: float, tail: int) -> tuple[Array, Array]:
        """Give the flat indices of (randomisation, sample) past a t, and their t."""
        scores = self.scores(batch).ravel()
        index = np.flatnonzero(toward(scores, tail) > self.as_score(threshold))
        return index, self.as_statistic(scores.take(index))

    def as_statistic(self, scores: Array) -> Array:
        """Turn scores into t, where they are not t or F already."""
        if df := self.correlation_df:
            return scores * np.sqrt(
                df / np.maximum(1 - scores**2, LEAST_VARIANCE_SHARE)
            )
        return scores


def toward(values: Array, tail: int) -> Array:
    """Measure values in the tested direction."""
    return np.abs(values) if tail == 0 else values if tail == 1 else -values


def can_permute(dataset: Dataset) -> bool:
    """Tell whether permuting destroys the effect. It leaves a common mean as it is."""
    if dataset.is_plain_mean or dataset.items is not None:
        return False
    weights = dataset.weights
    return bool(np.all(np.abs(weights.sum(axis=-1)) <= 1e-8 * np.abs(weights).sum()))


def smallest_p_value(dataset: Dataset, count: int, tail: int) -> float:
    """Give the floor that the number of distinct randomisations sets."""
    n = len(dataset.values)
    distinct = min(2 ** (n - (tail == 0)), count)
    if n < _MOST_COUNTED and can_permute(dataset):
        sizes = np.unique(dataset.design, axis=0, return_counts=True)[1]
        orders = math.factorial(n) // math.prod(map(math.factorial, sizes))
        mirrored = tail == 0 and len(sizes) == 2 and sizes[0] == sizes[1]
        distinct = min(distinct, orders // (1 + mirrored))
    return 1 / distinct


def _side_by_side(values: Array, n_parts: int) -> Array:
    """Flatten each row, with the parts of the last axis one after the other."""
    return values.reshape(len(values), -1, n_parts).mT.reshape(len(values), -1)


def family_signs(
    datasets: list[Dataset], count: int, tail: int, rng: np.random.Generator
) -> list[Draws]:
    """Give an observation the same flips in every data set of a family that has it."""
    sizes: Counter[str] = Counter()
    for dataset in datasets:
        squares = np.nan_to_num(dataset.values).reshape(len(dataset.names), -1) ** 2
        sizes.update(dict(zip(dataset.names, squares.sum(axis=1))))
    column = {name: i for i, (name, _) in enumerate(sizes.most_common())}
    signs = sign_flips(len(column), count, tail, rng)
    return [
        signs.columns([column[name] for name in dataset.names]) for dataset in datasets
    ]


def _with_items(
    flips: Randomisation, rows: Array, count: int, tail: int, rng: np.random.Generator
) -> Randomisation:
    """Flip the items too. ``count`` is 0 if the participants' flips must stay."""
    n, n_items = len(flips.residuals), rows.shape[1]
    if not count:
        return replace(
            flips, item_signs=random_signs(n_items, len(flips), rng), item_rows=rows
        )
    both = sign_flips(n + n_items, count, tail, rng)
    return replace(
        flips,
        signs=both.columns(slice(n)),
        item_signs=both.columns(slice(n, None)),
        item_rows=rows,
    )


def randomisations(
    dataset: Dataset,
    count: int,
    tail: int,
    rng: np.random.Generator,
    shared_signs: Draws | None = None,
) -> list[Randomisation]:
    """Choose the schemes that a cluster must pass.

    Sign flips need symmetric errors, and permutations need equal variances. Skewed
    data break the first and unequal groups the second, so a regression gets both.
    """
    n, contrast, n_parts = len(dataset.values), dataset.contrast, dataset.n_parts
    usable = np.tile(dataset.effect.usable.ravel(), n_parts)
    confounds = dataset.design @ null_space(contrast)

    def residuals_of(fit: Regression) -> Array:
        residuals = _side_by_side(fit.residuals(), n_parts)
        residuals[:, ~usable] = 0
        return residuals

    residuals = residuals_of(dataset.regression(confounds))
    # Sort the rows by their size, so that p-values do not depend on the input's order.
    rank = np.argsort(np.einsum("ij,ij->i", residuals, residuals), kind="stable")
    for block in slices(len(usable), _MOVED_AT_ONCE):
        residuals[:, block] = residuals[rank, block]
    # A field's samples are never summed, so its residuals need not keep their scale.
    is_field = len(dataset.layout.shape) > 1
    if standardise := is_field and dataset.is_plain_mean and dataset.items is None:
        residuals /= _lengths(residuals, n_parts)
    signs = (
        sign_flips(n, count, tail, rng)
        if shared_signs is None
        else shared_signs.columns(rank)
    )
    flips = plain = Randomisation(
        residuals,
        dataset.design[rank],
        contrast,
        signs,
        n_parts=n_parts,
        is_standardised=standardise,
    )
    if not dataset.is_plain_mean:
        # Fit by weighted least squares, or a noisy group's error would spill into a
        # quiet group's residuals.
        sd = np.sqrt(dataset.row_variances)[:, None]
        weighted = residuals_of(dataset.regression(confounds, sd))
        weighted *= sd.astype(np.float32)
        flips = replace(plain, residuals=weighted[rank])
    if dataset.item_rows is not None:
        rows = usable * np.array(
            [_side_by_side(r, n_parts) for r in dataset.item_rows], np.float32
        )
        return [_with_items(flips, rows, count * (shared_signs is None), tail, rng)]
    if not can_permute(dataset):
        return [flips]
    order = permutations(n, count, rng)
    return [flips, replace(plain, signs=unchanged_signs(count), order=order)]
