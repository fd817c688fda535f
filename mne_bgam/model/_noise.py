"""Covariance over time of an effect's error: participants' curves and noise.

The sample covariance ``S`` of a few participants has low rank, so it is shrunk toward a
stationary target ``D R D``, with the SD over time ``D`` and one autocorrelation ``R``.
The blend ``(w D R D + df S) / (w + df)`` is the posterior mean under an inverse-Wishart
prior, and a linear shrinkage as in Ledoit and Wolf (2004).
"""

from dataclasses import dataclass

import numpy as np
from scipy import fft, ndimage, special
from scipy.linalg import solve_triangular

from .._utils._arrays import bin_means
from .._utils._types import Array
from ..design._effect import Effect

# For whole curves, the stationary target gets the weight 200 / (200 + df). The sample
# covariance has low rank, and with more weight it would make a predictive band too
# narrow.
_PRIOR_WEIGHT = 200.0
# For the means of a few bins, w is chosen by marginal likelihood and then multiplied by
# this factor. The target was estimated from the same data, so intervals would otherwise
# be too short.
_CAUTION = 2.0
# This share of white noise is added. Without it, tiny details of low-passed data would
# dominate the likelihood.
_NUGGET = 0.01
_WEIGHTS_TRIED = np.geomspace(2, 500, 12)
# With this many degrees of freedom, the lag window is as wide as the whole window.
_FULL_LAG_DF = 30


@dataclass(frozen=True, eq=False)
class Noise:
    """A stationary guess at the covariance, and the observed departures from it."""

    sd: Array
    autocorrelation: Array
    influence: Array
    df: float

    def project(self, basis: Array) -> Array:
        """Return the stationary guess at the covariance of ``basis.T @ error``."""
        n_times = len(self.sd)
        # Multiply by the Toeplitz matrix R through its circulant embedding.
        size = fft.next_fast_len(2 * n_times, real=True)
        wrapped = np.zeros(size)
        wrapped[:n_times] = self.autocorrelation
        wrapped[:-n_times:-1] = self.autocorrelation[1:]
        scaled = basis.T * self.sd
        spectrum = fft.rfft(scaled, size) * fft.rfft(wrapped).real
        stationary = fft.irfft(spectrum, size)[:, :n_times] @ scaled.T
        return (stationary + stationary.T) / 2

    def stationary_bins(self, borders: Array) -> Array:
        """Give the stationary guess for the means of bins, each with one SD."""
        # The variances of sums over consecutive samples give every such covariance.
        added = 2 * np.cumsum(self.autocorrelation) - self.autocorrelation[0]
        of_sums = np.r_[0, np.cumsum(added)][np.abs(borders[:, None] - borders)]
        sd = bin_means(self.sd, borders) / np.diff(borders)
        return -np.diff(np.diff(of_sums, axis=0), axis=1) / 2 * np.outer(sd, sd)

    def of_bins(self, borders: Array, known: Array) -> Array:
        """Give the covariance of the known bins' means, blended by empirical Bayes."""
        target = self.stationary_bins(borders)[known][:, known]
        rows = bin_means(self.influence, borders)[:, known]
        target += _NUGGET * np.diag(np.diag(target))
        white = solve_triangular(
            np.linalg.cholesky(target), rows.T, lower=True, check_finite=False
        )
        ratios = np.linalg.eigvalsh(
            white.T @ white if len(rows) < len(target) else white @ white.T
        )
        # The inverse-Wishart's marginal likelihood, with the target as its mean.
        size, df, tried = len(target), self.df, _WEIGHTS_TRIED[:, None]
        halves = (tried + size + 1 - np.arange(size)) / 2
        evidence = np.sum(
            special.gammaln(halves + df / 2)
            - special.gammaln(halves)
            - df / 2 * np.log(tried),
            axis=1,
        )
        evidence -= (halves[:, 0] + df / 2) * np.log1p(
            df * ratios.clip(min=0) / tried
        ).sum(axis=1)
        weight = _CAUTION * _WEIGHTS_TRIED[np.argmax(evidence)]
        return (weight * target + df * rows.T @ rows) / (weight + df)

    def between(self, samples: Array) -> Array:
        """Return the covariance among some samples, both sources weighed."""
        rows = self.influence[:, samples]
        blend = _PRIOR_WEIGHT * self.stationary(samples) + self.df * rows.T @ rows
        return blend / (_PRIOR_WEIGHT + self.df)

    def stationary(self, samples: Array) -> Array:
        """Return the stationary guess at the covariance among some samples."""
        sd = self.sd[samples]
        return (
            self.autocorrelation[np.abs(samples[:, None] - samples)] * sd * sd[:, None]
        )


def smoothed_se(effect: Effect) -> Array:
    """Smooth the variance over time, and the less, the more participants steady it."""
    typical = np.mean(effect.se[effect.usable] ** 2)
    variance = np.where(effect.usable, effect.se**2, typical)
    return np.sqrt(ndimage.gaussian_filter1d(variance, len(variance) / (2 * effect.df)))


def estimate_noise(effect: Effect) -> Noise:
    """Take the smoothed SD and the pooled autocorrelation from the residuals."""
    n_times = len(effect.mean)
    sd = smoothed_se(effect)
    # Wiener-Khinchin: the autocovariance is the inverse transform of the power.
    size = fft.next_fast_len(2 * n_times, real=True)
    spectra = fft.rfft(effect.influence / sd, size)
    power = sum(
        np.einsum("if,if->f", part, part) for part in (spectra.real, spectra.imag)
    )
    covariance = fft.irfft(power, size)[:n_times]
    # A lag window (Blackman and Tukey, 1958) steadies the spectrum of few participants.
    taper = np.exp(
        -0.5 * (np.arange(n_times) / (n_times * effect.df / _FULL_LAG_DF)) ** 2
    )
    return Noise(sd, covariance / covariance[0] * taper, effect.influence, effect.df)
