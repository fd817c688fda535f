"""Least squares at every sample, on the rows that are present there."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from .._utils._threads import in_threads
from .._utils._types import Array

_BLOCK = 2**17  # values handled at once, which keeps temporary arrays in the cache
_ROUNDING = 1e-11  # residuals this small beside the values are rounding error
_ESTIMABLE = 1e-6  # how far a contrast may lie outside the design's row space
_LEAST_SPARE = 1e-8  # floor on 1 - leverage, which is 0 for a row alone in its cell
_MOST_CLUSTER_LEVERAGE = 0.9  # summed leverages can reach 1, and would divide by 0
MIN_OBSERVATIONS = 3  # with fewer, a standard error has at most one degree of freedom


def _blocks(values: Array) -> Iterator[tuple[Array, Any]]:
    """Yield groups of columns that miss the same rows, with the rows they have."""
    n_rows, n_columns = values.shape
    width = max(_BLOCK // n_rows, 1)
    for start in range(0, n_columns, width):
        known = ~np.isnan(values[:, start : start + width])
        if known.all():
            yield np.ones(n_rows, dtype=bool), slice(start, start + width)
            continue
        packed = np.ascontiguousarray(np.packbits(known, axis=0).T)
        keys = packed.view(f"V{packed.shape[1]}").ravel()
        _, first, pattern = np.unique(keys, return_index=True, return_inverse=True)
        for number, column in enumerate(first):
            if known[:, column].any():
                yield known[:, column], start + np.flatnonzero(pattern == number)


def _weighted_blocks(values: Array, weights: Array) -> Iterator[tuple[Array, Any]]:
    """Yield groups of columns with the same weights, which are 0 for missing rows."""
    if weights.strides[1] == 0:  # every sample of a row has the same
        for rows, columns in _blocks(values):
            yield rows * weights[:, 0], columns
        return
    known = np.where(np.isnan(values), 0, weights)
    distinct, pattern = np.unique(known, axis=1, return_inverse=True)
    for number, own in enumerate(distinct.T):
        if own.any():
            yield own, np.flatnonzero(pattern.ravel() == number)


def _scaled(matrix: Array, weights: Array) -> Array:
    """Keep the rows that have a weight, and multiply them by its square root."""
    kept = matrix if weights.all() else matrix[weights > 0]
    if weights.dtype == bool:
        return kept
    return kept * np.sqrt(weights[weights > 0], dtype=float)[:, None]


def _among_all(block: Array, rows: Array) -> Array:
    """Put the present rows in their places, with zeros for the others."""
    if rows.all():
        return block
    filled = np.zeros((len(rows), block.shape[1]))
    filled[rows] = block
    return filled


@dataclass(frozen=True, eq=False)
class LeastSquares:
    """What follows from an (n, p) design alone. Contrasts are (q, p) matrices."""

    design: Array

    @cached_property
    def inverse(self) -> Array:
        """The pseudo-inverse, which turns observations into coefficients."""
        return np.linalg.pinv(self.design)

    @cached_property
    def leverage(self) -> Array:
        """The diagonal of the hat matrix."""
        return np.einsum("ij,ji->i", self.design, self.inverse)

    def hc2_weights(self, contrasts: Array, leverage: Array | None = None) -> Array:
        """Give the (q, n) factors that turn residuals into shares of the error.

        This is the HC2 sandwich estimator (MacKinnon and White, 1985), so rows may
        differ in variance. With the weights ``w = contrast @ inverse``, residuals ``e``
        and leverages ``h``, row i's share is ``w[i] e[i] / sqrt(1 - h[i])``. The
        squared shares sum to the variance of the estimate.
        """
        spare = 1 - (self.leverage if leverage is None else leverage)
        return contrasts @ self.inverse / np.sqrt(np.maximum(spare, _LEAST_SPARE))

    def _satterthwaite(self, squares: Array, variances: Array) -> float:
        """Give the df of an HC2 variance whose squared weights are ``squares``.

        They are ``tr(AC)**2 / tr(ACAC)`` (Bell and McCaffrey, 2002), where the diagonal
        A has ``squares / (1 - h)``, and C is the covariance of the residuals. That is
        n - 1 for a mean, and never less than 1. C differs from the diagonal of
        ``variances`` by a matrix of low rank, so it need not be formed.
        """
        a = squares / np.maximum(1 - self.leverage, _LEAST_SPARE)
        middle = (self.inverse * variances) @ self.inverse.T
        scaled = self.inverse.T * variances[:, None]
        left = np.hstack([self.design, scaled])
        right = np.hstack([self.design @ middle - scaled, -self.design])
        own = np.einsum("ij,ij->i", left, right)
        product = (right.T * a) @ left
        spread = a**2 @ (variances * (variances + 2 * own)) + np.sum(
            product * product.T
        )
        return float(max((a @ (variances + own)) ** 2 / max(spread, 1e-300), 1))

    def degrees_of_freedom(self, contrasts: Array) -> float:
        """Give those of the contrasts' summed HC2 variance, if all rows are alike."""
        if self.design.shape[1] == 1 and np.ptp(self.design) == 0:
            return len(self.design) - 1.0
        squares = np.sum((contrasts @ self.inverse) ** 2, axis=0)
        return self._satterthwaite(squares, np.ones(len(squares)))

    def least_df(self, contrasts: Array, variances: Array) -> float:
        """Give those of the least sure direction among the contrasts.

        ``variances`` are the rows' own, up to a factor. For two groups this is the
        lesser of the above and Welch's, so a small, noisy group lowers it.
        """
        weights = contrasts @ self.inverse
        directions = np.linalg.eigh((weights * variances) @ weights.T)[1].T
        each = [self.degrees_of_freedom(row[None] @ contrasts) for row in directions]
        if np.ptp(variances):
            each += [self._satterthwaite(w**2, variances) for w in directions @ weights]
        return min(each)

    def estimable(self, contrasts: Array) -> Array:
        """Tell for each contrast whether the design determines it."""
        error = np.abs(contrasts @ self.inverse @ self.design - contrasts).max(axis=1)
        return error <= _ESTIMABLE * np.abs(contrasts).max(axis=1)

    def testable(self, contrasts: Array) -> Array:
        """Tell for each contrast whether residuals also show how far off it is."""
        # A row that is fitted exactly has no residual to show its error.
        weights = np.abs(contrasts @ self.inverse)
        exact = weights[:, self.leverage > 1 - _LEAST_SPARE].max(axis=1, initial=0)
        enough = len(self.design) >= MIN_OBSERVATIONS
        return (
            self.estimable(contrasts)
            & enough
            & (exact <= _LEAST_SPARE * weights.max(axis=1))
        )

    def residuals(self, values: Array) -> Array:
        """Remove from (n, n_samples) values what the design explains."""
        residuals = self.design @ (self.inverse @ values)
        np.subtract(values, residuals, out=residuals)
        # Constant data leave rounding error, which must not pass for variation.
        left, whole = (np.einsum("ij,ij->j", x, x) for x in (residuals, values))
        residuals[:, left <= _ROUNDING**2 * whole] = 0
        return residuals


_Block = tuple[Array, Any, Array, LeastSquares]  # rows, columns, values and solution


class Regression:
    """Values of shape (n, *shape), with NaN where missing, regressed on a design.

    ``weights`` count the trials behind each value. The estimates are then those that
    the trials themselves would give. ``change`` is applied to each block of columns as
    it is read.
    """

    def __init__(
        self,
        design: Array,
        values: Array,
        weights: Array | None = None,
        change: Callable[[Array], Array] = np.asarray,
    ) -> None:
        self._change = change
        self._shape, self._flat = values.shape[1:], values.reshape(len(values), -1)
        blocks = _blocks(self._flat)
        if weights is not None:
            weights = np.broadcast_to(weights, values.shape).reshape(self._flat.shape)
            blocks = _weighted_blocks(self._flat, weights)
        self._blocks = list(blocks)
        patterns = {own.tobytes(): own for own, _ in self._blocks}
        self._fits = {
            key: LeastSquares(_scaled(design, own)) for key, own in patterns.items()
        }

    def _read(self, weights: Array, columns: Any) -> _Block:
        block = _scaled(self._change(self._flat[:, columns]), weights)
        fit = self._fits[weights.tobytes()]
        return weights > 0, columns, block.astype(float, copy=False), fit

    def _each(self) -> Iterator[_Block]:
        """Yield each block without gaps."""
        return (self._read(*block) for block in self._blocks)

    def _for_each(
        self, fill: Callable[[Array, Any, Array, LeastSquares], None]
    ) -> None:
        """Let a function write the results of each block without gaps."""
        in_threads(lambda block: fill(*self._read(*block)), self._blocks)

    def least_df(self, contrasts: Array, variances: Array) -> float | Array:
        """Give each sample's degrees of freedom, or one number if all agree."""
        found = {
            key: fit.least_df(contrasts, variances[np.frombuffer(key, bool)])
            for key, fit in self._fits.items()
            if fit.testable(contrasts).all()
        }
        most = max(found.values(), default=1.0)
        if min(found.values(), default=most) == most:
            return most
        out = np.full(self._flat.shape[1], most)
        for rows, columns in self._blocks:
            out[columns] = found.get(rows.tobytes(), most)
        return out.reshape(self._shape)

    def residuals(self) -> Array:
        """Give the residuals in single precision, and zero for missing values."""
        out = np.zeros(self._flat.shape, dtype=np.float32)

        def fill(rows: Array, columns: Any, block: Array, fit: LeastSquares) -> None:
            left = fit.residuals(block) if fit.design.shape[1] else block
            out[:, columns] = _among_all(left, rows)

        self._for_each(fill)
        return out.reshape(len(out), *self._shape)

    def estimate(self, contrasts: Array) -> Array:
        """Give (q, *shape) estimates, with NaN where the data do not allow one."""
        out = np.full((len(contrasts), self._flat.shape[1]), np.nan)

        def fill(rows: Array, columns: Any, block: Array, fit: LeastSquares) -> None:
            weights = contrasts @ fit.inverse
            weights[~fit.estimable(contrasts)] = np.nan
            out[:, columns] = weights @ block

        self._for_each(fill)
        return out.reshape(len(out), *self._shape)

    def influence(self, contrasts: Array, dtype: type = float) -> Array:
        """Give each row's share of each estimate's error, as (q, n, *shape)."""
        out: Array = np.zeros((len(contrasts), *self._flat.shape), dtype=dtype)

        def fill(rows: Array, columns: Any, block: Array, fit: LeastSquares) -> None:
            residuals, weights = fit.residuals(block), fit.hc2_weights(contrasts)
            for number in np.flatnonzero(fit.testable(contrasts)):
                out[number][:, columns] = _among_all(
                    weights[number, :, None] * residuals, rows
                )

        self._for_each(fill)
        return out.reshape(*out.shape[:2], *self._shape)

    def summed_influence(
        self, contrasts: Array, sums: Array, clusters: Array | None = None
    ) -> Array:
        """Give ``sums @ shares`` as (q, n_sums, *shape), without forming the shares.

        ``clusters`` numbers rows that err together, and so share a leverage.
        """
        out = np.zeros((len(contrasts) * len(sums), self._flat.shape[1]))

        def fill(rows: Array, columns: Any, block: Array, fit: LeastSquares) -> None:
            leverage = fit.leverage
            if clusters is not None:
                leverage = np.bincount(clusters[rows], leverage)[clusters[rows]]
                leverage = leverage.clip(max=_MOST_CLUSTER_LEVERAGE)
            weights = fit.hc2_weights(contrasts, leverage)
            weights[~fit.testable(contrasts)] = 0
            scaled = (weights[:, None] * sums[:, rows]).reshape(len(out), -1)
            out[:, columns] = (scaled - scaled @ fit.design @ fit.inverse) @ block

        self._for_each(fill)
        return out.reshape(len(contrasts), len(sums), *self._shape)

    def pooled_t(self, contrast: Array) -> Iterator[tuple[Array, Array, float, int]]:
        """Yield flat samples, their Student t, its effective sample size and its df.

        The variance is pooled, and the effective size is ``1 / sum(w**2)``: n for a
        mean, and ``n1 n2 / (n1 + n2)`` for two groups. Samples that do not vary are
        left out.
        """
        samples = np.arange(self._flat.shape[1])
        for _, columns, block, fit in self._each():
            if not fit.testable(contrast).all():
                continue
            (weights,) = contrast @ fit.inverse
            df = round(len(block) - fit.leverage.sum())
            size = 1 / float(weights @ weights)
            variance = np.sum(fit.residuals(block) ** 2, axis=0) / df
            if (varies := variance > 0).any():
                t = (weights @ block)[varies] * np.sqrt(size / variance[varies])
                yield samples[columns][varies], t, size, df
