"""What a reader should know before trusting the times of a result."""

from dataclasses import replace

import numpy as np
from scipy import special

from .._utils._types import Array
from ..clusters._cluster import Cluster
from ..designs._dataset import Dataset
from ..designs._effect import Effect
from ..designs._joint import JointDataset, JointEffect

_LEAST_BASELINE = 3  # samples; fewer have no slope to speak of
_FALSE_ALARMS = 0.01  # how often a flat baseline may be noted as not flat
# Baseline correction leaves a mean of rounding error with a tiny SE. A level or a drift
# counts only if it reaches this share of one sample's SE.
_LEAST_SIZE = 0.25
_ZERO = -1e-9  # seconds; a time that is 0 but for rounding is not before 0


def _joint_baseline_is_flat(joint: JointEffect, weights: Array) -> bool:
    count = weights.shape[1]
    summary = replace(
        joint,
        mean=np.einsum("st,kt...->ks...", weights, joint.mean[:, :count]),
        influence=np.einsum(
            "st,kit...->kis...", weights, joint.influence[:, :, :count]
        ),
    )
    large = summary.length > _LEAST_SIZE * np.sqrt(joint.variance[:count]).mean(axis=0)
    return not any(
        special.fdtrc(joint.numerator_df, joint.df, f.max())
        < _FALSE_ALARMS / 2 / f.size
        for f in (joint.f[:count], summary.f * large)
    )


def baseline_is_flat(dataset: Dataset) -> bool:
    """Test each sample before 0, their mean and their slope, by Bonferroni's rule."""
    effect, count = dataset.effect, int(np.sum(dataset.layout.times < _ZERO))
    if count < _LEAST_BASELINE:
        return True
    line = np.linspace(-1, 1, count)
    weights = np.array([np.ones(count) / count, line / (line @ line)])
    if isinstance(dataset, JointDataset):
        return _joint_baseline_is_flat(dataset.joint, weights)
    summary = Effect(
        np.tensordot(weights, effect.mean[:count], 1),
        np.array([np.tensordot(weights, row[:count], 1) for row in effect.influence]),
        effect.df,
    )
    large = np.abs(summary.mean) > _LEAST_SIZE * effect.se[:count].mean(axis=0)
    for t in (effect.t[:count], summary.t * large):
        if np.abs(t).max() > -special.stdtrit(effect.df, _FALSE_ALARMS / 4 / t.size):
            return False
    return True


def about_timing(
    dataset: Dataset, clusters: list[Cluster], earliest: float | None
) -> list[str]:
    """Note effects before 0 s, and edges that the data do not bound."""
    times, notes = dataset.layout.times, []
    onsets = [cluster.onset for cluster in clusters if cluster.onset is not None]
    offsets = [cluster.offset for cluster in clusters if cluster.offset is not None]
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
                f"The effect is already there at earliest={earliest:g}, so that "
                "assumption sets its onset, and the data do not."
            )
    for name, edges, end, time in (
        ("onset", onsets, "before the window starts", times[0]),
        ("offset", offsets, "after the window ends", times[-1]),
    ):
        if any(edge.unbounded for edge in edges):
            notes.append(
                f"The data do not bound an {name}: it may lie {end}, at "
                f"{1e3 * time:.0f} ms, so its interval is open."
            )
    return notes
