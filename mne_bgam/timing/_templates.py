"""Each participant's likelihood of each latency, by matching a template.

In the window, a participant's curve is the template, shifted and scaled, plus
correlated noise. The template is the aligned mean of the others, as in Woody's (1967)
filter, so nobody's noise can match itself. The match is by generalised least squares,
and the scale is integrated out.
"""

import math
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft, ndimage, special

from .._utils._arrays import mean_of_known
from .._utils._types import Array
from ..design._dataset import Dataset
from ..design._effect import Effect
from ..model._mixed import least_risk_corner, spline_penalty
from ..model._noise import estimate_noise

_MOST_SAMPLES = 48  # in the window; finer data are averaged down
_FINER = 8  # lags for each sample, between which the match is interpolated
_ROUNDS = 3  # of aligning the curves and matching them again
# White noise is added as this share of the variance, or the match would rest on fine
# details of the template, which are mostly its own noise.
_NUGGET = 0.05
_LEAST_SPREAD = 0.4  # the SD of participants' sizes, as a share of their mean
# The window's outer quarters fade out, by noise of this share of the variance over a
# Tukey taper. The flank of a neighbouring wave then does not decide the match.
_EDGE_NOISE = 0.3
# The peak's time is the centre of the wave above this share of its height. The highest
# sample alone would jump with the noise on a flat top.
_TOP = 2 / 3
_PRIOR_ABSENCE = 0.05  # the prior probability that someone lacks the component


@dataclass(frozen=True, eq=False)
class Lags:
    """How well each lag suits each participant."""

    lags: Array  # in seconds, about the template's own latency
    log_factors: Array  # (n, n_lags): logs of Bayes factors against no component

    @cached_property
    def likelihood(self) -> Array:
        """Each row's, up to a factor. Without a component, any lag will do."""
        both = np.logaddexp(
            self.log_factors + np.log1p(-_PRIOR_ABSENCE), np.log(_PRIOR_ABSENCE)
        )
        return np.exp(both - both.max(axis=1, keepdims=True))

    @property
    def taper(self) -> Array:
        """Weights on the lags, which fade out where the wave leaves the window."""
        weights = np.cos(np.pi / 2 * self.lags / self.lags[-1]) ** 2 + 1e-12
        return weights / weights.sum()

    @property
    def rounding_variance(self) -> float:
        """What rounding a lag to the grid adds to its variance."""
        return float(self.lags[1] - self.lags[0]) ** 2 / 12

    def moments(self, prior: Array) -> tuple[Array, Array]:
        """Give each participant's posterior mean and variance of the lag."""
        weights = self.likelihood * prior + 1e-300
        weights /= weights.sum(axis=1, keepdims=True)
        mean = weights @ self.lags
        variance = (weights @ self.lags**2 - mean**2).clip(min=0)
        return mean, variance + self.rounding_variance

    def pooled(self) -> tuple[Array, Array]:
        """Give those moments if lags are normal across participants."""
        step, reach = self.lags[1] - self.lags[0], self.lags[-1]
        spreads = np.geomspace(2 * step, reach / 2, 12)[:, None]
        priors = special.softmax(-0.5 * (self.lags / spreads) ** 2, axis=1)
        evidence = np.log(self.likelihood @ priors.T + 1e-300).sum(axis=0)
        return self.moments(special.softmax(evidence + np.log(spreads[:, 0])) @ priors)


@dataclass(frozen=True, eq=False)
class Matches:
    """Each participant's match to the template, which counts from the null."""

    lags: Lags
    visibility: Array  # the log Bayes factor for a component, if sizes are no noise
    repeats: Array | None  # (n_repeats, n): the lags that new trial noise would give
    scales: Array  # each one's factor on the template
    misfits: Array  # what that leaves in the window, over the template's size
    times: Array  # of the template, which reaches beyond the window
    template: Array
    latency: float  # of the template's peak
    heights: Array  # of that peak, in the template that each one was matched to


def _shifted(rows: Array, samples: Array) -> Array:
    """Move each row later by a number of samples, by cubic interpolation."""
    whole = np.floor(-samples)
    u, last = (-samples - whole)[:, None], rows.shape[1] - 1
    index = np.arange(last + 1) + whole.astype(int)[:, None]
    a, b, c, d = (
        np.take_along_axis(rows, (index + step).clip(0, last), axis=1)
        for step in (-1, 0, 1, 2)
    )
    # This is the spline of Catmull and Rom (1974).
    return b + u / 2 * (
        c - a + u * (2 * a - 5 * b + 4 * c - d + u * (3 * (b - c) + d - a))
    )


@cache
def _interpolation(count: int) -> Array:
    """Give the matrix of a spline from whole lags to the finer ones."""
    fine = [np.arange((count - 1) * _FINER + 1) / _FINER]
    return np.array(
        [ndimage.map_coordinates(row, fine, mode="nearest") for row in np.eye(count)]
    )


def _smoothed(rows: Array) -> Array:
    """Smooth all rows as suits their mean."""
    coefficients = fft.dct(rows, norm="ortho")
    variance = coefficients.var(axis=0, ddof=1) / len(rows)
    corner = least_risk_corner(coefficients.mean(axis=0) ** 2, variance)
    gain = 1 / (1 + spline_penalty(rows.shape[1], corner))
    return fft.idct(coefficients * gain, norm="ortho")


def _noise(
    residuals: Array, trial_rows: Array | None, inside: slice
) -> tuple[Array, Array]:
    """Give the covariance in the window, and each participant's multiple of it."""
    n = len(residuals)
    power = np.mean(residuals**2, axis=1)
    rows = residuals / np.sqrt((power + power.mean()) / 2)[:, None]
    noise = estimate_noise(Effect.single(rows[0], rows / np.sqrt(n), n - 1.0))
    covariance = noise.stationary(np.arange(inside.start, inside.stop))
    covariance += _NUGGET * np.diag(covariance).mean() * np.eye(len(covariance))
    u = (np.arange(len(covariance)) + 0.5) / len(covariance)
    taper = np.sin(np.pi / 2 * np.minimum(np.minimum(u, 1 - u) / 0.25, 1)) ** 2
    covariance += _EDGE_NOISE * np.diag(np.diag(covariance) * (1 / taper - 1))
    usual = np.mean((power + power.mean()) / 2)
    if trial_rows is None:
        # Inside the window, a wrong lag would inflate the residuals. Those outside it
        # hardly depend on the match.
        outside = np.sum(np.delete(residuals, inside, axis=1) ** 2, axis=1)
        relative = outside / outside.mean() if outside.any() else np.ones(n)
        return covariance, usual * (1 + relative) / 2
    whitener = np.linalg.inv(np.linalg.cholesky(covariance)).T
    of_trials = np.sum((trial_rows[..., inside] @ whitener) ** 2, axis=(1, 2))
    of_trials *= usual / np.sum((residuals[:, inside] @ whitener) ** 2, axis=1).mean()
    # What trials do not explain is how participants' waves differ in shape.
    return covariance, of_trials + max(usual - of_trials.mean(), 0)


def _filters(
    known: Array, templates: Array, covariance: Array, inside: slice
) -> tuple[Array, Array]:
    """Give the filter ``inv(C) m / |m|`` for each row and whole lag, and each ``|m|``.

    ``|m|`` is in the metric of ``inv(C)``, so noise has the variance 1 at every lag.
    """
    width = inside.stop - inside.start
    reach = width // 2
    # Windows run from the latest lag to the earliest, so they are reversed.
    around = templates[:, inside.start - reach : inside.stop + reach]
    views = sliding_window_view(around, width, axis=1)[:, ::-1]
    common = views.mean(axis=0)
    filters, lengths = np.zeros(views.shape), np.zeros(views.shape[:2])
    patterns, pattern_of = np.unique(known, axis=0, return_inverse=True)
    for number, present in enumerate(patterns):
        rows, precision = pattern_of.ravel() == number, np.zeros((width, width))
        block = np.ix_(present, present)
        precision[block] = np.linalg.inv(covariance[block])
        filters[rows] = views[rows] @ precision
        lengths[rows] = np.sqrt(np.sum(common @ precision * common, axis=1))
    lengths = np.maximum(lengths, 1e-6 * (lengths.max() or 1))
    return filters / lengths[..., None], lengths[:, reach]


def _size_spread(z: Array, expected: Array) -> float:
    """Estimate the SD of participants' sizes, as a share of their mean."""
    weights = expected**2 / np.sum(expected**2)
    excess = weights @ ((z / expected - 1) ** 2 - 1 / expected**2)
    return float(np.sqrt(max(excess, _LEAST_SPREAD**2)))


def _log_factors(z: Array, expected: Array, spread: float) -> Array:
    """Integrate the size out. It is normal about the group's, and above zero.

    ``z`` is the match in SEs, and ``expected`` what a wave of the usual size gives.
    """
    sd = expected * spread
    variance = 1 + sd**2
    positive = special.log_ndtr((expected + sd**2 * z) / (sd * np.sqrt(variance)))
    positive -= special.log_ndtr(expected / sd)
    return (z**2 - (z - expected) ** 2 / variance - np.log(variance)) / 2 + positive


def _centre_of_top(wave: Array, times: Array) -> float:
    """Time a positive wave's peak by the centroid of its top, around the highest."""
    top, floor = int(np.argmax(wave)), max(wave.min(), 0)
    excess = wave - floor - _TOP * (wave[top] - floor)
    if excess[top] <= 0 or top in (0, len(wave) - 1):
        return float(times[top])
    stretches = ndimage.label(excess > 0)[0]
    own = stretches == stretches[top]
    return float(np.average(times[own], weights=excess[own]))


def match_templates(dataset: Dataset, window: slice, sign: int) -> Matches:
    """Match each observation of a time course, in a window, to the others' wave."""
    times, n = dataset.layout.times, len(dataset.values)
    size = math.ceil((window.stop - window.start) / _MOST_SAMPLES)
    width = (window.stop - window.start) // size
    step, margin = size * (times[1] - times[0]), width // 2
    # The samples reach beyond the window by the longest lag, and stay level past the
    # ends.
    index = window.start + np.arange(-margin * size, (width + margin) * size)
    grid = times[window.start] + step * (
        np.arange(-margin, width + margin) + 0.5 - 0.5 / size
    )

    def binned(rows: Array) -> Array:
        taken = rows[..., index.clip(0, len(times) - 1)]
        return mean_of_known(taken.reshape(*rows.shape[:-1], -1, size), axis=-1)

    values = binned((dataset.values - dataset.chance) / dataset.scale)
    mean = mean_of_known(values)
    mean = np.interp(grid, grid[~np.isnan(mean)], mean[~np.isnan(mean)])
    filled, inside = (
        np.where(np.isnan(values), mean, values),
        slice(margin, margin + width),
    )
    trial_rows = None
    if dataset.trial_noise is not None and dataset.trial_noise.any(axis=(1, 2)).all():
        trial_rows = binned(dataset.trial_noise / dataset.scale)
    fine = np.arange(2 * margin * _FINER + 1) / _FINER
    between = _interpolation(2 * margin + 1)
    real = slice(*np.searchsorted(grid, times[[0, -1]] + [-step / 2, step / 2]))
    within = slice(inside.start - real.start, inside.stop - real.start)

    known, shifts = ~np.isnan(values[:, inside]), np.zeros(n)

    def factors(others: Array, residuals: Array, added: Array | None = None) -> Array:
        """Give the log Bayes factors, perhaps with some draws of noise added."""
        covariance, levels = _noise(
            residuals[:, real],
            None if trial_rows is None else trial_rows[..., real],
            within,
        )
        filters, expected = _filters(known, others, covariance * levels.mean(), inside)
        sd = np.sqrt(levels / levels.mean()).clip(min=1e-3)
        z = np.einsum("ilt,it->il", filters, filled[:, inside]) / sd[:, None]
        spread = _size_spread(z[:, margin], expected / sd)
        if added is not None:
            z = z + np.moveaxis(added @ filters.mT, 1, 0) / sd[:, None]
        return _log_factors(z @ between, (expected / sd)[:, None], spread)

    for _ in range(_ROUNDS):
        aligned = _smoothed(_shifted(filled, -shifts / step))
        template = aligned.mean(axis=0)
        others = (n * template - aligned) / (n - 1)
        # Differences in size count as noise, since they mimic a shift on either flank.
        residuals = filled - _shifted(others, shifts / step)
        lags = Lags(step * (fine - margin), factors(others, residuals))
        shifts = lags.pooled()[0]
        shifts -= shifts.mean()

    moved = _shifted(others, lags.moments(lags.taper)[0] / step)
    lengths = np.sum(known * moved[:, inside] ** 2, axis=1)
    scales = np.sum(known * (filled * moved)[:, inside], axis=1) / lengths.clip(
        min=1e-300
    )
    misfits = filled - scales[:, None] * moved
    repeats = None
    if trial_rows is not None:
        # These rows and their opposites have just the trials' covariance, as the sigma
        # points of Julier and Uhlmann (2004) do.
        rows = np.sqrt(trial_rows.shape[1]) * trial_rows[..., inside]
        added = np.concatenate([rows, -rows], axis=1)
        repeats = np.array(
            [
                Lags(lags.lags, one).moments(lags.taper)[0]
                for one in factors(others, residuals, added)
            ]
        )
    top = inside.start + np.argmax(sign * template[inside])
    return Matches(
        lags,
        special.logsumexp(factors(others, misfits), axis=1, b=lags.taper),
        repeats,
        scales,
        misfits[:, inside] / np.sqrt(np.mean(template[inside] ** 2)),
        grid,
        dataset.scale * template,
        _centre_of_top(sign * template[inside], grid[inside]),
        dataset.scale * others[:, top],
    )
