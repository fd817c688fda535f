"""Joint draws of several curves' times, and simultaneous statements about them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .._utils._types import Array
from ._intervals import TAIL


@dataclass(frozen=True, eq=False)
class Contrasts:
    """Each contrast's estimate and interval, and the evidence on its sign.

    The intervals and the p-values hold for all contrasts together. One that involves a
    curve without a time has no estimate, and an interval that is open at both ends.
    """

    estimate: Array
    low: Array
    high: Array
    probability: Array  # that it is positive
    p_value: Array

    def row(self, number: int) -> tuple[float, ...]:
        """Give one's estimate, interval and probability."""
        columns = self.estimate, self.low, self.high, self.probability
        return tuple(float(column[number]) for column in columns)


def _depths(values: Array) -> Array:
    """Sort the draws by the fewest others that lie beyond them in any row."""
    count = values.shape[1]
    inward = np.minimum(np.arange(count), np.arange(count)[::-1])
    if len(values) == 1:
        return np.sort(inward)
    depths = np.full(count, count)
    for order in np.argsort(values, axis=1):
        depths[order] = np.minimum(depths[order], inward)
    return np.sort(depths)


@dataclass(frozen=True, eq=False)
class JointDraws:
    """Draws of a time for each curve, in seconds."""

    values: Array  # (n_draws, n_curves); NaN for a curve that has none
    # A positive number marks a time that lies beyond the window, by an unknown amount.
    # Times of one draw that have the same number are beyond it by the same amount.
    beyond: Array | None = None
    outward: int = -1  # the side of the window on which those lie

    @cached_property
    def is_known(self) -> Array:
        """Which curves have a time."""
        return ~np.isnan(self.values[0])

    @cached_property
    def estimates(self) -> Array:
        """The median of the common time, plus that of each curve's departure from it.

        Plain medians would not do, since theirs is not the median of a difference.
        """
        if not self.is_known.any():
            return self.values[0]
        common = self.values[:, self.is_known].mean(axis=1, keepdims=True)
        return np.median(common) + np.median(self.values - common, axis=0)

    def _bounds(self, weights: Array, values: Array) -> tuple[Array, Array]:
        """Give the least and the most that each draw of each contrast may be."""
        if self.beyond is None or not self.beyond.any():
            return values, values
        rows = np.flatnonzero(self.beyond.any(axis=1))
        lowest, highest = values.copy(), values.copy()
        for number in range(1, self.beyond.max() + 1):
            net = self.outward * weights @ (self.beyond[rows] == number).T
            lowest[:, rows] = np.where(net < -1e-9, -np.inf, lowest[:, rows])
            highest[:, rows] = np.where(net > 1e-9, np.inf, highest[:, rows])
        return lowest, highest

    def contrasts(self, weights: Array) -> Contrasts:
        """Sum up the (n_contrasts, n_curves) weighted sums as one family.

        All intervals reach equally far into their tails, and as far as it takes for 95%
        of the draws to lie within all (Besag, Green, Higdon and Mengersen, 1995).
        """
        found = np.tile([[np.nan], [-np.inf], [np.inf], [0.5], [np.nan]], len(weights))
        usable = ~weights[:, ~self.is_known].any(axis=1)
        if not usable.any():
            return Contrasts(*found)
        weights = weights[usable]
        # Without the rounding, equal curves would get an order.
        values = (weights @ np.nan_to_num(self.values).T).round(9)
        estimate = (weights @ np.nan_to_num(self.estimates)).round(9)
        (lowest, highest), depths = self._bounds(weights, values), _depths(values)
        rank = depths[int(2 * TAIL * len(depths))]
        low = np.partition(lowest, rank, axis=1)[:, rank]
        high = -np.partition(-highest, rank, axis=1)[:, rank]
        past_zero = np.minimum(
            np.sum(lowest <= 0, axis=1), np.sum(highest >= 0, axis=1)
        )
        found[:, usable] = (
            estimate,
            np.minimum(low, estimate),
            np.maximum(high, estimate),
            0.5 + np.mean(np.sign(lowest) + np.sign(highest), axis=1) / 4,
            np.searchsorted(depths, past_zero).clip(min=1) / len(depths),
        )
        return Contrasts(*found)

    def marginals(self) -> Array:
        """Give each curve's estimate and its own 95% interval, as (n_curves, 3)."""
        each = np.eye(len(self.is_known))
        return np.array([self.contrasts(one[None]).row(0)[:3] for one in each])


def pair_weights(count: int) -> Array:
    """Give the contrast of every two curves, the earlier in order minus the later."""
    first, second = np.triu_indices(count, 1)
    return np.eye(count)[first] - np.eye(count)[second]
