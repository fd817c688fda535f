"""A data set's way from model to clusters, alone or as one of a family."""

from dataclasses import dataclass, replace

import numpy as np

from .._notes import Note, warn_of
from .._utils._threads import one_blas_thread, threads
from .._utils._types import Array
from ..clusters._cluster import Cluster, across_gaps, join_across_dips
from ..clusters._familywise import Candidates, ClusterTest, Outcome, familywise_p_values
from ..design._dataset import Dataset
from ..io._layout import Layout
from ..timing._edge_model import EdgeModel
from ..timing._locate import Findings, Search, locate_edges
from ..timing._passage import N_CROSSING_DRAWS
from . import _cautions
from ._candidates import Pointwise, find_candidates
from ._options import Settings


@dataclass(frozen=True, eq=False)
class Analysis:
    """Everything that was found, before it is labelled for the user."""

    pointwise: Pointwise
    clusters: list[Cluster]
    outcome: Outcome
    notes: list[Note]


def before_earliest(layout: Layout, earliest: float) -> Array:
    """Mark the samples that come before ``earliest`` on any time axis."""
    early = np.ones(layout.shape, dtype=bool)
    if earliest > layout.times[-1]:
        raise ValueError(
            f"earliest={earliest:g} leaves no sample: the window ends at "
            f"{layout.times[-1]:g} s. Give it in seconds."
        )
    layout.warn_of_milliseconds(earliest=earliest)
    early[layout.window(earliest, None)] = False
    return early


def search_of(
    dataset: Dataset, earliest: float | None, exclude: Array | None = None
) -> Search:
    """Say where clusters, and their edges, may lie."""
    layout, usable, first = dataset.layout, dataset.effect.usable, -1
    wanted = np.ones(layout.shape, dtype=bool) if exclude is None else ~exclude
    if earliest is not None:
        wanted &= ~before_earliest(layout, earliest)
        if earliest > 1.5 * layout.times[0] - 0.5 * layout.times[1]:
            first = layout.window(earliest, None)[0].start
    missing = wanted & ~usable
    missing[missing] = np.isnan(dataset.parts[:, missing]).any(axis=(0, 2))
    return Search(wanted & usable, missing, first)


def _estimates_edges(settings: Settings, test: ClusterTest) -> bool:
    """Tell whether edges are estimated. A rule puts them where the odds cross."""
    is_ordered = test.neighbours.by_axis[0] is None  # an adjacency may link any times
    return settings.estimates_edges and test.threshold is None and is_ordered


def edge_model(dataset: Dataset, settings: Settings, test: ClusterTest) -> EdgeModel:
    """Give the model of a fit's edges. A rule's are those of the recorded mean."""
    onset_of = settings.onset_of if _estimates_edges(settings, test) else "mean"
    return EdgeModel.of(dataset, onset_of, settings.lowpass)


def located(
    clusters: list[Cluster],
    dataset: Dataset,
    pointwise: Pointwise,
    settings: Settings,
    test: ClusterTest,
    search: Search,
    outcome: Outcome,
) -> list[Cluster]:
    """Give the retained clusters their edges."""
    move = _estimates_edges(settings, test)
    fit, margin, draws = pointwise.fit, pointwise.margin / dataset.scale, None
    if test.neighbours.by_axis[0] is not None and not test.each_sample:
        return clusters  # MNE's four values have no place for edges
    if not clusters:
        return clusters
    if test.neighbours.is_time_course and margin:
        curves = fit.posterior.draws(N_CROSSING_DRAWS, seed=0)["curve"]
        draws = (curves.reshape(-1, curves.shape[-1]) - dataset.chance) / dataset.scale
    if test.neighbours.is_time_course and move:
        clusters = join_across_dips(clusters, pointwise.probable_sign, search.missing)
    contrasts = (fit.pooled or fit.estimate).contrasts
    smooth = contrasts[0] if dataset.is_signed else np.linalg.norm(contrasts, axis=0)
    sure = np.zeros(dataset.layout.shape, dtype=bool)
    if outcome.sample_p_values is not None:
        sure = outcome.sample_p_values <= (settings.alpha or 0)
    model = edge_model(dataset, settings, test)
    found = Findings(
        model.effect_of(dataset), smooth, outcome.null, sure, margin, draws
    )
    return locate_edges(clusters, found, search, model, move)


def _analyse_family(
    datasets: list[Dataset],
    settings: Settings,
    test: ClusterTest,
    rng: np.random.Generator,
) -> list[Analysis]:
    cautions = [_cautions.before_fitting(dataset, settings) for dataset in datasets]
    if settings.earliest is not None:
        test = replace(
            test, exclude=before_earliest(datasets[0].layout, settings.earliest)
        )
    searches = [search_of(d, settings.earliest, test.exclude) for d in datasets]
    fitted, family = [], []
    for dataset, search in zip(datasets, searches):
        fitted.append(find_candidates(dataset, settings, test, search.allowed, rng))
        # A cluster continues across missing samples, but does not include them.
        joined = test.neighbours.clusters(across_gaps(fitted[-1].sign, search.missing))
        samples = [one[search.allowed.flat[one]] for one in joined]
        signs = np.array([fitted[-1].sign.flat[one[0]] for one in samples], dtype=int)
        family.append(Candidates(dataset, samples, signs))
    outcomes = familywise_p_values(family, test, rng)

    analyses = []
    for found, pointwise, search, outcome, notes in zip(
        family, fitted, searches, outcomes, cautions
    ):
        dataset = found.dataset
        clusters = [
            Cluster(samples, int(sign), float(p), p <= (settings.alpha or 1))
            for samples, sign, p in zip(
                found.samples, found.signs * dataset.is_signed, outcome.p_values
            )
        ]
        clusters = located(
            clusters, dataset, pointwise, settings, test, search, outcome
        )
        notes += pointwise.fit.notes
        notes += _cautions.about_filters(dataset, clusters, settings)
        notes += _cautions.about_ringing(dataset, clusters, settings)
        notes += _cautions.about_resolution(dataset, clusters, outcome, settings)
        analyses.append(Analysis(pointwise, clusters, outcome, notes))
    warn_of(note for one in analyses for note in one.notes)
    return analyses


def analyse_family(
    datasets: list[Dataset],
    settings: Settings,
    test: ClusterTest,
    rng: np.random.Generator,
) -> list[Analysis]:
    """Fit each data set, and test all their clusters as one family."""
    with one_blas_thread(), threads(test.n_jobs):
        return _analyse_family(datasets, settings, test, rng)


def analyse(
    dataset: Dataset, settings: Settings, test: ClusterTest, rng: np.random.Generator
) -> Analysis:
    """Fit the model, and find, test and locate the clusters."""
    return analyse_family([dataset], settings, test, rng)[0]
