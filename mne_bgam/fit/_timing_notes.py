"""What a reader should know before trusting the times of a result."""

import numpy as np
from scipy import special

from ..clusters._cluster import Cluster
from ..design._dataset import Dataset

_LEAST_BASELINE = 3  # samples; fewer have no slope to speak of
_FALSE_ALARMS = 0.01  # how often a flat baseline may be noted as not flat
# Baseline correction leaves a mean of rounding error with a tiny SE. A level or a drift
# counts only if it reaches this share of one sample's SE.
_LEAST_SIZE = 0.25
_ZERO = -1e-9  # seconds; a time that is 0 but for rounding is not before 0


def baseline_is_flat(dataset: Dataset) -> bool:
    """Test each sample before 0, their mean and their slope, by Bonferroni's rule."""
    effect, count = dataset.effect, int(np.sum(dataset.layout.times < _ZERO))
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


def is_about_timing(note: str) -> bool:
    """Tell the notes of :func:`about_timing`, which hold for one curve only."""
    starts = (
        "A cluster starts",
        "The baseline is",
        "The effect is already",
        "The data do not bound",  # in results that earlier releases saved
    )
    return note.startswith(starts)


def about_timing(
    dataset: Dataset, clusters: list[Cluster], earliest: float | None
) -> list[str]:
    """Note effects before 0 s, and onsets that an assumption sets."""
    times, notes = dataset.layout.times, []
    onsets = [cluster.onset for cluster in clusters if cluster.onset is not None]
    first = min((times[onset.sample] for onset in onsets), default=0.0)
    if first < _ZERO:
        notes.append(
            f"A cluster starts before 0, at {1e3 * first:.0f} ms. If no effect can "
            "precede the event, look for drift, overlap between trials or a zero-phase "
            "filter, and pass earliest=0."
        )
    if not baseline_is_flat(dataset):
        notes.append(
            "The baseline is not flat: before 0 s the effect drifts or differs from "
            f"{dataset.chance:g}. An onset assumes no effect until then, so it may be "
            "too early."
        )
    if earliest is not None:
        allowed_from = dataset.layout.window(earliest, None)[0].start
        if any(onset.crossing == allowed_from for onset in onsets):
            notes.append(
                f"The effect is already there at earliest={earliest:g}, so its onset "
                "comes from that option and not from the data."
            )
    return notes
