"""One data set's way from model to clusters."""

from dataclasses import dataclass, replace

import numpy as np

from .._utils._checks import warn
from .._utils._threads import one_blas_thread
from .._utils._types import Array
from ..adapters._layout import TIME_AXES, Layout
from ..clusters._border import trim_border
from ..clusters._cluster import Cluster, join_across_dips
from ..clusters._familywise import ClusterTest, familywise_p_values
from ..clusters._randomise import toward
from ..designs._dataset import Dataset
from ..edges._locate import (
    N_CROSSING_DRAWS,
    Search,
    locate_crossings,
    locate_departures,
)
from ..edges._locate_field import locate_in_field
from ..edges._rise import Rise
from ..engines._posterior import Posterior
from . import _cautions
from ._fitting import Fit, fit_model
from ._settings import Settings

_BRIDGING_ODDS = 3  # the usual bound of moderate evidence
_NOTABLE_MASS = 0.8  # quantile of the null above which a cluster's part is no stray


@dataclass(frozen=True, eq=False)
class Analysis:
    """Everything that was found, before it is labelled for the user."""

    fit: Fit
    margin: float
    stat: Array
    above: Array  # probability of lying above the margin
    odds: Array
    clusters: list[Cluster]
    null: Array
    randomised: dict[str, int]  # how many of each kind were drawn
    notes: list[str]


def _margin(dataset: Dataset, rope: float | str | None) -> float:
    if not isinstance(rope, str):
        return float(rope or 0)
    axes = dataset.layout.axes
    before = [
        a.values < -1e-9 if a.name in TIME_AXES else np.ones(len(a.values), dtype=bool)
        for a in axes
    ]
    if before[0].sum() < 3 or not all(part.any() for part in before):
        raise ValueError(
            "rope='baseline' needs at least 3 samples before 0 s, and the window "
            f"starts at {axes[0].values[0]:g} s. Include a baseline, or give rope as "
            "a number."
        )
    chosen = np.ix_(*before)
    baseline = dataset.effect.mean[chosen][dataset.effect.usable[chosen]]
    if baseline.size < 2:
        raise ValueError(
            "rope='baseline' found no data before 0 s. Give it as a number."
        )
    return float(dataset.scale * baseline.std(ddof=1))


def _evidence(
    posterior: Posterior, chance: float, margin: float, tail: int
) -> tuple[Array, ...]:
    """Give the probabilities beyond each side, and the odds of the tested one."""
    not_above, above = posterior.sides(chance + margin)
    below, not_below = (
        posterior.sides(chance - margin) if margin else (not_above, above)
    )
    up, down = (
        above / np.maximum(not_above, 1e-300),
        below / np.maximum(not_below, 1e-300),
    )
    return below, above, {0: np.maximum(up, down), 1: up, -1: down}[tail]


def _before(layout: Layout, earliest: float) -> Array:
    """Mark the samples that come before ``earliest`` on any time axis."""
    early = np.ones(layout.shape, dtype=bool)
    if earliest > layout.times[-1]:
        raise ValueError(
            f"earliest={earliest:g} leaves no sample: the window ends at "
            f"{layout.times[-1]:g} s. Give it in seconds."
        )
    early[layout.window(earliest, None)] = False
    return early


def search_of(
    dataset: Dataset, tail: int, earliest: float | None, exclude: Array | None = None
) -> Search:
    """Say where an effect may lie, for the edges."""
    allowed, layout, first = dataset.effect.usable, dataset.layout, -1
    if exclude is not None:
        allowed = allowed & ~exclude
    if earliest is not None:
        allowed = allowed & ~_before(layout, earliest)
        if earliest > 1.5 * layout.times[0] - 0.5 * layout.times[1]:
            first = layout.window(earliest, None)[0].start
    return Search(allowed, tail, first)


def _directions(below: Array, above: Array, passes: Array, tail: int) -> Array:
    """Give each sample that passes its sign, and the others 0."""
    return (passes * (tail or np.where(above > below, 1, -1))).astype(np.int8)


@one_blas_thread()
def analyse(
    dataset: Dataset,
    settings: Settings,
    test: ClusterTest,
    rng: np.random.Generator,
) -> Analysis:
    """Fit the model, and find, test and locate the clusters."""
    warnings = _cautions.before_fitting(dataset, settings)
    effect, neighbours, chance = dataset.effect, test.neighbours, dataset.chance
    tail, margin = settings.tail, _margin(dataset, settings.rope)
    if settings.earliest is not None:
        test = replace(test, exclude=_before(dataset.layout, settings.earliest))
    search = search_of(dataset, tail, settings.earliest, test.exclude)
    # The published rule, a margin and a given threshold all ask for the crossing.
    move = settings.estimates_edges and test.threshold is None
    fit = fit_model(dataset, settings, neighbours, rng, pool=move)
    mean, sd = fit.posterior.moments()
    stat = np.where(effect.usable, (mean - chance) / sd, 0)
    below, above, odds = _evidence(fit.posterior, chance, margin, tail)
    odds = np.where(effect.usable, odds, 1.0)
    smooth = (mean - chance) / dataset.scale

    if test.threshold is not None:
        passes = toward(stat, tail) > test.threshold
        sign = _directions(-stat, stat, passes & search.allowed, tail)
    elif fit.pooled is None:
        sign = _directions(below, above, (odds >= settings.odds) & search.allowed, tail)
    else:
        *sides, pooled_odds = _evidence(fit.pooled, chance, 0, tail)
        passes = (pooled_odds >= settings.odds) & search.allowed
        smooth = (fit.pooled.moments()[0] - chance) / dataset.scale
        sign = trim_border(
            _directions(sides[0], sides[1], passes, tail), effect, smooth, neighbours
        )

    candidates = neighbours.clusters(sign)
    signs = np.array([sign.flat[samples[0]] for samples in candidates], dtype=int)
    p_values, null, randomised = familywise_p_values(
        dataset, candidates, signs, test, rng
    )
    clusters = [
        Cluster(samples, int(cluster_sign), float(p), p <= (settings.alpha or 1))
        for samples, cluster_sign, p in zip(candidates, signs, p_values)
    ]
    if fit.noise is None:
        if neighbours.by_axis[0] is None and clusters:
            notable = float(np.quantile(np.abs(null), _NOTABLE_MASS))
            clusters = locate_in_field(
                clusters, effect, smooth, search, margin / dataset.scale, notable, move
            )
    elif margin:
        curves = fit.posterior.draws(N_CROSSING_DRAWS, seed=0)["curve"]
        draws = curves.reshape(-1, len(mean)) - chance
        clusters = locate_crossings(clusters, draws, margin, search)
    else:
        if move:
            probable = (odds >= min(_BRIDGING_ODDS, settings.odds)) & search.allowed
            clusters = join_across_dips(
                clusters, _directions(below, above, probable, tail)
            )
        rise = Rise(effect.without_gaps(), fit.noise, smooth)
        clusters = locate_departures(clusters, rise, search, move)

    warnings += fit.notes + _cautions.about_filters(dataset, clusters)
    for warning in warnings:
        warn(warning)
    return Analysis(
        fit, margin, stat, above, odds, clusters, null, randomised, warnings
    )
