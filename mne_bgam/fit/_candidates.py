"""The evidence of a fitted model at each sample, and the candidates that it gives."""

from dataclasses import dataclass

import numpy as np

from .._utils._types import Array
from ..clusters._border import trim_border
from ..clusters._familywise import ClusterTest
from ..clusters._randomise import toward
from ..design._dataset import Dataset
from ..io._layout import TIME_AXES
from ..model._interface import Fit
from ..model._posterior import Evidence
from ._models import model_of
from ._options import Settings

_BRIDGING_ODDS = 3  # the usual bound of moderate evidence


@dataclass(frozen=True, eq=False)
class Pointwise:
    """A fit with its evidence at each sample. Signs are 0 where the odds are low."""

    fit: Fit
    margin: float
    stat: Array
    above: Array  # probability of lying above the margin
    odds: Array
    sign: Array  # of the candidates' samples
    probable_sign: Array  # at the lower odds that bridge a dip


def _baseline(dataset: Dataset, settings: Settings) -> Array:
    """Mark the samples from which a rope is taken."""
    layout, inside = dataset.layout, np.zeros(dataset.layout.shape, dtype=bool)
    if settings.baseline is None:
        inside[
            tuple(
                slice(np.sum(a.values < -1e-9) if a.name in TIME_AXES else None)
                for a in layout.axes
            )
        ] = True
    else:
        inside[layout.window(*settings.baseline)] = True
        for end in settings.baseline:
            layout.warn_of_milliseconds(baseline=end)
    where = (
        "before 0 s"
        if settings.baseline is None
        else f"in baseline={settings.baseline}"
    )
    if inside.reshape(len(inside), -1).any(axis=1).sum() < 3:
        raise ValueError(
            f"rope={settings.rope!r} needs at least 3 samples {where}, and the window "
            f"starts at {layout.times[0]:g} s. Include a baseline, name one with "
            "baseline=, or give rope as a number."
        )
    inside &= dataset.effect.usable
    if inside.sum() < 2:
        raise ValueError(
            f"rope={settings.rope!r} found no data {where}. Give it as a number."
        )
    return inside


def _margin(
    dataset: Dataset, settings: Settings, baseline: Array | None, fit: Fit
) -> float:
    if baseline is None:
        return float(settings.rope or 0)
    if settings.rope == "baseline":
        return float(dataset.scale * dataset.effect.mean[baseline].std(ddof=1))
    return float(np.abs(fit.posterior.quantile(0.5) - dataset.chance)[baseline].max())


def _odds(
    evidence: Evidence, chance: float, margin: float, tail: int
) -> tuple[Array, ...]:
    """Give the probabilities beyond each side, and the odds of the tested one."""
    not_above, above = evidence.sides(chance + margin)
    below, not_below = evidence.sides(chance - margin) if margin else (not_above, above)
    up = above / np.maximum(not_above, 1e-300)
    down = below / np.maximum(not_below, 1e-300)
    return below, above, {0: np.maximum(up, down), 1: up, -1: down}[tail]


def _directions(below: Array, above: Array, passes: Array, tail: int) -> Array:
    """Give each sample that passes its sign, and the others 0."""
    return (passes * (tail or np.where(above > below, 1, -1))).astype(np.int8)


def find_candidates(
    dataset: Dataset,
    settings: Settings,
    test: ClusterTest,
    allowed: Array,
    rng: np.random.Generator,
) -> Pointwise:
    """Fit the model, and mark where the effect is probably off the null."""
    effect, neighbours, chance = dataset.effect, test.neighbours, dataset.chance
    baseline = _baseline(dataset, settings) if isinstance(settings.rope, str) else None
    pool = settings.estimates_edges and test.threshold is None
    fit = model_of(settings).fit(dataset, settings, neighbours, rng, pool)
    tail, margin = settings.tail, _margin(dataset, settings, baseline, fit)
    stat = np.where(effect.usable, fit.estimate.evidence.statistic(chance), 0)
    below, above, odds = _odds(fit.estimate.evidence, chance, margin, tail)
    odds = np.where(effect.usable, odds, 1.0)
    if test.threshold is not None:
        passes = toward(stat, tail) > test.threshold
        sign = _directions(-stat, stat, passes & allowed, tail)
    elif fit.pooled is None:
        sign = _directions(below, above, (odds >= settings.odds) & allowed, tail)
    else:
        down, up = fit.pooled.evidence.reaches(chance, settings.odds)
        down, up = down & (tail <= 0), up & (tail >= 0)
        sign = _directions(down, up, (up | down) & allowed, tail)
        sign = trim_border(sign, effect, fit.pooled.contrasts, neighbours)
    probable = (odds >= min(_BRIDGING_ODDS, settings.odds)) & allowed
    probable_sign = _directions(below, above, probable, tail)
    return Pointwise(fit, margin, stat, above, odds, sign, probable_sign)
