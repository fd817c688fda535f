"""Least squares at every sample, on the rows that are present there."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from .._utils._types import Array

_BLOCK = 2**19  # values handled at once, which keeps temporary arrays in the cache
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
            yield known[:, 0], slice(start, start + width)
            continue
        packed = np.ascontiguousarray(np.packbits(known, axis=0).T)
        keys = packed.view(f"V{packed.shape[1]}").ravel()
        _, first, pattern = np.unique(keys, return_index=True, return_inverse=True)
        for number, column in enumerate(first):
            if known[:, column].any():
                yield known[:, column], start + np.flatnonzero(pattern == number)


def _present(flat: Array, rows: Array, columns: Any) -> Array:
    block = flat[:, columns] if rows.all() else flat[:, columns][rows]
    return block.astype(float, copy=False)


def _among_all(block: Array, rows: Array) -> Array:
    """Put the present rows in their places, with zeros for the others."""
    if rows.all():
        return block
    filled = np.zeros((len(rows), block.shape[1]))
    filled[rows] = block
    return filled


def _residuals(design: Array, inverse: Array, block: Array) -> Array:
    residuals = design @ (inverse @ block)
    np.subtract(block, residuals, out=residuals)
    # Constant data leave rounding error, which must not pass for variation.
    left, whole = (np.einsum("ij,ij->j", part, part) for part in (residuals, block))
    flat = left <= _ROUNDING**2 * whole
    residuals[:, flat] = 0
    return residuals


def null_residuals(design: Array, values: Array) -> Array:
    """Remove what the design explains; missing values become zero."""
    flat = values.reshape(len(values), -1)
    out = np.zeros(flat.shape, dtype=np.float32)
    for rows, columns in _blocks(flat):
        block = _present(flat, rows, columns)
        if design.shape[1]:
            block = _residuals(design[rows], np.linalg.pinv(design[rows]), block)
        out[:, columns] = _among_all(block, rows)
    return out.reshape(values.shape)


def estimate(design: Array, values: Array, contrasts: Array) -> Array:
    """Estimate each row of ``contrasts``, with NaN where the data do not allow it."""
    flat = values.reshape(len(values), -1)
    out = np.full((len(contrasts), flat.shape[1]), np.nan)
    for rows, columns in _blocks(flat):
        weights = contrasts @ np.linalg.pinv(design[rows])
        weights[~_estimable(weights, design[rows], contrasts)] = np.nan
        out[:, columns] = weights @ _present(flat, rows, columns)
    return out.reshape(len(contrasts), *values.shape[1:])


def _estimable(weights: Array, design: Array, contrasts: Array) -> Array:
    error = np.abs(weights @ design - contrasts).max(axis=-1)
    return error <= _ESTIMABLE * np.abs(contrasts).max(axis=-1)


def _solved_blocks(
    design: Array, flat: Array
) -> Iterator[tuple[Array, Any, Array, Array, Array]]:
    """Yield blocks with their rows, columns, pseudo-inverse and leverages."""
    for rows, columns in _blocks(flat):
        inverse = np.linalg.pinv(design[rows])
        leverage = np.einsum("ij,ji->i", design[rows], inverse)
        yield rows, columns, _present(flat, rows, columns), inverse, leverage


def _shows_error(weights: Array, leverage: Array) -> Array:
    """Tell for each row of weights whether residuals show how far off it is."""
    # A row that is fitted exactly has no residual to show its error.
    exact = np.abs(weights[..., leverage > 1 - _LEAST_SPARE]).max(axis=-1, initial=0)
    depends_on_exact = exact > _LEAST_SPARE * np.abs(weights).max(axis=-1)
    return ~depends_on_exact & (len(leverage) >= MIN_OBSERVATIONS)


def _sandwich_terms(
    design: Array, flat: Array, contrast: Array
) -> Iterator[tuple[Array, Any, Array, Array, Array | None]]:
    """Yield blocks where the contrast is estimable, with pseudo-inverse and leverage.

    The leverage is None where nothing shows how far off the estimate is.
    """
    for rows, columns, block, inverse, leverage in _solved_blocks(design, flat):
        weights = contrast @ inverse
        if _estimable(weights, design[rows], contrast):
            judged = _shows_error(weights, leverage)
            yield rows, columns, block, inverse, leverage if judged else None


def influence(
    design: Array, values: Array, contrast: Array, dtype: type = float
) -> tuple[Array, Array]:
    """Return the estimate and each row's share of its error.

    This is the HC2 sandwich estimator (MacKinnon and White, 1985), so rows may differ
    in variance. With the weights ``w = contrast @ pinv(design)``, residuals ``e`` and
    leverages ``h``, row i's share is ``w[i] e[i] / sqrt(1 - h[i])``, and the squared
    shares sum to the variance of the estimate.
    """
    flat = values.reshape(len(values), -1)
    mean = np.full(flat.shape[1], np.nan)
    shares: Array = np.zeros(flat.shape, dtype=dtype)
    for rows, columns, block, inverse, leverage in _sandwich_terms(
        design, flat, contrast
    ):
        mean[columns] = contrast @ inverse @ block
        if leverage is not None:
            scale = contrast @ inverse / np.sqrt(np.maximum(1 - leverage, _LEAST_SPARE))
            residuals = _residuals(design[rows], inverse, block)
            residuals *= scale[:, None]
            shares[:, columns] = _among_all(residuals, rows)
    return mean.reshape(values.shape[1:]), shares.reshape(values.shape)


def summed_influence(
    design: Array,
    values: Array,
    contrasts: Array,
    sums: Array,
    clusters: Array | None = None,
) -> Array:
    """Return ``sums @ shares`` for each row of contrasts, without forming the shares.

    ``clusters`` numbers rows that err together, and so share a leverage.
    """
    flat = values.reshape(len(values), -1)
    out = np.zeros((len(contrasts) * len(sums), flat.shape[1]))
    for rows, columns, block, inverse, leverage in _solved_blocks(design, flat):
        present, weights = design[rows], contrasts @ inverse
        judged = _estimable(weights, present, contrasts)
        weights[~(judged & _shows_error(weights, leverage))] = 0
        if clusters is not None:
            leverage = np.bincount(clusters[rows], leverage)[clusters[rows]].clip(
                max=_MOST_CLUSTER_LEVERAGE
            )
        weights /= np.sqrt(np.maximum(1 - leverage, _LEAST_SPARE))
        scaled = (weights[:, None] * sums[:, rows]).reshape(len(out), -1)
        out[:, columns] = (scaled - scaled @ present @ inverse) @ block
    return out.reshape(len(contrasts), len(sums), *values.shape[1:])


def degrees_of_freedom(design: Array, contrast: Array) -> float:
    """Give the degrees of freedom of the HC2 variance (Satterthwaite, 1946).

    With weights and leverages as in :func:`influence`, they are
    ``sum(w**2)**2 / sum(w**4 / (1 - h))``, which is n - 1 for a plain mean. Several
    rows of contrasts give those of the summed variance.
    """
    inverse = np.linalg.pinv(design)
    squared_weights = np.sum((np.atleast_2d(contrast) @ inverse) ** 2, axis=0)
    residual_share = np.maximum(
        1 - np.einsum("ij,ji->i", design, inverse), _LEAST_SPARE
    )
    return float(
        squared_weights.sum() ** 2 / np.sum(squared_weights**2 / residual_share)
    )


def pooled_t(
    design: Array, values: Array, contrast: Array
) -> Iterator[tuple[Array, Array, float, int]]:
    """Yield flat samples, their Student t, its effective sample size and its df.

    The variance is pooled, and the effective size is ``1 / sum(w**2)``: n for a mean,
    and ``n1 n2 / (n1 + n2)`` for two groups. Samples that do not vary are left out.
    """
    flat = values.reshape(len(values), -1)
    samples = np.arange(flat.shape[1])
    for rows, columns, block, inverse, leverage in _sandwich_terms(
        design, flat, contrast
    ):
        if leverage is None:
            continue
        weights, df = contrast @ inverse, round(len(block) - leverage.sum())
        size = 1 / float(weights @ weights)
        variance = np.sum(_residuals(design[rows], inverse, block) ** 2, axis=0) / df
        if (varies := variance > 0).any():
            t = (weights @ block)[varies] * np.sqrt(size / variance[varies])
            yield samples[columns][varies], t, size, df
