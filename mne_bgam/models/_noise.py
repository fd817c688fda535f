"""Covariance over time of an effect's error: participants' curves and noise.

The sample covariance ``S`` of a few participants has low rank, so it is shrunk toward a
stationary target ``D R D``, with the SD over time ``D`` and one autocorrelation ``R``.
The blend ``(PRIOR_WEIGHT D R D + df S) / (PRIOR_WEIGHT + df)`` is the posterior scale
under an inverse-Wishart prior, and a linear shrinkage as in Ledoit and Wolf (2004).
"""

from dataclasses import dataclass

import numpy as np
from scipy import fft, ndimage

from .._utils._types import Array
from ..designs._effect import Effect

# The weight of the stationary guess, in participants. Their own products are of low
# rank: trusted more, they make the credible band too narrow.
PRIOR_WEIGHT = 200.0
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

    def of_bins(self, part: slice, width: int) -> Array:
        """Return the covariance of the means of consecutive bins that fill a part."""
        sd = self.sd[part].reshape(-1, width) / width
        count = len(sd)
        # Two bins' covariance depends on their SDs, and on how many bins lie between.
        lags = np.abs(np.arange(sd.size) - np.arange(width)[:, None])
        reach = (sd @ self.autocorrelation[lags]).reshape(count, count, width)
        first, second = np.triu_indices(count)
        stationary = np.empty((count, count))
        stationary[first, second] = stationary[second, first] = np.einsum(
            "pw,pw->p", reach[first, second - first], sd[second]
        )
        rows = self.influence[:, part].reshape(-1, count, width).mean(axis=2)
        return self._blend(stationary, rows.T @ rows)

    def between(self, samples: Array) -> Array:
        """Return the covariance among some samples, both sources weighed."""
        rows = self.influence[:, samples]
        return self._blend(self.stationary(samples), rows.T @ rows)

    def stationary(self, samples: Array) -> Array:
        """Return the stationary guess at the covariance among some samples."""
        sd = self.sd[samples]
        return (
            self.autocorrelation[np.abs(samples[:, None] - samples)] * sd * sd[:, None]
        )

    def _blend(self, stationary: Array, observed: Array) -> Array:
        return (PRIOR_WEIGHT * stationary + self.df * observed) / (
            PRIOR_WEIGHT + self.df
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
    power = np.sum(np.abs(fft.rfft(effect.influence / sd, size)) ** 2, axis=0)
    covariance = fft.irfft(power, size)[:n_times]
    # A lag window (Blackman and Tukey, 1958) steadies the spectrum of few participants.
    taper = np.exp(
        -0.5 * (np.arange(n_times) / (n_times * effect.df / _FULL_LAG_DF)) ** 2
    )
    return Noise(sd, covariance / covariance[0] * taper, effect.influence, effect.df)
