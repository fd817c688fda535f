"""Thin plate regression splines (Wood, 2003) in one or two dimensions."""

import numpy as np

from ..._utils._types import Array
from ._smooth import Spline


def _radial(points: Array, knots: Array, order: int) -> Array:
    squared = sum((p[:, None] - k) ** 2 for p, k in zip(points.T, knots.T))
    distance = np.sqrt(squared)
    if points.shape[1] == 2:
        return squared * np.log(np.where(distance > 0, distance, 1)) / (8 * np.pi)
    return squared * distance / 12 if order == 2 else -distance / 2


def thin_plate(points: Array, k: int, knots: Array, order: int = 2) -> Spline:
    """Build the rank-k spline that penalises the derivative of the given order.

    ``points`` and ``knots`` have a row per location and a column per dimension.
    """
    centre = points.mean(axis=0)
    points, knots = points - centre, knots - centre

    def polynomials(x: Array) -> Array:
        ones = np.ones((len(x), 1))
        return np.hstack([ones, x]) if order == 2 else ones

    values, vectors = np.linalg.eigh(_radial(knots, knots, order))
    # Kept in ascending order, they give mgcv's columns and so its scale of the prior.
    leading = np.sort(np.argsort(-np.abs(values))[:k])
    values, vectors = values[leading], vectors[:, leading]
    free = polynomials(knots)
    n_free = free.shape[1]
    allowed = np.linalg.qr(vectors.T @ free, mode="complete")[0][:, n_free:]
    basis = np.hstack(
        [_radial(points, knots, order) @ (vectors @ allowed), polynomials(points)]
    )
    penalty = np.zeros((k, k))
    penalty[:-n_free, :-n_free] = (allowed.T * values) @ allowed
    size = np.sqrt(np.mean(basis**2, axis=0))
    return Spline(basis / size, penalty / np.outer(size, size), n_free)
