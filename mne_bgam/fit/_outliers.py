"""Participants who lie far from the others, and skew that would upset the test."""

import numpy as np
from scipy import special

from .._notes import Note, on_values
from .._utils._checks import listing
from .._utils._types import Array
from ..design._dataset import Dataset, groups_of
from ..design._least_squares import Regression
from ..io._suspect_values import about_values

# A participant is named whose largest deviation from the group is this many times the
# upper quartile of everyone's. Clean recordings seldom come near it.
_OUTLYING = 5
_LEAST_FOR_OUTLIERS = 5  # participants; fewer have no quartile that one cannot move
_SCREENED = 2**20  # with more values, a quick look at the ranges comes first
# Sign flips give too many false clusters once the mean itself has this skewness.
_HARMFUL_SKEW = 0.07
_SKEW_P = 0.001  # how often symmetric data may look skewed
_SKEW_SAMPLES = 2**11  # evenly spaced; more would add little


def _stand_out(sizes: Array) -> Array:
    """Give each size as a multiple of their upper quartile."""
    return sizes / (np.quantile(sizes, 0.75, method="lower") or np.inf)


def about_outliers(dataset: Dataset) -> list[Note]:
    """Name participants who are far further from the group than any of the others."""
    values = dataset.values.reshape(len(dataset.values), -1)
    if dataset.unit != "participant" or len(values) < _LEAST_FOR_OUTLIERS:
        return []
    if values.size > _SCREENED:
        ranges = np.fmax.reduce(values, axis=1) - np.fmin.reduce(values, axis=1)
        if _stand_out(ranges).max() < _OUTLYING / 3:
            return []
    residuals = Regression(dataset.design, values / dataset.scale).residuals()
    if _stand_out(np.abs(residuals).max(axis=1)).max() < _OUTLYING / 2:
        return []
    # An outlier moves its group's mean, and so everyone's residual. The median is used
    # because it does not move.
    for group in np.unique(groups := groups_of(dataset.design)):
        residuals[groups == group] -= np.median(residuals[groups == group], axis=0)
    peaks, layout = np.abs(residuals).max(axis=1), dataset.layout
    ratios = _stand_out(peaks)
    for group in np.unique(groups):  # a whole group may be noisier than the others
        own = peaks[groups == group]
        ratios[groups == group] = np.minimum(
            ratios[groups == group], own / (np.median(own) or np.inf)
        )
    if ratios.max() < _OUTLYING:
        return []
    worst, *others = np.argsort(-ratios)[: np.sum(ratios >= _OUTLYING)]
    sample = np.abs(residuals[worst]).argmax() // dataset.n_parts
    time, *place = (
        axis.values[i].item()
        for axis, i in zip(layout.axes, np.unravel_index(sample, layout.shape))
    )
    where = "".join(
        f", {name} {value!r}" for name, value in zip(layout.dims[1:], place)
    )
    size = layout.amplitude(peaks[worst] * dataset.scale)
    also = listing([dataset.names[row] for row in others])
    return [
        on_values.outlier(dataset.names[worst], size, time, where, ratios[worst], also)
    ]


def _asymmetries(residuals: Array, z: Array, known: Array) -> Array:
    """Give two measures of each observation, whose expectation is zero under symmetry.

    The first finds observations that are skewed among each other, and the second
    curves that are skewed along themselves. Bounded functions keep outliers in check.
    """
    bent = np.tanh(z)
    # The linear part is taken off, so that the error of the fitted mean cancels.
    slope = 1 - np.sum(bent**2, axis=0) / known.sum(axis=0)
    count = known.sum(axis=1, keepdims=True).clip(min=1)
    own = (residuals - np.median(residuals, axis=0)) * known
    own = (own - own.sum(axis=1, keepdims=True) / count) * known
    own /= np.sqrt(np.sum(own**2, axis=1, keepdims=True) / count).clip(min=1e-30)
    return np.sum([slope * z - bent, -np.tanh(own)], axis=2) / count.T


def about_skew(dataset: Dataset) -> list[Note]:
    """Note residuals that are skewed clearly, and enough to upset a test by sign flips.

    The test of symmetry is a t test across observations, so it holds however the
    samples correlate.
    """
    values = dataset.values.reshape(len(dataset.values), -1)
    values = values[:, :: (1 + values.shape[1] // _SKEW_SAMPLES) | 1]
    residuals = Regression(dataset.design, values / dataset.scale).residuals()
    varies = residuals.any(axis=0)
    if not varies.any():
        return []
    residuals, known = residuals[:, varies], ~np.isnan(values[:, varies])
    z = residuals / np.sqrt(np.sum(residuals**2, axis=0) / known.sum(axis=0))
    skewness = float(np.sum(z * z * z) / known.sum())
    (weights,) = dataset.weights
    of_estimate = skewness * np.sum(weights**3) / np.sum(weights**2) ** 1.5
    if abs(of_estimate) < _HARMFUL_SKEW:
        return []
    odd = np.sign(skewness) * _asymmetries(residuals, z, known)
    critical = -special.stdtrit(len(z) - 1, _SKEW_P / 4) / np.sqrt(len(z))
    is_clear = np.any(odd.mean(axis=1) > critical * odd.std(axis=1, ddof=1))
    # A code for missing samples has a note of its own, with a better remedy.
    if not is_clear or about_values(values):
        return []
    return [on_values.skew(dataset.unit, skewness, of_estimate)]
