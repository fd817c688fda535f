"""The model of participants' lags: each one's likelihood, and their normal spread."""

from dataclasses import dataclass
from functools import cache, cached_property
from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from .._utils._types import Array
from ..clusters._cluster import quantile_index

_PRIOR_ABSENCE = 0.05  # the prior probability that someone lacks the component
# The spread has a half-Cauchy prior with this scale, in widths of the wave, and this
# probability that it is too small to matter.
PRIOR_SCALE = 0.1
_PRIOR_NONE = 0.15
# In widths. The mean of a sudden peak under a wider spread would itself be too wide.
_WIDEST = 0.8
_COARSE = np.r_[0, np.geomspace(0.01, _WIDEST, 19)]  # where the likelihood is computed
_FINE = np.r_[0, np.geomspace(0.005, _WIDEST, 63)]
# Noise that looks like the wave's slope cannot be told from lags, and its variance is
# known only roughly. Its logarithm has the first SD, and that of the spread's square
# has the second, since the template is no one's exact wave.
_NOISE_DOUBT = 0.5
_TEMPLATE_DOUBT = 0.3
# A Fibonacci lattice integrates over both.
_DOUBTS = special.ndtri((np.arange(13) * np.array([[1], [5]]) % 13 + 0.5) / 13)


@dataclass(frozen=True, eq=False)
class Spread:
    """A distribution of the SD of participants' lags."""

    values: Array
    probability: Array

    @classmethod
    def none(cls) -> Self:
        """Give that of a curve which is timed as it is."""
        return cls(np.zeros(1), np.ones(1))

    def quantiles(self, levels: ArrayLike) -> Array:
        """Give the values at these levels."""
        return self.values[quantile_index(self.probability, levels)]

    def given(self, values: Array, likelihood: Array) -> "Spread":
        """Weigh it by further evidence, which is known at some increasing values."""
        distinct, which = np.unique(values, return_inverse=True)
        at_each = np.bincount(which, likelihood) / np.bincount(which)
        weights = self.probability * np.interp(self.values, distinct, at_each)
        return Spread(self.values, weights / weights.sum())


@cache
def _spread_prior() -> Array:
    borders = np.r_[0, (_FINE[1:] + _FINE[:-1]) / 2, _WIDEST]
    prior = np.diff(np.arctan(borders / PRIOR_SCALE))
    prior *= (1 - _PRIOR_NONE) / prior.sum()
    prior[0] += _PRIOR_NONE
    return prior


@dataclass(frozen=True, eq=False)
class Lags:
    """How well each lag suits each participant."""

    lags: Array  # in seconds or in samples, about the template's own latency
    log_factors: Array  # (n, n_lags): logs of Bayes factors against no component
    width: float  # of the wave at half its height, which scales the spread's prior
    error: float  # the SD of a typical participant's lag, were it known to be small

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

    @cached_property
    def _normals(self) -> Array:
        """The probability of each lag, under each of the coarse spreads."""
        step = self.lags[1] - self.lags[0]
        spreads = np.maximum(self.width * _COARSE, step / 8)[:, None]
        densities = np.exp(-0.5 * (self.lags / spreads) ** 2)
        return densities / densities.sum(axis=1, keepdims=True)

    @cached_property
    def spread(self) -> Spread:
        """The posterior of the lags' SD, with every participant's lag summed out."""
        evidence = np.log(self.likelihood @ self._normals.T + 1e-300).sum(axis=0)
        spreads = self.width * _FINE
        # More noise than was estimated looks like more spread, and less like less.
        apparent = np.outer(spreads**2, np.exp(_TEMPLATE_DOUBT * _DOUBTS[1]))
        apparent += self.error**2 * np.expm1(_NOISE_DOUBT * _DOUBTS[0])
        at_each = np.interp(
            np.sqrt(apparent.clip(min=0)), self.width * _COARSE, evidence
        )
        weights = np.exp(at_each - at_each.max()).mean(axis=1) * _spread_prior()
        return Spread(spreads, weights / weights.sum())

    def prior(self, spread: Spread | None = None) -> Array:
        """Give the probability of each lag for someone whose curve is not known."""
        spread = spread or self.spread
        nearest = np.interp(
            spread.values, self.width * _COARSE, np.arange(len(_COARSE))
        )
        shares = np.bincount(
            np.rint(nearest).astype(int), spread.probability, len(_COARSE)
        )
        return shares @ self._normals

    def pooled(self) -> tuple[Array, Array]:
        """Give those moments if lags are normal across participants."""
        return self.moments(self.prior())
