"""Least squares at every sample, on the rows that are present there."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from .._utils._types import Array

_BLOCK = 2**21  # values handled at once, which bounds the temporary arrays
_ROUNDING = 1e-11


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


def _residuals(design: Array, inverse: Array, block: Array) -> Array:
    residuals = block - design @ (inverse @ block)
    # Constant data leave rounding error, which must not pass for variation.
    flat = np.abs(residuals).max(axis=0) <= _ROUNDING * np.abs(block).max(axis=0)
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
        filled = np.zeros((len(flat), block.shape[1]))
        filled[rows] = block
        out[:, columns] = filled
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
    return error <= 1e-6 * np.abs(contrasts).max(axis=-1)


def _sandwich_terms(
    design: Array, flat: Array, contrast: Array
) -> Iterator[tuple[Array, Any, Array, Array, Array | None]]:
    """Yield blocks where the contrast is estimable, with pseudo-inverse and leverage.

    The leverage is None where nothing shows how far off the estimate is.
    """
    for rows, columns in _blocks(flat):
        present = design[rows]
        inverse = np.linalg.pinv(present)
        weights = contrast @ inverse
        if _estimable(weights, present, contrast):
            leverage = np.einsum("ij,ji->i", present, inverse)
            lone = np.abs(weights[leverage > 1 - 1e-8]) > 1e-8 * np.abs(weights).max()
            judged = len(present) >= 3 and not lone.any()
            block = _present(flat, rows, columns)
            yield rows, columns, block, inverse, leverage if judged else None


def influence(
    design: Array, values: Array, contrast: Array, dtype: type = float
) -> tuple[Array, Array]:
    """Return the estimate and each row's share of its error.

    The shares are those of the HC2 sandwich, so rows may differ in variance.
    """
    flat = values.reshape(len(values), -1)
    mean = np.full(flat.shape[1], np.nan)
    shares: Array = np.zeros(flat.shape, dtype=dtype)
    for rows, columns, block, inverse, leverage in _sandwich_terms(
        design, flat, contrast
    ):
        mean[columns] = contrast @ inverse @ block
        if leverage is not None:
            scale = contrast @ inverse / np.sqrt(np.maximum(1 - leverage, 1e-8))
            filled = np.zeros((len(flat), block.shape[1]))
            filled[rows] = scale[:, None] * _residuals(design[rows], inverse, block)
            shares[:, columns] = filled
    return mean.reshape(values.shape[1:]), shares.reshape(values.shape)


def summed_influence(
    design: Array,
    values: Array,
    contrast: Array,
    sums: Array,
    clusters: Array | None = None,
) -> Array:
    """Return ``sums @ shares`` without forming the shares.

    ``clusters`` numbers rows that err together, and so share a leverage.
    """
    flat = values.reshape(len(values), -1)
    out = np.zeros((len(sums), flat.shape[1]))
    for rows, columns, block, inverse, leverage in _sandwich_terms(
        design, flat, contrast
    ):
        if leverage is None:
            continue
        if clusters is not None:
            leverage = np.bincount(clusters[rows], leverage)[clusters[rows]].clip(
                max=0.9
            )
        scaled = (
            sums[:, rows]
            * (contrast @ inverse)
            / np.sqrt(np.maximum(1 - leverage, 1e-8))
        )
        out[:, columns] = (scaled - scaled @ design[rows] @ inverse) @ block
    return out.reshape(len(sums), *values.shape[1:])


def degrees_of_freedom(design: Array, contrast: Array) -> float:
    """Satterthwaite's degrees of freedom; n - 1 for a plain mean."""
    inverse = np.linalg.pinv(design)
    share = (contrast @ inverse) ** 2
    spare = np.maximum(1 - np.einsum("ij,ji->i", design, inverse), 1e-8)
    return float(share.sum() ** 2 / np.sum(share**2 / spare))
