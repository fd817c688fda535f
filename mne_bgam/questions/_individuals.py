"""Who has an effect and when: each participant's own curve and onset."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import ndimage

from .._notes import Note, on_people, warn_of
from .._utils._threads import one_blas_thread
from .._utils._types import Array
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


def _mean_wave(
    record: OnsetRecord, component: Component, mean: Average, allowed: Array
) -> tuple[int, Array, float]:
    """Give the wave's sign, its samples, and the prior probability that it is noise.

    Without a cluster it is the strongest lobe. A wave that few have may well get none,
    since the others then count against it.
    """
    if component.clusters(record) or component.cluster is not None:
        cluster = component.required_clusters(record)[0]
        if cluster.onset is None or cluster.onset.censored:
            raise ValueError(
                "The group has no cluster that starts inside the window, so there is "
                "no onset for participants to share."
            )
        return cluster.sign, cluster.samples, _FALSE_CLUSTER
    wanted, smooth = np.zeros(len(allowed), dtype=bool), mean.smooth
    wanted[component.window(record)] = True
    wanted &= allowed & ((component.sign or record.used.tail) * smooth >= 0)
    lobes = wanted * (ndimage.label(smooth > 0)[0] - ndimage.label(smooth < 0)[0])
    masses = {k: np.sum(smooth[lobes == k] ** 2) for k in set(lobes) - {0}}
    if not masses:
        component.required_clusters(record)
    best = max(masses, key=masses.__getitem__)
    return int(np.sign(best)), np.flatnonzero(lobes == best), _FALSE_LOBE


def _model(record: OnsetRecord, component: Component) -> tuple[OwnWaves, int]:
    """Fit everyone's wave, turned upward by the sign that is given too."""
    dataset = record.observed_data("individuals")
    curves, rows = (
        (dataset.values - dataset.chance) / dataset.scale,
        dataset.trial_noise,
    )
    has_trials = rows is not None and rows.any(axis=(1, 2)).all()
    own, search = (
        outlier_weights(curves, _MOST_ARTEFACTS),
        search_of(dataset, record.used.earliest),
    )
    weights = own[:, None] * ~np.isnan(curves)
    sums = weights * np.nan_to_num(curves)
    sign, samples, nobody = _mean_wave(
        record, component, Average.of(sums, weights), search.allowed
    )
    mean, ends = Average.of(sign * sums, weights), (int(samples[0]), int(samples[-1]))
    wave = Wave(mean.effect, mean.smooth, max(search.earliest, 0), *ends)
    # A cluster's ends may have been moved, or be those of someone's artefact.
    visible = lobe_around(mean.smooth - VISIBLE * wave.se, wave.peak)[samples]
    wave = replace(wave, crossing=int(samples[visible.argmax()]))
    trial_rows = rows / dataset.scale if rows is not None and has_trials else None
    return OwnWaves(
        sign * curves, trial_rows, wave, nobody, mean, 1 / own
    ).solved(), sign


def _check(dataset: Dataset) -> None:
    if dataset.unit != "participant" or not dataset.is_plain_mean:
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
