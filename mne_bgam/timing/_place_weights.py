"""Weighing the places and the people of two curves by the noise of their difference.

Arrays hold a mean and then each unit's share of its error, by grid point and place. All
weights are the same for both curves and at all times, so they favour neither.
"""

import numpy as np

from .._utils._arrays import matrix_power
from .._utils._types import Array, Pairs
from ._curves import departure_factor
from ._grid import SLOPE, Grid

MOST_PLACES = 64  # more are reduced to the principal components of the means
_SHRINKAGE = 0.1  # of the places' variances, added to their covariance
# A person's own covariance has this share beside the group's. It rests on one short
# window, and trusted more it loses power.
_OWN_SHARE = 0.25
_LEAST_NOISE = 1e-3  # of the errors' variance, for curves that hardly differ


def _products(rows: Array) -> Array:
    """Sum the products of every two places, over the rows and the time."""
    flat = rows.reshape(-1, rows.shape[-1])
    return flat.T @ flat


def whitener(covariance: Array) -> Array:
    """Give the matrix that decorrelates places, whatever their units."""
    sd = np.sqrt(np.diag(covariance)).clip(min=1e-150)
    shrunk = covariance / np.outer(sd, sd) + _SHRINKAGE * np.eye(len(sd))
    return matrix_power(shrunk, -0.5) / sd[:, None]


def _on_few_places(both: list[Array], grid: Grid) -> list[Array]:
    """Standardise the places that both curves have, and reduce many to a few."""
    variances = [np.einsum("itp,itp->p", rows[1:], rows[1:]) for rows in both]
    shared = (variances[0] > 0) & (variances[1] > 0)
    if shared.any():
        sd = np.sqrt(sum(own[shared] / own[shared].sum() for own in variances))
        both = [rows[..., shared] / sd for rows in both]
    sizes = [np.linalg.norm(grid.windowed(rows[0], SLOPE)) or 1 for rows in both]
    both = [rows / size for rows, size in zip(both, sizes)]
    if both[0].shape[-1] <= MOST_PLACES:
        return both
    means = np.vstack([grid.windowed(rows[0], SLOPE) for rows in both])
    basis = np.linalg.svd(means, full_matrices=False)[2][: MOST_PLACES // 2].T
    return [rows @ basis for rows in both]


def _differences(both: list[Array], pairs: Pairs, are_own: bool) -> Array:
    """Give the paired people's shares of the difference.

    Own waves keep their mean difference, so swapping anyone's two changes no weight.
    """
    if not are_own:
        return both[0][1 + pairs[0]] - both[1][1 + pairs[1]]
    first, second = (
        rows[0] + departure_factor(rows) * rows[1 + own]
        for rows, own in zip(both, pairs)
    )
    return (first - second) / np.sqrt(
        departure_factor(both[0]) * departure_factor(both[1])
    )


def _reweighted(rows: Array, own: Array, weights: Array) -> Array:
    """Pass some people's curves through their own matrices, and average again."""
    curves = rows[0] + departure_factor(rows) * rows[1:]
    curves[own] = curves[own] @ weights
    mean = curves.mean(axis=0)
    return np.concatenate([mean[None], (curves - mean) / departure_factor(rows)])


def _out_of_sample(rows: Array, slopes: Array, paired: Array) -> Array:
    """Weigh each unpaired unit's share as if it had played no part in the whitening.

    Weights cancel the noise that they were fitted to better than they cancel the
    mean's, so the shares would understate its error. This is the leave-one-out form
    of a residual, as in HC3 (MacKinnon and White, 1985).
    """
    alone = 1 + np.delete(np.arange(len(rows) - 1), paired)
    # Shares sum to zero, so leaving one out also takes its part out of all the others.
    count, n_places = len(rows) - 1, rows.shape[-1]
    leverages, axes = np.linalg.eigh(slopes[alone].mT @ slopes[alone])
    left = 1 - leverages * count / (count - 1)
    left = left.clip(min=_SHRINKAGE / n_places)  # the shrinkage leaves at least this
    rows[alone] = rows[alone] @ (axes / left[:, None]) @ axes.mT
    return rows


def whitened(
    both: list[Array], pairs: Pairs, are_own: bool, grid: Grid, lag: float
) -> list[Array]:
    """Make the difference's noise alike at all places, and more so in all people.

    That noise is what differs once the curves are aligned by ``lag``, in seconds.
    """
    both = _on_few_places(both, grid)
    if both[0].shape[-1] == 1 and not are_own:
        return both
    slopes = [
        grid.windowed(rows, SLOPE, way * lag / 2) for rows, way in zip(both, (1, -1))
    ]
    paired = _differences(slopes, pairs, are_own)
    covariance = _products(paired) + sum(
        _products(np.delete(rows[1:], own, axis=0)) + _LEAST_NOISE * _products(rows[1:])
        for rows, own in zip(slopes, pairs)
    )
    common = whitener(covariance)
    both = [rows @ common for rows in both]
    if not are_own:
        return [
            _out_of_sample(rows, of @ common, own)
            for rows, of, own in zip(both, slopes, pairs)
        ]
    paired = paired @ common
    each, identity = paired.mT @ paired, np.eye(len(common))
    usual = max(np.trace(each.mean(axis=0)) / len(common), _LEAST_NOISE / len(each))
    weights = matrix_power(
        _OWN_SHARE * each / usual + (1 - _OWN_SHARE) * identity, -0.5
    )
    return [_reweighted(rows, own, weights) for rows, own in zip(both, pairs)]


def patterns(both: list[Array], grid: Grid) -> Array:
    """Give the means' spatial components as columns, each with its Wiener gain.

    The others hold only noise, whose products would add to that of the correlation.
    """
    if both[0].shape[-1] == 1:
        return np.ones((1, 1))
    slopes = [grid.windowed(rows, SLOPE) for rows in both]
    power, vectors = np.linalg.eigh(sum(_products(rows[0]) for rows in slopes))
    noise = np.sum(vectors * (sum(_products(rows[1:]) for rows in slopes) @ vectors), 0)
    gains = np.sqrt((1 - noise / power.clip(min=1e-300)).clip(min=0))
    gains[-1] = 1  # the strongest always counts
    return (vectors * gains)[:, gains > 0]
