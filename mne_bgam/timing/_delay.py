"""How much later one wave is than another, by generalised cross-correlation.

Both curves are filtered alike, so that the frequencies count most at which the wave
stands out from the noise (Knapp and Carter, 1976). Each is then moved by half of a lag,
in opposite ways, and their correlation is taken under a tapered window. The delay is
the lag of the highest correlation, and a wild bootstrap gives its error.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import ndimage

from .._utils._arrays import t_factors
from .._utils._types import Array, Pairs
from ..design._effect import Effect
from ._intervals import around, central_interval
from ._waveform import peak_position

_N_DRAWS = 1000  # each is used with both signs
_MOST_STEPS = 192  # across the window
_TAPER = 0.25  # the share of the window that lies in the flanks of its Tukey taper
# The SDs of the Gaussian filters that are tried, as shares of the window. Each is tried
# alone, which suits white noise, and after a filter that whitens slow noise.
_SMOOTHINGS = (0.01, 0.03)
_LONGEST = 0.5  # lag, as a share of the window
# At long lags a wave may leave the window, and what remains is noise, which can
# correlate by chance. Lags count for less once a curve is below this share of its size.
_LEAST_SIZE = 0.7
_LEAST_VARIANCE = 1e-18  # for the ends of the window, where the taper is zero
_MISFIT_P = 0.01
_LEAST_CORRELATION = 0.95  # a wave and one that is 1.6 times as wide correlate by this

Curve = tuple[Effect, Array]  # one contrast over time, with its times in seconds


@dataclass(frozen=True, eq=False)
class Delay:
    """The first wave's time minus the second's, and how alike the two then are."""

    draws: Array  # in seconds: the estimate, then the bootstrap's; infinite if unknown
    misfit_p: float  # that noise leaves as large a difference somewhere in the window
    correlation: float  # of the two waves without their noise

    @property
    def shapes_differ(self) -> bool:
        """Whether they differ both surely and by much."""
        return self.misfit_p < _MISFIT_P and self.correlation < _LEAST_CORRELATION


def _on_grid(curve: Curve, grid: Array) -> Array:
    """Give the mean, then each unit's share of its error, at evenly spaced times."""
    from scipy.interpolate import make_interp_spline  # slow to import

    effect, times = curve[0].bridged, curve[1]
    rows = np.vstack([effect.mean, effect.influence]).astype(float)
    # Smooth first, so that samples between the points of a coarser grid are not lost.
    ratio = (grid[1] - grid[0]) / (times[1] - times[0])
    rows = ndimage.gaussian_filter1d(rows, ratio / 2, mode="nearest")
    # Beyond its ends a curve stays level.
    return make_interp_spline(times, rows, axis=1)(grid.clip(times[0], times[-1]))


def _prewhitened(both: list[Array], inside: slice) -> list[Array]:
    """Apply the filter that whitens an AR(1) model of the errors in the window."""
    errors = np.vstack([r[1:, inside] / np.linalg.norm(r[1:, inside]) for r in both])
    later, earlier = errors[:, 1:], errors[:, :-1]
    slope = 2 * np.sum(later * earlier) / np.sum(later**2 + earlier**2)
    return [ndimage.convolve1d(rows, [1, -slope], mode="nearest") for rows in both]


def _multipliers(
    effects: list[Effect], pairs: Pairs | None, rng: np.random.Generator
) -> list[Array]:
    """Draw a Student t for each unit, the same one for a participant who is in both."""
    drawn = [rng.standard_normal((_N_DRAWS, len(e.influence))) for e in effects]
    if pairs is not None:
        drawn[1][:, pairs[1]] = drawn[0][:, pairs[0]]
    factors = t_factors(min(effect.df for effect in effects), _N_DRAWS, rng)
    return [np.vstack([np.zeros_like(z[:1]), factors * z, -factors * z]) for z in drawn]


class _Correlogram:
    """Two filtered curves at every lag, scaled to unit length under the taper."""

    def __init__(self, both: list[Array], count: int) -> None:
        from_end = np.minimum(np.arange(count), np.arange(count)[::-1]) / (count - 1)
        self._taper = np.sin(np.pi * np.minimum(from_end / _TAPER, 0.5))
        # Each has the shape (1 + n_units, n_lags, count). The second moves backwards.
        self._views = [
            sliding_window_view(rows, count, axis=1)[:, ::way]
            for rows, way in zip(both, (1, -1))
        ]
        means = [view[0] * self._taper for view in self._views]
        self._lengths = [np.linalg.norm(m, axis=1).clip(min=1e-150) for m in means]
        self._units = [m / length[:, None] for m, length in zip(means, self._lengths)]
        best = np.sum(self._units[0] * self._units[1], axis=1).argmax()
        sizes = [length / (_LEAST_SIZE * length[best]) for length in self._lengths]
        self._weight = np.minimum(sizes, 1).prod(axis=0)

    def draws(self, multipliers: list[Array]) -> Array:
        """Give (n_draws, n_lags) correlations, to first order in each curve's error.

        The curves hold their noise already, so the product of two drawn errors would
        count it again.
        """
        correlation, shares = np.sum(self._units[0] * self._units[1], axis=1), []
        for i in (0, 1):
            gradient = self._units[1 - i] - correlation[:, None] * self._units[i]
            gradient *= self._taper / self._lengths[i][:, None]
            shares.append(np.einsum("ilt,lt->il", self._views[i][1:], gradient))
        found = np.hstack(multipliers) @ (np.vstack(shares) * self._weight)
        found += correlation * self._weight
        return found

    def by_chance(self, multipliers: list[Array]) -> Array:
        """Mark the draws in which one curve's noise alone matches the other as well."""
        highest = np.sum(self._units[0] * self._units[1], axis=1).max()
        as_high = np.zeros(len(multipliers[0]), dtype=bool)
        for i in (0, 1):
            other = self._units[1 - i] * self._taper
            matches = np.einsum("ilt,lt->il", self._views[i][1:], other)
            matches *= self._weight / self._lengths[i]
            as_high |= (multipliers[i] @ matches).max(axis=1) >= highest
        return as_high

    def misfit(self, lag: int, multipliers: list[Array]) -> tuple[Array, float]:
        """Give the largest t of the curves' difference, and their correlation.

        The first t is that of the data, and the others are those of noise alone.
        """
        first, second = (units[lag] for units in self._units)
        one, other = (
            view[1:, lag] * self._taper / length[lag]
            for view, length in zip(self._views, self._lengths)
        )
        # Remove what a change of size or of lag explains, since neither is a change of
        # shape.
        fitted = np.linalg.qr(np.c_[first + second, np.gradient(first + second)])[0]
        rows = np.vstack([first - second, one, -other])
        rows -= rows @ fitted @ fitted.T
        # The later draws mirror the earlier ones, and would give the same sizes.
        drawn = np.hstack([z[1 : _N_DRAWS + 1] for z in multipliers])
        noise = drawn.astype(np.float32) @ rows[1:].astype(np.float32)
        noise *= noise
        variance = noise.mean(axis=0)
        noise /= variance + _LEAST_VARIANCE
        observed = rows[0] ** 2 / (variance + _LEAST_VARIANCE)
        largest = np.sqrt(np.r_[observed.max(), noise.max(axis=1)])
        # For curves of unit length, the squared distance is 2 (1 - correlation).
        correlation = 1 - (rows[0] @ rows[0] - variance.sum(dtype=float)) / 2
        return largest, float(min(correlation, 1))


def estimate_delay(
    curves: list[Curve],
    window: tuple[float, float],
    pairs: Pairs | None,
    rng: np.random.Generator,
    longest: float = 0.0,
) -> Delay:
    """Find the delay in a window.

    ``longest`` asks for longer lags than half the window.
    """
    length = window[1] - window[0]
    finest = min(times[1] - times[0] for _, times in curves)
    # Both curves move, so a step of half a sample makes a lag of one.
    steps = min(2 * round(length / finest), _MOST_STEPS)
    step = length / steps
    margin = math.ceil(max(_LONGEST * length, longest) / step / 2)
    grid = window[0] + step * np.arange(-margin, steps + margin + 1)
    raw = [_on_grid(curve, grid) for curve in curves]
    multipliers = _multipliers([effect for effect, _ in curves], pairs, rng)
    tried = []
    for both in (raw, _prewhitened(raw, slice(margin, -margin))):
        for share in _SMOOTHINGS:
            smoothed = [
                ndimage.gaussian_filter1d(rows, share * steps, mode="nearest")
                for rows in both
            ]
            correlogram = _Correlogram(smoothed, steps + 1)
            by_lag = correlogram.draws(multipliers)
            tried.append((peak_position(by_lag, by_lag.argmax(axis=1)), correlogram))
    # The filter is chosen by its precision, which does not depend on the delay.
    lags, correlogram = min(
        tried, key=lambda one: np.ptp(central_interval(one[0], one[0]))
    )
    delays = 2 * step * (lags - margin)
    delays = delays.round(9)  # or rounding error would give equal curves an order
    delays[lags == 0], delays[lags == 2 * margin] = -np.inf, np.inf
    # In draws where noise alone matches as well as the wave does, the delay is unknown.
    unknown = np.flatnonzero(correlogram.by_chance(multipliers)[1:]) + 1
    delays[unknown] = np.resize([-np.inf, np.inf], len(unknown))
    # The filter that times a flank best may be blind to a plateau, so the shapes are
    # compared under every filter.
    misfits = {one: one.misfit(round(lags[0]), multipliers) for _, one in tried}
    largest = np.max([t for t, _ in misfits.values()], axis=0)
    misfit_p = float(np.mean(largest[1:] >= largest[0]))
    return Delay(delays, misfit_p, misfits[correlogram][1])


def delay_row(delay: Delay) -> tuple[float, ...]:
    """Give the estimate, its 95% interval, and the probability that it is positive."""
    draws = delay.draws[1:]
    later = 0.5 + np.mean(np.sign(draws)) / 2
    return (*around(delay.draws[0], *central_interval(draws, draws)), float(later))
