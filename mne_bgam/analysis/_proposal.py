"""What a fitted model proposes: its evidence at each sample, and where to look."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from .._utils._types import Array
from ..adapters._layout import TIME_AXES
from ..clusters._border import trim_border
from ..clusters._familywise import ClusterTest
from ..clusters._randomise import toward
from ..designs._dataset import Dataset
from ..designs._joint import JointDataset, JointEffect
from ..engines._direct_field import pool_joint
from ..engines._posterior import Posterior
from ._fitting import Fit, fit_joint, fit_model
from ._settings import Settings

_BRIDGING_ODDS = 3  # the usual bound of moderate evidence


@dataclass(frozen=True, eq=False)
class Proposal:
    """A fit with its evidence. Signs are 0 where the odds are too low."""

    fit: Fit
    margin: float
    stat: Array
    above: Array  # probability of lying above the margin
    odds: Array
    smooth: Array  # from the null, in the data set's scale; joint ones by contrast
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


def _directions(below: Array, above: Array, passes: Array, tail: int) -> Array:
    """Give each sample that passes its sign, and the others 0."""
    return (passes * (tail or np.where(above > below, 1, -1))).astype(np.int8)


def propose_signed(
    dataset: Dataset,
    settings: Settings,
    test: ClusterTest,
    allowed: Array,
    rng: np.random.Generator,
) -> Proposal:
    """Fit one effect, and mark where it lies above or below the null."""
    effect, neighbours, chance = dataset.effect, test.neighbours, dataset.chance
    baseline = _baseline(dataset, settings) if isinstance(settings.rope, str) else None
    pool = settings.estimates_edges and test.threshold is None
    fit = fit_model(dataset, settings, neighbours, rng, pool=pool)
    tail, margin = settings.tail, _margin(dataset, settings, baseline, fit)
    mean, sd = fit.posterior.moments()
    stat = np.where(effect.usable, (mean - chance) / sd, 0)
    below, above, odds = _evidence(fit.posterior, chance, margin, tail)
    odds = np.where(effect.usable, odds, 1.0)
    smooth = (mean - chance) / dataset.scale

    if test.threshold is not None:
        passes = toward(stat, tail) > test.threshold
        sign = _directions(-stat, stat, passes & allowed, tail)
    elif fit.pooled is None:
        sign = _directions(below, above, (odds >= settings.odds) & allowed, tail)
    else:
        # Two quantiles say where the odds are reached, and are quicker than a CDF.
        doubt = 1 / (1 + settings.odds)
        up = (fit.pooled.quantile(doubt) >= chance) & (tail >= 0)
        down = (fit.pooled.quantile(1 - doubt) <= chance) & (tail <= 0)
        smooth = (fit.pooled.moments()[0] - chance) / dataset.scale
        sign = _directions(down, up, (up | down) & allowed, tail)
        sign = trim_border(sign, effect, smooth, neighbours)
    probable = (odds >= min(_BRIDGING_ODDS, settings.odds)) & allowed
    probable_sign = _directions(below, above, probable, tail)
    return Proposal(fit, margin, stat, above, odds, smooth, sign, probable_sign)


def _joint_odds(f: Array, joint: JointEffect) -> Array:
    """Give the odds of a signed effect that is as far from the null as these are.

    F gives the posterior mass outside the credible region that just reaches equality of
    the levels (Box and Tiao, 1973). With one contrast, that is twice the lesser side.
    """
    lesser = np.maximum(
        special.fdtrc(joint.numerator_df, joint.df, f, dtype=float) / 2, 1e-300
    )
    return (1 - lesser) / lesser


def propose_joint(
    dataset: JointDataset, settings: Settings, test: ClusterTest, allowed: Array
) -> Proposal:
    """Fit several contrasts, and mark where they are not all zero."""
    joint, neighbours = dataset.joint, test.neighbours
    fit, smoothed, scales = fit_joint(dataset, settings, neighbours)
    odds, smooth = _joint_odds(smoothed.f, joint), smoothed.mean
    sign = ((odds >= settings.odds) & allowed).astype(np.int8)
    if settings.estimates_edges and not neighbours.is_time_course:
        smooth, f = pool_joint(joint, scales)
        sign = ((_joint_odds(f, joint) >= settings.odds) & allowed).astype(np.int8)
        sign = trim_border(
            sign, joint.along(smooth), np.linalg.norm(smooth, axis=0), neighbours
        )
    probable = (odds >= min(_BRIDGING_ODDS, settings.odds)) & allowed
    return Proposal(
        fit, 0.0, smoothed.f, odds / (1 + odds), odds, smooth, sign, probable
    )
