"""What matching says of each participant's component: its lag, size and presence."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage, special

from .._utils._types import Array
from ..design._dataset import Dataset
from ._lags import Lags
from ._templates import Matcher

_MOST_BINS = 48  # in the window; finer data are averaged down
_ROUNDS = 3  # of aligning the curves and matching them again
# The peak's time is the centre of the wave above this share of its height. The highest
# sample alone would jump with the noise on a flat top.
_TOP = 2 / 3
_LEAST_SEEN = 1 / 3  # of the template's energy, outside someone's gaps


@dataclass(frozen=True, eq=False)
class Matches:
    """Each participant's match to the template, which counts from the null."""

    lags: Lags  # in seconds
    visibility: Array  # the log Bayes factor for a component, if sizes are no noise
    repeats: Array | None  # (n_repeats, n): the lags that new trial noise would give
    scales: Array  # each one's factor on the template
    misfits: Array  # what that leaves in the window, over the template's size
    times: Array  # of the template, which reaches beyond the window
    template: Array
    latency: float  # of the template's peak
    heights: Array  # of that peak in each one's template; NaN if a gap hides the wave


def _centre_of_top(wave: Array, times: Array) -> float:
    """Time a positive wave's peak by the centroid of its top, around the highest."""
    top, floor = int(np.argmax(wave)), max(wave.min(), 0)
    excess = wave - floor - _TOP * (wave[top] - floor)
    if excess[top] <= 0 or top in (0, len(wave) - 1):
        return float(times[top])
    stretches = ndimage.label(excess > 0)[0]
    own = stretches == stretches[top]
    return float(np.average(times[own], weights=excess[own]))


def match_templates(dataset: Dataset, window: slice, sign: int) -> Matches:
    """Match each observation of a time course, in a window, to the others' wave."""
    times, noise = dataset.layout.times, dataset.trial_noise
    has_trials = noise is not None and noise.any(axis=(1, 2)).all()
    matcher = Matcher(
        (dataset.values - dataset.chance) / dataset.scale,
        window,
        _MOST_BINS,
        noise / dataset.scale if noise is not None and has_trials else None,
        is_robust=True,
    )
    inside, curves, known = matcher.inside, matcher.curves, matcher.known
    wave = sign * curves[:, inside].mean(axis=0)
    width = matcher.size * max(np.sum(wave >= wave.max() / 2), 1)
    lags, others, residuals = matcher.aligned(width, _ROUNDS)

    moved = matcher.shifted(others, lags.moments(lags.taper)[0])
    lengths = np.sum(known * moved[:, inside] ** 2, axis=1).clip(min=1e-300)
    scales, if_tamed = (
        np.sum(known * (own * moved)[:, inside], axis=1) / lengths
        for own in (matcher.own, curves)
    )
    # What a gap leaves of a wave's flanks says nothing of its size.
    is_seen = lengths >= _LEAST_SEEN * np.sum(others[:, inside] ** 2, axis=1)
    is_seen |= known.all(axis=1)
    scales, if_tamed = np.where(is_seen, [scales, if_tamed], 1)
    (if_sized,) = matcher.match(others, curves - if_tamed[:, None] * moved, width)
    misfits = matcher.own - scales[:, None] * moved
    step, repeats = times[1] - times[0], None
    if matcher.trial_rows is not None:
        # These rows and their opposites have just the trials' covariance, as the sigma
        # points of Julier and Uhlmann (2004) do.
        rows = np.sqrt(matcher.trial_rows.shape[1]) * matcher.trial_rows[..., inside]
        again = matcher.match(
            others, residuals, width, np.concatenate([rows, -rows], axis=1)
        )
        repeats = step * np.array([one.moments(lags.taper)[0] for one in again])
    template, grid = others.mean(axis=0), times[0] + step * matcher.samples
    top = inside.start + np.argmax(sign * template[inside])
    return Matches(
        Lags(step * lags.lags, lags.log_factors, step * width, step * lags.error),
        special.logsumexp(if_sized.log_factors, axis=1, b=lags.taper),
        repeats,
        scales,
        misfits[:, inside] / np.sqrt(np.mean(template[inside] ** 2)),
        grid,
        dataset.scale * template,
        _centre_of_top(sign * template[inside], grid[inside]),
        np.where(is_seen, dataset.scale * others[:, top], np.nan),
    )
