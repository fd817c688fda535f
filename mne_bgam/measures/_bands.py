"""Bands that hold a whole curve, and what they say about a region of no interest."""

import numpy as np
from scipy import optimize, special

from .._utils._types import Array
from ..designs._effect import Effect

VERDICTS = ("undecided", "effect", "negligible")
_CLEAR_DETAIL_P = 0.001  # noise then rarely puts a notch in the band


def simultaneous_tail(rows: Array | None, size: int, df: float, level: float) -> float:
    """Give the pointwise tail probability at which a band holds all ``size`` samples.

    The outer products of ``rows`` sum to a time course's covariance. The chance that a
    t process leaves a band is at most that of starting outside it, plus the expected
    number of crossings (Kac-Rice formula; Worsley, 1994). These grow with the length of
    the path that the normalised rows trace. Without rows, this is Bonferroni's bound.
    """
    one_side = (1 - level) / 2
    if rows is None:
        return one_side / size
    unit = rows / np.maximum(np.linalg.norm(rows, axis=0), 1e-300)
    chords = np.linalg.norm(np.diff(unit, axis=1), axis=0)
    length = 2 * np.arcsin((chords / 2).clip(max=1)).sum()
    df = min(df, 1e6)

    def excess(log_tail: float) -> float:
        height = special.stdtrit(df, np.exp(log_tail))
        crossings = length / (2 * np.pi) * (1 + height**2 / df) ** ((1 - df) / 2)
        return np.exp(log_tail) + crossings - one_side

    bonferroni = np.log(one_side / size)
    if excess(bonferroni) >= 0:
        return one_side / size
    return float(np.exp(optimize.brentq(excess, bonferroni, np.log(one_side) + 1e-9)))


def missed_detail(effect: Effect, basis: Array, gain: Array) -> Array:
    """Give what smoothing took from the mean, wherever that is clearly more than noise.

    No spline follows a jump, and a band that holds every sample must allow for it.
    """
    rows = np.vstack([effect.bridged, effect.bridged_influence])
    detail = rows - (rows @ basis * gain) @ basis.T
    critical = -special.stdtrit(effect.df, _CLEAR_DETAIL_P / 2)
    clear = np.abs(detail[0]) > critical * np.linalg.norm(detail[1:], axis=0)
    return detail[0] * clear


def verdicts(low: Array, high: Array, rope: float) -> Array:
    """Apply Kruschke's (2018) rule to a band that is measured from the null."""
    outside, inside = (low > rope) | (high < -rope), (low > -rope) & (high < rope)
    return np.array(VERDICTS)[outside + 2 * inside]
