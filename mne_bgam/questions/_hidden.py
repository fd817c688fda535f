"""How large an effect may lie unseen before or after a cluster."""

from weakref import WeakKeyDictionary

import numpy as np

from .._utils._types import Array
from ..clusters._cluster import Cluster
from ..fit._record import OnsetRecord
from ._bands import simultaneous_band

# Tables, words and figures each ask for these, and the band takes a while.
_KNOWN: WeakKeyDictionary[OnsetRecord, Array] = WeakKeyDictionary()


def _largest_unseen(record: OnsetRecord) -> Array:
    """Give the furthest from the null that the band reaches at each time."""
    if record not in _KNOWN:
        low, high = simultaneous_band(record, 0.95)
        reach = np.maximum(high - record.chance, record.chance - low)
        # Places without any data are ignored, or the bound would always be infinite.
        reach[:, (record.stat_obs == 0).all(axis=0)] = 0
        _KNOWN[record] = reach.reshape(len(reach), -1).max(axis=1)
    return _KNOWN[record]


def clusters_beside(record: OnsetRecord, cluster: Cluster) -> tuple[Array, Array]:
    """Give the times, as samples, that other clusters hold before and after it."""
    assert cluster.onset is not None and cluster.offset is not None
    taken = np.flatnonzero(record.mask.reshape(len(record.times), -1).any(axis=1))
    # The cluster's own samples may reach beyond its edges.
    first, last = cluster.samples[[0, -1]] // record.mask[0].size
    return (
        taken[taken < min(cluster.onset.sample, first)],
        taken[taken > max(cluster.offset.sample, last)],
    )


def hidden_effects(record: OnsetRecord, cluster: Cluster) -> tuple[float, float]:
    """Bound the effect from the last cluster to this one's onset, and after its offset.

    A bound is NaN if there is no such stretch, or no band that can be trusted.
    """
    onset, offset = cluster.onset, cluster.offset
    assert onset is not None and offset is not None
    if not record.used.is_default_model:
        return np.nan, np.nan
    earlier, later = clusters_beside(record, cluster)
    start = record.layout.window(record.used.earliest, None)[0].start
    start = max(start, earlier.max(initial=-1) + 1)
    stop = later.min(initial=len(record.times))
    reach = _largest_unseen(record)
    before = reach[start : 0 if onset.unbounded else min(onset.low + 1, onset.sample)]
    after = reach[max(offset.high, offset.sample + 1) : 0 if offset.unbounded else stop]
    first, second = (part.max() if len(part) else np.nan for part in (before, after))
    return float(first), float(second)
