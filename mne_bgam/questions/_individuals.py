"""Who has an effect and when: each participant's own curve and onset."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import ndimage

from .._notes import Note, on_people, warn_of
from .._utils._threads import one_blas_thread
from .._utils._types import Array
from ..clusters._cluster import Cluster
from ..design._dataset import Dataset
from ..fit._pipeline import search_of
from ..fit._record import OnsetRecord
from ..io._layout import Layout
from ..timing._edge_model import EdgeModel
from ..timing._multilevel import Average, OwnWaves, lobe_around
from ..timing._own_starts import OwnStarts
from ..timing._templates import outlier_weights
from ..timing._wave import VISIBLE, Wave
from ._component import Component
from ._latencies import about_absent
from ._own_curves import own_curves

EVIDENCE = 3.0  # Jeffreys' bound on a Bayes factor, from which someone gets an onset
_MOST_ARTEFACTS = 2  # if more people stand out alike, they may be those with the effect
# The prior probability that nobody has a wave, if it is a cluster and if it is not.
_FALSE_CLUSTER, _FALSE_LOBE = 0.3, 0.6


@dataclass(frozen=True, eq=False)
class IndividualsRecord:
    """Participants' curves and onsets. Each time comes with its interval's ends."""

    participants: list[str]
    curves: Array
    sd: Array
    layout: Layout
    chance: float
    sign: int
    peak_time: float  # of the wave that was looked for
    onsets: Array  # (n, 3), in seconds; NaN without evidence
    typical: Array  # among those who have the wave
    spread: Array
    prob_effect: Array
    bayes_factor: Array
    amplitude: Array
    has_trials: bool
    notes: list[Note]


def _strongest_lobe(smooth: Array, wanted: Array) -> Array:
    """Give the samples of the largest deviation among those wanted, if any are."""
    lobes = wanted * (ndimage.label(smooth > 0)[0] - ndimage.label(smooth < 0)[0])
    masses = {k: np.sum(smooth[lobes == k] ** 2) for k in set(lobes) - {0}}
    return np.flatnonzero(lobes == max(masses, key=masses.__getitem__, default=np.inf))


def _leaning(curves: Array, wanted: Array) -> Array:
    """Weigh people by how far their own curve rises in a window.

    A weight rests on that person's data alone, so the others' mean is still no match
    for their noise.
    """
    smooth = ndimage.gaussian_filter1d(np.nan_to_num(curves), 1 + wanted.sum() / 16)
    heights = smooth[:, wanted].max(axis=1).clip(min=0)
    return (heights / (heights.max() or 1)) ** 2 + 1e-6


def _starts_inside(cluster: Cluster) -> bool:
    return cluster.onset is not None and not cluster.onset.censored


def _cluster(record: OnsetRecord, component: Component) -> Cluster | None:
    """Give the first cluster whose start is seen, or else the first of all."""
    if component.cluster is not None:
        return component.required_clusters(record)[0]
    found = component.clusters(record)
    return next(iter([*filter(_starts_inside, found), *found]), None)


def _first_wave(
    record: OnsetRecord, component: Component, curves: Array, trust: Array
) -> tuple[int, Array, Array]:
    """Give the wave's sign, its samples, and the weights of a mean that shows it.

    Without a cluster it is the strongest lobe. A wave that few have may well get none,
    since the others then count against it.
    """
    if (cluster := _cluster(record, component)) is not None:
        return cluster.sign, cluster.samples, trust
    wanted = np.zeros(len(record.times), dtype=bool)
    wanted[component.window(record)] = True
    wanted &= search_of(
        record.observed_data("individuals"), record.used.earliest
    ).allowed
    mean, sign = Average.weighted(curves, trust), component.sign or record.used.tail
    shown, se = sign * mean.smooth[wanted], mean.effect.se[wanted]
    if sign and wanted.any() and (shown.sum() < 0 or np.all(shown < se)):
        # The mean does not show the wave that was named, though a few people may.
        trust = trust * _leaning(sign * curves, wanted)
        mean = Average.weighted(curves, trust)
    samples = _strongest_lobe(mean.smooth, wanted & (sign * mean.smooth >= 0))
    if not len(samples):
        raise ValueError(
            f"Nobody's curve has a wave with tmin={component.tmin}, "
            f"tmax={component.tmax} and sign={sign or None}. Widen the window, or "
            "leave the sign out."
        )
    return int(np.sign(mean.smooth[samples[0]])), samples, trust


def _model(record: OnsetRecord, component: Component) -> tuple[OwnWaves, int]:
    """Fit everyone's wave, turned upward by the sign that is given too."""
    dataset = record.observed_data("individuals")
    curves, rows = (
        (dataset.values - dataset.chance) / dataset.scale,
        dataset.trial_noise,
    )
    # A flat recording is no evidence that someone lacks the wave.
    is_flat = np.fmax.reduce(curves, axis=1) == np.fmin.reduce(curves, axis=1)
    curves[is_flat] = np.nan
    has_trials = rows is not None and (rows.any(axis=(1, 2)) | is_flat).all()
    trust = outlier_weights(curves, _MOST_ARTEFACTS)
    sign, samples, weights = _first_wave(record, component, curves, trust)
    first, earliest = (
        Average.weighted(sign * curves, weights),
        search_of(dataset, record.used.earliest).earliest,
    )
    wave = Wave(
        first.effect, first.smooth, max(earliest, 0), *samples[[0, -1]].tolist()
    )
    # A cluster's ends may have been moved, or be those of someone's artefact.
    visible = lobe_around(first.smooth - VISIBLE * wave.se, wave.peak)[samples]
    model = OwnWaves(
        sign * curves,
        rows / dataset.scale if rows is not None and has_trials else None,
        Average.weighted(sign * curves, trust).smooth,
        replace(wave, crossing=int(samples[visible.argmax()])),
        _FALSE_CLUSTER if component.clusters(record) else _FALSE_LOBE,
        first,
        trust,
        1 / trust,
    )
    return model.solved(), sign


def _check(dataset: Dataset) -> None:
    if dataset.unit != "participant":
        raise ValueError(
            "individuals() compares the people of a group, and this result is of one "
            "participant's trials. Fit everyone together, without by='participant'."
        )
    if not dataset.is_plain_mean:
        raise ValueError(
            "Participants' own onsets need an effect that can be estimated within each "
            "participant. Fit one group at a time, as by='group' does."
        )
    dataset.require_sign("individuals")


@one_blas_thread()
def pool_individuals(record: OnsetRecord, component: Component) -> IndividualsRecord:
    """Estimate who has a component, and each one's curve and onset."""
    _check(record.observed_data("individuals"))
    record.layout.warn_of_milliseconds(tmin=component.tmin, tmax=component.tmax)
    everyone = record.observations
    record, component = component.timed(record, "individuals")
    dataset, used, times = (
        record.observed_data("individuals"),
        record.used,
        record.times,
    )
    model, sign = _model(record, component)
    assert (mixture := model.mixture) is not None
    lowpass = used.lowpass if used.cutoff is None else used.cutoff
    edges = EdgeModel.of(dataset, "participant", lowpass)
    starts = OwnStarts.of(model, edges.cutoff, edges.sfreq)
    earliest = -np.inf if used.earliest is None else used.earliest
    onsets, typical = (
        (times[0] + own / edges.sfreq).clip(min=earliest)
        for own in (starts.own, starts.typical)
    )
    is_timed = (mixture.log_factor >= np.log(EVIDENCE)) & (mixture.probability > 0.5)
    sizes = mixture.probability * np.sum(mixture.warps * mixture.sizes, axis=1)
    curves, sd = own_curves(model, record.mask)
    notes = [on_people.no_cluster(sign, times[model.peak])] * (
        not component.clusters(record)
    )
    if count := int(np.sum((mixture.probability > 0.5) & ~is_timed)):
        notes.append(on_people.rests_on_the_others(count, len(is_timed)))
    cluster = _cluster(record, component)
    if cluster is not None and not _starts_inside(cluster):
        is_timed[:] = False
        notes.append(on_people.start_unseen())
    notes += about_absent(everyone, dataset)
    warn_of(notes)
    return IndividualsRecord(
        list(dataset.names),
        record.chance + sign * dataset.scale * curves,
        dataset.scale * sd,
        record.layout,
        record.chance,
        sign,
        float(times[model.peak]),
        np.where(is_timed[:, None], onsets, np.nan),
        np.where(is_timed.any(), typical, np.nan),
        np.where(is_timed.sum() > 1, starts.spread / edges.sfreq, np.nan),
        mixture.probability,
        np.exp(mixture.log_factor.clip(max=700)),
        sign * dataset.scale * sizes * model.templates[:, model.peak],
        model.trial_rows is not None,
        notes,
    )
