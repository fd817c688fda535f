"""The published models in PyMC.

Coefficients are written as their approximate conditional mean plus a whitened
departure. That is only a change of variables, so the density stays exact, and it
removes the funnel between a smooth and its SD however strong the data are.
"""

from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pytensor.tensor.linalg import cholesky, solve_triangular

from .._utils._types import Array
from ..io._layout import Layout
from ..model._priors import HalfStudentT, Hyper, InverseGamma
from ..model._pymc_mixed import coords_of, to_response
from ._direct import Mode, named_parameters
from ._model import PublishedModel
from ._quadratic import Quadratic


def _parameter(hyper: Hyper, scale: float) -> Any:
    """Add a parameter in the data's units, and return it in the model's."""
    name, prior = hyper.name, hyper.prior
    if isinstance(prior, HalfStudentT):
        return pm.HalfStudentT(name, nu=3, sigma=prior.scale * scale) / scale
    if isinstance(prior, InverseGamma):
        return pm.InverseGamma(name, alpha=prior.shape, beta=prior.scale)
    return pm.Uniform(name, -1, 1)


def _standard_normals(curvature: Any, score: Any, size: int) -> Any:
    """Add variables z with the prior N(0, 1).

    The log likelihood is roughly ``score @ z - z @ curvature @ z / 2``.
    """
    root = cholesky(np.eye(size) + curvature)
    white = pm.Flat("white", dims="coefficient")
    shifted = solve_triangular(root, score, lower=True) + white
    standard = solve_triangular(root.T, shifted, lower=False)
    log_jacobian = -pt.log(pt.diagonal(root)).sum()
    pm.Potential("coefficient_prior", log_jacobian - (standard**2).sum() / 2)
    return standard


def _shared_coefficients(curvature: Any, score: Any, sd: Any, size: int) -> Any:
    standard = _standard_normals(
        sd[:, None] * curvature * sd[None, :], sd * score, size
    )
    return pm.Deterministic("coefficients", sd * standard, dims="coefficient")


def _coefficients(
    model: PublishedModel, mode: Mode, parameters: dict
) -> tuple[Any, Any]:
    """Add the shared coefficients and, if they vary, each participant's own."""
    sd = model.shared.prior_sd(parameters, pt)
    at_mode = mode.sums.at(named_parameters(model, mode.free[None]))
    curvature, score = at_mode.shared[0, :-1, :-1], at_mode.shared[0, :-1, -1]
    size = len(score)
    if at_mode.varying is None or at_mode.cross is None or mode.varying is None:
        return _shared_coefficients(curvature, score, sd, size), None

    # One curvature for all participants needs one small factorisation, not many.
    # The scores are corrected so that the gradient at the mode stays exact.
    person_curvature, cross = at_mode.varying[0], at_mode.cross[0]
    mean_curvature = person_curvature.mean(axis=0)
    mean_cross = cross[..., :-1].mean(axis=0)
    cross_excess = cross[..., :-1] - mean_cross
    person_score = cross[..., -1] - cross_excess @ mode.shared
    person_score -= np.einsum(
        "pij,pj->pi", person_curvature - mean_curvature, mode.varying
    )
    score = score - np.einsum("pij,pi->j", cross_excess, mode.varying)

    prior, prior_log_det = model.varying_precision(parameters, pt)
    root = cholesky(mean_curvature + prior)
    white_cross = solve_triangular(root, mean_cross, lower=True)
    white_score = solve_triangular(root, person_score.T, lower=True)
    shared = _shared_coefficients(
        curvature - len(person_curvature) * pt.dot(white_cross.T, white_cross),
        score - pt.dot(white_cross.T, white_score.sum(axis=1)),
        sd,
        size,
    )
    dims = ("participant", "varying")
    shifted = white_score - pt.dot(white_cross, shared)[:, None]
    shifted = shifted + pm.Flat("participant_white", dims=dims).T
    varying = solve_triangular(root.T, shifted, lower=False).T
    log_scale = len(person_curvature) * (
        prior_log_det / 2 - pt.log(pt.diagonal(root)).sum()
    )
    pm.Potential(
        "participant_prior", log_scale - (pt.dot(varying, prior) * varying).sum() / 2
    )
    return shared, pm.Deterministic("participant_coefficients", varying, dims=dims)


def _gaussian_likelihood(
    sums: Quadratic, parameters: dict, shared: Any, person_coefficients: Any
) -> Any:
    terms, bordered = sums.terms, pt.concatenate([shared, -np.ones(1)])
    squares = pt.dot(bordered, pt.dot(terms.shared[0], bordered))
    for power, products in enumerate(terms.shared[1:], 1):
        squares += parameters["ar"][0] ** power * pt.dot(
            bordered, pt.dot(products, bordered)
        )
    if terms.varying is not None and terms.cross is not None:
        cross = terms.cross[0].reshape(-1, terms.cross.shape[-1])
        squares += 2 * pt.dot(person_coefficients.ravel(), pt.dot(cross, bordered))
        squares += (
            person_coefficients[:, :, None]
            * terms.varying[0]
            * person_coefficients[:, None, :]
        ).sum()
    if "sigma" not in parameters:
        return -squares / 2
    sigma = parameters["sigma"][0]
    return -squares / (2 * sigma**2) - sums.n_values * pt.log(sigma)


def _known_plus_ar_likelihood(
    model: PublishedModel, parameters: dict, predictor: Any
) -> Any:
    """Sample the AR(1) series too, since it has no sufficient statistic."""
    response, ar = model.response, parameters["ar"][0]
    n_times = response.values.shape[-1]
    lag = np.arange(n_times) - np.arange(n_times)[:, None]
    powers = pt.concatenate([np.zeros(1), ar ** np.arange(n_times)])
    first = 1 + (np.arange(n_times) == 0) * ((1 - ar**2) ** -0.5 - 1)
    steps = pm.Normal("innovations", dims=("participant", "condition", "time"))
    series = pt.dot(steps.reshape((-1, n_times)) * first, powers[(lag + 1).clip(min=0)])
    fitted = predictor.ravel() + parameters["sigma"][0] * series.ravel()
    return (
        -(response.weights.ravel() * (response.values.ravel() - fitted) ** 2).sum() / 2
    )


def _known_plus_noise_likelihood(model: PublishedModel, predictor: Any) -> Any:
    """Add an unknown variance to the known ones, as ``se(..., sigma=TRUE)`` does."""
    weights, values = model.response.weights.ravel(), model.response.values.ravel()
    sigma = pm.HalfStudentT(
        "standard_sigma", nu=3, sigma=model.default_scale, initval=0.1
    )
    inflation = 1 + weights * sigma**2
    return (
        -(
            weights / inflation * (values - predictor.ravel()) ** 2 + pt.log(inflation)
        ).sum()
        / 2
    )


def _logit_likelihood(model: PublishedModel, predictor: Any) -> Any:
    response = model.response

    def pooled(values: Array) -> Array:
        rows = (response.weights * values).reshape(len(values), -1)
        return rows.sum(axis=0) if model.varying is None else rows

    count = pooled(np.ones(response.values.shape))
    if response.family == "binomial":
        return (
            pooled(response.values) * predictor - count * pt.softplus(predictor)
        ).sum()
    phi = pm.Gamma("phi", alpha=0.01, beta=0.01)
    a, b = phi * pt.sigmoid(predictor), phi * pt.sigmoid(-predictor)
    fit = a * pooled(np.log(response.values)) + b * pooled(np.log1p(-response.values))
    return (fit + count * (pt.gammaln(phi) - pt.gammaln(a) - pt.gammaln(b))).sum()


def published_in_pymc(
    model: PublishedModel, mode: Mode, layout: Layout, names: list[str]
) -> Any:
    """Build a published model from its sufficient statistics."""
    coords = {"coefficient": model.shared.names, "condition": model.conditions}
    if model.varying is not None:
        coords |= {"participant": names, "varying": model.varying.names}
    with pm.Model(coords=coords_of(layout) | coords) as built:
        parameters = {
            h.name: _parameter(h, model.link.scale)[None] for h in model.hypers
        }
        shared, person_coefficients = _coefficients(model, mode, parameters)
        # Turn the intercept's normal prior into the Student t that it stands for.
        squared = (shared[0] / model.intercept_scale) ** 2 / 3
        pm.Potential("intercept_student_t", 2 * squared - 2 * pt.log1p(squared))
        columns = model.shared.columns
        predictor = pt.dot(columns.reshape(-1, columns.shape[-1]), shared)
        person_predictor = predictor
        if model.varying is not None:
            varying = model.varying.columns
            person_predictor = predictor + pt.dot(
                person_coefficients, varying.reshape(-1, varying.shape[-1]).T
            )
        if model.response.family != "gaussian":
            likelihood = _logit_likelihood(model, person_predictor)
        elif model.response.adds_noise:
            likelihood = _known_plus_noise_likelihood(model, person_predictor)
        elif isinstance(mode.sums, Quadratic):
            likelihood = _gaussian_likelihood(
                mode.sums, parameters, shared, person_coefficients
            )
        else:
            likelihood = _known_plus_ar_likelihood(model, parameters, person_predictor)
        pm.Potential("likelihood", likelihood)
        curves = to_response(model.link, predictor).reshape(
            (len(columns), *model.shape)
        )
        pm.Deterministic("curves", curves, dims=("condition", *layout.dims))
        pm.Deterministic("effect", model.conditions_to_effect(curves), dims=layout.dims)
    return built
