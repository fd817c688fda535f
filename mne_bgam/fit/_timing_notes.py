"""What a reader should know before trusting the times of a result."""

import numpy as np
from scipy import special

from .._notes import Note, on_fits
from ..clusters._cluster import Cluster
from ..design._dataset import Dataset

_LEAST_BASELINE = 3  # samples; fewer have no slope to speak of
_FALSE_ALARMS = 0.01  # how often a flat baseline may be noted as not flat
# Baseline correction leaves a mean of rounding error with a tiny SE. A level or a drift
# counts only if it reaches this share of one sample's SE.
_LEAST_SIZE = 0.25
_ZERO = -1e-9  # seconds; a time that is 0 but for rounding is not before 0


def _baseline_end(dataset: Dataset, earliest: float | None) -> float:
    """Give the time until which no effect is expected, which is 0 at the latest."""
    times, own = dataset.layout.times, dataset.layout.baseline_end or 0
    # A baseline that ends at 0 is stored as ending at the sample before.
    return min(own if own < times[0] - times[2 % len(times)] else 0, earliest or 0, 0.0)


def baseline_is_flat(dataset: Dataset, end: float = 0.0) -> bool:
    """Test each earlier sample, their mean and their slope, by Bonferroni's rule."""
    effect, count = dataset.effect, int(np.sum(dataset.layout.times < end + _ZERO))
    if count < _LEAST_BASELINE:
        return True
    line = np.linspace(-1, 1, count)
    baseline = effect.during(slice(count))
    summary = baseline.filtered(np.c_[np.ones(count) / count, line / (line @ line)])
    large = summary.length > _LEAST_SIZE * np.sqrt(baseline.variance).mean(axis=0)
    return not any(
        special.fdtrc(*effect.f_df, f.max()) < _FALSE_ALARMS / 2 / f.size
        for f in (baseline.f, summary.f * large)
    )


def about_timing(
    dataset: Dataset, clusters: list[Cluster], earliest: float | None
) -> list[Note]:
    """Note effects before 0 s, and onsets that an assumption sets."""
    times, notes = dataset.layout.times, []
    onsets = [cluster.onset for cluster in clusters if cluster.onset is not None]
    first = min((times[onset.sample] for onset in onsets), default=0.0)
    end = _baseline_end(dataset, earliest)
    if first < _ZERO and (earliest or 0) >= 0:
        is_after = first >= end + _ZERO
        notes.append(
            (on_fits.starts_after_baseline if is_after else on_fits.starts_before_zero)(
                first
            )
        )
    if not baseline_is_flat(dataset, end):
        notes.append(on_fits.uneven_baseline(dataset.chance, end))
    if earliest is not None:
        allowed_from = dataset.layout.window(earliest, None)[0].start
        if any(onset.crossing == allowed_from for onset in onsets):
            notes.append(on_fits.starts_at_earliest(earliest))
    return notes
