"""Natural cubic regression splines, with the values at the knots as coefficients."""

import numpy as np

from ..._utils._types import Array
from ._smooth import Spline


def cubic_regression(x: Array, k: int) -> Spline:
    """Build mgcv's ``bs="cr"`` (Wood, 2017, section 5.3.1), with knots at quantiles."""
    knots = np.quantile(x, np.linspace(0, 1, k))
    gap = np.diff(knots)
    identity = np.eye(k)
    change_of_slope = np.diff(np.diff(identity, axis=0) / gap[:, None], axis=0)
    overlap = np.diag((gap[:-1] + gap[1:]) / 3)
    overlap += np.diag(gap[1:-1] / 6, 1) + np.diag(gap[1:-1] / 6, -1)
    curvature = np.zeros((k, k))
    curvature[1:-1] = np.linalg.solve(overlap, change_of_slope)

    left = np.clip(np.searchsorted(knots, x, side="right") - 1, 0, k - 2)
    width = gap[left, None]
    after = (x - knots[left])[:, None] / width
    basis = np.zeros((len(x), k))
    for knot, share in ((left, 1 - after), (left + 1, after)):
        basis += share * identity[knot]
        basis += (share**3 - share) * width**2 / 6 * curvature[knot]
    return Spline(basis, change_of_slope.T @ curvature[1:-1], 2)
