"""Finding entries that are copies of a participant, or averages of the others."""

import math
from collections import Counter

import numpy as np

from .._notes import Note, on_values
from .._utils._arrays import spread_sample
from .._utils._types import Array

_LEAST_SHARED = 0.4  # of a participant's trials, before they count as copies
_LEAST_TRIALS = 4
_MOST_SAMPLES = 4096  # evenly spaced, among which an average is looked for
# These are distances from the group's mean, as shares of the median distance. No real
# participant is closer than the first. One who is closer than the second is fitted by a
# weighted mean of the others, and is taken to be an average if the residual is below
# the third.
_AT_THE_MEAN, _NEAR_THE_MEAN, _ROUNDING = 0.08, 0.5, 0.01


def _is_varied(values: Array) -> bool:
    """Tell measurements from counts and constants, which may agree by chance."""
    return len(np.unique(values[~np.isnan(values)][:64])) > 8


def about_twins(values: Array, names: list[str]) -> list[Note]:
    """Note participants whose curves are identical."""
    by_content: dict[int, list[int]] = {}
    for number, row in enumerate(values):
        content = hash(spread_sample(row).tobytes())
        by_content.setdefault(content, []).append(number)
    twins = [
        [names[number] for number in found]
        for found in by_content.values()
        if len(found) > 1 and _is_varied(spread_sample(values[found[0]]))
    ]
    if not twins:
        return []
    return [on_values.twins(twins)]


def about_averages(values: Array, names: list[str]) -> list[Note]:
    """Note a participant who is a mean of the others, however they were weighted."""
    rows = values.reshape(len(values), -1)
    rows = rows[:, :: (1 + rows.shape[1] // _MOST_SAMPLES) | 1].astype(float)
    rows = rows[:, ~np.isnan(rows).any(axis=0)]
    if len(rows) < 4 or rows.shape[1] < 20:
        return []
    rows -= rows.mean(axis=0)
    distances = np.linalg.norm(rows, axis=1)
    suspect, usual = int(distances.argmin()), float(np.median(distances))
    if distances[suspect] >= _NEAR_THE_MEAN * usual:
        return []
    from scipy.optimize import nnls

    # The last row asks that the weights sum to 1.
    columns = np.vstack([rows.T / usual, np.ones(len(rows))])
    weights, left = nnls(np.delete(columns, suspect, axis=1), columns[:, suspect])
    is_mean = distances[suspect] < _AT_THE_MEAN * usual or left < _ROUNDING
    # If all curves have one shape and differ only in size, any of them looks like an
    # average of the others.
    if not is_mean or weights.max() > 0.9 or _are_few_shapes(rows):
        return []
    return [on_values.grand_average(names[suspect])]


def _are_few_shapes(rows: Array) -> bool:
    sizes = np.linalg.svd(rows, compute_uv=False)
    return bool(sizes[min(len(sizes) // 2, 5)] < _AT_THE_MEAN * sizes[0])


class TrialPrints:
    """Recognises a trial that comes again, even with another baseline or unit."""

    def __init__(self) -> None:
        self._owners: dict[bytes, str] = {}
        self.notes: list[Note] = []

    def add(self, name: str, trials: Array) -> None:
        """Take in a participant's (n_trials, n_times, ...) data."""
        times = np.linspace(0, trials.shape[1] - 1, 6).astype(int)
        values = trials[:, times].reshape(len(trials), 6, math.prod(trials.shape[2:]))
        values = values[:, :, np.isnan(values).sum(axis=(0, 1)).argmin()]
        steps = np.diff(values)
        # Ratios of differences do not depend on the baseline or the unit. Whole numbers
        # are left out, since counts would agree by chance.
        steps = steps[(np.abs(steps) > 0).all(axis=1) & (values % 1 > 0).any(axis=1)]
        prints = np.round(np.arctan(steps[:, 1:] / steps[:, :1]), 3) + 0.0
        seen: Counter[str] = Counter()
        for key in map(np.ndarray.tobytes, prints):
            if key in self._owners:
                seen[self._owners[key]] += 1
            self._owners.setdefault(key, name)
        for other, count in seen.most_common(1):
            if (
                count >= max(_LEAST_SHARED * len(trials), _LEAST_TRIALS)
                and not self.notes
            ):
                self.notes.append(on_values.repeated_trials(name, other, count))
