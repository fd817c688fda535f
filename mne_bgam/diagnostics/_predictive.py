"""What a fitted model says that new data would look like."""

import numpy as np

from .._utils._types import Array
from ..analysis._combinations import check_one_contrast
from ..analysis._fitting import Fit
from ..designs._dataset import Dataset
from ..engines._direct_published import named_parameters
from ..estimator import BayesianOnset, fits_of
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
    check_one_contrast(dataset, "A model check")
    if dataset is None or len(result.dims) > 1:
        raise ValueError(
            "Model checks take one time course, and the fit has the axes "
            f"{result.dims}. Fit one channel or region with picks=."
        )
    return result, dataset, fits[term or next(iter(fits))]


def error_covariance(dataset: Dataset, fit: Fit) -> Array:
    """Give the model's covariance of the unsmoothed estimate, in the data's units.

    For a logit family it is the normal approximation around the fitted curves.
    """
    samples = np.arange(len(dataset.layout.times))
    if fit.published is None:
        assert fit.noise is not None
        return dataset.scale**2 * fit.noise.between(samples)
    model, mode = fit.published
    parameters = named_parameters(model, mode.free[None])
    at_mode = {name: float(column[0, 0]) for name, column in parameters.items()}
    response, predictor = model.response, model.shared.columns @ mode.shared
    present = response.weights > 0
    weights = np.where(present, response.weights, np.inf)
    lag = np.abs(samples[:, None] - samples)
    ar, sigma = at_mode.get("ar", 0.0), at_mode.get("sigma", 1.0)
    dispersion = (
        mode.phi
        if response.family == "beta" or response.adds_noise
        else 1.0
        if model.varying
        else sigma
    )
    variance = (present * response.variance(predictor, weights, dispersion)).sum(axis=0)
    variance /= np.maximum(present.sum(axis=0), 1) ** 2
    covariance = np.diag(variance.sum(axis=0))
    if model.ar1:
        series = (
            sigma**2
            * ar**lag
            / (1 - ar**2)
            * np.sum(1 / present.any(axis=2).sum(axis=0))
        )
        covariance = series + (covariance if model.varying else 0)
    covariance *= model.link.scale**2
    if model.varying is not None:
        slopes = model.link.slope(predictor)[..., None]
        columns = model.conditions_to_effect(slopes * model.varying.columns)
        precision = model.varying_precision(parameters, np)[0][0]
        covariance += columns @ np.linalg.solve(precision, columns.T) / len(present)
    return covariance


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
