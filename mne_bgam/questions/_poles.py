"""Clusters of opposite signs that are one pattern over the sensors.

A source gives a positive and a negative pole, and a test finds each as a cluster.
"""

from itertools import combinations

import numpy as np

from ..fit._record import OnsetRecord

_LEAST_LIKENESS = 0.8  # the cosine between their maps; two sources give far less


def pole_pairs(record: OnsetRecord) -> list[tuple[int, int]]:
    """Give the pairs of retained clusters whose peaks share a time and a map."""
    if record.dims[1:] != ("channel",) or record.chance or record.is_omnibus:
        return []
    clusters, n_channels = record.retained, record.layout.shape[1]
    times = [cluster.samples // n_channels for cluster in clusters]
    peaks = [record.peak(cluster) // n_channels for cluster in clusters]
    maps = [one / (np.linalg.norm(one) or 1) for one in record.mean[peaks]]
    return [
        (a, b)
        for a, b in combinations(range(len(clusters)), 2)
        if clusters[a].sign != clusters[b].sign
        and peaks[a] in times[b]
        and peaks[b] in times[a]
        and maps[a] @ maps[b] >= _LEAST_LIKENESS
    ]
