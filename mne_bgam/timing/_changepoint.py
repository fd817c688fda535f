"""The posterior of the time at which one component of a curve leaves zero.

The component starts at some time, and rises for some length in one of a few shapes.
What the curve does after that is left open: a Gaussian process predicts it from what
came before. Every start, length and shape is thus judged on the same data, and their
posterior is a sum over a grid.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special
from scipy.linalg import solve_triangular

from .._utils._arrays import bin_means, runs
from .._utils._types import Array
from ..clusters._cluster import quantile_index
from ..design._effect import Effect
from ..model._noise import Noise
from . import _rise_prior

_CORRELATION_LENGTH = 3.0  # of the curve after the rise, in widths of the component
# No real wave has exactly one of the shapes. It departs from it by a smooth curve,
# whose SD is this share of the wave itself.
_MISFIT = 0.13
VISIBLE = 1.645  # standard errors; the odds of an effect are then about 20
UNMISTAKABLE_P = 1e-4  # a sample that is this far from zero is surely part of a wave
# Bins are narrowest at the crossing. Further away, a bin's width is its distance from
# the crossing divided by this number. That keeps long and finely sampled curves quick.
_RESOLUTION = 10
_WITHIN_SAMPLE = (0.1, 0.5, 0.9)
_N_BATCHES = 4  # of rises; smaller arrays stay in the processor's cache


@dataclass(frozen=True, eq=False)
class Rise:
    """One curve, turned so that the edge in question is the start of a positive wave.

    The wave is visibly off zero from ``crossing`` to ``last``, and cannot start before
    ``bound``.
    """

    effect: Effect
    noise: Noise
    smooth: Array
    bound: int
    crossing: int
    last: int

    @cached_property
    def peak(self) -> int:
        """The highest sample of the smooth wave."""
        return self.crossing + int(self.smooth[self.crossing : self.last + 1].argmax())

    @cached_property
    def height(self) -> float:
        """The wave's height, or one standard error if that is more."""
        return float(max(self.smooth[self.peak], self.noise.sd[self.peak]))

    @cached_property
    def width(self) -> int:
        """How many samples of the wave are above half its peak."""
        first = np.flatnonzero(self.smooth[: self.peak] <= 0).max(initial=-1) + 1
        wave = self.smooth[min(max(first, self.bound), self.crossing) : self.last + 1]
        return max(int(np.sum(wave >= self.smooth[self.peak] / 2)), 1)

    @cached_property
    def earliest_end(self) -> int:
        """The earliest time at which a rise may end and still be this cluster's."""
        return int(
            np.flatnonzero(self.effect.usable[: self.crossing]).max(initial=-1) + 1
        )

    @property
    def estimate(self) -> int:
        """The posterior median, unless that lies within a wave of the other sign."""
        median = int(quantile_index(self.posterior, 0.5))
        below = (self.smooth <= 0) & self.effect.usable
        for first, last in runs(below[: self.crossing])[::-1]:
            depth = -self.smooth[first : last + 1] / self.noise.sd[first : last + 1]
            if last >= median and depth.max() > VISIBLE:
                return last + 1
        return median

    def _first_fitted(self) -> int:
        """Start early enough for any rise, but after any clear wave before it."""
        before = slice(self.crossing)
        smooth, usable = self.smooth[before], self.effect.usable[before]
        clear = np.abs(smooth) >= -special.ndtri(UNMISTAKABLE_P) * self.noise.sd[before]
        # Clearly positive samples that lead right up to the crossing belong to this
        # wave, and not to an earlier one.
        flank = np.flatnonzero(usable & ~(clear & (smooth > 0))).max(initial=-1) + 1
        # Even before a sudden rise, a long stretch is fitted, since it helps to predict
        # slow noise.
        lead = _rise_prior.LONGEST * max(self.width, _RESOLUTION)
        return int(
            np.flatnonzero((clear & usable)[:flank])
            .max(initial=0)
            .clip(min=self.earliest_end - lead)
        )

    def _latest_start(self) -> int:
        """Find the first sample that is surely part of the wave."""
        t = self.effect.t[self.crossing : self.peak]
        sure = np.flatnonzero(t > self.effect.critical_value(UNMISTAKABLE_P, tail=1))
        return int(self.crossing + sure[0]) if len(sure) else self.peak

    @property
    def _finest(self) -> int:
        """The width of the bins at the crossing, in samples."""
        return max(self.width // _RESOLUTION**2, 1)

    def _bins(self, first: int, cuts: list[int]) -> Array:
        """Give the bins' borders, which include ``cuts`` and the ends of any gap."""
        ends, scale = np.array([first, self.last + 1]), _RESOLUTION * self._finest
        reach = _RESOLUTION * np.arcsinh((ends - self.crossing) / scale)
        steps = np.arange(*np.ceil(reach)) / _RESOLUTION
        borders = self.crossing + np.rint(scale * np.sinh(steps)).astype(int)
        gaps = np.flatnonzero(np.diff(self.effect.usable)) + 1
        return np.unique(np.concatenate([ends, borders, cuts, gaps]).clip(*ends))

    def _binned(self, borders: Array) -> tuple[Array, Array, Array]:
        """Give the times, means and covariance of the bins that hold data."""
        known = self.effect.usable[borders[:-1]]
        times = ((borders[:-1] + borders[1:] - 1) / 2)[known]
        values, smooth = bin_means(np.array([self.effect.mean, self.smooth]), borders)[
            :, known
        ]
        misfit = _matern(times, _rise_prior.MEDIAN_LENGTH * self.width)
        misfit *= _MISFIT**2 * np.outer(smooth, smooth)
        covariance = self.noise.of_bins(borders, known) + misfit
        return times, values / self.height, covariance / self.height**2

    @cached_property
    def posterior(self) -> Array:
        """The probability that each sample is the first off zero.

        Sample j is the first if the start lies from j - 1 up to j. Sample 0 also
        includes every start before the window.
        """
        first = self._first_fitted()
        # If the wave is visible at the first allowed sample, it cannot start any later.
        latest = self._latest_start() if self.crossing > self.bound else self.bound
        borders = self._bins(first, [self.bound, latest + 1])
        times, values, covariance = self._binned(borders)
        lengths = _rise_prior.lengths_to_try(self.width, self._finest)
        if first == self.bound == 0:  # the wave may have started before the window
            before = np.unique(np.ceil(lengths)).astype(int)
            borders = np.r_[-before[::-1], borders]
        spans = np.diff(borders)
        starts = borders[:-1] + (spans - 1) / 2 - 1
        possible = (borders[:-1] >= (self.bound or borders[0])) & (
            borders[:-1] <= latest
        )
        # The lengths take turns to start early, midway and late between two samples.
        starts = starts[:, None] + np.resize(_WITHIN_SAMPLE, len(lengths))
        ends = starts + lengths
        start, length = np.nonzero(
            possible[:, None] & (ends >= self.earliest_end) & (ends < self.last + 1)
        )
        heights, priors = zip(*_rise_prior.height_and_length_prior(lengths, self.width))
        log_posterior = log_likelihood(
            times,
            values,
            covariance,
            starts[start, length],
            lengths[length],
            heights,
            self.width,
        )
        log_posterior += np.log(spans[start] * np.array(priors)[:, None, length])
        by_bin = np.bincount(
            start, special.softmax(log_posterior).sum(axis=(0, 1)), len(spans)
        )
        samples = np.arange(borders[0], borders[-1]).clip(min=0)
        return np.bincount(samples, np.repeat(by_bin / spans, spans), len(self.smooth))


def log_likelihood(
    times: Array,
    values: Array,
    covariance: Array,
    starts: Array,
    lengths: Array,
    heights: Sequence[float],
    width: float,
) -> Array:
    """Give the (n_heights, n_shapes, n_rises) log likelihood, up to a constant.

    ``values`` are in units of the component's peak, and ``covariance`` is that of their
    noise. Whitening by a Cholesky factor turns each value into its surprise given the
    earlier ones, so the fit up to any end of a rise is a cumulative sum.
    """
    root = np.linalg.cholesky(covariance)
    whitener = solve_triangular(root, np.eye(len(root)), lower=True, check_finite=False)
    white = whitener @ values
    # After the rise comes a Matérn 3/2 process, whose SD is the component's peak.
    free_root = np.linalg.cholesky(
        covariance + _matern(times, _CORRELATION_LENGTH * width)
    )
    free = solve_triangular(free_root, values, lower=True, check_finite=False)
    as_noise = np.cumsum(
        (free**2 - white**2) / 2 + np.log(np.diag(free_root) / np.diag(root))
    )

    n_fitted = np.sum(times <= (starts + lengths)[:, None], axis=1)
    match, energy = np.zeros((2, len(_rise_prior.SHAPES), len(starts)))
    # A rise needs only the bins up to its end, so rises that end alike go together.
    for batch in np.array_split(np.argsort(n_fitted), _N_BATCHES):
        count = n_fitted[batch].max(initial=1)
        u = (times[:count] - starts[batch, None]) / lengths[batch, None]
        rises = _rise_prior.templates(u.astype(np.float32))
        whitening = whitener[:count, :count].T.astype(np.float32)
        rises = (rises.reshape(-1, count) @ whitening).reshape(rises.shape)
        rises *= np.arange(count) < n_fitted[batch, None]
        match[:, batch] = rises @ white[:count].astype(np.float32)
        energy[:, batch] = np.einsum("spt,spt->sp", rises, rises)
    factors = [_rise_prior.log_bayes_factor(match, energy, h) for h in heights]
    return np.array(factors) + np.r_[0, as_noise][n_fitted]


def _matern(times: Array, length: float) -> Array:
    """Give the Matérn 3/2 correlation matrix (Rasmussen and Williams, 2006)."""
    distance = np.sqrt(3) * np.abs(times[:, None] - times) / length
    return (1 + distance) * np.exp(-distance)
