"""Projecting results over several axes on their clusters' patterns."""

from collections.abc import Sequence
from dataclasses import replace

import mne
import numpy as np

from .._utils._types import Array
from ..clusters._cluster import Cluster
from ..fit._record import OnsetRecord
from ..io._layout import TIME_AXES, Layout
from ..timing._projection import Patterned, Projection, project

LEAST_SHARED = 0.5  # of a cluster's places, for another result to share its pattern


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


def _value_text(axis: str, value: float | str) -> str:
    if isinstance(value, str):
        return value
    if axis == "frequency":
        return f"{value:.4g} Hz"
    number = f"{1e3 * value:.0f} ms" if axis in TIME_AXES else f"{value:.4g}"
    return f"{axis.replace('_', ' ')} {number}"


def place_name(layout: Layout, place: int) -> str:
    """Name one place on the axes after the first."""
    index = np.unravel_index(place, layout.shape[1:])
    values = [(axis, axis.values[i].item()) for axis, i in zip(layout.axes[1:], index)]
    return ", ".join(_value_text(axis.name, value) for axis, value in values)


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


def shared_places(records: Sequence[OnsetRecord]) -> Array:
    """Give the flat places at which all fields have data, as (n_fields, n_places)."""
    rows = np.array([_same_places(records[0].layout, r.layout) for r in records])
    has_data = [
        (own >= 0) & (record.stat_obs != 0).any(axis=0).ravel()[own]
        for record, own in zip(records, rows)
    ]
    return rows[:, np.all(has_data, axis=0)]


def _counterpart(
    record: OnsetRecord, window: slice, found: list[Cluster], sign: int, places: Array
) -> Cluster | None:
    """Find the cluster of a sign that has the most weight at some places."""

    def overlap(cluster: Cluster) -> float:
        _, place, weight = _weights(record, cluster, window)
        return float(weight[np.isin(place, places)].sum() * (cluster.sign == sign))

    return max(filter(overlap, found), key=overlap, default=None)


def project_alike(
    records: Sequence[OnsetRecord],
    windows: Sequence[slice],
    each: Sequence[list[Cluster]],
    people: Sequence[Array],
    purpose: str,
) -> list[tuple[Projection, Array, Cluster | None]] | None:
    """Project signed fields on one pattern, or give None if they cannot share one.

    ``each`` has each result's clusters, strongest first. The pattern is that of the
    strongest in any, with the others' clusters of the same sign at the same places.
    Each result's places and cluster come with its projection.
    """
    if not any(each) or any(r.is_joint or len(r.dims) == 1 for r in records):
        return None
    masses = [
        mass_in(r, c[0], w) if c else 0 for r, c, w in zip(records, each, windows)
    ]
    lead, shared = int(np.argmax(masses)), shared_places(records)
    strongest = each[lead][0]
    places, when = _profile(records[lead], strongest, windows[lead])
    in_lead = np.isin(shared[lead], places)
    if in_lead.sum() < LEAST_SHARED * len(places):
        return None
    clusters, whens, is_used = [], [], in_lead.copy()
    for record, window, found, own in zip(records, windows, each, shared):
        clusters.append(
            _counterpart(record, window, found, strongest.sign, own[in_lead])
        )
        whens.append(np.interp(record.times, records[lead].times, when, 0, 0))
        if clusters[-1] is not None:
            more, whens[-1] = _profile(record, clusters[-1], window)
            is_used |= np.isin(own, more)
    if not all(own.any() for own in whens):
        return None
    sources = [
        Patterned(record.observed_data(purpose), own[is_used], times / times.sum())
        for record, own, times in zip(records, shared, whens)
    ]
    # An effect of the other sign has the same pattern, and must add to it, not cancel
    # it.
    patterns = [s.pattern(np.ones(len(s.values), bool)).ravel() for s in sources]
    sources = [
        replace(source, polarity=-1)
        if own is None and p @ patterns[lead] < 0
        else source
        for source, own, p in zip(sources, clusters, patterns)
    ]
    return [
        (_labelled(found, record.layout, len(source.places)), source.places, own)
        for found, record, source, own in zip(
            project(sources, strongest.sign, people), records, sources, clusters
        )
    ]
