"""Specifying the model that the settings ask for, and handing it to an engine."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ._checks import check_count, warn
from ._settings import Settings
from .clusters._neighbours import Neighbours
from .engines._direct_field import solve_field
from .engines._direct_mixed import solve_mixed
from .engines._direct_published import Mode, find_model_mode, solve_published
from .engines._posterior import DrawsPosterior, Posterior
from .models._dimension import choose_dimension, misses_detail
from .models._mixed import (
    MOST_FUNCTIONS,
    MixedModel,
    automatic_dimension,
    mixed_model,
    on_link_scale,
)
from .models._noise import Noise, estimate_noise
from .models._priors import check_priors
from .models._published import PublishedModel, published_model
from .models._sample import Sample
from .smooths import graph_scales, spline_scales

_PAPER_K = 20
_MOST_PER_AXIS = 300


@dataclass(frozen=True, eq=False)
class Fit:
    """A solved model. ``noise`` is on the data's own scale, for a time course."""

    posterior: Posterior
    k: Any
    noise: Noise | None = None
    conditions: dict[str, Posterior] = field(default_factory=dict)
    published: tuple[PublishedModel, Mode] | None = None
    notes: list[str] = field(default_factory=list)


def _check_family(sample: Sample, family: str) -> None:
    if family == "gaussian":
        return
    weights = [] if sample.cells is None else sorted(sample.cells.weights.values())
    if weights not in ([1], [-1, 1]):
        raise ValueError(
            f"family={family!r} fits one condition, or the difference of two "
            f"conditions or groups; this is {sample.label!r}. Use family='gaussian', "
            "which is valid for proportions too."
        )
    if len(weights) == 1 and not 0 < sample.chance < 1:
        raise ValueError(
            f"family={family!r} needs chance= between 0 and 1, got {sample.chance:g}. "
            "Use 0.5 for AUC or two choices, or 1 / n_classes."
        )


def _fixed_k(k: Any, lengths: list[int], joint: bool = False) -> Any:
    """Check a basis dimension; ``joint`` lets one number span several axes."""
    if isinstance(k, str):
        raise ValueError(f"k must be 'auto' or a whole number per axis, got {k!r}.")
    if np.isscalar(k) and joint:
        lengths = [int(np.prod(np.minimum(lengths, 40)))]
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


def _time_course_k(sample: Sample, settings: Settings) -> int:
    effect = sample.effect
    if _is_auto(settings.k):
        if settings.model == "mixed":
            return automatic_dimension(effect)
        return choose_dimension(effect, _PAPER_K, 5 * _PAPER_K)
    k = _fixed_k(settings.k, [len(effect.mean)])
    if misses_detail(effect, k):
        warn(
            f"k={k} is too small for these data: the curve will ring, and its edges "
            f"blur. Use k='auto', or k={choose_dimension(effect, k, _MOST_PER_AXIS)}."
        )
    return k


def _mixed(
    sample: Sample, settings: Settings, noise: Noise | None = None
) -> MixedModel:
    effect, link = on_link_scale(sample, settings.family)
    k = _time_course_k(sample, settings)
    noise = noise if effect is sample.effect else None
    return mixed_model(effect, link, settings.basis, k, settings.priors, noise)


def _published(
    sample: Sample, settings: Settings, neighbours: Neighbours
) -> tuple[PublishedModel, Any]:
    shape = sample.layout.shape
    if neighbours.is_time_course:
        k: Any = _time_course_k(sample, settings)
    elif (
        len(shape) == 2
        and all(graph is None for graph in neighbours.by_axis)
        and settings.model == "group"
        and not settings.ar1
        and (
            settings.family == "gaussian"
            or len(getattr(sample.cells, "weights", "")) == 1
        )
    ):
        k = tuple(min(length, _PAPER_K) for length in shape)
        k = k if _is_auto(settings.k) else settings.k
        k = _fixed_k(k, list(shape), joint=settings.basis == "tp" and np.isscalar(k))
    else:
        raise ValueError(
            f"model={settings.model!r} cannot take the axes {sample.layout.dims}. "
            "Beyond one time course only 'group' was published, for two ordered "
            "axes, without ar1, and for one condition unless Gaussian. Use "
            "model='mixed'."
        )
    model = published_model(
        sample,
        settings.model,
        settings.family,
        settings.basis,
        k,
        settings.priors,
        settings.varying_smooth,
        settings.ar1,
    )
    return model, k


def _refuse_nuts_in_field(sample: Sample) -> None:
    raise ValueError(
        f"The default model over the axes {sample.layout.dims} has no PyMC form. Use "
        "engine='direct', one time course (picks=...), or model='group' for two "
        "ordered axes."
    )


def _fit_field(sample: Sample, settings: Settings, neighbours: Neighbours) -> Fit:
    if settings.engine == "nuts":
        _refuse_nuts_in_field(sample)
    check_priors(settings.priors, [], "the default model over several axes")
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
    effect, link = on_link_scale(sample, settings.family)
    return Fit(solve_field(effect, scales, link), k)


def pymc_model(sample: Sample, settings: Settings, neighbours: Neighbours) -> Any:
    """Build the model that NUTS would sample."""
    from .engines._pymc_models import mixed_in_pymc, published_in_pymc

    _check_family(sample, settings.family)
    if settings.model != "mixed":
        model = _published(sample, settings, neighbours)[0]
        return published_in_pymc(
            model, find_model_mode(model), sample.layout, sample.names
        )
    if not neighbours.is_time_course:
        _refuse_nuts_in_field(sample)
    return mixed_in_pymc(_mixed(sample, settings), sample.layout)


def _sample_with_nuts(
    model: Any, conditions: list[str], settings: Settings, rng: np.random.Generator
) -> tuple[Posterior, dict[str, Posterior]]:
    from .engines._nuts import check_convergence, run_nuts

    draws, stats = run_nuts(
        model, settings.n_draws, settings.sampler_kwargs or {}, settings.n_jobs, rng
    )
    scalars = {
        name: values
        for name, values in draws.items()
        if values.ndim == 2 and not name.endswith("__") and not name.startswith("log_")
    }
    check_convergence({"effect": draws["effect"], **scalars}, stats)
    curves: dict[str, Posterior] = {
        name: DrawsPosterior(draws["curves"][:, :, i])
        for i, name in enumerate(conditions)
    }
    return DrawsPosterior(draws["effect"], scalars, stats), curves


def fit_model(
    sample: Sample, settings: Settings, neighbours: Neighbours, rng: np.random.Generator
) -> Fit:
    """Give the posterior of the sample's effect."""
    _check_family(sample, settings.family)
    noise = estimate_noise(sample.effect) if neighbours.is_time_course else None
    if settings.model == "mixed":
        if noise is None:
            return _fit_field(sample, settings, neighbours)
        mixed = _mixed(sample, settings, noise)
        if settings.engine == "direct":
            return Fit(solve_mixed(mixed), len(mixed.observed), noise)
        from .engines._pymc_models import mixed_in_pymc

        built = mixed_in_pymc(mixed, sample.layout)
        return Fit(
            _sample_with_nuts(built, [], settings, rng)[0], len(mixed.observed), noise
        )

    model, k = _published(sample, settings, neighbours)
    mode = find_model_mode(model)
    if settings.engine == "direct":
        posterior, conditions = solve_published(model, mode, settings.n_draws)
    else:
        from .engines._pymc_models import published_in_pymc

        built = published_in_pymc(model, mode, sample.layout, sample.names)
        posterior, conditions = _sample_with_nuts(
            built, model.conditions, settings, rng
        )
    return Fit(posterior, k, noise, conditions, (model, mode), model.notes)
