"""The delay in each stretch of a window, which shows when the window decides it.

The two waves keep the sizes that match them over the whole window. A stretch's delay is
the lag at which they are then closest in that stretch, as the eye would judge it.
"""

from dataclasses import dataclass
from itertools import combinations
from typing import Self

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from .._utils._types import Array
from ._curves import multipliers
from ._delay import Delay
from ._grid import SLOPE, SMOOTH
from ._intervals import TAIL
from ._waveform import peak_position

_REACH = 0.1  # the SD of a stretch's weights, as a share of the window
_N_TESTED = 5  # stretches, which hardly overlap
_SCREENING_P = 0.05  # stretches can disagree only if the aligned waves still differ
_DISAGREEMENT_P = 0.01  # over all pairs of curves
_LEAST_DISAGREEMENT = 0.5  # between two stretches' delays, as a share of the window's


def _distances(delay: Delay, which: int) -> Array:
    """Give the squared distance by lag and time, then the units' shares of error."""
    count = len(delay.grid.taper)
    first, second = (
        sliding_window_view(rows, count, axis=1)[:, ::way]
        for rows, way in zip(delay.scaled(which), (1, -1))
    )
    difference = first[0] - second[0]
    return np.concatenate(
        [
            np.sum(difference**2, axis=1)[None],
            np.einsum("ilpt,lpt->ilt", first[1:], 2 * difference),
            np.einsum("ilpt,lpt->ilt", second[1:], -2 * difference),
        ]
    )


@dataclass(frozen=True, eq=False)
class Stretches:
    """Draws of the delay around each of some times, all in seconds."""

    times: Array
    draws: Array  # (n_times, n_draws)
    longest: float  # a draw that reaches this lag may lie beyond it

    @classmethod
    def of(cls, delay: Delay, count: int) -> Self:
        """Time so many evenly spaced stretches."""
        grid, middles = delay.grid, (np.arange(count) + 0.5) / count
        u = np.linspace(0, 1, len(grid.taper))[:, None]
        weights = np.exp(-0.5 * ((u - middles) / _REACH) ** 2)
        costs = (_distances(delay, SMOOTH) + _distances(delay, SLOPE)) @ weights
        each = np.hstack(multipliers([delay.first, delay.second], delay.df))
        matches = (-own[0] - each @ own[1:] for own in np.moveaxis(costs, 2, 0))
        lags = np.array([peak_position(one, one.argmax(axis=1)) for one in matches])
        times = grid.window[0] + middles * np.ptp(grid.window)
        return cls(times, grid.seconds(lags), grid.longest)

    def intervals(self) -> Array:
        """Give the delays and their 95% intervals as three rows; NaN where open."""
        found = np.quantile(self.draws, [0.5, TAIL, 1 - TAIL], axis=1)
        return np.where(np.abs(found).max(axis=0) < self.longest, found, np.nan)


def disagreement(delay: Delay, whole: float, n_pairs: int) -> list[tuple[float, float]]:
    """Give the time and delay of the two stretches that most surely differ by much."""
    if delay.misfit.p_value >= _SCREENING_P / n_pairs:
        return []
    stretches, found = Stretches.of(delay, _N_TESTED), []
    tail = _DISAGREEMENT_P / n_pairs / (_N_TESTED - 1) / 2
    delays, clearest = np.median(stretches.draws, axis=1), 0.0
    # Less than a step of the grid may be rounding.
    matters = max(_LEAST_DISAGREEMENT * abs(whole), delay.grid.step)
    for early, late in combinations(range(_N_TESTED), 2):
        change = stretches.draws[early] - stretches.draws[late]
        low, high = np.quantile(change, [tail, 1 - tail])
        if abs(delays[early] - delays[late]) > matters and max(low, -high) > clearest:
            clearest = max(low, -high)
            found = [(stretches.times[k], delays[k]) for k in (early, late)]
    return found
