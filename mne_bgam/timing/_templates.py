"""Each participant's likelihood of each latency, by matching a template.

In the window, a participant's curve is the template, shifted and scaled, plus
correlated noise. The template is the aligned mean of the others, as in Woody's (1967)
filter, so nobody's noise can match itself. The match is by generalised least squares,
and the scale is integrated out.
"""

import math
from dataclasses import replace
from functools import cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft, ndimage, special

from .._utils._arrays import mean_of_known
from .._utils._types import Array
from ..design._effect import Effect
from ..model._mixed import least_risk_corner, spline_penalty
from ..model._noise import estimate_noise
from ._lags import Lags

_FINER = 4  # lags for each sample, between which the match is interpolated
# White noise is added as this share of the variance, or the match would rest on fine
# details of the template, which are mostly its own noise.
_NUGGET = 0.05
_NOISE_REACH = 0.35  # of the window, over which the level of the noise is averaged
_LEAST_SPREAD = 0.4  # the SD of participants' sizes, as a share of their mean
# The window's outer quarters fade out, by noise of this share of the variance over a
# Tukey taper. The flank of a neighbouring wave then does not decide the match.
_EDGE_NOISE = 0.3
# A curve is outlying if its power about the median curve is this many times that of the
# upper quartile of people.
_OUTLYING = 4.0


def _shifted(rows: Array, samples: Array) -> Array:
    """Move each row later by a number of samples, by cubic interpolation."""
    whole = np.floor(-samples)
    u, count = (-samples - whole)[:, None], rows.shape[1]
    index = (np.arange(-1, count + 2) + whole.astype(int)[:, None]).clip(0, count - 1)
    near = rows.take(index + count * np.arange(len(rows))[:, None])
    a, b, c, d = (near[:, step : step + count] for step in range(4))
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


def smoothed_alike(rows: Array, others: Array | None = None) -> Array:
    """Smooth all rows, or else some ``others``, as suits the rows' mean."""
    coefficients = fft.dct(rows, norm="ortho")
    variance = coefficients.var(axis=0, ddof=1) / len(rows)
    corner = least_risk_corner(coefficients.mean(axis=0) ** 2, variance)
    gain = 1 / (1 + spline_penalty(rows.shape[1], corner))
    if others is not None:
        coefficients = fft.dct(others, norm="ortho")
    return fft.idct(coefficients * gain, norm="ortho")


def outlier_weights(curves: Array, most: int | None = None) -> Array:
    """Give 1 to everyone, and less to someone whose curve is far from all the others.

    Such a person then adds no more to the error of a mean than an ordinary one does.
    If more than ``most`` people are that far away, they count as ordinary.
    """
    known = ~np.isnan(curves)
    has = known.any(axis=0)
    departures = curves[:, has] - np.nanmedian(curves[:, has], axis=0)
    power = np.nan_to_num(mean_of_known(departures**2, axis=1))
    limit = _OUTLYING * np.quantile(power, 0.75, method="lower")
    if most is not None:
        limit = max(limit, _OUTLYING * np.sort(power)[-most - 1 :][0])
    return (
        np.where(power > limit, limit / power.clip(min=1e-300), 1)
        if limit
        else 1 + 0 * power
    )


def tamed(curves: Array) -> Array:
    """Draw outlying curves toward the others' mean, until they are outlying no more."""
    weights = outlier_weights(curves)[:, None]
    mean = mean_of_known(curves, weights=weights)
    return np.where(weights < 1, mean + np.sqrt(weights) * (curves - mean), curves)


def _noise(
    residuals: Array, trial_rows: Array | None, inside: slice
) -> tuple[Array, Array]:
    """Give the covariance in the window, and each participant's multiple of it."""
    n = len(residuals)
    power = np.mean(residuals**2, axis=1)
    rows = residuals / np.sqrt((power + power.mean()) / 2)[:, None]
    noise = estimate_noise(Effect.single(rows[0], rows / np.sqrt(n), n - 1.0))
    # A level that followed the residuals closely would take the lags for noise.
    reach = _NOISE_REACH * (inside.stop - inside.start)
    sd = np.sqrt(ndimage.gaussian_filter1d(np.mean(rows**2, axis=0), reach))
    covariance = replace(noise, sd=sd).stationary(np.arange(inside.start, inside.stop))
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
    ordinary = np.minimum(of_trials, _OUTLYING * np.quantile(of_trials, 0.75))
    return covariance, of_trials + max(usual - ordinary.mean(), 0)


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
    views = np.ascontiguousarray(sliding_window_view(around, width, axis=1)[:, ::-1])
    common = views.mean(axis=0)
    filters, lengths = np.zeros(views.shape), np.zeros(views.shape[:2])
    alike: dict[bytes, list[int]] = {}
    for row, present in enumerate(known):
        alike.setdefault(present.tobytes(), []).append(row)
    for rows in alike.values():
        block, precision = (
            np.ix_(known[rows[0]], known[rows[0]]),
            np.zeros((width, width)),
        )
        precision[block] = np.linalg.inv(covariance[block])
        filters[rows] = views[rows] @ precision
        lengths[rows] = np.sqrt(np.sum(common @ precision * common, axis=1))
    lengths = np.maximum(lengths, 1e-6 * (lengths.max() or 1))
    return filters / lengths[..., None], lengths[:, reach]


def _lag_error(
    template: Array, covariance: Array, inside: slice, sizes: float
) -> float:
    """Give the Cramér-Rao bound on a small lag, when sizes differ by this share."""
    both = np.array([template, np.gradient(template)])[:, inside]
    (size, shared), (_, slope) = both @ np.linalg.solve(covariance, both.T)
    return float(max(slope - shared**2 / (size + sizes**-2), 1e-12) ** -0.5)


def _size_spread(z: Array, expected: Array) -> float:
    """Estimate the SD of participants' sizes, as a share of their mean."""
    weights = expected**2 / np.sum(expected**2)
    excess = weights @ ((z / expected - 1) ** 2 - 1 / expected**2)
    return float(np.sqrt(max(excess, _LEAST_SPREAD**2)))


def log_factors(z: Array, expected: Array, spread: float | Array) -> Array:
    """Integrate the size out. It is normal about the group's, and above zero.

    ``z`` is the match in SEs, and ``expected`` what a wave of the usual size gives.
    """
    sd = expected * spread
    variance = 1 + sd**2
    positive = special.log_ndtr((expected + sd**2 * z) / (sd * np.sqrt(variance)))
    positive -= special.log_ndtr(expected / sd)
    return (z**2 - (z - expected) ** 2 / variance - np.log(variance)) / 2 + positive


class Matcher:
    """Participants' curves around a window, in at most so many bins across it.

    The bins reach beyond the window by the longest lag, and stay level past the ends.
    """

    def __init__(
        self,
        values: Array,
        window: slice,
        most_bins: int,
        trial_noise: Array | None = None,
        is_robust: bool = False,
    ) -> None:
        """If it ``is_robust``, an outlying curve hardly enters templates and noise."""
        self.size = size = math.ceil((window.stop - window.start) / most_bins)
        width, n_times = (window.stop - window.start) // size, values.shape[1]
        margin = width // 2
        index = window.start + np.arange(-margin * size, (width + margin) * size)

        def binned(rows: Array) -> Array:
            taken = rows[..., index.clip(0, n_times - 1)]
            return mean_of_known(taken.reshape(*rows.shape[:-1], -1, size), axis=-1)

        self.samples = index.reshape(-1, size).mean(axis=1)
        self.inside = slice(margin, margin + width)
        self._real = slice(
            *np.searchsorted(self.samples, [-size / 2, n_times - 1 + size / 2])
        )
        self.trial_rows = None if trial_noise is None else binned(trial_noise)
        self.curves = own = binned(values)
        self._trust: Array | float = 1.0
        if is_robust:
            self.curves = binned(tamed(values))
            self._trust = outlier_weights(own[:, self.inside])
        missing = np.isnan(self.curves)
        self.known = ~missing[:, self.inside]
        if missing.any():
            mean, has = mean_of_known(self.curves), ~missing.all(axis=0)
            filling = np.interp(self.samples, self.samples[has], mean[has])
            self.curves = np.where(missing, filling, self.curves)
        self.own = np.where(missing, self.curves, own)  # each as it was recorded

    def shifted(self, rows: Array, lags: Array) -> Array:
        """Move each row of bins later by a lag in samples."""
        return _shifted(rows, lags / self.size)

    def match(
        self, others: Array, residuals: Array, width: float, added: Array | None = None
    ) -> list[Lags]:
        """Match each curve to its template, once for each added draw of noise."""
        real, inside = self._real, self.inside
        covariance, levels = _noise(
            residuals[:, real],
            None if self.trial_rows is None else self.trial_rows[..., real],
            slice(inside.start - real.start, inside.stop - real.start),
        )
        covariance *= levels.mean()
        filters, expected = _filters(self.known, others, covariance, inside)
        sd = np.sqrt(levels / levels.mean() / self._trust).clip(min=1e-3)
        z = (filters @ self.own[:, inside, None])[None, ..., 0] / sd[:, None]
        sizes = _size_spread(z[0, :, inside.start], expected / sd)
        if added is not None:
            z = z + np.moveaxis(added @ filters.mT, 1, 0) / sd[:, None]
        finer = z @ _interpolation(z.shape[-1])
        lags = self.size * (np.arange(finer.shape[-1]) / _FINER - inside.start)
        error = _lag_error(others.mean(axis=0), covariance, inside, sizes)
        error *= self.size / np.sqrt(np.mean(sd**-2))
        return [
            Lags(lags, one, width, error)
            for one in log_factors(finer, (expected / sd)[:, None], sizes)
        ]

    def aligned(
        self, width: float, n_rounds: int, negligible: float = -1.0
    ) -> tuple[Lags, Array, Array]:
        """Align and match in turn. Give the lags, the templates and the residuals.

        Curves are not aligned by lags whose spread is probably below ``negligible``.
        """
        curves, n = self.curves, len(self.curves)
        aligned, shifts = smoothed_alike(curves), None
        while True:
            others = (aligned.sum(axis=0) - aligned) / (n - 1)
            # Differences in size count as noise, since they mimic a shift on either
            # flank.
            residuals = curves - (
                others if shifts is None else self.shifted(others, shifts)
            )
            (lags,) = self.match(others, residuals, width)
            n_rounds -= 1
            if not n_rounds or lags.spread.quantiles(0.9) <= negligible:
                return lags, others, residuals
            shifts = lags.pooled()[0]
            shifts -= shifts.mean()
            aligned = smoothed_alike(self.shifted(curves, -shifts))
