"""Projecting results over several axes on their clusters' patterns."""

from collections.abc import Sequence
from dataclasses import replace

import mne
import numpy as np

from .._utils._types import Array, Pairs
from ..clusters._cluster import Cluster
from ..fit._record import OnsetRecord
from ..io._layout import Layout
from ..timing._projection import Patterned, Projection, project

_LEAST_SHARED = 0.5  # of a cluster's places, for another result to share its pattern


def _weights(record: OnsetRecord, cluster: Cluster, window: slice) -> tuple[Array, ...]:
    """Give the time, the place and the weight of a cluster's samples in a window."""
    time, place = np.divmod(cluster.samples, record.stat_obs[0].size)
    inside = (window.start <= time) & (time < window.stop)
    weight = np.abs(record.stat_obs.flat[cluster.samples]) + 1e-12
    return time[inside], place[inside], weight[inside]


def mass_in(record: OnsetRecord, cluster: Cluster, window: slice) -> float:
    """Sum a cluster's statistics within a window."""
    return float(_weights(record, cluster, window)[2].sum())


def _profile(
    record: OnsetRecord, cluster: Cluster, window: slice
) -> tuple[Array, Array]:
    """Give a cluster's places in a window, and its weight at each time."""
    time, place, weight = _weights(record, cluster, window)
    when = np.bincount(time, weight, len(record.times))
    return np.unique(place), when / when.sum()


def place_name(layout: Layout, place: int) -> str:
    """Name one place on the axes after the first."""
    index = np.unravel_index(place, layout.shape[1:])
    values = [(axis, axis.values[i].item()) for axis, i in zip(layout.axes[1:], index)]
    return ", ".join(
        value
        if isinstance(value, str)
        else f"{axis.name.replace('_', ' ')} {value:.4g}"
        for axis, value in values
    )


def _labelled(found: Projection, layout: Layout, count: int) -> Projection:
    """Let the curve's layout say where it is from."""
    if len(layout.axes) == 1:
        return found
    others = f" and {count - 1} more" * (count > 1)
    info = layout.info
    if info is not None and layout.dims[-1] == "channel":
        info = mne.pick_info(info, [found.peak % layout.shape[-1]], verbose=False)
    averaged = (place_name(layout, found.peak) + others,)
    course = replace(found.dataset.layout, averaged=averaged, info=info)
    return replace(found, dataset=replace(found.dataset, layout=course))


def project_cluster(
    record: OnsetRecord, cluster: Cluster, window: slice, purpose: str
) -> tuple[Projection, Array]:
    """Project a result on one cluster's pattern in a window, and give its places."""
    places, when = _profile(record, cluster, window)
    source = Patterned(record.observed_data(purpose), places, when)
    (found,) = project([source], cluster.sign)
    return _labelled(found, record.layout, len(places)), places


def _same_places(first: Layout, second: Layout) -> Array:
    """Find each of the first's flat places among the second's by its name, or -1."""
    if first.dims != second.dims or (first.unit, first.scaling) != (
        second.unit,
        second.scaling,
    ):
        return np.full(np.prod(first.shape[1:]), -1)
    if first.source and second.source:
        vertices = (
            layout.source["vertices"] for layout in (first, second) if layout.source
        )
        if not all(map(np.array_equal, *vertices)):
            return np.full(first.shape[1], -1)
    rows = []
    for own, other in zip(first.axes[1:], second.axes[1:]):
        row_of = {value: row for row, value in enumerate(other.values.tolist())}
        rows.append(np.array([row_of.get(value, -1) for value in own.values.tolist()]))
    grid = np.array(np.meshgrid(*rows, indexing="ij")).reshape(len(rows), -1)
    flat = np.ravel_multi_index(tuple(grid.clip(min=0)), second.shape[1:])
    return np.where(grid.min(axis=0) >= 0, flat, -1)


def project_both(
    records: Sequence[OnsetRecord],
    windows: Sequence[slice],
    each: Sequence[list[Cluster]],
    pairs: Pairs | None,
    purpose: str,
) -> list[tuple[Projection, Array, Cluster | None]] | None:
    """Project two signed fields on one pattern, or give None if they cannot share one.

    ``each`` has each result's clusters, strongest first. The pattern is that of the
    strongest in either, with the other's cluster of the same sign at the same places.
    Each result's places and cluster come with its projection.
    """
    if not any(each) or any(r.is_joint or len(r.dims) == 1 for r in records):
        return None
    masses = [
        mass_in(r, c[0], w) if c else 0 for r, c, w in zip(records, each, windows)
    ]
    lead = int(np.argmax(masses))
    first, second, cluster = records[lead], records[1 - lead], each[lead][0]
    in_second = _same_places(first.layout, second.layout)
    # A place counts as shared only if both results have data there.
    has_data = [(r.stat_obs != 0).any(axis=0).ravel() for r in (first, second)]
    in_second[~(has_data[0] & has_data[1][in_second])] = -1
    places, when = _profile(first, cluster, windows[lead])
    if np.mean(in_second[places] >= 0) < _LEAST_SHARED:
        return None

    def overlap(other: Cluster) -> float:
        _, place, weight = _weights(second, other, windows[1 - lead])
        shared = weight[np.isin(place, in_second[places])].sum()
        return float(shared * (other.sign == cluster.sign))

    match = max(filter(overlap, each[1 - lead]), key=overlap, default=None)
    other_when = np.interp(second.times, first.times, when, 0, 0)
    if match is not None:
        more, other_when = _profile(second, match, windows[1 - lead])
        places = np.union1d(places, np.flatnonzero(np.isin(in_second, more)))
    if not other_when.any():
        return None
    places = places[in_second[places] >= 0]
    sources = [
        Patterned(first.observed_data(purpose), places, when),
        Patterned(
            second.observed_data(purpose),
            in_second[places],
            other_when / other_when.sum(),
        ),
    ]
    # An effect of the other sign has the same pattern, and must add to it, not cancel
    # it.
    own, other = (s.pattern(np.ones(len(s.values), bool)).ravel() for s in sources)
    sources[1] = replace(
        sources[1], polarity=-1 if match is None and own @ other < 0 else 1
    )
    order = slice(None, None, -1 if lead else 1)
    sources, clusters = sources[order], [cluster, match][order]
    return [
        (_labelled(found, record.layout, len(places)), source.places, own)
        for found, record, source, own in zip(
            project(sources, cluster.sign, pairs), records, sources, clusters
        )
    ]
