"""Giving the retained clusters their edges, whatever the design and the axes."""

from dataclasses import dataclass, replace

import numpy as np

from .._utils._types import Array
from ..clusters._cluster import Cluster, Edge
from ..design._effect import Effect
from ..model._noise import estimate_noise
from ._passage import passage_time
from ._patch import Patch, first_rise

EDGES = ("onset", "offset")


@dataclass(frozen=True, eq=False)
class Search:
    """Where an effect may lie. The masks are shaped like one observation."""

    allowed: Array  # in a cluster
    missing: Array  # not in a cluster for lack of data, though an edge may lie there
    earliest: int = -1  # the first sample that the user allows, or -1 with no limit

    def free_of(self, clusters: list[Cluster]) -> Array:
        """Mark, as (n_times, n_places), where an edge may lie outside any cluster."""
        free = (self.allowed | self.missing).reshape(len(self.allowed), -1)
        for cluster in clusters:
            free.flat[cluster.samples] = not cluster.retained
        return free


def patch_of(
    cluster: Cluster, effect: Effect, smooth: Array, free: Array
) -> tuple[Patch, Array]:
    """Cut out a cluster's own places, of which a field has thousands; list them too."""
    time, place = np.divmod(cluster.samples, free.shape[1])
    places, column = np.unique(place, return_inverse=True)
    inside = np.zeros((len(free), len(places)), dtype=bool)
    inside[time, column] = True

    def cut(values: Array, leading_axes: int) -> Array:
        flat = values.reshape(*values.shape[:leading_axes], *free.shape)
        return cluster.direction * flat[..., places]

    own = replace(
        effect, contrasts=cut(effect.contrasts, 1), shares=cut(effect.shares, 2)
    )
    patch = Patch(inside, free[:, places] | inside, own, cut(smooth, 0))
    if own.is_signed and len(places) == 1:
        patch = replace(patch, noise=estimate_noise(patch.at(0)))
    return patch, places


def _move_start(patch: Patch, leading: Array, start: int) -> int:
    """Trim a cluster to its estimated start, or extend its leading place to it.

    Give the edge's sample: the cluster's first, unless a gap keeps it from the start.
    """
    place = np.argmax(np.where(patch.inside.any(axis=0), leading.sum(axis=0), -1))
    start = min(start, np.flatnonzero(patch.inside[:, place])[-1])
    patch.inside[:start] = False
    time = np.argmax(patch.inside[:, place])
    while time > start and patch.free[time - 1, place]:
        if not patch.effect.usable[time - 1, place]:
            return int(start)
        time -= 1
        patch.inside[time, place] = True
    return int(np.argmax(patch.inside.any(axis=1)))


def _kept_apart(clusters: list[Cluster], before: list[Cluster]) -> list[Cluster]:
    """Split neighbouring clusters halfway if their estimated edges meet or cross."""
    for number, (left, right) in enumerate(zip(before, before[1:])):
        first, second = clusters[number : number + 2]
        assert first.offset is not None and second.onset is not None
        gap = int(left.sign == right.sign)  # or the mask would show one cluster
        if second.onset.sample - first.offset.sample > gap:
            continue
        middle = (first.offset.sample + second.onset.sample - gap) // 2
        end = int(np.clip(middle, left.samples[-1], right.samples[0] - 1 - gap))
        ended, begun = (
            first.samples[first.samples <= end],
            second.samples[second.samples > end + gap],
        )
        clusters[number] = replace(
            first,
            samples=ended,
            offset=first.offset.moved(min(end, first.offset.sample)),
        )
        clusters[number + 1] = replace(
            second,
            samples=begun,
            onset=second.onset.moved(max(end + gap + 1, second.onset.sample)),
        )
    return clusters


def _without_overlap(
    others: list[Cluster], located: list[Cluster], size: int
) -> list[Cluster]:
    """Remove from rejected candidates the samples that retained clusters now hold."""
    taken = np.zeros(size, dtype=bool)
    for cluster in located:
        taken[cluster.samples] = True
    trimmed = [replace(c, samples=c.samples[~taken[c.samples]]) for c in others]
    return [cluster for cluster in trimmed if len(cluster.samples)]


def locate_edges(
    clusters: list[Cluster],
    effect: Effect,
    smooth: Array,
    search: Search,
    null: Array,
    margin: float,
    draws: Array | None,
    move: bool,
) -> list[Cluster]:
    """Find when each retained cluster starts and ends; ``move`` puts its ends there.

    ``smooth``, ``margin`` and a time course's ``draws`` count from the null, in the
    effect's units. ``null`` is the largest cluster mass of each randomisation.
    """
    free, retained = search.free_of(clusters), [c for c in clusters if c.retained]
    n_times, n_places = free.shape
    located = []
    for cluster in retained:
        patch, places = patch_of(cluster, effect, smooth, free)
        views = patch, patch.backwards()
        crossings = [int(np.argmax(view.inside.any(axis=1))) for view in views]
        samples = crossings
        if margin:
            both = (
                [None] * 2
                if draws is None
                else [cluster.sign * draws[:, ::step] for step in (1, -1)]
            )
            ends = [passage_time(v, margin, d) for v, d in zip(views, both)]
        else:
            found = [first_rise(view, null) for view in views]
            ends = [rise.posterior for rise, _ in found]
            if move:
                samples = [
                    _move_start(view, leading, rise.estimate)
                    for view, (rise, leading) in zip(views, found)
                ]
        time, column = np.nonzero(patch.inside)
        last = n_times - 1
        missing = np.asarray(search.missing.reshape(free.shape)[:, places].all(axis=1))
        onset = Edge.around(samples[0], crossings[0], ends[0], -1, search.earliest)
        offset = Edge.around(last - samples[1], last - crossings[1], ends[1][::-1], 1)
        located.append(
            replace(
                cluster,
                samples=time * n_places + places[column],
                onset=onset.beside_gaps(missing, -1, search.earliest),
                offset=offset.beside_gaps(missing, 1),
            )
        )
        if n_places > 1:
            free.flat[located[-1].samples] = False
    if n_places == 1:
        located = _kept_apart(located, retained)
    others = _without_overlap(
        [c for c in clusters if not c.retained], located, free.size
    )
    return sorted(located + others, key=lambda cluster: cluster.samples[0])
