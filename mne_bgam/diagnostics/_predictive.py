"""What a fitted model says that new data would look like."""

import numpy as np

from .._utils._types import Array
from ..design._dataset import Dataset
from ..estimator import BayesianOnset, fits_of
from ..model._interface import Fit
from ..result import OnsetResult, record_of


def fitted_time_course(
    estimator: BayesianOnset, term: str | None
) -> tuple[OnsetResult, Dataset, Fit]:
    """Give the result, the observations and the fit that a check looks at."""
    fits = fits_of(estimator)
    if term is not None and term not in estimator.results_:
        raise ValueError(f"term={term!r} is not among {list(estimator.results_)}.")
    result = estimator.result_ if term is None else estimator.results_[term]
    dataset = record_of(result).dataset
    if dataset is None or len(result.dims) > 1:
        raise ValueError(
            "Model checks take one time course, and the fit has the axes "
            f"{result.dims}. Fit one channel or region with picks=."
        )
    dataset.require_sign("A model check")
    return result, dataset, fits[term or next(iter(fits))]


def draw_errors(covariance: Array, count: int, rng: np.random.Generator) -> Array:
    """Draw curves with a covariance that may be singular."""
    variance, directions = np.linalg.eigh(covariance)
    # The symmetric root does not depend on the signs of the eigenvectors.
    root = (directions * variance.clip(min=0) ** 0.5) @ directions.T
    return rng.standard_normal((count, len(variance))) @ root


def effect_draws(fit: Fit, count: int) -> Array:
    """Give posterior draws of the effect, one in each row."""
    curves = fit.posterior.draws(count, seed=0)["curve"]
    return np.resize(curves, (count, curves.shape[-1]))
