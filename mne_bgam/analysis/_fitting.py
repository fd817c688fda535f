"""Specifying the model that the settings ask for, and handing it to an engine."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from .._utils._checks import check_count, warn
from ..clusters._neighbours import Neighbours
from ..designs._dataset import Dataset
from ..designs._joint import JointDataset, JointEffect
from ..engines._direct_field import pool_field, solve_field, solve_joint
from ..engines._direct_mixed import solve_mixed
from ..engines._direct_published import Mode, find_model_mode, solve_published
from ..engines._nuts import find_problems, run_nuts, warn_of_problems
from ..engines._posterior import (
    DrawsPosterior,
    Posterior,
    SpreadPosterior,
    with_finite_variance,
)
from ..models._dimension import choose_dimension, misses_detail
from ..models._mixed import (
    MOST_FUNCTIONS,
    MixedModel,
    automatic_dimension,
    mixed_model,
    on_link_scale,
)
from ..models._noise import Noise, estimate_noise
from ..models._priors import check_priors
from ..models._published import PublishedModel, published_model
from ..models._smooth_terms import MOST_KNOTS
from ..smooths import Scales, graph_scales, spline_scales
from ._settings import Settings

if TYPE_CHECKING:
    import pymc

_PAPER_K = 20  # the basis dimension of Nalborczyk and Bürkner
_MOST_PUBLISHED_K = 100  # their quadrature grows with the cube of k
_MOST_PER_AXIS = 300  # the most knots that a default basis has


@dataclass(frozen=True, eq=False)
class Fit:
    """A solved model. ``noise`` is on the data's own scale, for a time course."""

    posterior: Posterior
    k: Any
    noise: Noise | None = None
    conditions: dict[str, Posterior] = field(default_factory=dict)
    published: tuple[PublishedModel, Mode] | None = None
    notes: list[str] = field(default_factory=list)
    pooled: Posterior | None = None  # of a field, shrunk locally to form candidates


def _fixed_k(k: Any, lengths: list[int], joint: bool = False) -> Any:
    """Check a basis dimension; ``joint`` lets one number span several axes."""
    if isinstance(k, str):
        raise ValueError(f"k must be 'auto' or a whole number per axis, got {k!r}.")
    if np.isscalar(k) and joint:
        lengths = [int(np.prod(np.minimum(lengths, MOST_KNOTS[2])))]
    each: list[Any] = [k] * len(lengths) if np.isscalar(k) else list(k or ())
    if len(each) != len(lengths):
        raise ValueError(
            f"k needs one number for each of the {len(lengths)} ordered axes, got "
            f"{k!r}. Channels and vertices take none."
        )
    for count, length in zip(each, lengths):
        if check_count("k", count, 4 + joint) > min(length, MOST_FUNCTIONS):
            raise ValueError(
                f"k={count} is too large: at most {min(length, MOST_FUNCTIONS)} fit an "
                f"axis of {length} samples. Lower it, or use k='auto'."
            )
    return int(each[0]) if len(lengths) == 1 else tuple(map(int, each))


def _is_auto(k: Any) -> bool:
    return isinstance(k, str) and k == "auto"


def _time_course_k(dataset: Dataset, settings: Settings) -> int:
    effect = dataset.effect
    if _is_auto(settings.k):
        if settings.model == "mixed":
            return automatic_dimension(effect)
        return choose_dimension(effect, _PAPER_K, _MOST_PUBLISHED_K)
    k = _fixed_k(settings.k, [len(effect.mean)])
    if misses_detail(effect, k):
        warn(
            f"k={k} is too small for these data: the curve will ring, and its edges "
            f"blur. Use k='auto', or k={choose_dimension(effect, k, _MOST_PER_AXIS)}."
        )
    return k


def specify_mixed(dataset: Dataset, settings: Settings) -> MixedModel:
    """Specify the default model of a time course."""
    effect, link = on_link_scale(dataset, settings.family)
    k = _time_course_k(dataset, settings)
    return mixed_model(effect, link, settings.basis, k, settings.priors)


def _published(
    dataset: Dataset, settings: Settings, neighbours: Neighbours
) -> tuple[PublishedModel, Any]:
    shape = dataset.layout.shape
    if neighbours.is_time_course:
        k: Any = _time_course_k(dataset, settings)
    else:
        k = tuple(min(length, _PAPER_K) for length in shape)
        k = k if _is_auto(settings.k) else settings.k
        k = _fixed_k(k, list(shape), joint=settings.basis == "tp" and np.isscalar(k))
    model = published_model(
        dataset,
        settings.model,
        settings.family,
        settings.basis,
        k,
        settings.priors,
        settings.varying_smooth,
        settings.ar1,
    )
    return model, k


def _scales(settings: Settings, neighbours: Neighbours) -> tuple[list[Scales], Any]:
    """Give the smoothers of each axis, and the ordered ones' basis dimensions."""
    axes = list(zip(neighbours.shape, neighbours.by_axis))
    lengths = [length for length, graph in axes if graph is None]
    k = tuple(min(length, _MOST_PER_AXIS) for length in lengths)
    if not _is_auto(settings.k):
        k = tuple(np.ravel(_fixed_k(settings.k, lengths)).tolist())
    remaining = iter(k)
    scales = [
        spline_scales(settings.basis, length, next(remaining))
        if graph is None
        else graph_scales(graph)
        for length, graph in axes
    ]
    return scales, k


def _fit_field(
    dataset: Dataset, settings: Settings, neighbours: Neighbours, pool: bool
) -> Fit:
    check_priors(settings.priors, [], "the default model over several axes")
    scales, k = _scales(settings, neighbours)
    effect, link = on_link_scale(dataset, settings.family)
    pooled = pool_field(effect, scales, link) if pool else None
    return Fit(solve_field(effect, scales, link), k, pooled=pooled)


def fit_joint(
    dataset: JointDataset, settings: Settings, neighbours: Neighbours
) -> tuple[Fit, JointEffect, list[Scales]]:
    """Give the posterior of the levels' spread, their smooth contrasts, and how."""
    check_priors(settings.priors, [], "a test of several levels")
    scales, k = _scales(settings, neighbours)
    smooth = solve_joint(dataset.joint, scales)
    along = smooth.along(smooth.mean)
    df, widening = with_finite_variance(along.df)
    posterior = SpreadPosterior(
        dataset.scale * smooth.length,
        dataset.scale * np.maximum(widening * along.se, 1e-12).astype(float),
        dataset.scale**2 * np.maximum(smooth.variance - along.se**2, 0).astype(float),
        df,
    )
    return Fit(posterior, k[0] if neighbours.is_time_course else k), smooth, scales


def pymc_model(
    dataset: Dataset, settings: Settings, neighbours: Neighbours
) -> "pymc.Model":
    """Build the model that NUTS would sample."""
    from ..engines._pymc_models import mixed_in_pymc, published_in_pymc

    if settings.model != "mixed":
        model = _published(dataset, settings, neighbours)[0]
        return published_in_pymc(
            model, find_model_mode(model), dataset.layout, dataset.names
        )
    return mixed_in_pymc(specify_mixed(dataset, settings), dataset.layout)


def _sample_with_nuts(
    model: Any, conditions: list[str], settings: Settings, rng: np.random.Generator
) -> tuple[Posterior, dict[str, Posterior]]:
    draws, stats = run_nuts(
        model, settings.n_draws, settings.sampler_kwargs or {}, settings.n_jobs, rng
    )
    scalars = {
        name: values
        for name, values in draws.items()
        if values.ndim == 2 and not name.endswith("__") and not name.startswith("log_")
    }
    warn_of_problems(find_problems({"effect": draws["effect"], **scalars}, stats))
    curves: dict[str, Posterior] = {
        name: DrawsPosterior(draws["curves"][:, :, i])
        for i, name in enumerate(conditions)
    }
    return DrawsPosterior(draws["effect"], scalars, stats), curves


def fit_model(
    dataset: Dataset,
    settings: Settings,
    neighbours: Neighbours,
    rng: np.random.Generator,
    pool: bool = False,
) -> Fit:
    """Give the posterior of the effect and, if asked, a field's pooled one too."""
    noise = estimate_noise(dataset.effect) if neighbours.is_time_course else None
    if settings.model == "mixed":
        if noise is None:
            return _fit_field(dataset, settings, neighbours, pool)
        mixed = specify_mixed(dataset, settings)
        if settings.engine == "direct":
            return Fit(solve_mixed(mixed), len(mixed.observed), noise)
        from ..engines._pymc_models import mixed_in_pymc

        built = mixed_in_pymc(mixed, dataset.layout)
        return Fit(
            _sample_with_nuts(built, [], settings, rng)[0], len(mixed.observed), noise
        )

    model, k = _published(dataset, settings, neighbours)
    mode = find_model_mode(model)
    if settings.engine == "direct":
        posterior, conditions = solve_published(model, mode, settings.n_draws)
    else:
        from ..engines._pymc_models import published_in_pymc

        built = published_in_pymc(model, mode, dataset.layout, dataset.names)
        posterior, conditions = _sample_with_nuts(
            built, model.conditions, settings, rng
        )
    return Fit(posterior, k, noise, conditions, (model, mode), model.notes)
