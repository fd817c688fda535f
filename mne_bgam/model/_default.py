"""The default model as the pipeline sees it: what it takes, and its fit."""

from typing import TYPE_CHECKING, Any

import numpy as np

from .._utils._checks import warn_unused
from ..design._dataset import Dataset
from ..io.places._neighbours import Neighbours
from ._dimension import MOST_PER_AXIS, checked_dimension, is_auto, time_course_dimension
from ._direct_field import pool_field, solve_field
from ._interface import Estimate, Fit, Model, ModelOptions
from ._mixed import MixedModel, mixed_model, on_link_scale
from ._nuts import sample_curves
from ._posterior import MixturePosterior, Posterior
from ._priors import check_priors
from .smooths._scales import Scales, graph_scales, spline_scales

if TYPE_CHECKING:
    import pymc


def _check(dataset: Dataset, settings: ModelOptions, neighbours: Neighbours) -> None:
    if settings.engine == "nuts" and not neighbours.is_time_course:
        raise ValueError(
            f"The default model over the axes {dataset.layout.dims} has no PyMC form. "
            "Use engine='direct', one time course (picks=...), or model='group' for "
            "two ordered axes."
        )
    for name in ("basis", "k"):
        if settings.changed(name) and all(g is not None for g in neighbours.by_axis):
            warn_unused(name, "where the adjacency leaves no ordered axis to smooth")


def specify_mixed(dataset: Dataset, settings: ModelOptions) -> MixedModel:
    """Specify the model of one contrast over time."""
    effect, link = on_link_scale(dataset, settings.family)
    k = time_course_dimension(dataset.effect, settings.k)
    return mixed_model(
        effect, link, settings.basis, k, settings.priors, dataset.sample_df
    )


def solve_mixed(model: MixedModel) -> MixturePosterior:
    """Give the multivariate t of the coefficients, in closed form."""
    return MixturePosterior(
        basis=model.basis,
        weights=np.ones(1),
        centres=(model.gain * model.observed)[None],
        factors=model.sandwich_root()[None],
        factor_of=np.zeros(1, dtype=int),
        scales=np.ones((1, len(model.observed))),
        df=model.df,
        link=model.link,
        shape=(len(model.basis),),
        sample_df=model.sample_df,
    )


def _built(model: MixedModel, dataset: Dataset) -> "pymc.Model":
    from ._pymc_mixed import mixed_in_pymc

    return mixed_in_pymc(model, dataset.layout)


def _in_pymc(dataset: Dataset, settings: ModelOptions) -> "pymc.Model":
    return _built(specify_mixed(dataset, settings), dataset)


def _smoothers(
    settings: ModelOptions, neighbours: Neighbours
) -> tuple[list[Scales], Any]:
    """Give the smoothers of each axis, and the ordered ones' basis dimensions."""
    axes = list(zip(neighbours.shape, neighbours.by_axis))
    lengths = [length for length, graph in axes if graph is None]
    k = tuple(min(length, MOST_PER_AXIS) for length in lengths)
    if not is_auto(settings.k):
        k = tuple(np.ravel(checked_dimension(settings.k, lengths)).tolist())
    remaining = iter(k)
    scales = [
        spline_scales(settings.basis, length, next(remaining))
        if graph is None
        else graph_scales(graph)
        for length, graph in axes
    ]
    return scales, k[0] if neighbours.is_time_course else k


def _fit(
    dataset: Dataset,
    settings: ModelOptions,
    neighbours: Neighbours,
    rng: np.random.Generator,
    pool: bool,
) -> Fit:
    """Give one curve its joint posterior, and anything larger a pointwise one."""
    if neighbours.is_time_course and dataset.is_signed:
        model = specify_mixed(dataset, settings)
        posterior: Posterior = (
            solve_mixed(model)
            if settings.engine == "direct"
            else sample_curves(_built(model, dataset), [], settings, rng)[0]
        )
        return Fit(posterior, Estimate.of(posterior, dataset), len(model.observed))
    check_priors(settings.priors, [], "the default model of several axes or levels")
    scales, k = _smoothers(settings, neighbours)
    effect, link = on_link_scale(dataset, settings.family)
    pooled = None
    if pool and not neighbours.is_time_course:
        pooled = pool_field(effect, scales, link, dataset)
    return Fit(*solve_field(effect, scales, link, dataset), k, pooled)


DEFAULT_MODEL = Model(_check, _fit, _in_pymc)
