"""Analysing other data as a result's own were, and leaving out each participant."""

import warnings
from dataclasses import replace

import numpy as np

from .._utils._progress import with_progress
from .._utils._types import Array
from ..clusters._cluster import Cluster
from ..clusters._familywise import ClusterTest
from ..clusters._randomise import toward
from ..design._dataset import Dataset
from ..design._least_squares import LeastSquares
from ..fit._options import Settings
from ..fit._pipeline import Analysis, analyse
from ..fit._record import OnsetRecord
from ..io.places._neighbours import find_neighbours


def settings_of(record: OnsetRecord) -> Settings:
    """Give a result's options, for the quickest form of its model."""
    used = Settings.of(record.used, engine="direct", sampler_kwargs=None, n_jobs=None)
    if used.family == "gaussian":
        return used
    # A logit family has the same test, and a result does not keep what its link needs.
    return replace(used, family="gaussian", priors=None)


def cluster_test_of(record: OnsetRecord) -> ClusterTest:
    """Give the test that a result had, with its neighbours."""
    layout, used = record.layout, record.used
    graph = None if record.links is None else record.links.graph()
    neighbours = find_neighbours(layout.shape, graph)
    ordered = [axis.ordered for axis in layout.axes]
    return ClusterTest(neighbours.with_order(ordered), used.tail, used.n_permutations)


def obstacle_to_influence(record: OnsetRecord) -> str | None:
    """Say why a result cannot be fitted again without each participant, if so."""
    used = record.used
    if used.unit != "participant":
        return "these are one participant's trials. Fit a group"
    if used.pattern is not None:
        return (
            "this curve's cluster was tested in the whole field. Call it on that result"
        )
    if not used.is_default_model:
        return (
            f"a result of model={used.model!r} does not keep the trials that it would "
            "need. Fit the default model"
        )
    lacks_links = len(record.dims) > 1 and record.links is None
    if (
        record.dataset is None
        or lacks_links
        or (used.items and not record.dataset.items)
    ):
        return (
            f"a result saved by mne-bgam {used.versions['mne-bgam']} does not hold all "
            "that is needed. Fit it again"
        )
    return None


def _counterpart(first: Cluster | None, analysis: Analysis) -> Cluster | None:
    """Find the first cluster again. Without one, take the first that a refit has."""
    found = analysis.clusters
    if first is not None:
        found = [
            cluster
            for cluster in found
            if cluster.sign == first.sign
            and np.isin(cluster.samples, first.samples).any()
        ]
    retained = [cluster for cluster in found if cluster.retained]
    if retained and first is not None and analysis.pointwise.stat.ndim > 1:
        return max(retained, key=lambda c: np.isin(c.samples, first.samples).sum())
    if retained:
        return retained[0]
    return min(found, key=lambda cluster: cluster.p_value, default=None)


def _row(
    dataset: Dataset, first: Cluster | None, analysis: Analysis
) -> tuple[float, float, float]:
    cluster = _counterpart(first, analysis)
    if cluster is None:
        return np.nan, np.nan, 1.0
    heights = analysis.pointwise.fit.posterior.moments()[0].flat[cluster.samples]
    peak = heights[np.argmax(toward(heights, cluster.sign))]
    times = dataset.layout.times
    onset = np.nan if cluster.onset is None else times[cluster.onset.sample]
    return onset, peak, cluster.p_value


def leave_one_out(record: OnsetRecord, rng: np.random.Generator) -> Array:
    """Give the first cluster's onset, peak and p-value without each participant.

    A row is NaN if the design cannot be estimated without that participant.
    """
    if obstacle := obstacle_to_influence(record):
        raise ValueError(f"influence() leaves out participants, and {obstacle}.")
    dataset, settings = record.observed_data("influence"), settings_of(record)
    test = cluster_test_of(record)
    first = min(
        record.retained, key=lambda c: c.onset.sample if c.onset else 0, default=None
    )
    count, seed = len(dataset.names), rng.integers(2**63)
    rows = np.full((count, 3), np.nan)
    for row in with_progress(range(count), count, "Leaving out"):
        rest = dataset.take(np.delete(np.arange(count), row))
        if (
            LeastSquares(rest.design).testable(rest.contrast).all()
            and rest.effect.usable.any()
        ):
            with warnings.catch_warnings():  # the fit has given them already
                warnings.simplefilter("ignore", RuntimeWarning)
                found = analyse(rest, settings, test, np.random.default_rng(seed))
            rows[row] = _row(rest, first, found)
    return rows
