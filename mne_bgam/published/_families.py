"""Likelihoods of the published models, and their local quadratic form."""

from dataclasses import dataclass

import numpy as np
import scipy  # its optimize is slow to import, and loads on first use
from scipy import special

from .._utils._types import Array

_LEAST_MEAN = 1e-9  # keeps logits and weights finite
_PHI_PRIOR = 0.01  # shape and rate of brms' gamma prior on the Beta precision


@dataclass(frozen=True, eq=False)
class Response:
    """Values of shape (n, n_conditions, n_samples), and their weights.

    A weight is a precision for Gaussian values, a total for binomial proportions,
    and 1 for Beta scores. It is 0 where the value is missing. With ``adds_noise``, a
    Gaussian value has an unknown variance, ``1 / phi``, on top of its known one.
    """

    family: str
    values: Array
    weights: Array
    adds_noise: bool = False

    def working(self, predictor: Array, phi: float) -> tuple[Array, Array]:
        """Give the weights and response of iteratively reweighted least squares.

        See McCullagh and Nelder (1989), and Ferrari and Cribari-Neto (2004) for Beta.
        """
        if self.adds_noise:
            return self.weights / (1 + self.weights / phi), self.values
        if self.family == "gaussian":
            return self.weights, self.values
        mean = special.expit(predictor).clip(_LEAST_MEAN, 1 - _LEAST_MEAN)
        slope = mean * (1 - mean)
        if self.family == "binomial":
            return self.weights * slope, predictor + (self.values - mean) / slope
        a, b = mean * phi, (1 - mean) * phi
        information = special.polygamma(1, a) + special.polygamma(1, b)
        score = special.logit(self.values) - special.digamma(a) + special.digamma(b)
        weights = self.weights * (phi * slope) ** 2 * information
        return weights, predictor + score / (phi * slope * information)

    def best_added_precision(self, predictor: Array, used_df: float) -> float:
        """Find the mode of the added noise, allowing for the fit's df as REML does."""
        known = self.weights > 0
        squares = (self.values - predictor)[known] ** 2 / (1 - used_df / known.sum())

        def cost(log_sd: float) -> float:
            variance = 1 / self.weights[known] + np.exp(2 * log_sd)
            return np.sum(np.log(variance) + squares / variance) / 2 - log_sd

        best = scipy.optimize.minimize_scalar(
            cost, bounds=(-12, 3), options={"xatol": 1e-3}
        )
        return float(np.exp(-2 * best.x))

    def best_phi(self, predictor: Array, used_df: float) -> float:
        """Find the Beta precision's mode, allowing for the fit's df as REML does."""
        mean = special.expit(predictor).clip(_LEAST_MEAN, 1 - _LEAST_MEAN)
        logs = mean * np.log(self.values) + (1 - mean) * np.log1p(-self.values)
        slope = np.sum(self.weights * logs)
        counts = self.weights if len(mean) > 1 else self.weights.sum(axis=0)

        def cost(log_phi: float) -> float:
            phi = np.exp(log_phi)
            normaliser = np.sum(counts * special.betaln(mean * phi, (1 - mean) * phi))
            return (
                normaliser
                - phi * (slope - _PHI_PRIOR)
                + (used_df / 2 - _PHI_PRIOR) * log_phi
            )

        best = scipy.optimize.minimize_scalar(
            cost, bounds=(-3, 15), options={"xatol": 1e-3}
        )
        return float(np.exp(best.x))

    def variance(self, predictor: Array, weights: Array, dispersion: float) -> Array:
        """Give the variance of a value; ``dispersion`` is sigma or phi."""
        if self.adds_noise:
            return 1 / weights + 1 / dispersion
        if self.family == "gaussian":
            return dispersion**2 / weights
        spread = special.expit(predictor) * special.expit(-predictor)
        return spread / (weights if self.family == "binomial" else 1 + dispersion)


def inside_unit_interval(scores: Array) -> Array:
    """Move scores of exactly 0 or 1, where the Beta density is undefined, inward.

    They go halfway to the most extreme other score, but no further than 0.005.
    """
    inner = scores[(scores > 0) & (scores < 1)]
    gap = min(inner.min(initial=0.01), 1 - inner.max(initial=0.99)) / 2
    return scores.clip(gap, 1 - gap)
