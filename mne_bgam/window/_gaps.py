"""Mean amplitudes over a window in which some samples are missing.

The mean of a part of a wave is not that of the whole, so the wave is estimated first.
Curves that share it also differ by an offset, which makes a curve's samples correlate
alike. That is a generalised estimating equation with an exchangeable correlation (Liang
and Zeger, 1986). A curve's value is the wave's mean plus the curve's influence on it,
like a jackknife's pseudo-value, so that the spread of the values shows the wave's
error. Without gaps, each value is the curve's own mean.
"""

import numpy as np
import pandas as pd

from .._notes import Note, on_values
from .._utils._arrays import mean_of_known
from .._utils._types import Array
from ..design._least_squares import MIN_OBSERVATIONS

# Of the variance within a curve to that of the offsets. The bounds keep the equations
# solvable for curves that have no noise.
_VARIANCE_RATIOS = 1e-8, 1e8
# A sample's error is judged by the curves that have it. With fewer than this, or than
# half of a small group, the interval is too narrow.
_LEAST_WITH_DATA = 8


def _patterns(known: Array) -> tuple[Array, Array, Array]:
    """Give the distinct patterns of gaps, each curve's, and how many have each."""
    pattern_of = pd.factorize(np.array([row.tobytes() for row in known], object))[0]
    _, firsts, counts = np.unique(pattern_of, return_index=True, return_counts=True)
    return known[firsts].astype(float), pattern_of, counts


def _solve(patterns: Array, counts: Array, ratio: float, right: Array) -> Array:
    """Solve with the information of the curves that have these patterns.

    It is a diagonal matrix less one of rank 1 for each pattern, so Woodbury's identity
    needs only a system of that size.
    """
    diagonal = counts @ patterns
    low_rank = patterns * np.sqrt(counts / (patterns.sum(axis=1) + ratio))[:, None]
    if len(patterns) >= len(diagonal):
        return np.linalg.solve(np.diag(diagonal) - low_rank.T @ low_rank, right)
    scaled = low_rank / diagonal
    inner = np.eye(len(patterns)) - scaled @ low_rank.T
    return right / diagonal[:, None] + scaled.T @ np.linalg.solve(inner, scaled @ right)


def _fit(curves: Array, leave_out: bool) -> tuple[Array, Array]:
    """Give the curves' wave, NaN where none has data, and each one's pseudo-value.

    The values are measured from the wave's mean. Every curve must have some data.
    ``leave_out`` finds each influence without its own curve, as the jackknife does.
    That is slower, and matters where a few curves decide the wave at some samples.
    """
    wave = mean_of_known(curves)
    covered = ~np.isnan(wave)
    residuals = (curves - wave)[:, covered]
    known, offsets = ~np.isnan(residuals), mean_of_known(residuals, axis=1)
    if known.all():
        return wave, offsets
    within, between = np.nanvar(residuals - offsets[:, None]), np.mean(offsets**2)
    ratio = np.clip(within / between, *_VARIANCE_RATIOS) if between else 1.0
    shares = known / (known.sum(axis=1, keepdims=True) + ratio)

    def weighted(rows: Array) -> Array:
        """Multiply each curve by the inverse of its correlation matrix."""
        rows = np.nan_to_num(rows)
        return rows - shares * rows.sum(axis=1, keepdims=True)

    patterns, pattern_of, counts = _patterns(known)
    of_mean = np.full((known.shape[1], 1), 1 / known.shape[1])
    right = np.c_[weighted(residuals).sum(axis=0), of_mean]
    correction, on_mean = _solve(patterns, counts, ratio, right).T
    wave[covered] += correction
    scores = weighted(residuals - correction)
    if not leave_out or known.sum(axis=0).min() < 2:
        return wave, len(curves) * scores @ on_mean
    influences = np.empty(len(curves))
    for pattern, own in enumerate(np.eye(len(counts))):
        alike = pattern_of == pattern
        without = _solve(patterns, counts - own, ratio, of_mean)[:, 0]
        influences[alike] = scores[alike] @ without
    return wave, (len(curves) - 1) * (influences - influences.mean())


def _means_of_condition(curves: Array, people: Array) -> Array:
    """Fill each gap from the participant's own trials if possible, else from others."""
    person_of = np.unique(people, return_inverse=True)[1]
    values, waves = np.empty(len(curves)), []
    for person in range(person_of.max() + 1):
        own = person_of == person
        wave, values[own] = _fit(curves[own], leave_out=bool(own.all()))
        waves.append(wave)
    wave, of_people = _fit(np.array(waves), leave_out=True)
    return wave.mean() + of_people[person_of] + values


def _has_enough(known: Array, units: Array) -> Array:
    """Mark the samples that enough participants, or one participant's trials, have."""
    by_unit = pd.DataFrame(known).groupby(units).any().to_numpy()
    count = by_unit.any(axis=1).sum()
    needed = np.clip(count / 2, min(count, MIN_OBSERVATIONS), _LEAST_WITH_DATA)
    return by_unit.sum(axis=0) >= needed


def window_means(curves: Array, rows: pd.DataFrame) -> tuple[Array, Array, list[Note]]:
    """Give the (n_rows, n_times) curves' means, the samples used, and any notes.

    ``rows`` has each curve's ``participant``, ``group`` and ``condition``. Samples that
    too few have in some condition and group are left out of all means, unless that
    leaves none. A row without data gets NaN.
    """
    known = ~np.isnan(curves)
    if known.all():
        return curves.mean(axis=1), known[0], []
    if not known.any():
        raise ValueError(
            "Every value in the window is NaN. Choose another window with tmin and "
            "tmax, or other channels."
        )
    cells = rows.groupby(["group", "condition"]).ngroup().to_numpy()
    members = [cells == cell for cell in np.unique(cells[known.any(axis=1)])]
    people = rows["participant"].to_numpy()
    units = people if len(set(people)) > 1 else np.arange(len(people))
    shared = np.all([_has_enough(known[own], units[own]) for own in members], axis=0)
    notes = []
    if not shared.any():
        shared = np.all([known[own].any(axis=0) for own in members], axis=0)
        notes.append(on_values.thin_window())
    if not shared.any():
        raise ValueError(
            "No sample in the window has data in every condition and group. Choose "
            "another window with tmin and tmax."
        )
    means, has_data = np.full(len(curves), np.nan), known[:, shared].any(axis=1)
    for own in members:
        own &= has_data
        means[own] = _means_of_condition(curves[own][:, shared], people[own])
    if not shared.all():
        notes.append(
            on_values.window_samples_left_out(int(np.sum(~shared)), len(shared))
        )
    if share := 1 - known[has_data][:, shared].mean():
        notes.append(on_values.window_gaps(share))
    return means, shared, notes
