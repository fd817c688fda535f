"""The usual ways to put an error on a latency. Data are (n_participants, n_times)."""

from typing import Any

import numpy as np
from scipy import special

from .._utils._types import Array
from ..timing._waveform import measure_curves

_N_RESAMPLES = 200
_RUN = 0.02  # seconds for which a t test must stay significant, a common choice


def _half_height_latencies(X: Array, times: Array) -> Array:
    """Give the 50% rise latency of the mean without each participant in turn."""
    means = (X.sum(axis=0) - X) / (len(X) - 1)
    return measure_curves(means, times, 0.5)["rise_latency"].clip(min=times[0])


def jackknife_difference(
    first: Array, second: Array, times: Array
) -> tuple[float, float]:
    """Give the 95% interval of the difference between two groups' rise latencies.

    This is the jackknife of Miller, Patterson and Ulrich (1998), for a positive wave.
    """
    both = [_half_height_latencies(X, times) for X in (first, second)]
    se = np.sqrt(sum((len(each) - 1) * each.var() for each in both))
    margin = special.stdtrit(len(first) + len(second) - 2, 0.975) * se
    difference = both[0].mean() - both[1].mean()
    return float(difference - margin), float(difference + margin)


def first_significant_runs(X: Array, times: Array, rng: np.random.Generator) -> Array:
    """Give the start of the first significant positive run after 0 s, or NaN.

    The first value is that of the data, and the others those of bootstrap samples.
    """
    n = len(X)
    counts = np.vstack([np.ones(n), rng.multinomial(n, np.ones(n) / n, _N_RESAMPLES)])
    mean = counts @ X / n
    se = np.sqrt((counts @ X**2 / n - mean**2).clip(min=0) / (n - 1))
    significant = (mean > special.stdtrit(n - 1, 0.975) * se) & (times >= 0)
    length = min(max(round(_RUN / (times[1] - times[0])), 1), len(times))
    lasts: Any = np.lib.stride_tricks.sliding_window_view(
        significant, length, axis=1
    ).all(axis=2)
    return np.where(lasts.any(axis=1), times[lasts.argmax(axis=1)], np.nan)


def percentile_interval(draws: Array) -> tuple[float, float]:
    """Give the central 95% of the draws that exist, or NaN if none does."""
    known = draws[~np.isnan(draws)]
    low, high = np.quantile(known, [0.025, 0.975]) if len(known) else (np.nan, np.nan)
    return float(low), float(high)
