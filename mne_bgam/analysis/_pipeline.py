"""One data set's way from model to clusters."""

from dataclasses import dataclass

import numpy as np

from .._utils._checks import warn
from .._utils._threads import one_blas_thread
from .._utils._types import Array
from ..adapters._layout import TIME_AXES
from ..clusters._border import trim_border
from ..clusters._cluster import Cluster
from ..clusters._familywise import ClusterTest, familywise_p_values
from ..designs._dataset import Dataset
from ..edges._locate import locate_crossings, locate_departures
from ..edges._locate_field import locate_in_field
from . import _cautions
from ._fitting import Fit, fit_model
from ._settings import Settings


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


def _evidence(fit: Fit, chance: float, margin: float, tail: int) -> tuple[Array, ...]:
    """Give the probabilities beyond each side, and the odds of the tested one."""
    not_above, above = fit.posterior.sides(chance + margin)
    below, not_below = (
        fit.posterior.sides(chance - margin) if margin else (not_above, above)
    )
    up, down = (
        above / np.maximum(not_above, 1e-300),
        below / np.maximum(not_below, 1e-300),
    )
    return below, above, {0: np.maximum(up, down), 1: up, -1: down}[tail]


@one_blas_thread()
def analyse(
    dataset: Dataset,
    settings: Settings,
    test: ClusterTest,
    rng: np.random.Generator,
) -> Analysis:
    """Fit the model, and find, test and locate the clusters."""
    notes = _cautions.before_fitting(dataset, settings)
    effect, neighbours, chance = dataset.effect, test.neighbours, dataset.chance
    margin = _margin(dataset, settings.rope)
    fit = fit_model(dataset, settings, neighbours, rng)
    mean, sd = fit.posterior.moments()
    stat = np.where(effect.usable, (mean - chance) / sd, 0)
    below, above, odds = _evidence(fit, chance, margin, settings.tail)
    odds = np.where(effect.usable, odds, 1.0)

    sign = np.where(above > below, 1, -1) if settings.tail == 0 else settings.tail
    passes = (
        odds >= settings.odds
        if test.threshold is None
        else sign * stat > test.threshold
    )
    if test.exclude is not None:
        passes &= ~test.exclude
    sign = (sign * passes).astype(np.int8)
    # The published rule, a margin and a given threshold all ask for the crossing.
    refine = settings.model == "mixed" and settings.alpha is not None
    refine = refine and not margin and test.threshold is None
    smooth = (mean - chance) / dataset.scale
    if refine and not neighbours.is_time_course:
        sign = trim_border(sign, effect, smooth, neighbours)

    candidates = neighbours.clusters(sign)
    signs = np.array([sign.flat[samples[0]] for samples in candidates], dtype=int)
    p_values, null = familywise_p_values(dataset, candidates, signs, test, rng)
    clusters = [
        Cluster(samples, int(cluster_sign), float(p), p <= (settings.alpha or 1))
        for samples, cluster_sign, p in zip(candidates, signs, p_values)
    ]
    allowed = effect.usable if test.exclude is None else effect.usable & ~test.exclude
    if fit.noise is None:
        if neighbours.by_axis[0] is None:
            clusters = locate_in_field(clusters, effect, smooth, allowed, refine)
    elif margin:
        clusters = locate_crossings(clusters, fit.posterior, chance, margin)
    else:
        clusters = locate_departures(
            clusters, effect, fit.noise, smooth, allowed, refine
        )

    notes += fit.notes + _cautions.about_filters(dataset, clusters)
    for note in notes:
        warn(note)
    return Analysis(fit, margin, stat, above, odds, clusters, null, notes)
