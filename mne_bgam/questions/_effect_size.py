"""Cohen's d of a window's mean, and its posterior."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from .._utils._arrays import mean_of_known
from .._utils._types import Array, Pairs
from ..design._dataset import Dataset
from ..design._least_squares import Regression

_NORMAL_KURTOSIS = 3
_WILSON_HILFERTY_DF = 9 / 2


@dataclass(frozen=True, eq=False)
class EffectSize:
    """An estimate over the residual SD, with what its error depends on."""

    estimate: float
    se: float  # of the mean, over the SD
    df: float  # of the SD
    residuals: Array  # each observation's share of the mean's error

    def draws(self, normals: Array) -> Array:
        """Turn two columns of normal deviates into draws, after the estimate itself.

        Under Jeffreys' prior d is ``estimate * sqrt(chi2 / df) + se * z``, whose
        quantiles are the ends of the noncentral t interval (Lecoutre, 1999).
        """
        variance = 1 / (_WILSON_HILFERTY_DF * self.df)  # of the cube root of chi2 / df
        sd_ratio = (1 - variance + np.sqrt(variance) * normals[:, 1]).clip(min=0) ** 1.5
        shifts = self.se * normals[:, 0]
        scaled = self.estimate * sd_ratio
        return np.r_[self.estimate, scaled + shifts, scaled - shifts]


def effect_size(dataset: Dataset, window: slice) -> EffectSize:
    """Standardise the unsmoothed mean of a window by the pooled SD."""
    values = dataset.centred()[:, window]
    means = mean_of_known(values, axis=1)
    if np.isnan(values).any():
        # The mean of a part of a wave is not that of the whole. Each observation's own
        # samples therefore give only its departure from the fit.
        fit = Regression(dataset.design, values)
        fitted = dataset.design @ fit.estimate(np.eye(dataset.design.shape[1]))
        means = mean_of_known(values - fitted, axis=1) + mean_of_known(fitted, axis=1)
    known = ~np.isnan(means)
    design = dataset.design[known]
    residuals = means[known] - design @ np.linalg.lstsq(design, means[known])[0]
    df = known.sum() - np.linalg.matrix_rank(design)
    fit = Regression(dataset.design, means[:, None])
    mean, shares = fit.estimate(dataset.contrast)[0], fit.influence(dataset.contrast)[0]
    if not shares.any():
        return EffectSize(np.nan, np.nan, 1.0, shares[:, 0])
    sd = np.sqrt(residuals @ residuals / df) / dataset.predictor_sd
    variance = np.sum(shares**2)
    if dataset.item_rows is not None:
        variance += np.sum(dataset.item_rows[0, :, window, 0].mean(axis=1) ** 2)
    # In skewed data the errors of the mean and the SD are correlated. That is allowed
    # for only where it widens the interval.
    relative_squares = residuals**2 / np.mean(residuals**2) - 1
    covariance = shares[known, 0] @ relative_squares / (2 * len(residuals))
    variance += max(-2 * mean[0] * covariance, 0)
    # Where the error has fewer degrees of freedom than the SD, as with unequal groups
    # or few items, it is widened by as much as Student's interval would be.
    error_df = min(dataset.df_in(window), df)
    widening = special.stdtrit(error_df, 0.025) / special.stdtrit(df, 0.025)
    # Heavy tails make an SD less sure than its degrees of freedom say (Box, 1953).
    kurtosis = np.mean(residuals**4) / np.mean(residuals**2) ** 2
    return EffectSize(
        float(mean[0] / sd),
        float(widening * np.sqrt(variance) / sd),
        float(df * min(1, (_NORMAL_KURTOSIS - 1) / max(kurtosis - 1, 1e-9))),
        shares[:, 0],
    )


def size_draws(
    sizes: list[EffectSize],
    pairs: Pairs | None,
    count: int,
    rng: np.random.Generator,
) -> list[Array]:
    """Draw each effect size. Those of two correlate through their ``pairs``."""
    normals = rng.standard_normal((len(sizes), count, 2))
    if pairs is not None and all(size.residuals.any() for size in sizes):
        first, second = (s.residuals / np.linalg.norm(s.residuals) for s in sizes)
        correlation = np.clip(first[pairs[0]] @ second[pairs[1]], -1, 1)
        # Normal variables' variances correlate by the square of their own correlation.
        shared = correlation ** np.array([1, 2])
        normals[1] = shared * normals[0] + np.sqrt(1 - shared**2) * normals[1]
    return [size.draws(each) for size, each in zip(sizes, normals)]
