"""The published models as the pipeline sees them: what they take, and their fit."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from .._utils._checks import warn_unused
from .._utils._types import Array
from ..design._dataset import Dataset
from ..io.places._neighbours import Neighbours
from ..model._dimension import checked_dimension, is_auto, time_course_dimension
from ..model._interface import Estimate, Fit, Model, ModelOptions
from ..model._nuts import sample_curves
from ._direct import Mode, find_model_mode, named_parameters, solve_published
from ._model import PublishedModel, published_model
from ._smooth_terms import MOST_KNOTS

if TYPE_CHECKING:
    import pymc

_PAPER_K = 20  # the basis dimension of Nalborczyk and Bürkner
_MOST_K = 100  # the quadrature grows with the cube of k


def _check(dataset: Dataset, settings: ModelOptions, neighbours: Neighbours) -> None:
    name, is_gaussian = settings.model, settings.family == "gaussian"
    weights = [] if dataset.cells is None else sorted(dataset.cells.weights.values())
    if settings.ar1 and not is_gaussian:
        raise ValueError(
            f"ar1=True is for the Gaussian family, got family={settings.family!r}. The "
            "default model already allows for autocorrelation."
        )
    if not neighbours.is_time_course and not (
        [graph is None for graph in neighbours.by_axis] == [True, True]
        and name == "group"
        and not settings.ar1
        and (is_gaussian or len(weights) == 1)
    ):
        raise ValueError(
            f"model={name!r} cannot take the axes {dataset.layout.dims}. Beyond one "
            "time course only 'group' was published, for two ordered axes, without "
            "ar1, and for one condition unless Gaussian. Use model='mixed'."
        )
    if weights not in ([1], [-1, 1]):
        raise ValueError(
            f"model={name!r} fits one condition or the difference of two, and this is "
            f"{dataset.label!r}. Use model='mixed' for other designs."
        )
    if dataset.items is not None or (name != "group" and not dataset.is_plain_mean):
        raise ValueError(
            f"model={name!r} has no varying effects of items, and only 'group' "
            "compares groups. Use model='mixed'."
        )
    priors = settings.priors if isinstance(settings.priors, Mapping) else {}
    if "slope_sd" in priors and settings.basis == "gp" and len(weights) == 1:
        warn_unused("priors['slope_sd']", "on one condition with basis='gp'")


def _dimension(dataset: Dataset, settings: ModelOptions) -> Any:
    shape, k = list(dataset.layout.shape), settings.k
    if len(shape) == 1:
        return time_course_dimension(dataset.effect, k, _PAPER_K, _MOST_K)
    if is_auto(k):
        k = tuple(min(length, _PAPER_K) for length in shape)
    if settings.basis == "tp" and np.isscalar(k):  # one thin plate spans both axes
        return checked_dimension(k, [int(np.minimum(shape, MOST_KNOTS[2]).prod())], 5)
    return checked_dimension(k, shape)


@dataclass(frozen=True, eq=False, kw_only=True)
class PublishedFit(Fit):
    """A fit with the model and its mode, from which new data can be predicted."""

    model: PublishedModel
    mode: Mode

    def error_covariance(self, dataset: Dataset) -> Array:
        """Give the same; for a logit family, the normal approximation at the fit."""
        model, mode = self.model, self.mode
        samples = np.arange(len(dataset.layout.times))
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
        variance = (present * response.variance(predictor, weights, dispersion)).sum(
            axis=0
        )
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


def _built(model: PublishedModel, mode: Mode, dataset: Dataset) -> "pymc.Model":
    from ._pymc import published_in_pymc

    return published_in_pymc(model, mode, dataset.layout, dataset.names)


def _in_pymc(dataset: Dataset, settings: ModelOptions) -> "pymc.Model":
    model = published_model(dataset, settings, _dimension(dataset, settings))
    return _built(model, find_model_mode(model), dataset)


def _fit(
    dataset: Dataset,
    settings: ModelOptions,
    neighbours: Neighbours,
    rng: np.random.Generator,
    pool: bool,
) -> Fit:
    k = _dimension(dataset, settings)
    model = published_model(dataset, settings, k)
    mode = find_model_mode(model)
    if settings.engine == "direct":
        effect, curves = solve_published(model, mode, settings.n_draws)
    else:
        built = _built(model, mode, dataset)
        effect, curves = sample_curves(built, model.conditions, settings, rng)
    estimate = Estimate.of(effect, dataset)
    return PublishedFit(
        effect, estimate, k, None, curves, model.notes, model=model, mode=mode
    )


PUBLISHED_MODELS = {
    "summary": Model(_check, _fit, _in_pymc, ("varying_smooth", "ar1"), spread="sd"),
    "group": Model(_check, _fit, _in_pymc, ("ar1",)),
    "neurogam": Model(_check, _fit, _in_pymc, spread="se"),
}
