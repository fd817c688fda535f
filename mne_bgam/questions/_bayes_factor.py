"""The JZS Bayes factor of a t statistic (Rouder et al., 2009; Morey and Rouder, 2011).

With the standardised effect d and the effective sample size N, t is noncentral with the
parameter ``mu = d sqrt(N)``. The Bayes factor is its likelihood ratio to ``mu = 0``,
averaged over a Cauchy prior on d that may be cut to an interval. All is done in
logarithms, since the ratio spans hundreds of orders of magnitude.
"""

import numbers
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy  # its interpolate is slow to import, and loads on first use
from scipy import special

from .._notes import warn_of
from .._utils._checks import is_number
from .._utils._threads import one_blas_thread
from .._utils._types import Array
from ..design._dataset import Dataset
from ..design._least_squares import Regression
from ..fit._record import OnsetRecord
from ._component import Component

JZS_SCALE = 2**-0.5  # BayesFactor's "medium" prior
_HERMITE = np.polynomial.hermite_e.hermegauss(20)
_LEGENDRE = np.polynomial.legendre.leggauss(6)
# The integral is cut into pieces around each place where its integrand changes fast:
# the likelihood's peak and the interval's ends, in the likelihood's widths, and the
# prior's peak, in its scales.
_AROUND_LIKELIHOOD = np.array([0.0, 1.5, 3, 6, 12, 30])
_AROUND_ENDS = np.array([0.0, 0.003, 0.015, 0.06, 0.2, 0.6, 1.5, 4, 12])
_AROUND_PRIOR = np.array([0.0, 1, 3, 10, 30, 100, 1000])
_N_KNOTS = 160  # beyond this many t values, a spline through as many stands in


def _log_likelihood_ratio(mu: Array, t: Array, df: float) -> Array:
    """Give ``log E[exp(mu r X - mu**2 / 2)]``, the noncentral t's density ratio.

    X is chi-distributed with df + 1 degrees of freedom, and r is
    ``t / sqrt(df + t**2)``. The mean is a Gauss-Hermite sum in log X, about the mode.
    """
    order = df + 1

    def log_integral(tilt: Array) -> Array:
        root = np.sqrt(tilt**2 + 4 * order)
        mode = np.where(tilt > 0, (root + tilt) / 2, 2 * order / (root + np.abs(tilt)))
        width = 1 / np.sqrt(order + mode**2)
        nodes, weights = _HERMITE
        log_x = np.log(mode)[..., None] + width[..., None] * nodes
        x = np.exp(log_x)
        logs = order * log_x - x**2 / 2 + tilt[..., None] * x + nodes**2 / 2
        return special.logsumexp(logs + np.log(weights), axis=-1) + np.log(width)

    tilt = mu * t / np.sqrt(df + t**2)
    return log_integral(tilt) - log_integral(np.zeros(1)) - mu**2 / 2


def _integrated(t: Array, df: float, scale: float, bounds: Array) -> Array:
    """Average the ratio over a Cauchy prior on mu, within bounds."""
    t = t[:, None]
    width = np.sqrt(1 + t**2 / (2 * df))

    def both_sides(steps: Array) -> Array:
        return np.r_[-steps[1:], steps]

    cuts = [t + width * both_sides(_AROUND_LIKELIHOOD)]
    cuts += [0 * t + scale * both_sides(_AROUND_PRIOR)]
    for end, inward in zip(bounds, (1, -1)):
        cuts += [end + inward * width * _AROUND_ENDS] * int(np.isfinite(end))
    edges = np.sort(np.hstack(cuts).clip(*bounds))[..., None]
    nodes, weights = _LEGENDRE
    half = np.diff(edges, axis=1) / 2
    mu = (edges[:, :-1] + half * (1 + nodes)).reshape(len(t), -1)
    prior = (half * weights).reshape(mu.shape) / (scale * (1 + (mu / scale) ** 2))
    with np.errstate(divide="ignore"):
        terms = _log_likelihood_ratio(mu, t, df) + np.log(prior)
    return special.logsumexp(terms, axis=1) - np.log(np.ptp(np.arctan(bounds / scale)))


def log_bayes_factor(
    t: Array, size: float, df: float, scale: float, interval: tuple[float, float]
) -> Array:
    """Give log BF10 for t values that share an effective sample size and df."""
    root = np.sqrt(size)
    prior = scale * root, root * np.array(interval)
    if len(t) <= _N_KNOTS:
        return _integrated(t, df, *prior)
    position = np.arcsinh(t)
    knots = np.linspace(position.min() - 0.1, position.max() + 0.1, _N_KNOTS)
    values = _integrated(np.sinh(knots), df, *prior)
    return scipy.interpolate.make_interp_spline(knots, values, k=5)(position)


@dataclass(frozen=True, eq=False)
class BayesFactors:
    """BF10 at each sample of a data set, with the prior that gave it."""

    log_values: Array
    dataset: Dataset
    scale: float
    interval: tuple[float, float] | None

    @property
    def values(self) -> Array:
        """The factors themselves, which may pass the largest float."""
        with np.errstate(over="ignore"):
            return np.exp(self.log_values)


def _checked_interval(interval: Any) -> tuple[float, float]:
    ends = (-np.inf, np.inf) if interval is None else interval
    if np.shape(ends) == (2,) and all(isinstance(e, numbers.Real) for e in ends):
        if ends[0] < ends[1]:
            return float(ends[0]), float(ends[1])
    raise ValueError(
        "interval must be the lowest and highest standardised effect, as in (0.5, "
        f"np.inf), or None; got {interval!r}."
    )


@one_blas_thread()
def bayes_factors(
    record: OnsetRecord,
    scale: float = JZS_SCALE,
    interval: Any = None,
    picks: Any = None,
) -> BayesFactors:
    """Compute the JZS Bayes factor at each sample, or over time at some places."""
    if not (is_number(scale) and scale > 0):
        raise ValueError(f"scale must be a number above 0, got {scale!r}.")
    ends = _checked_interval(interval)
    if record.used.items:
        raise ValueError(
            "The JZS Bayes factor has no varying effects of items, and would overstate "
            "the evidence of a fit with items=. Use verdicts(), or fit without them."
        )
    dataset = record.observed_data("bayes_factor")
    dataset.require_sign("bayes_factor")
    if picks is not None:
        course = Component(picks=picks).curves(record, "bayes_factor")
        dataset = course.dataset
        warn_of(course.about_picks)
    found = np.full(dataset.layout.shape, np.nan)
    contrast = dataset.contrast * dataset.predictor_sd
    for samples, t, size, df in Regression(dataset.design, dataset.centred()).pooled_t(
        contrast
    ):
        found.flat[samples] = log_bayes_factor(t, size, df, scale, ends)
    return BayesFactors(
        found, dataset, float(scale), None if interval is None else ends
    )
