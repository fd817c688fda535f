"""The chance that an effect began earlier than its rise, too weakly to be seen.

A real effect may creep up before it rises, or follow a small component of its own. Each
such stretch is a template with a prior on its height, and the participants'
scores on it give its Bayes factor against a flat baseline. The height's prior scales
with the effect's peak. A clean baseline before a strong effect thus rules the stretches
out, while a weak effect keeps the doubt that it deserves. A candidate that just missed
the family-wise test counts however small it is.
"""

from dataclasses import dataclass

import numpy as np
from scipy import special

from .._utils._arrays import t_to_z
from .._utils._types import Array
from ..designs._effect import Effect

_N_BINS = 24  # of the time before the rise; stretches start and end between them
# The prior scale of a stretch's height: for a component, as a share of the effect's
# peak, and for a tail, of the mean of the cluster's outer third.
_HEIGHT = 0.25
_NEAR_MISS_P = 0.3  # a rejected candidate counts the more, the further its p is below
_MERGING = 2  # of its own lengths; so near, an unsigned candidate could join a cluster
_TAIL_ODDS = 0.1  # prior odds of a slow ramp that leads into the rise
_BEYOND = 0.25  # such a ramp may start this share of the time before the first sample
_COMPONENT_ODDS = 0.3  # prior odds of a separate component, of either sign
# No kept cluster is there, so neither kind may become likelier than the rise itself.
_MOST_PROBABILITY = 0.3


@dataclass(frozen=True)
class Components:
    """The signs that a separate component may have, if any, and its earliest sample.

    ``rejected`` has the first and last samples and the p-value of each candidate that
    failed. ``joint`` has all contrasts of an effect of several levels, since another
    component may tell them apart in another way.
    """

    signs: tuple[int, ...]
    first: int
    rejected: list[tuple[int, int, float]]
    joint: Effect | None = None


def _scores(effect: Effect, weights: Array) -> tuple[Array, Array]:
    """Give each weighted sum's standard error, and its normal deviate."""
    sums = effect.filtered(weights)
    if effect.is_signed:
        return np.maximum(sums.se, 1e-30), t_to_z(sums.t, effect.df)
    p_values = special.fdtrc(*effect.f_df, sums.f)
    return np.sqrt(sums.variance), -special.ndtri(np.maximum(p_values / 2, 1e-300))


def _log_bayes_factors(
    effect: Effect,
    templates: Array,
    prior_sd: float,
    signs: tuple[int, ...],
) -> Array:
    """Weigh a height with one of some signs against a height of 0.

    The prior is the moment prior of Johnson and Rossell (2010), ``height**2`` times a
    normal. It has no mass near 0, so data can speak clearly for a flat baseline.
    """
    weights = templates / np.sum(templates**2, axis=0)
    se, z = _scores(effect, weights)
    se = np.maximum(se, 1e-6 * prior_sd)
    shrinkage = prior_sd**2 / (prior_sd**2 + se**2)
    log_factor = (shrinkage * z**2 + np.log1p(-shrinkage)) / 2
    if len(signs) == 1:
        log_factor += np.log(2) + special.log_ndtr(signs[0] * z * np.sqrt(shrinkage))
    # The normal prior's factor, times the posterior mean of height**2 / prior_sd**2.
    return log_factor + np.log1p(-shrinkage) + np.log1p(shrinkage * z**2)


def earlier_start(
    effect: Effect, cluster: Array, first: int, rise: int, components: Components
) -> Array:
    """Give the probability that a weak stretch starts the effect at each sample.

    Stretches lie from ``first`` up to the sample before ``rise``. ``cluster`` is the
    smooth curve within the cluster, which is positive.
    """
    probability = np.zeros(len(effect.mean))
    length = rise - first
    if length < 1:
        return probability
    before = Effect.single(
        effect.mean[first:rise], effect.influence[:, first:rise], effect.df
    )
    bounds = np.unique(np.linspace(0, length, _N_BINS + 1).round().astype(int))
    n_bins, time = len(bounds) - 1, np.arange(length)[:, None]

    n_beyond = int(np.ceil(_BEYOND * n_bins))
    starts = np.r_[-length / n_bins * np.arange(n_beyond, 0, -1), bounds[:-1]]
    ramps = ((time + 1 - starts) / (length - starts)).clip(min=0)
    near_edge = cluster[: len(cluster) // 3 + 1].mean()
    log_odds = _log_bayes_factors(before, ramps, _HEIGHT * near_edge, (1,))
    log_odds += np.log(_TAIL_ODDS / len(starts))
    start_bin = np.arange(-n_beyond, n_bins)
    opens, closes = np.triu_indices(len(bounds), 1)
    inside = first + bounds[opens] >= components.first
    if components.signs and inside.any():
        opens, closes = opens[inside], closes[inside]
        boxes = 1.0 * ((time >= bounds[opens]) & (time < bounds[closes]))
        joint = components.joint and components.joint.during(slice(first, rise))
        of_boxes = _log_bayes_factors(
            joint or before, boxes, _HEIGHT * cluster.max(), components.signs
        )
        # Every start is as likely as another, however many ends it allows.
        of_boxes += np.log(_COMPONENT_ODDS / n_bins / (n_bins - opens))
        # One that is there at the first sample may have begun at any time before it.
        cut_off = of_boxes[opens == 0] + np.log(n_beyond)
        log_odds = np.r_[log_odds, of_boxes, cut_off]
        start_bin = np.r_[start_bin, opens, np.full(len(cut_off), -1)]
    for start, end, p_value in components.rejected:
        span = end + 1 - start
        if components.joint and start < rise <= end + _MERGING * span:
            # Clusters without a sign merge with any neighbour, however weak, so this
            # one just missed being part of the effect. Its foot lies before its top.
            start, p_value = max(start - span, first, components.first), 0.0
        if max(first, components.first) <= start < rise and p_value < _NEAR_MISS_P:
            # Its own onset is in the bin of its first sample, or in the one before.
            last_bin = np.searchsorted(bounds, start - first, side="right") - 1
            odds = _MOST_PROBABILITY * (1 - p_value / _NEAR_MISS_P) / 2
            log_odds = np.r_[log_odds, np.log([odds, odds])]
            start_bin = np.r_[start_bin, last_bin - 1, last_bin]

    total = min(special.expit(special.logsumexp(log_odds)), _MOST_PROBABILITY)
    shares = total * special.softmax(log_odds)
    by_bin = np.bincount(start_bin + n_beyond, shares)
    widths = np.diff(bounds)
    probability[first:rise] = np.repeat(by_bin[n_beyond:] / widths, widths)
    probability[first] += by_bin[:n_beyond].sum()
    return probability


def chance_probability(effect: Effect, samples: Array) -> float:
    """Give the probability that a retained cluster is no component after all.

    It is judged like the stretches that were missed, so that nothing jumps when a
    p-value crosses alpha. It has the prior odds of one stretch among them all.
    """
    box = np.isin(np.arange(effect.mean.shape[-1]), samples)[:, None].astype(float)
    height = float(np.linalg.norm(effect.contrasts[:, samples].mean(axis=-1)))
    log_odds = _log_bayes_factors(effect, box, height, (1, -1))[0]
    log_odds += np.log(_COMPONENT_ODDS / special.comb(_N_BINS + 1, 2))
    return float(min(special.expit(-log_odds), _MOST_PROBABILITY))
