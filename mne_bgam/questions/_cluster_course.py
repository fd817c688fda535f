"""The time course of a cluster, or of some places, as a record with one axis."""

from dataclasses import replace
from typing import Any

import numpy as np

from .._notes import (
    Note,
    on_fits,
    on_questions,
    warn_of,
)
from .._utils._threads import one_blas_thread
from .._utils._types import Array
from ..clusters._cluster import Cluster, across_gaps, join_across_dips
from ..clusters._familywise import ClusterTest, Outcome
from ..design._dataset import Dataset
from ..fit._candidates import Pointwise, find_candidates
from ..fit._options import Settings
from ..fit._pipeline import Analysis, analyse, before_earliest, located, search_of
from ..fit._record import OnsetRecord, build_record
from ..io.places._neighbours import find_neighbours
from ..model._posterior import PointwisePosterior, Posterior
from ..timing._projection import Projection
from ._refit import settings_of

# A cluster is found when noise happens to help it. Below this peak t of its curve, that
# selection may move the amplitude by a tenth or more.
_SURE_T = 7.0
# These settings hold for every curve that is taken from a result.
_OF_THE_DATA = ("formula", "has_ids", "n_given", "by", "cell")
# A cluster's curve also keeps the test, which is that of the whole field.
_OF_THE_TEST = ("randomisation", "n_randomisations", "family_of", *_OF_THE_DATA)


def _default_model(record: OnsetRecord) -> Settings:
    """Give a result's options for another curve, which the default model fits."""
    changes: dict[str, Any] = {"priors": None, "ar1": False, "varying_smooth": False}
    # The field's axes have decided whether the filter in its info applies.
    changes["lowpass"] = record.used.cutoff or False
    return Settings.of(settings_of(record), model="mixed", k="auto", **changes)


def _kept_notes(record: OnsetRecord) -> list[Note]:
    return [note for note in record.notes if not note.is_one_of(*on_fits.ABOUT_TIMES)]


def _on_the_curve(
    pointwise: Pointwise, missing: Array, cluster: Cluster, times: Array
) -> Cluster:
    """Find a field's cluster on its curve. ``times`` are those that it spans."""
    height, span = (
        cluster.direction * pointwise.stat,
        np.arange(times[0], times[-1] + 1),
    )
    sign = across_gaps(pointwise.sign, missing)
    runs = find_neighbours(sign.shape).clusters(sign * (sign == cluster.direction))
    found = [
        Cluster(run[~missing[run]], cluster.direction, cluster.p_value, True)
        for run in runs
        if np.isin(run, span).any()
    ]
    if not found:  # the curve does not reach the odds, so its highest sample stands in
        top = span[[np.argmax(height[span])]]
        return Cluster(top, cluster.direction, cluster.p_value, True)
    found = join_across_dips(found, pointwise.probable_sign, missing)
    return max(found, key=lambda one: height[np.intersect1d(one.samples, span)].sum())


def _levels(
    record: OnsetRecord, found: Projection, places: Array
) -> dict[str, Posterior]:
    """Filter each condition's curve. Its error is bounded by the sum of the places'."""
    if not record.levels or len(record.dims) == 1:
        return record.levels
    if (
        record.is_joint
    ):  # each contrast has its own filter, so the strongest place serves
        weights = (places == found.peak).astype(float)
    else:
        weights = found.weights[:, 0]
    curves: dict[str, Posterior] = {}
    for name, level in record.levels.items():
        assert isinstance(level, PointwisePosterior)
        mean, se = (
            x.reshape(len(x), -1)[:, places] for x in (level.centre, level.scale)
        )
        centre = record.chance + np.nan_to_num(mean - record.chance) @ weights
        curves[name] = replace(
            level, centre=centre, scale=se @ np.abs(weights), sample_df=None
        )
    return curves


def _sample_p_values(record: OnsetRecord, places: Array, sign: int) -> Array | None:
    """Give each time the least of the field's p-values among the places."""
    if record.sample_p_values is None:
        return None
    p_values, effect = (
        x.reshape(len(x), -1)[:, places]
        for x in (record.sample_p_values, record.observed - record.chance)
    )
    return np.where(sign * effect >= 0, p_values, 1).min(axis=1)


def about_selection(peak_t: float) -> list[Note]:
    """Say if a cluster is so weak that having been chosen inflates it."""
    if peak_t >= _SURE_T:
        return []
    return [on_questions.selected_amplitude(peak_t)]


@one_blas_thread()
def course_record(
    record: OnsetRecord,
    cluster: Cluster,
    found: Projection,
    places: Array,
    is_whole: bool = False,
) -> OnsetRecord:
    """Fit the default model to a projection, and time the cluster on it.

    ``is_whole`` says that the pattern is that of all of this cluster, and of it alone.
    """
    dataset, used = found.dataset.without_empty(), record.used
    settings = _default_model(record)
    exclude = (
        None
        if used.earliest is None
        else before_earliest(dataset.layout, used.earliest)
    )
    test = ClusterTest(
        find_neighbours(dataset.layout.shape), used.tail, exclude=exclude
    )
    search = search_of(dataset, used.earliest, exclude)
    rng = np.random.default_rng(0)  # the direct engine draws nothing
    pointwise = find_candidates(dataset, settings, test, search.allowed, rng)
    times = cluster.samples // record.stat_obs[0].size
    own = _on_the_curve(pointwise, search.missing, cluster, times)
    p_values = _sample_p_values(record, places, cluster.sign)
    outcome = Outcome(np.array([cluster.p_value]), p_values, record.H0, {})
    (own,) = clusters = located(
        [own], dataset, pointwise, settings, test, search, outcome
    )
    if is_whole and cluster.onset is not None and cluster.offset is not None:
        # A cluster has one onset, which the fit found on the same pattern.
        span = np.arange(cluster.onset.sample, cluster.offset.sample + 1)
        samples = np.union1d(own.samples, span[search.allowed[span]])
        clusters = [
            replace(own, samples=samples, onset=cluster.onset, offset=cluster.offset)
        ]
    notes = dataset.notes[len(found.dataset.notes) :]  # who lacks the places
    notes += about_selection(float(np.abs(dataset.effect.t[own.samples]).max()))
    asked = {
        name: record.settings[name] for name in _OF_THE_TEST if name in record.settings
    }
    asked["pattern"] = " × ".join(name.replace("_", " ") for name in record.dims)
    if record.is_joint:
        asked["pattern"] += ", for all levels at once"
    course = build_record(
        replace(dataset, notes=[]),
        settings,
        test,
        Analysis(pointwise, clusters, outcome, notes),
        _kept_notes(record),
        record.roster,
        asked,
        record.identities,
    )
    return replace(course, levels=_levels(record, found, places))


@one_blas_thread()
def region_record(record: OnsetRecord, dataset: Dataset) -> OnsetRecord:
    """Fit and test the curves of some places, as if they had been picked in the fit."""
    settings, used = _default_model(record), record.used
    neighbours = find_neighbours(dataset.layout.shape)
    test = ClusterTest(neighbours, used.tail, used.n_permutations, each_sample=True)
    warn_of(dataset.notes)
    found = analyse(dataset, settings, test, np.random.default_rng(0))
    asked = {n: record.settings[n] for n in _OF_THE_DATA if n in record.settings}
    return build_record(
        dataset,
        settings,
        test,
        found,
        _kept_notes(record),
        record.roster,
        asked,
        record.identities,
    )
