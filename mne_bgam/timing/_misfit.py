"""How two aligned waves still differ: in shape, and in the delay of their parts."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from .._utils._types import Array
from ._grid import SLOPE, SMOOTH, Grid

_MISFIT_P = 0.01  # for each kind of misfit, over all pairs of curves and all cuts
_LEAST_CORRELATION = 0.95  # a wave and one that is 1.6 times as wide correlate by this
_SPLITS = (
    0.3,
    0.5,
    0.7,
)  # of the information on the delay, before which a window is cut
_LEAST_DISAGREEMENT = 0.5  # between the parts' delays, as a share of the whole window's
_REACH = 0.15  # the SD of the weights that time one stretch, as a share of the window


@dataclass(frozen=True)
class Parts:
    """The delays before and after a time, in seconds."""

    time: float
    before: float
    after: float


def _exceedance(rows: Array, df: float) -> float:
    """Bound the chance that noise gives as large a t somewhere, by Rice's formula.

    The form for Student's t is that of Worsley (1994), summed over the places.
    """
    sd = np.linalg.norm(rows[1:], axis=0).clip(min=1e-9)
    t, units = np.abs(rows[0] / sd).max(), rows[1:] / sd
    length = np.linalg.norm(np.diff(units, axis=1), axis=0).sum()
    upcrossings = length / (2 * np.pi) * (1 + t**2 / df) ** ((1 - df) / 2)
    return float(2 * (sd.shape[1] * special.stdtr(df, -t) + upcrossings))


@dataclass(frozen=True, eq=False)
class Misfit:
    """The difference of two aligned waves of unit length, under each filter."""

    waves: list[Array]  # their mean, as (n_points, n_places), without the taper
    differences: list[Array]  # the means' difference, then each person's share of it
    grid: Grid
    lag: float  # by which they were aligned, in seconds
    df: float

    def _basis(self, which: int) -> Array:
        """Give what a change of size, and a second of delay, add to a difference."""
        wave = self.waves[which]
        return np.array([wave, -np.gradient(wave, self.grid.step, axis=0)])

    def _fitted(self, which: int, weights: Array) -> Array:
        """Regress the difference on those two under weights over time: (2, n_rows)."""
        basis = self._basis(which)
        weighted = (basis * (weights * self.grid.taper**2)[:, None]).reshape(2, -1)
        rows = self.differences[which].reshape(len(self.differences[which]), -1)
        return np.linalg.pinv(weighted @ basis.reshape(2, -1).T) @ weighted @ rows.T

    def _unexplained(self, which: int) -> Array:
        """Remove a change of size and of lag, since neither is a change of shape."""
        fitted = np.tensordot(self._fitted(which, np.ones(1)).T, self._basis(which), 1)
        return (self.differences[which] - fitted)[:, 1:-1] * self.grid.taper[1:-1, None]

    @cached_property
    def p_value(self) -> float:
        """That noise leaves as large a difference somewhere in the window.

        The filter that times a flank best may be blind to a plateau, so two are tried.
        """
        each = [_exceedance(self._unexplained(k), self.df) for k in (SMOOTH, SLOPE)]
        return min(len(each) * min(each), 1)

    def shapes_differ(self, n_pairs: int) -> bool:
        """Tell whether they differ both surely and by much, as one of so many pairs."""
        if self.p_value >= _MISFIT_P / n_pairs:
            return False
        # For curves of unit length, the squared distance is 2 (1 - correlation).
        squares = [
            np.sum(self._unexplained(k) ** 2, axis=(1, 2)) for k in (SMOOTH, SLOPE)
        ]
        distance = max(own[0] - own[1:].sum() for own in squares)
        return 1 - distance / 2 < _LEAST_CORRELATION

    def parts(self, n_pairs: int) -> Parts | None:
        """Find two parts of the window whose delays disagree, if some do."""
        information = np.sum(self._basis(SLOPE)[1] ** 2, axis=1) * self.grid.taper**2
        share = np.cumsum(information) / (information.sum() or 1)
        least = -special.stdtrit(self.df, _MISFIT_P / 2 / len(_SPLITS) / n_pairs)
        found = None
        for split in _SPLITS:
            before, after = (
                self._fitted(SLOPE, m)[1] for m in (share < split, share >= split)
            )
            change = before - after
            t = abs(change[0]) / (np.linalg.norm(change[1:]) or np.inf)
            # A lag is a whole number of steps, and less than a tenth of one is
            # rounding.
            matters = max(_LEAST_DISAGREEMENT * abs(self.lag), self.grid.step / 10)
            if t > least and abs(change[0]) > matters:
                time = self.grid.times[self.grid.inside][np.argmax(share >= split)]
                least, found = t, Parts(time, self.lag + before[0], self.lag + after[0])
        return found

    def along(self) -> Array:
        """Give the times, and the local delay with its 95% interval, as rows."""
        u = np.linspace(0, 1, len(self.grid.taper))
        kernels = np.exp(-0.5 * ((u[:, None] - u) / _REACH) ** 2)
        local = np.array([self._fitted(SLOPE, weights)[1] for weights in kernels])
        margin = special.stdtrit(self.df, 0.975) * np.linalg.norm(local[:, 1:], axis=1)
        delay = self.lag + local[:, 0]
        return np.array(
            [self.grid.times[self.grid.inside], delay, delay - margin, delay + margin]
        )
