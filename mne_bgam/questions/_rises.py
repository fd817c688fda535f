"""The curves on which a finished result's edges were located."""

from dataclasses import replace

import numpy as np

from ..clusters._cluster import Cluster
from ..fit._pipeline import search_of
from ..fit._record import OnsetRecord
from ..timing._edge_model import EdgeModel
from ..timing._locate import patch_of
from ..timing._patch import Patch


def _as_tested(cluster: Cluster, n_places: int) -> Cluster:
    """Give a time course's cluster the extent that it had before its ends moved."""
    if n_places > 1 or cluster.onset is None or cluster.offset is None:
        return cluster
    return replace(
        cluster, samples=np.arange(cluster.onset.crossing, cluster.offset.crossing + 1)
    )


def edge_model_of(record: OnsetRecord) -> EdgeModel:
    """Give the model that a result's edges have."""
    onset_of = record.used.onset_of if record.edges_are_medians else "mean"
    dataset = record.observed_data("Timing an edge")
    return EdgeModel.of(dataset, onset_of, record.used.cutoff or False)


def patch_of_edge(
    record: OnsetRecord, cluster: Cluster, edge: str, model: EdgeModel | None = None
) -> Patch:
    """Give the effect of a retained cluster; for an offset, backwards in time."""
    dataset, n_places = record.observed_data("Timing an edge"), record.stat_obs[0].size
    retained = [_as_tested(one, n_places) for one in record.retained]
    search = search_of(dataset, record.used.earliest)
    smooth = (record.mean - record.chance) / dataset.scale
    model = model or edge_model_of(record)
    patch, _ = patch_of(
        _as_tested(cluster, n_places),
        model.effect_of(dataset),
        smooth,
        search.free_of(retained),
        model,
        search.earliest,
    )
    return patch.with_curve() if edge == "onset" else patch.with_curve().backwards()
