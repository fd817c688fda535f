"""How two waves still differ in shape, once they are aligned."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from .._utils._types import Array

_MISFIT_P = 0.01  # over all pairs of curves
_LEAST_CORRELATION = 0.95  # a wave and one that is 1.6 times as wide correlate by this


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
    """The difference of two aligned waves of unit length, under two filters.

    The filter that times a flank best may be blind to a plateau, so one is not enough.
    """

    waves: list[Array]  # their mean, as (n_points, n_places), without the taper
    differences: list[Array]  # the means' difference, then each person's share of it
    taper: Array
    df: float

    @cached_property
    def _unexplained(self) -> list[Array]:
        """What remains without a change of size and of lag, which leave the shape."""
        found, taper = [], self.taper[1:-1, None]
        for wave, difference in zip(self.waves, self.differences):
            basis = np.array([wave, np.gradient(wave, axis=0)])[:, 1:-1] * taper
            fitted, rows = (
                np.linalg.qr(basis.reshape(2, -1).T)[0],
                difference[:, 1:-1] * taper,
            )
            flat = rows.reshape(len(rows), -1)
            found.append((flat - flat @ fitted @ fitted.T).reshape(rows.shape))
        return found

    @cached_property
    def p_value(self) -> float:
        """That noise leaves as large a difference somewhere in the window."""
        each = [_exceedance(rows, self.df) for rows in self._unexplained]
        return min(len(each) * min(each), 1)

    def shapes_differ(self, n_pairs: int) -> bool:
        """Tell whether they differ both surely and by much, as one of so many pairs."""
        if self.p_value >= _MISFIT_P / n_pairs:
            return False
        # For curves of unit length, the squared distance is 2 (1 - correlation).
        squares = [np.sum(rows**2, axis=(1, 2)) for rows in self._unexplained]
        distance = max(own[0] - own[1:].sum() for own in squares)
        return 1 - distance / 2 < _LEAST_CORRELATION
