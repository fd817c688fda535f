"""The curves on which a finished result's edges were located."""

from dataclasses import replace

import numpy as np

from ..clusters._cluster import Cluster
from ..fit._pipeline import search_of
from ..fit._record import OnsetRecord
from ..timing._changepoint import Rise
from ..timing._locate import patch_of
from ..timing._patch import Patch, first_rise


def _as_tested(cluster: Cluster, n_places: int) -> Cluster:
    """Give a time course's cluster the extent that it had before its ends moved."""
    if n_places > 1 or cluster.onset is None or cluster.offset is None:
        return cluster
    return replace(
        cluster, samples=np.arange(cluster.onset.crossing, cluster.offset.crossing + 1)
    )


def patch_of_edge(record: OnsetRecord, cluster: Cluster, edge: str) -> Patch:
    """Give the effect of a retained cluster; for an offset, backwards in time."""
    dataset, n_places = record.observed_data("Timing an edge"), record.stat_obs[0].size
    retained = [_as_tested(one, n_places) for one in record.retained]
    free = search_of(dataset, record.used.earliest).free_of(retained)
    smooth = (record.mean - record.chance) / dataset.scale
    patch = patch_of(_as_tested(cluster, n_places), dataset.effect, smooth, free)[0]
    return patch if edge == "onset" else patch.backwards()


def rise_of(record: OnsetRecord, cluster: Cluster, edge: str) -> Rise:
    """Give the curve of a retained cluster's edge; for an offset, backwards in time."""
    return first_rise(patch_of_edge(record, cluster, edge), record.H0)[0]
