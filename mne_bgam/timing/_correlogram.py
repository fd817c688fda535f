"""The correlation of two curves at every lag, with each unit's share of its error.

Each curve moves by half of a lag, in opposite ways, under one taper. The correlation's
slope is then antisymmetric in the two, so a change of size scores nothing.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.lib.stride_tricks import as_strided, sliding_window_view

from .._utils._types import Array, Pairs
from ._grid import Grid

# At long lags a wave may leave the window, and what remains is noise, which can
# correlate by chance. Lags count for less once a curve is below this share of its size.
_LEAST_SIZE = 0.7
# The share of the error of a curve's length that stays in the draws. Half would test
# the angle itself, but intervals for many pairs of weak waves then miss in 8% of
# studies.
_LENGTH_ERROR = 0.7


def _at_each_lag(rows: Array, weights: Array) -> Array:
    """Give the products of (n, n_places, n_points) rows with each lag's own weights."""
    placed = np.zeros((*weights.shape[:2], rows.shape[-1]))
    by_lag, by_place, by_point = placed.strides
    # Each lag's weights start one point further on.
    as_strided(placed, weights.shape, (by_lag + by_point, by_place, by_point))[:] = (
        weights
    )
    return rows.reshape(len(rows), -1) @ placed.reshape(len(placed), -1).T


@dataclass(frozen=True, eq=False)
class Correlogram:
    """Values by lag, and the shares of their error among each curve's units."""

    values: Array
    shares: Array  # the first curve's rows, and then the second's

    def __add__(self, other: "Correlogram") -> "Correlogram":
        return Correlogram(self.values + other.values, self.shares + other.shares)

    def __mul__(self, weights: Array | float) -> "Correlogram":
        return Correlogram(self.values * weights, self.shares * weights)

    def bend(self, lag: int) -> float:
        """Give how sharply it curves down at a lag."""
        return float(max(-np.diff(self.values[lag - 1 : lag + 2], 2)[0], 1e-12))

    def offset(self, lag: int) -> float:
        """Give how far from a lag the peak lies, in lags."""
        return float(self.values[lag + 1] - self.values[lag - 1]) / 2 / self.bend(lag)

    def lag_shares(self, lag: int) -> Array:
        """Give each unit's share of the error of a peak that lies near a lag."""
        return (self.shares[:, lag + 1] - self.shares[:, lag - 1]) / 2 / self.bend(lag)


@dataclass(frozen=True, eq=False)
class MeanCorrelogram(Correlogram):
    """That of two means, each scaled to unit length under the taper."""

    lengths: Array  # (2, n_lags)

    @classmethod
    def of(cls, both: list[Array], grid: Grid) -> Self:
        """Correlate filtered rows, with errors to first order in each curve's.

        The curves hold their noise already, so the product of two drawn errors would
        count it again. A delay is an angle between two curves. With the errors of
        their lengths taken out, the draws would test its tangent, which overstates the
        large angles of weak waves. With those left in, they would test its sine, as
        Fieller (1954) does, which understates them.
        """
        both, ways = [np.ascontiguousarray(rows.mT) for rows in both], (1, -1)
        means = [
            sliding_window_view(rows[0], len(grid.taper), axis=1).swapaxes(0, 1)[::way]
            * grid.taper
            for rows, way in zip(both, ways)
        ]
        lengths = np.sqrt([np.einsum("lpt,lpt->l", m, m) for m in means]).clip(
            min=1e-100
        )
        units = [mean / own[:, None, None] for mean, own in zip(means, lengths)]
        values, shares = np.einsum("lpt,lpt->l", *units), []
        top = int(np.argmax(values * lengths.prod(axis=0)))
        for i, way in enumerate(ways):
            gradient = (units[1 - i] - values[:, None, None] * units[i]) * grid.taper
            own = _at_each_lag(both[i][1:], gradient[::way])[:, ::way] / lengths[i]
            start = top if way > 0 else len(values) - 1 - top
            inside = both[i][1:, :, start : start + len(grid.taper)]
            growth = np.einsum("ipt,pt->i", inside, units[i][top] * grid.taper)
            shares.append(
                own + np.outer(_LENGTH_ERROR * growth / lengths[i, top], values)
            )
        return cls(values, np.vstack(shares), lengths)

    def presence(self, lag: int) -> Array:
        """Weigh the lags by how much of the waves at one of them is still in view."""
        sizes = self.lengths / (_LEAST_SIZE * self.lengths[:, [lag]])
        return np.minimum(sizes, 1).prod(axis=0)


def own_correlogram(
    both: list[Array], pairs: Pairs, grid: Grid, lag: int
) -> Correlogram:
    """Correlate each person's two departures from the means, and average afterwards.

    The average is weighed by the departures' reliability at ``lag``, which is the share
    that a person's best template has of their own curve (Spearman, 1910; Brown, 1910).
    """
    first, second = (rows[1 + own].astype(np.float32) for rows, own in zip(both, pairs))
    n, count, last = len(first), len(grid.taper), 2 * grid.margin
    weights = np.repeat(grid.taper**2, first.shape[-1]).astype(np.float32)

    def aligned(at: int) -> tuple[Array, Array]:
        one, other = first[:, at : at + count], second[:, last - at : last - at + count]
        return one.reshape(n, -1), other.reshape(n, -1)

    products = np.array(
        [np.multiply(*aligned(at)) @ weights for at in range(last + 1)]
    ).T
    powers = np.prod([np.sum(rows**2 @ weights, dtype=float) for rows in aligned(lag)])
    correlation = max(products[:, lag].sum() / (np.sqrt(powers) or 1), 0)
    sizes = [len(rows) - 1 for rows in both]
    factor = (
        2 * correlation / (1 + correlation) * np.sqrt(np.prod(np.subtract(sizes, 1)))
    )
    shares = np.zeros((sum(sizes), last + 1))
    shares[pairs[0]] = (products - products.mean(axis=0)) * np.sqrt(n / (n - 1))
    return Correlogram(products.sum(axis=0, dtype=float), shares) * factor
